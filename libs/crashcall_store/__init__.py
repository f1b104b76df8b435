"""All that is in Redis. Services meet here, and never import each other."""
