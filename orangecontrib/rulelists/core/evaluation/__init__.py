"""Computes scores, intervals, tests and cut-offs for a model on some rows. It has no wording."""
