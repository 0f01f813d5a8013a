"""Writes the first three rows of the model's sheet: a title and two notes."""

from collections.abc import Sequence

from ...core.model.base import ConditionModel
from ...core.rendering.text import display_width
from ...core.rendering.titles import title_lines
from .worksheet import TALLEST_ROW, Worksheet, text_height

_TITLE_SCALE = 1.5  # The title's bold letters need this much more room than the others.


def write_top(
    sheet: Worksheet, model: ConditionModel, subject: str, notes: Sequence[str], n_columns: int, width: int
) -> float:
    """Returns the height that the model's own words take. `subject` is the title of a model that has none."""
    lines = title_lines(model, subject)
    title_height = 0.0
    if model.title:
        title = lines.pop(0)
        title_height = _TITLE_SCALE * _height_of([title], int(width / _TITLE_SCALE))
        sheet.paragraph(0, n_columns, title, "wrapped title")
        sheet.page.set_row(0, min(title_height, TALLEST_ROW))
    else:
        sheet.put(0, 0, subject, "title")
    first, second = notes
    own_height = _height_of(lines, width)
    sheet.paragraph(1, n_columns, "\n".join([*lines, first]))
    sheet.page.set_row(1, min(own_height + text_height(first, width), TALLEST_ROW))
    sheet.paragraph(2, n_columns, second)
    sheet.page.set_row(2, text_height(second, width))
    return title_height + own_height


def _height_of(lines: Sequence[str], width: int) -> int:
    """A Chinese or Japanese letter takes the room of two."""
    return sum(text_height(" " * display_width(line), width, padding=0) for line in lines)
