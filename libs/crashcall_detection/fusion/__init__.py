"""The rules of the default algorithm: pure functions of a few seconds of data."""
