"""Writes the page: its fields, the whole model for use by hand, and what the model was learned from."""

import json
from collections.abc import Sequence
from dataclasses import replace
from html import escape
from importlib.resources import files
from string import Template

import numpy as np

from ...core.model.base import ConditionModel
from ...core.model.conditions import number_text
from ...core.model.scorecard import SAME_SCALE
from ...core.rendering import text
from ...core.rendering.rule_list import list_phrases, list_sentences
from ...core.rendering.rule_list.list_sheet import Field, Sheet
from ...core.rendering.scorecard import card_sentences
from ...core.rendering.scorecard.card_grid import CardGrid
from ...core.rule_list import RuleList
from ...core.scorecard import Scorecard
from ...core.table.columns import Column, one_line, truth
from .._arguments import Exportable, check_rules
from .model_data import choices, heading, model_data, n_training_rows

OTHER_VALUE = "(any other value)"
_PAGE_POINTS = 590  # The font size times the lines that fit on a page.
_PRINT_SIZES = (5.5, 10)
_OTHER_LINES = 26  # For the title, the headings, the risks and the notes.
_LETTERS_PER_LINE = 85
_CLASSES_ON_A_PHONE = 3
_SECONDS_PER_DAY = 86_400


def default_title(model: ConditionModel) -> str:
    return heading(model, model.shown_class())


