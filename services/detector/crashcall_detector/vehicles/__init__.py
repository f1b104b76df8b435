"""The vehicles being followed, and what is stored about each."""
