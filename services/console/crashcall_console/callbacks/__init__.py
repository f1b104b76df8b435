"""Answers from providers, crews and families, which need no token."""
