"""Turns frames and signals into crash events."""
