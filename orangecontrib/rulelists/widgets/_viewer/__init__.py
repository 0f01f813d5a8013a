"""The parts of the Rule List Viewer. The editor uses many of them too."""
