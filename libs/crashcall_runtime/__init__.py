"""Plumbing that the services share: settings, logs, errors, MQTT, and their start and stop."""
