"""Writes the whole document of a validation, for Report and for Copy."""

import platform
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from importlib.metadata import distributions

import numpy as np
from Orange.base import Model
from Orange.data import Table

from ...core.evaluation.findings import Findings
from ...core.rendering import text, validation_text
from ...core.rendering.html import as_html
from ...core.rendering.rule_list.list_grid import ListGrid
from ...core.rendering.rule_list.list_phrases import list_subject
from ...core.rendering.rule_list.list_printout import document_table_html, list_text
from ...core.rendering.scorecard.card_printout import card_text, document_tables_html
from ...core.rendering.scorecard.card_words import card_words
from ...core.rendering.validation_text import Passage
from ...core.rendering.validation_verdict import after_update, verdict
from ...core.rendering.validation_words import words_of
from ...core.scorecard import Scorecard
from ...core.table.columns import Cells, one_line
from ...orange.models import OrangeModel
from ...orange.other_models import source_columns
from ...orange.tables import read_column, read_weights
from .background_work import Comparison
from .tabs import CALIBRATION_TAB, DECISION_TAB, GROUP_PLOT_TAB

_PACKAGES = ("Orange3-RuleLists", "Orange3", "numpy", "scipy", "scikit-learn")
_MOST_COMPLETE_COLUMNS = 30  # With more columns, only those that have missing values are listed.
_MOST_MISFIT = 1e-4  # An update's line must give every new prediction so closely.
_OTHER_MODEL = "Only a rule list or a scorecard can be written out here. Share this model's file, from Save Model."


def document(
    comparison: Comparison, model: Model, data: Table, title: str, note: str, image: Callable[[int], str]
) -> Passage:
    """`model` is the one before any update. `image` gives the plot of a tab as HTML, if it has one."""
    shown = comparison.shown
    assert shown is not None
    tables = validation_text.tables(comparison.models, shown)

    def plot(tab: int) -> Passage | None:
        return Passage("", f"<p>{html}</p>") if (html := image(tab)) else None

    warnings = [
        *comparison.errors,
        *validation_text.all_notes(comparison.models, with_doubts=True),
        *(f"In training: {warning}" for warning in getattr(model, "notes", ())),
    ]
    sections: dict[str, Sequence[Passage | None]] = {
        "Verdict": [Passage.of_words(str(verdict(shown)))],
        "Data": [Passage.of_words(*_rows_sentences(shown, data)), _missing_values(model, data, shown)],
        "Model": _model_parts(model),
        "Performance": [tables.get("scores"), plot(CALIBRATION_TAB), tables.get("calibration"), plot(DECISION_TAB)],
        "By group": [tables.get("groups"), plot(GROUP_PLOT_TAB)],
        "Comparison with the training data": [tables.get("drift")],
        "Update": _update_parts(comparison),
        "Warnings": [
            Passage.of_words(warning) for warning in warnings or ["There are none, apart from any in the verdict."]
        ],
        "Versions": [Passage.of_words(_versions())],
    }
    heading = title or text.capitalized(shown.name)
    # Orange's Report would draw this heading as a black bar.
    parts = [Passage(heading, f'<h1 style="font-size:150%;color:black;background:none">{as_html(heading)}</h1>')]
    parts += [Passage.of_words(note)] if note else []
    for name, content in sections.items():
        if any(content):
            parts += [Passage(name.upper(), f"<h2>{name}</h2>"), *filter(None, content)]
    return Passage.joined(parts)


def _rows_sentences(found: Findings, data: Table) -> Iterator[str]:
    weights = read_weights(data)
    is_named = data.name not in ("", "untitled")
    yield f"The data{f' {data.name!r}' * is_named} has {text.counted(len(data), 'row')}."
    reasons = {"with the weight 0": weights == 0}
    if found.is_known.any():
        reasons["with no outcome"] = ~found.is_known & (weights > 0)
    left_out = [f"{rows.sum():,} {reason}" for reason, rows in reasons.items() if rows.any()]
    yield f"Left out: {text.listed(left_out) if left_out else 'none'}."
    yield f"Used{', after weighting' * bool(found.weight_kind)}: {validation_text.rows_note(found)}"
    if found.weight_kind == "sampling" and found.is_known.any():
        yield from words_of(found).unweighted_note()
    yield from words_of(found).follow_up_note()


