"""Drivers. Each is a generator of readings, which raises OSError when its device fails."""
