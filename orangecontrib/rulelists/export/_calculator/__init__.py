"""Writes a model as a web calculator in one file.

`page.html`, `page.css` and the three scripts are the same for every model. `markup` writes the page and its fields,
`by_hand` the model that a reader can use without a script, and `model_data` what the scripts interpret.
"""
