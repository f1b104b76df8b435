"""Simulator, evaluation, benchmarks and the sandbox provider."""
