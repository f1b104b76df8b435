"""Scores the algorithms on labelled recordings and on simulated drives."""
