"""Who can get there first. No I/O, and no clock."""
