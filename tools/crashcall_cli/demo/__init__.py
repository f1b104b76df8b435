"""The demo: the real system, a simulated fleet, and a provider that sends nothing."""
