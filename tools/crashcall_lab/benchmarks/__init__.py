"""Speed and memory. Each runs as `python -m crashcall_lab.benchmarks.NAME`."""
