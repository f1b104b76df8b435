"""What the console works out from data alone. No I/O, and no clock."""
