"""The parts of the Rule List Editor.

The controls turn one `EditorState` into the next, and `history` keeps the steps. An `Evaluator` counts a state on the
data, and the window shows the `Evaluation` that comes of it. A `StartingList` is what is remembered of the model that
came in, and `outputs` makes what goes out.
"""
