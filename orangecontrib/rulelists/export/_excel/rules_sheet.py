"""Writes the sheet Rules, and the formulas that look up a rule's results."""

from collections.abc import Sequence
from typing import NamedTuple

from xlsxwriter.utility import xl_col_to_name

from ...core.rendering.rule_list.list_phrases import cautions, differs_from_count, keyword, smoothing_note
from ...core.rendering.text import count_text, measure_text, percent_text
from ...core.rule_list import RuleList
from .._arguments import rule_outputs
from .predict_sheet import KEY_CELL, ResultColumn
from .worksheet import Worksheet, text_height

_HEADING_ROW = 3  # Counted from 0. The title and two notes stand above it.
_CONDITIONS_WIDTH, _COUNT_WIDTH, _REMARKS_WIDTH = 45, 10, 55  # In characters.
_MEANING = "A row takes the first rule whose conditions it meets. Editing the conditions here changes no formula."
_USAGE = "To apply them, paste rows under the yellow headings of the sheet Predict, or over them with your own."


class _Field(NamedTuple):
    """A column of the sheet, with a value for each rule."""

    heading: str
    values: Sequence[str | float]
    style: str
    width: int = 16


def write(sheet: Worksheet, rules: RuleList, shown_class: int | None) -> list[ResultColumn]:
    sheet.put(0, 0, f"Rules for {rules.target.name}", "title")
    n_rules = len(rules.rules)
    first_row = _HEADING_ROW + 1
    conditions = ["\nAND ".join(condition.text for condition in rule.conditions) for rule in rules.rules]
    wording = [
        _Field("Rule", range(1, n_rules + 1), "number", 6),
        _Field("", [keyword(index, n_rules) for index in range(n_rules)], "text", 9),
        _Field("Conditions", conditions, "text", _CONDITIONS_WIDTH),
    ]
    results = _results(rules, shown_class)
    fields = [*wording, *results, *_counts(rules)]
    remarks = _remarks(rules, shown_class)
    if any(remarks):
        fields.append(
            _Field("Why the estimate differs from the training rows", remarks, "wrapped note", _REMARKS_WIDTH)
        )
    under_notes = [*wording, *results]
    for i, note in enumerate([" ".join([_MEANING, smoothing_note(rules), *cautions(rules)]), _USAGE], 1):
        sheet.paragraph(i, len(under_notes), note)
        sheet.page.set_row(i, text_height(note, sum(field.width for field in under_notes)))
    for j, field in enumerate(fields):
        sheet.page.set_column(j, j, field.width)
        sheet.put(_HEADING_ROW, j, field.heading, "heading")
        for i, value in enumerate(field.values, first_row):
            sheet.put(i, j, value, field.style)
    for i, (text, remark) in enumerate(zip(conditions, remarks, strict=True), first_row):
        sheet.page.set_row(i, max(text_height(text, _CONDITIONS_WIDTH), text_height(remark, _REMARKS_WIDTH)))
    sheet.page.set_row(_HEADING_ROW, max(text_height(field.heading, field.width) for field in fields))
    sheet.page.freeze_panes(first_row, 0)
    sheet.page.set_landscape()
    sheet.page.fit_to_pages(1, 0)
    return [_looked_up(field, j) for j, field in enumerate(results, len(wording))]


def _results(rules: RuleList, shown_class: int | None) -> list[_Field]:
    predictions = rule_outputs(rules, "prediction")
    if rules.is_numeric:
        ends = [_Field(f"90% interval, {end}", rule_outputs(rules, end), "number") for end in ("lower", "upper")]
        return [_Field("Prediction", predictions, "number"), *ends]
    heading = "Probability" if shown_class is None else f"Probability of {rules.classes[shown_class]}"
    rates = [rate for _, rate in _shown_rates(rules, shown_class)]
    return [_Field("Prediction", predictions, "text"), _Field(heading, rates, "share")]


def _shown_rates(rules: RuleList, shown_class: int | None) -> list[tuple[int, float]]:
    """For each rule, the class that its figure is about, and the figure: as on screen, with any balancing undone."""
    labels = rules.labels(shown_class).tolist()
    return [(label, float(rates[label])) for label, rates in zip(labels, rules.unbalanced_probabilities, strict=True)]


def _remarks(rules: RuleList, shown_class: int | None) -> list[str]:
    """For each rule, why its estimate stands far from its own rows, or nothing if it does not."""
    if rules.is_numeric:
        own = [f"The mean of its training rows is {measure_text(r.moments.mean, r.spread)}." for r in rules.rules]
    else:
        pairs = zip(rules.rules, _shown_rates(rules, shown_class), strict=True)
        own = [_count_sentence(rule.counts[label], rule.usage, rate) for rule, (label, rate) in pairs]
    apart = differs_from_count(rules, shown_class)
    return [
        f"{smoothing_note(rules)} {figures}" if is_apart else "" for figures, is_apart in zip(own, apart, strict=True)
    ]


def _count_sentence(hits: float, rows: float, rate: float) -> str:
    observed = f"{percent_text(hits / (rows or 1))} ({count_text(hits)} of {count_text(rows)})"
    return f"The estimate is {percent_text(rate)}, and the observed rate is {observed}."


def _counts(rules: RuleList) -> list[_Field]:
    by_class = [
        _Field(f"Rows of class {name}", [rule.counts[index] for rule in rules.rules], "number", _COUNT_WIDTH)
        for index, name in enumerate(rules.classes)
    ]
    return [_Field("Training rows", [rule.usage for rule in rules.rules], "number", _COUNT_WIDTH), *by_class]


def _looked_up(field: _Field, column: int) -> ResultColumn:
    letter, heading_number = xl_col_to_name(column), _HEADING_ROW + 1  # An address counts rows from 1.
    values = f"Rules!${letter}${heading_number + 1}:${letter}${heading_number + len(field.values)}"
    # The style "text" wraps, which would make the rows of the sheet Predict uneven.
    return ResultColumn(
        field.heading, f"INDEX({values},{KEY_CELL})", "number" if field.style == "text" else field.style
    )