def to_calculator(model: Exportable, *, title: str | None = None, note: str | None = None) -> bytes:
    check_rules(model)
    if not all(isinstance(words, str | None) for words in (title, note)):
        raise ValueError("The title and the note must be text.")
    if rescaled := [column.name for column in model.columns if column.form == "rescaled"]:
        raise ValueError(
            f"The column '{rescaled[0]}' was normalized or rescaled, so a reader could not fill it in. "
            "Learn the model without that preprocessing: it needs none."
        )
    folder = files(__package__)
    page = Template((folder / "page.html").read_text("utf-8")).substitute(
        title=_words((title or "").strip() or default_title(model)),
        note=escape((note or "").strip()),
        print_size=f"{_print_size(model):.1f}",
        heading=_words(default_title(model)),
        fields="\n".join(_field(model, index, column) for index, column in enumerate(model.columns)),
        figure=_output("prediction" if model.is_numeric else "probability"),
        details=_details(model),
        model_heading=_words(card_sentences.title(model)) if isinstance(model, Scorecard) else "The rules",
        model=_card(model) if isinstance(model, Scorecard) else _list(model),
        about=_words(" ".join(_about(model))),
        # Without "<", no name can end the element that holds the data.
        data=json.dumps(model_data(model), allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        style=(folder / "page.css").read_text("utf-8"),
        script=(folder / "page.js").read_text("utf-8"),
    )
    return page.encode("utf-8", "replace")


def _print_size(model: Exportable) -> float:
    """Estimates the font size, in points, at which everything fits on one page."""
    if isinstance(model, Scorecard):
        grid = CardGrid(model)
        n_lines = (len(grid.rows) + 1.3 * len(grid.groups())) / (2.6 if model.has_one_total else 1)
    else:
        n_lines = sum(1 + len(text.conditions_text(rule)) // _LETTERS_PER_LINE for rule in model.rules)
    n_lines += max(0.8 * len(model.columns), 8) + _OTHER_LINES
    return float(np.clip(_PAGE_POINTS / n_lines, *_PRINT_SIZES))


def _words(words: str) -> str:
    return escape(one_line(words))


def _attribute(value: str) -> str:
    """A browser would read a bare carriage return as a line feed."""
    return escape(value).replace("\r", "&#13;")


def _output(name: str) -> str:
    return f'<output id="{name}" name="{name}" aria-live="off" data-value=""></output>'


def _details(model: Exportable) -> str:
    """Writes the lines under the main figure."""
    if not isinstance(model, Scorecard):
        step = f"Rule {_output('rule')}"
    elif model.is_numeric:
        step = f"Total: {_output('total')}, plus the start, {card_sentences.start_text(model.starts[0])}"
    elif model.published_scale != SAME_SCALE:
        step = f"Points on this page: {_output('total')}"
    elif model.has_one_total:
        step = f"Total: {_output('total')}"
    else:
        step = f'Points for this class: {_output("total")}<span id="start"></span>'
    lines = [f'<p class="detail">{step}</p>']
    if isinstance(model, Scorecard) and model.published_scale != SAME_SCALE:
        lines.insert(0, f'<p class="detail">Published score: {_output("published")}</p>')
    if model.cutoff:
        level = _words(text.cutoff_text(model.cutoff.probability))
        decision = f"{_words(model.target.name)}&nbsp;=&nbsp;{_output('prediction')}"
        lines.append(f'<p class="detail">Decision at the cut-off of {level}: {decision}</p>')
    elif not model.is_numeric:  # Beside a risk of 30%, the most probable class would read as "no risk".
        lines.append(f"<p hidden>{_output('prediction')}</p>")
    return "\n".join(lines)


def _field(model: ConditionModel, index: int, column: Column) -> str:
    shared = f'id="column-{index}" name="{_attribute(column.name)}" aria-describedby="problem-{index}"'
    if column.kind == "categorical":
        control = f"<select {shared}>{_options(model, column)}</select>"
    else:
        buttons = [f'<button type="button" value="{number:g}">{number:g}</button>' for number in column.numbers]
        buttons.append(
            f'<button type="button" class="unknown" id="unknown-{index}" '
            f'aria-label="Unknown: {_words(column.name)}"{" hidden" if column.is_imputed else ""}>Unknown</button>'
        )
        # A column of 0 and 1 needs only its buttons. They write into the field, which a program can also do.
        control = (
            f"<input {shared} {_input_type(model, column)}{' hidden' if column.numbers else ''}>{''.join(buttons)}"
        )
    return (
        f'<div class="field"><label for="column-{index}">{_words(column.name)} <small>{_hint(column)}</small></label>'
        f'<span class="points" id="points-{index}"></span>'
        f'<div class="control" role="group" aria-label="{_words(column.name)}">{control}</div>'
        f'<p class="problem" id="problem-{index}" aria-live="polite"></p></div>'
    )


def _options(model: ConditionModel, column: Column) -> str:
    values = choices(model, column)
    options = [f'<option value="{_attribute(value)}">{_words(value)}</option>' for value in values]
    if set(map(truth, values)) != {True, False}:
        options.append(f'<option value="{OTHER_VALUE}">Any other value</option>')
    if not column.is_imputed:  # A program that sets an empty value gets this option, and not the last.
        is_taken = "unknown" in map(str.casefold, values)
        options.append(f'<option value="">{"No answer (missing)" if is_taken else "Unknown"}</option>')
    options.append('<option value="" disabled hidden selected>Choose…</option>')
    return "".join(options)


def _input_type(model: ConditionModel, column: Column) -> str:
    if column.kind == "numeric":  # A field of the type "number" would drop a comma, or any text, with no message.
        is_never_negative = bool(column.span) and min([column.span[0], *column.codes]) >= 0
        return 'type="text" inputmode="decimal"' if is_never_negative else 'type="text"'  # Some keypads have no minus.
    if column.form == "clock":
        return 'type="time" step="1"'
    moments = [*column.span, *(at for c in model.conditions if c.column == column for _, at in c.comparisons)]
    has_only_dates = bool(column.span) and not any(moment % _SECONDS_PER_DAY for moment in moments)
    return 'type="date"' if has_only_dates else 'type="datetime-local" step="1"'


def _hint(column: Column) -> str:
    hints = []
    if column.span and column.kind == "numeric" and not column.numbers:
        low, high = (number_text(end if column.is_whole else float(f"{end:.4g}")) for end in column.span)
        hints.append(f"in training: {low} to {high}")
    if column.codes:
        hints.append(f"or the code {text.codes_text(column, 'or')}")
    hints += filter(None, [column.unit, "in UTC" if column.form == "utc" else None])
    return _words(", ".join(hints))


def _cells(tag: str, cells: Sequence[str], n_words: int) -> str:
    """The first `n_words` cells hold words, and the others numbers."""
    kinds = ["" if place < n_words else ' class="number"' for place in range(len(cells))]
    return "".join(f"<{tag}{kind}>{_words(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True))


def _table(headings: Sequence[str], n_words: int, groups: Sequence[str], is_narrow: bool) -> str:
    """A narrow table is set in several columns. A wide one can be scrolled, by keyboard too."""
    head = f"<thead><tr>{_cells('th', headings, n_words)}</tr></thead>"
    body = "\n".join(f"<tbody>{group}</tbody>" for group in groups)
    kind = 'class="lines narrow"' if is_narrow else 'class="lines" tabindex="0" role="group" aria-label="The model"'
    return f"<div {kind}><table>{head}\n{body}</table></div>"


def _card(card: Scorecard) -> str:
    grid = CardGrid(card)
    groups = [f"<tr>{_cells('th', ['Start', *grid.point_texts(row)], 1)}</tr>" for row in grid.start]
    titled = [(rows[0].title, rows) for rows in grid.groups() if not rows[0].is_pair]
    if pairs := [row for row in grid.lines if row.is_pair]:
        titled.append(("Add each of these that applies", pairs))
    for name, rows in titled:
        title = f'<tr><th scope="rowgroup" colspan="{1 + len(grid.labels)}">{_words(name)}</th></tr>'
        lines = [f"<tr data-line>{_cells('td', [row.label, *grid.point_texts(row)], 1)}</tr>" for row in rows]
        groups.append(title + "".join(lines))
    parts = [f"<p>{_words(card_sentences.instructions(card))}</p>"]
    if len(grid.labels) > _CLASSES_ON_A_PHONE:
        parts.append(f'<p class="phone">There are {len(grid.labels)} classes. Scroll the table sideways.</p>')
    if groups:
        parts.append(_table(["Line", *grid.point_headings], 1, groups, card.has_one_total))
    if card.points_class is not None:
        percents = [(risk.label, _words(text.percent_text(risk.probability))) for risk in card_sentences.risks(card)]
        risks = "".join(f"<div><dt>{label}</dt><dd>{shown}</dd></div>" for label, shown in percents)
        parts.append(f'<h2>{_words(default_title(card))}, by total</h2><dl id="risks">{risks}</dl>')
    return "\n".join(parts)


def _list(rules: RuleList) -> str:
    sheet = Sheet(rules, rules.shown_class())
    groups = []
    for index, rule in enumerate(rules.rules):
        words = f"{index + 1}. {list_phrases.keyword(index, len(sheet))} {text.conditions_text(rule)}"
        outcome = list_sentences.outcome(sheet, index)
        if sheet.target is None and not rules.is_numeric:
            outcome += f", {sheet.cell(index, Field.PROBABILITY)}"
        elif rules.cutoff:
            outcome += f"; predicts {list_phrases.outcome_text(rules, index)}"
        groups.append(f"<tr data-line>{_cells('td', [words, outcome, text.count_text(rule.usage)], 2)}</tr>")
    instructions = (
        "Read from the top. The first rule that applies gives the result. An unknown value meets only “is missing”."
    )
    return f"<p>{instructions}</p>\n{_table(['Rule', 'Result', 'Rows'], 2, groups, is_narrow=False)}"


def _about(model: Exportable) -> list[str]:
    if isinstance(model, Scorecard) and model.published_risks:
        return card_sentences.notes(model)
    model = replace(model, stopped_at_limit=False)  # That note is for the author.
    n_rows = text.counted(n_training_rows(model), "training row")
    said = [f"The predictions of {model.target.name} were fitted to {n_rows}."]
    if model.history.recalibration and not model.history.recalibration.holds_counts:
        said = []  # The note on the recalibration says what they were fitted to.
    elif model.is_recalibrated:
        said.append(f"The {'points' if isinstance(model, Scorecard) else 'rules'} come from other rows.")
    if isinstance(model, Scorecard):
        said += card_sentences.notes(model)
    else:
        sheet = Sheet(model, model.shown_class())
        said.append(f"In training: {', '.join(list_phrases.list_training_scores(model))}.")
        said += [*list_sentences.average(sheet), *list_sentences.footnote(sheet), *list_phrases.cautions(model)]
    return [*said, "Scores on training data are optimistic, and the model may not hold for another population."]
