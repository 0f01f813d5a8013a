"""Checks the rows, weights and parameters with which every learner starts."""
