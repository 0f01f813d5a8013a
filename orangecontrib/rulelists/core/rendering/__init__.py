"""Writes models and their scores as text and HTML. The modules here serve both kinds of model."""
