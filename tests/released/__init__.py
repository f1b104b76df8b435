"""What 0.1.0 (commit 50640d0) released. The data files here are frozen: never regenerate them."""
