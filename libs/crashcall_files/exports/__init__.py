"""A crash in the formats that other systems read."""
