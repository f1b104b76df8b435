"""Reads what a decision needs from the store, and writes what follows from it."""
