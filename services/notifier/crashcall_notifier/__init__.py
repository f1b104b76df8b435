"""Tells people about a crash, until one of them answers."""
