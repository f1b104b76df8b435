"""Simulator, evaluation, benchmarks and the chaos run."""
