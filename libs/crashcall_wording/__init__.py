"""What messages, replies and the pages behind links say, in each language."""
