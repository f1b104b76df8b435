"""Health, metrics, the canary and retention."""
