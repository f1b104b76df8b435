"""Vehicles, contacts and responders from files. A file with any bad row raises UserError."""

from crashcall_runtime.registry_files.people import read_contacts, read_vehicles
from crashcall_runtime.registry_files.responders import read_responders

__all__ = ["read_contacts", "read_responders", "read_vehicles"]
