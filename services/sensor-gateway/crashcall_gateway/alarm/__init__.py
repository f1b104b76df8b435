"""What the unit does about a crash. No I/O, and no clock."""
