"""Holds the parts of the Rule List Viewer and the Rule List Editor.

The editor's controls turn one `EditorState` into the next. A `ListEvaluator` counts a state on the data, and the
`EditorPane` shows the `ListEvaluation` that comes of it.
"""
