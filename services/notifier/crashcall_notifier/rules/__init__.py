"""Who is told what, and when. No I/O, and no clock. Start at step.py."""
