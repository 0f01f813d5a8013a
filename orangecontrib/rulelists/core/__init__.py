"""Learns, evaluates and prints the models. It needs neither Orange nor Qt."""
