"""What each send says, in its language."""
