"""Bins the training rows, with at most 64 bins for each column."""
