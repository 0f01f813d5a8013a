"""The parts of the Rule List Editor."""
