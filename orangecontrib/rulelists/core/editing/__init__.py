"""Counts, changes and shortens a list or a card, with no window."""
