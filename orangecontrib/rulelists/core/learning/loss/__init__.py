"""Defines the target's labels, and one loss object for each kind of target.

Code above this folder asks the loss what to do, and never whether the target has classes.
"""
