"""Writes crashes and signals to the store."""
