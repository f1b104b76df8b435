"""Tables as people and loggers save them. Recordings and registry files are both read here."""
