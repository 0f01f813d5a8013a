"""The parts of the Scorecard Viewer."""
