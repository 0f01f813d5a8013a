"""Writes a scorecard as a grid, sentences, text, HTML and the numbers of its plot."""
