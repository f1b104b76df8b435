"""The dispatcher's map, the REST API and the provider's callbacks."""
