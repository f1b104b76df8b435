"""The unit in the vehicle: reads sensors, publishes frames, alerts alone if it must."""
