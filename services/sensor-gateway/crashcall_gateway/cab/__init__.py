"""What the driver sees, hears and presses."""
