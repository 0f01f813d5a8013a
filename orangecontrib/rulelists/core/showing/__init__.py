"""Shows a rule list. A list and any rows go in, and its scores, cells, sentences, text and HTML come out."""
