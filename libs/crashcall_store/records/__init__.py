"""What is stored, as models with no I/O, so that pure rules can use them."""
