"""Writes the page: its fields, its result, and what the model was learned from."""

import json
from dataclasses import replace
from html import escape
from importlib.resources import files
from string import Template

from ...core.model.base import ConditionModel
from ...core.model.conditions import threshold_text
from ...core.model.scorecard import SAME_SCALE
from ...core.model.survival_target import SurvivalTarget, risk_name
from ...core.rendering import text
from ...core.rendering.rule_list import list_phrases, list_sentences
from ...core.rendering.rule_list.list_grid import ListGrid
from ...core.rendering.scorecard import card_sentences
from ...core.rendering.scorecard.card_words import card_words, start_text
from ...core.scorecard import Scorecard
from ...core.table.columns import Column, truth
from .._arguments import Exportable, check_rules, subject
from .._reasons import REASON_OUTPUTS
from .by_hand import card_html, list_html, words_html
from .model_data import Data, heading, model_data, n_training_rows

OTHER_VALUE = "(any other value)"
_REPLY = '<button type="button" hidden></button>'
_SCRIPTS = ("answers.js", "model.js", "page.js")
_SECONDS_PER_DAY = 86_400


def to_calculator(model: Exportable, *, title: str | None = None, note: str | None = None) -> bytes:
    """The title and the note are the model's own, unless others are given."""
    check_rules(model)
    model = model.with_title(model.title if title is None else title, note=note)
    if rescaled := [column.name for column in model.columns if column.form == "rescaled"]:
        raise ValueError(
            f"The column '{rescaled[0]}' was normalized or rescaled, so a reader could not fill it in. "
            "Learn the model without that preprocessing: it needs none."
        )
    folder = files(__package__)
    data = model_data(model)
    predicted = heading(model, model.shown_class())
    page = Template((folder / "page.html").read_text("utf-8")).substitute(
        title=words_html(model.title or predicted),
        note=escape(model.note),
        heading=words_html(predicted),
        fields="\n".join([*_start(model), *(_field(model, index, data) for index in range(len(model.columns)))]),
        figure=_output(model.target.main_output),
        details=_details(model),
        reasons=_reasons(model) if isinstance(model, Scorecard) else "",
        model_heading=words_html(subject(model)) if model.title or isinstance(model, Scorecard) else "The rules",
        model=card_html(model, data) if isinstance(model, Scorecard) else list_html(model, data),
        about=words_html(" ".join(_about(model))),
        # Without "<", no name can end the element that holds the data.
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        style=(folder / "page.css").read_text("utf-8"),
        script="\n".join((folder / name).read_text("utf-8") for name in _SCRIPTS),
    )
    return page.encode("utf-8", "replace")


def _attribute(value: str) -> str:
    """A browser would read a bare carriage return as a line feed."""
    return escape(value).replace("\r", "&#13;")


def _output(name: str) -> str:
    return f'<output id="{name}" name="{name}" aria-live="off" data-value=""></output>'


def _further_output(name: str) -> str:
    return f'<output class="further" name="{name}" aria-live="off" data-value=""></output>'


def _details(model: Exportable) -> str:
    """Writes the lines under the main figure."""
    step = f"Rule {_output('rule')}"
    if isinstance(model, Scorecard):
        step = _sum_line(model)
    lines = [f'<p class="detail">{step}<span id="total-end"></span></p>']
    if target := text.survival_target(model):
        return "\n".join([*_survival_details(model, target), *lines])
    if model.target.main_output == "prediction":
        return "\n".join(lines)
    predicted = f"{words_html(model.target.name)}&nbsp;=&nbsp;{_output('prediction')}"
    if model.cutoff:
        lines.append(f'<p id="cutoff"></p><p class="detail">Decision: {predicted}</p>')
    elif model.shown_class() is None:
        lines.insert(0, f'<p class="detail">Predicted class: {predicted}</p>')
    else:  # Beside a risk of 30%, the most probable class would read as "no risk".
        lines.append(f"<p hidden>{_output('prediction')}</p>")
    return "\n".join(lines)


def _sum_line(card: Scorecard) -> str:
    """Writes the total or the score. Beside a score, the hidden outputs are for programs."""
    total = _output("total")
    if not card.is_scaled:
        return card_words(card).total_line.format(total=total, start=start_text(card.starts[0]))
    published = _output("published") if card.published_scale != SAME_SCALE else ""
    return f"{card.scale.heading}: {_output('score')}<span hidden>{total}{published}</span>"


def _reasons(card: Scorecard) -> str:
    title = card_words(card).reasons_heading
    outputs = (f'<li><output name="{name}" aria-live="off" data-value=""></output></li>' for name in REASON_OUTPUTS)
    return f'<div id="reasons" hidden><h3>{title}</h3><ol>{"".join(outputs)}</ol></div>'


