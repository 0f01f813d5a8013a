"""Holds what the widgets share. Nothing here is about only one kind of model."""
