"""Who may call: tokens, sessions, and the limits on every request."""
