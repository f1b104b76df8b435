"""The public REST API, under /api/v1. What is here must keep working in later releases."""
