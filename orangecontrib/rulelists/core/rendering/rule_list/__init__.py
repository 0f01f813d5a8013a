"""Writes a rule list as phrases, table cells, sentences, text and HTML."""
