"""From frames, verdicts and signals to a crash. No I/O, and no clock."""
