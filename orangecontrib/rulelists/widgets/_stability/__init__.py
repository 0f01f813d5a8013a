"""Holds the parts of the Stability widget."""
