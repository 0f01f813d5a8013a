"""A stronger model, which the list learns from."""
