"""Backups of the store and the road graph."""
