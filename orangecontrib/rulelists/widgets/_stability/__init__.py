"""The parts of the Stability widget."""
