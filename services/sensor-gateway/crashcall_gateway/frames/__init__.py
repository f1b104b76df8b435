"""From the sensors' readings to the frames that are sent. No I/O, and no clock."""
