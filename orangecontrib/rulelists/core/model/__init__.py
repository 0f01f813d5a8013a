"""Defines conditions and their parser, the rule list, the scorecard, and their stored form."""
