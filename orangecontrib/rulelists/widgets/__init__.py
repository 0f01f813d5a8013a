"""The "Rule Lists" category on the canvas."""

from pathlib import Path

from . import _summary  # noqa: F401

NAME = "Rule Lists"
DESCRIPTION = "Short IF / ELSE IF / ELSE lists, chosen by minimum description length."
ICON = "icons/Category.svg"
BACKGROUND = "#BFE3D0"
PRIORITY = 5

WIDGET_HELP_PATH = (
    (str(Path(__file__).parents[1] / "help" / "index.html").replace("{", "{{").replace("}", "}}"), None),
)
