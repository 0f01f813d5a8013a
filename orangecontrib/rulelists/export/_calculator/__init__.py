"""Writes a model as a web calculator in one file.

`page.html`, `page.css` and `page.js` are the same for every model. `markup` writes what a reader sees without any
script, and `model_data` what the script interprets.
"""
