"""The sheet Rules. Takes a rule list and writes it for reading; gives the formulas that look up a rule's results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

from ...core.rule_list import RuleList
from ...core.showing.text import cautions, keyword
from .._arguments import rule_outputs
from .predict_sheet import KEY_CELL, Result
from .sheet import Sheet

_HEADING_ROW = 3  # Counted from 0. The title and two notes stand above it.
_CONDITIONS_WIDTH = 55  # In characters.
_LINE_HEIGHT, _PADDING, _TALLEST_ROW = 15, 6, 409  # In points. Excel allows no taller row.
_MEANING = "A row takes the first rule whose conditions it meets. Editing the conditions here changes no formula."
_USAGE = "To apply them, paste rows under the yellow headings of the sheet Predict, or over them with your own."


class _Field(NamedTuple):
    """A column of the sheet, with a value for each rule."""

    heading: str
    values: Sequence[str | float]
    style: str
    width: int = 16


def write(sheet: Sheet, rules: RuleList, shown_class: int | None) -> list[Result]:
    sheet.put(0, 0, f"Rules for {rules.target.name}", "title")
    sheet.put(1, 0, " ".join([_MEANING, *cautions(rules)]), "note")
    sheet.put(2, 0, _USAGE, "note")

    n_rules, first_row = len(rules.rules), _HEADING_ROW + 1
    conditions = ["\nAND ".join(condition.text for condition in rule.conditions) for rule in rules.rules]
    wording = [
        _Field("Rule", range(1, n_rules + 1), "number", 6),
        _Field("", [keyword(index, n_rules) for index in range(n_rules)], "text", 9),
        _Field("Conditions", conditions, "text", _CONDITIONS_WIDTH),
    ]
    results = _results(rules, shown_class)
    for j, field in enumerate([*wording, *results, *_counts(rules)]):
        sheet.page.set_column(j, j, field.width)
        sheet.put(_HEADING_ROW, j, field.heading, "heading")
        for i, value in enumerate(field.values, first_row):
            sheet.put(i, j, value, field.style)
    for i, text in enumerate(conditions, first_row):
        sheet.page.set_row(i, _height(text))
    sheet.page.freeze_panes(first_row, 0)
    sheet.page.set_landscape()
    sheet.page.fit_to_pages(1, 0)
    return [_looked_up(field, j) for j, field in enumerate(results, len(wording))]


def _results(rules: RuleList, shown_class: int | None) -> list[_Field]:
    predictions = rule_outputs(rules, "prediction")
    if rules.is_numeric:
        ends = [_Field(f"90% interval, {end}", rule_outputs(rules, end), "number") for end in ("lower", "upper")]
        return [_Field("Prediction", predictions, "number"), *ends]
    if shown_class is None:
        heading, probabilities = "Probability", [max(rule.probabilities) for rule in rules.rules]
    else:
        heading = f"Probability of {rules.classes[shown_class]}"
        probabilities = [rule.probabilities[shown_class] for rule in rules.rules]
    return [_Field("Prediction", predictions, "text"), _Field(heading, probabilities, "share")]


def _counts(rules: RuleList) -> list[_Field]:
    by_class = [
        _Field(f"Of them {name}", [rule.counts[index] for rule in rules.rules], "number")
        for index, name in enumerate(rules.classes)
    ]
    return [_Field("Training rows", [rule.usage for rule in rules.rules], "number"), *by_class]


def _height(text: str) -> int:
    """Not every program fits a row to its wrapped text, so the height is set here."""
    n_lines = sum(len(line) // _CONDITIONS_WIDTH + 1 for line in text.split("\n"))
    return min(_LINE_HEIGHT * n_lines + _PADDING, _TALLEST_ROW)


def _looked_up(field: _Field, column: int) -> Result:
    letter, heading_number = xl_col_to_name(column), _HEADING_ROW + 1  # An address counts rows from 1.
    values = f"Rules!${letter}${heading_number + 1}:${letter}${heading_number + len(field.values)}"
    # The style "text" wraps, which would make the rows of the sheet Predict uneven.
    return Result(field.heading, f"INDEX({values},{KEY_CELL})", "number" if field.style == "text" else field.style)
