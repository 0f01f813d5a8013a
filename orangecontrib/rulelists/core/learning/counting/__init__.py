"""Counts rules and items on the training rows, and builds the finished models."""
