"""Analyses any of the add-on's learners or models. See "Stability" in doc/method.md."""
