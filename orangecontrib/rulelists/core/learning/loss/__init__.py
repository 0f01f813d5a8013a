"""Defines the target's labels, and one loss object for each kind of target."""
