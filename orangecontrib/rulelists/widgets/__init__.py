"""Defines the "Rule Lists" category on the canvas."""

from pathlib import Path

# This registers the C-index. Orange imports this package on each start, but may take the widgets from its cache.
from ..orange import c_index  # noqa: F401

NAME = "Rule Lists"
DESCRIPTION = "Learn, read, edit and export short rule lists and scorecards of whole points, with nothing to tune."
ICON = "icons/Category.svg"
BACKGROUND = "#BFE3D0"
PRIORITY = 5

WIDGET_HELP_PATH = (
    (str(Path(__file__).parents[1] / "help" / "index.html").replace("{", "{{").replace("}", "}}"), None),
)
