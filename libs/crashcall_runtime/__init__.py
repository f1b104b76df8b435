"""Plumbing that the services share: settings, the store, MQTT, tables and logs."""
