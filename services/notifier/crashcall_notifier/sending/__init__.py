"""Gets each send to its provider, however often that takes."""
