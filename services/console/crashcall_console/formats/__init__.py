"""A crash in the formats that other systems read."""

from crashcall_console.formats import cap, cap_log, geojson, history, msd, window

__all__ = ["cap", "cap_log", "geojson", "history", "msd", "window"]
