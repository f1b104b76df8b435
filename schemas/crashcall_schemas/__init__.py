"""The messages and topics that make up the public contract."""
