"""Vehicles, contacts and responders from files. A file with any bad row raises UserError."""

from crashcall_files.registry.people import read_contacts, read_vehicles
from crashcall_files.registry.responders import read_responders

__all__ = ["read_contacts", "read_responders", "read_vehicles"]
