"""The link to the server, and the queue that outlasts it."""
