"""What every protocol shares. All of it is pure."""
