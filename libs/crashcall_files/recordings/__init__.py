"""Recordings: sensor logs in a table, read as the blocks that a unit would have sent."""

from crashcall_files.recordings.reading import read_recording
from crashcall_files.recordings.writing import write_recording

__all__ = ["read_recording", "write_recording"]