def _survival_details(model: Exportable, target: SurvivalTarget) -> list[str]:
    """Writes the risks by the other times, and the flag. The hidden outputs are for programs."""
    labels = {risk_name(time): target.risk_heading(time) for time in target.other_times}
    if model.cutoff:
        labels["flagged"] = f"Flagged ({text.cutoff_text(model.cutoff.probability)} or more by {target.time_text()})"
    lines = [f'<p class="detail">{label}: {_further_output(name)}</p>' for name, label in labels.items()]
    hidden = "".join(map(_further_output, ("lower", "upper", risk_name(target.main_time))))
    return [*lines, f"<p hidden>{_output('prediction')}{hidden}</p>"]


def _start(model: Exportable) -> list[str]:
    """With this line, the points beside the fields add up to the score."""
    start = model.scale.start if isinstance(model, Scorecard) else 0
    return [f'<p id="start">Start <span class="points">{start_text(start)}</span></p>'] if start else []


def _field(model: ConditionModel, index: int, data: Data) -> str:
    column = model.columns[index]
    name = words_html(column.name)
    shared = f'id="column-{index}" name="{_attribute(column.name)}" aria-describedby="problem-{index}"'
    if column.kind == "categorical":
        control = f"<select {shared}>{_options(column, data['columns'][index]['values'])}</select>"
    else:
        buttons = [f'<button type="button" value="{number:g}">{number:g}</button>' for number in column.numbers]
        buttons.append(
            f'<button type="button" class="unknown" id="unknown-{index}" '
            f'aria-label="Unknown: {name}"{" hidden" if column.is_imputed else ""}>Unknown</button>'
        )
        # A column of 0 and 1 needs only its buttons. They write into the field, which a program can also do.
        control = (
            f"<input {shared} {_input_type(model, column)}{' hidden' if column.numbers else ''}>{''.join(buttons)}"
        )
    return (
        f'<div class="field"><label for="column-{index}">{name} <small>{_hint(column)}</small></label>'
        f'<span class="points" id="points-{index}"></span>'
        f'<div class="control" role="group" aria-label="{name}">{control}</div>'
        f'<span class="answer" id="answer-{index}"></span>'
        f'<p class="problem" id="problem-{index}" aria-live="polite"></p>'
        f'<div class="replies" id="replies-{index}">{2 * _REPLY}</div></div>'
    )


def _options(column: Column, values: list[str]) -> str:
    options = [f'<option value="{_attribute(value)}">{words_html(value)}</option>' for value in values]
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
    """Writes the unit, and the training range, which paper does without."""
    units = ", ".join(filter(None, [column.unit, "in UTC" if column.form == "utc" else None]))
    ranges = []
    if column.span and not column.numbers:
        is_exact = column.is_whole or column.kind == "time"
        low, high = (threshold_text(end if is_exact else float(f"{end:.4g}"), column) for end in column.span)
        ranges.append(f"in training: {low} to {high}")
    if column.codes:
        ranges.append(f"or the code {text.codes_text(column, 'or')}")
    return f'{words_html(units)} <span class="range">{", ".join(ranges)}</span>'


def _about(model: Exportable) -> list[str]:
    if isinstance(model, Scorecard) and model.published_risks:
        return card_sentences.notes(model)
    model = replace(model, stopped_at_limit=False)  # That note is for the author.
    n_rows = text.counted(n_training_rows(model), "training row")
    fitted = f"predictions of {model.target.name}"
    caveats = []
    if text.survival_target(model):
        fitted = "risks"
        caveats = [] if isinstance(model, Scorecard) else [ListGrid(model, model.shown_class()).smoothing_note]
        caveats.append("The risks are too high if another event can prevent this one.")
    said = [f"The {fitted} were fitted to {n_rows}."]
    if model.history.recalibration and not model.history.recalibration.holds_counts:
        said = []  # The note on the recalibration says what they were fitted to.
    elif model.is_recalibrated:
        said.append(f"The {'points' if isinstance(model, Scorecard) else 'rules'} come from other rows.")
    if isinstance(model, Scorecard):
        under_the_lines = card_sentences.unmet_lines_note(model)
        said += [note for note in card_sentences.notes_with_example(model) if note not in under_the_lines]
    else:
        grid = ListGrid(model, model.shown_class())
        said.append(f"In training: {', '.join(list_phrases.list_training_scores(model))}.")
        said += [*list_sentences.average(grid), *list_sentences.footnote(grid), *list_phrases.cautions(model)]
    said += caveats
    return [*said, "Scores on training data are optimistic, and the model may not hold for another population."]
