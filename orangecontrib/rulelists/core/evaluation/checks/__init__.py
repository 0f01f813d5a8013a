"""Checks rows with outcomes, in the same way for fitting, validating and recalibrating."""
