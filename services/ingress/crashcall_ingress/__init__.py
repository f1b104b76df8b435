"""Translates what trackers and phones speak into frames and signals."""
