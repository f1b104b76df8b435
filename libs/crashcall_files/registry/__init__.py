"""Vehicles, contacts and responders from files. `importing.merge` stores what was read."""

from crashcall_files.registry.reading import (
    FIELDS,
    Options,
    Reading,
    read_contacts,
    read_list,
    read_responders,
    read_vehicles,
)

__all__ = [
    "FIELDS",
    "Options",
    "Reading",
    "read_contacts",
    "read_list",
    "read_responders",
    "read_vehicles",
]
