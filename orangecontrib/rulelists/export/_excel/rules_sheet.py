"""Writes the sheet Rules, and the formulas that look up a rule's results."""

from collections.abc import Sequence
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

from ...core.rendering.rule_list.list_grid import ListGrid
from ...core.rendering.rule_list.list_phrases import cautions, keyword
from ...core.rendering.text import event_note, survival_target
from ...core.rule_list import RuleList
from .predict_sheet import KEY_CELL, RISK_WIDTH, ResultColumn
from .sheet_top import write_top
from .worksheet import Worksheet, risk_style, text_height

_HEADING_ROW = 3  # Counted from 0. The title and two notes stand above it.
_CONDITIONS_WIDTH, _COUNT_WIDTH, _REMARKS_WIDTH = 45, 10, 55  # In characters.
_MOST_FROZEN = 70  # In points. If a taller title and note stayed on screen, they would leave no room for the rules.
_MEANING = "A row takes the first rule whose conditions it meets. Editing the conditions here changes no formula."
_USAGE = "To apply them, paste rows under the yellow headings of the sheet Predict, or over them with your own."


class _Field(NamedTuple):
    """A column of the sheet, with a value for each rule."""

    heading: str
    values: Sequence[str | float]
    style: str
    width: int = 16


class _Contents(NamedTuple):
    """Holds what depends on the kind of target."""

    title: str
    results: list[_Field]
    counts: list[_Field]  # These follow the training rows.
    notes: list[str]


def _contents(rules: RuleList, shown_class: int | None) -> _Contents:
    outputs = rules.target.outputs(rules.results, shown_class)
    if target := survival_target(rules):  # Its rows by class are only estimates.
        results = [_Field(o.heading, o.values.tolist(), risk_style(o), RISK_WIDTH) for o in outputs]
        events = _Field("Events at any time", [rule.events for rule in rules.rules], "number", _COUNT_WIDTH)
        title = f"Rules for the risk of {target.event_text} over time"
        return _Contents(title, results, [events], [event_note(target)])
    results = [_Field(output.heading, output.values.tolist(), output.form) for output in outputs]
    by_class = [
        _Field(f"Rows of class {name}", [rule.counts[index] for rule in rules.rules], "number", _COUNT_WIDTH)
        for index, name in enumerate(rules.classes)
    ]
    return _Contents(f"Rules for {rules.target.name}", results, by_class, [])


def write(sheet: Worksheet, rules: RuleList, shown_class: int | None) -> list[ResultColumn]:
    title, results, counts, notes = _contents(rules, shown_class)
    n_rules = len(rules.rules)
    first_row = _HEADING_ROW + 1
    conditions = ["\nAND ".join(condition.text for condition in rule.conditions) for rule in rules.rules]
    wording = [
        _Field("Rule", range(1, n_rules + 1), "number", 6),
        _Field("", [keyword(index, n_rules) for index in range(n_rules)], "text", 9),
        _Field("Conditions", conditions, "text", _CONDITIONS_WIDTH),
    ]
    rows = _Field("Training rows", [rule.usage for rule in rules.rules], "number", _COUNT_WIDTH)
    fields = [*wording, *results, rows, *counts]
    grid = ListGrid(rules, shown_class)
    differences = enumerate(grid.figures.differs_from_count)
    remarks = [f"{grid.smoothing_note} {grid.figures.remark(i)}" if differs else "" for i, differs in differences]
    if any(remarks):
        fields.append(
            _Field("Why the estimate differs from the training rows", remarks, "wrapped note", _REMARKS_WIDTH)
        )
    under_notes = [*wording, *results]
    meaning = " ".join([*notes, _MEANING, grid.smoothing_note, *cautions(rules)])
    width = sum(field.width for field in under_notes)
    own_height = write_top(sheet, rules, title, [meaning, _USAGE], len(under_notes), width)
    for j, field in enumerate(fields):
        sheet.page.set_column(j, j, field.width)
        sheet.put(_HEADING_ROW, j, field.heading, "heading")
        for i, value in enumerate(field.values, first_row):
            sheet.put(i, j, value, field.style)
    for i, (text, remark) in enumerate(zip(conditions, remarks, strict=True), first_row):
        sheet.page.set_row(i, max(text_height(text, _CONDITIONS_WIDTH), text_height(remark, _REMARKS_WIDTH)))
    sheet.page.set_row(_HEADING_ROW, max(text_height(field.heading, field.width) for field in fields))
    if own_height <= _MOST_FROZEN:
        sheet.page.freeze_panes(first_row, 0)
    sheet.page.set_landscape()
    sheet.page.fit_to_pages(1, 0)
    return [_looked_up(field, j) for j, field in enumerate(results, len(wording))]


def _looked_up(field: _Field, column: int) -> ResultColumn:
    letter, heading_number = xl_col_to_name(column), _HEADING_ROW + 1  # An address counts rows from 1.
    values = f"Rules!${letter}${heading_number + 1}:${letter}${heading_number + len(field.values)}"
    # The style "text" wraps, which would make the rows of the sheet Predict uneven.
    style = "number" if field.style == "text" else field.style
    return ResultColumn(field.heading, f"INDEX({values},{KEY_CELL})", style, field.width)
