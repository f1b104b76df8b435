"""What was released: by 0.1.0 (commit 50640d0) here, and since then in `second/`.

The data files are frozen: never regenerate them.
"""
