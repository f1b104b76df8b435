"""Where a crash is. No I/O, and no clock."""