def _used_columns(model: Model, data: Table) -> list[tuple[Cells, float | None]]:
    """Reads the model's columns before any imputation, each with its share of missing values in training."""
    if not isinstance(model, OrangeModel):
        return [(read_column(data, data.domain[own.name]), None) for own in source_columns(model, data)]
    found: list[tuple[Cells, float | None]] = []
    for column, cells in model.wrapped.read(model.raw_table(data, warn=lambda _: None)).items():
        if column.is_imputed and column.name in data.domain:
            found.append((read_column(data, data.domain[column.name]), None))
        else:
            found.append((cells, 0.0 if column.had_gaps is False else column.missing_share))
    return found


def _missing_values(model: Model, data: Table, found: Findings) -> Passage | None:
    is_used = found.is_known if found.is_known.any() else found.weights > 0
    columns = _used_columns(model, data)
    is_long = len(columns) > _MOST_COMPLETE_COLUMNS
    rows = [["Column", "Missing", "Share", "In training"]]
    for cells, in_training in columns:
        if (n_missing := np.count_nonzero(cells.missing[is_used])) or not is_long:
            now = text.percent_text(np.average(cells.missing[is_used], weights=found.weights[is_used]))
            then = "–" if in_training is None else text.percent_text(in_training)
            rows.append([cells.column.name, f"{n_missing:,}", now, then])
    note = "These are the model's columns, in the rows that were used." + " The others are complete." * is_long
    return Passage.of_table("Missing values", rows, 1, note) if columns else None


def _model_parts(model: Model) -> list[Passage]:
    if not isinstance(model, OrangeModel):
        return [Passage.of_words(f"'{model.name}' is of the kind {type(model).__name__}.", _OTHER_MODEL)]
    own = model.wrapped.with_title("", note="")  # The document already begins with these.
    n_rows = text.counted(round(sum(own.unweighted_counts or own.class_counts), 3), "row")
    fitted = [] if own.has_published_risks or own.is_recalibrated else [f"The model was fitted to {n_rows}."]
    if isinstance(own, Scorecard):
        return [
            Passage(card_text(own), document_tables_html(own, {})),
            Passage.of_words(card_words(own).equation(), *fitted),
        ]
    grid = ListGrid(own, own.shown_class())
    subject = f"<p><b>{as_html(list_subject(own))}</b></p>"
    rules = Passage(list_text(grid), subject + document_table_html(grid, range(len(grid))))
    return [rules, Passage.of_words("Each rule states its own prediction, so there is no equation.", *fitted)]


def _update_parts(comparison: Comparison) -> list[Passage | None]:
    before, after, model = comparison.shown, comparison.updated, comparison.output
    if before is None or after is None or model is None:
        return []
    said = [model.wrapped.origin, _coefficients(before, after), after_update(before, after)]
    if after.overlap:
        said.append("Its figures on these rows are optimistic, so it needs a validation of its own.")
    return [Passage.of_words(*said), *_model_parts(model), validation_text.tables([after], after).get("groups")]


def _coefficients(before: Findings, after: Findings) -> str:
    """Writes the line from the old predictions to the new ones. With more than two classes there is no such line."""
    words = words_of(before)
    with np.errstate(divide="ignore"):
        old, new = (words.linear(found.predicted) for found in (before, after))
    is_inner = np.abs([old, new]).max(axis=0) < words.largest_linear
    old, new = old[is_inner], new[is_inner]
    if len(old):
        slope = np.cov(old, new)[0, 1] / old.var(ddof=1) if np.ptp(old) else 1.0
        intercept = np.mean(new - slope * old)
        if np.allclose(intercept + slope * old, new, rtol=_MOST_MISFIT, atol=_MOST_MISFIT):
            new_name, old_name = map(words.linear_name.format, ("new", "old"))
            return f"The update is {new_name} = {intercept:.5g} + {slope:.5g} × {old_name}."
    return "Its coefficients are those of the updated model below."


def _versions() -> str:
    installed = [f"{name} {found.version}" for name in _PACKAGES for found in list(distributions(name=name))[:1]]
    return one_line(f"Written on {date.today()} with {', '.join(installed)} and Python {platform.python_version()}.")
