"""Conditions, rules, targets and their list; its code lengths and its stored form."""
