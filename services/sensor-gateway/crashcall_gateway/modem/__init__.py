"""Texts and calls through a GSM modem, for when the server does not answer."""
