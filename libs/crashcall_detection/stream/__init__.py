"""Puts blocks in order, once each, and screens out the quiet ones."""
