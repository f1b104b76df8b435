"""What `crashcall import` does with a map, and what it reports as JSON."""
