"""Holds the parts of the Scorecard Viewer."""
