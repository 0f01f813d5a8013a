"""The parts of the Rule List Viewer."""
