"""Holds the parts of the Validation widget."""
