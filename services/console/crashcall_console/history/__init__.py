"""Past crashes: searching them, and how fast help came."""
