"""Runs the refits, and turns their results into the widget's tabs and output tables."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from time import monotonic
from typing import Any, NamedTuple

import numpy as np
from Orange.data import ContinuousVariable, Table
from Orange.widgets.utils.concurrent import TaskState

from ...analysis.refits import Reference, Refit, Source
from ...analysis.stability_report import SCORE_NAMES, StabilityReport, report_of
from ...core.model.conditions import Condition, threshold_text
from ...core.rendering import text
from ...core.rendering.axes import Scale
from ...core.rendering.cutoff_words import cutoff_note
from ...core.rendering.html import as_html, faint, table_html
from ...core.rendering.text import shortened
from ...core.runtime import compiling
from ...core.runtime.parameters import for_kind
from .._common.model_widget import show_progress
from .._common.output_tables import AddedColumn, RowsWithColumns, table_of_frame

_SECONDS_BETWEEN_RESULTS = 0.3
_MOST_COLUMNS = _MOST_ROWS = 200


class StabilityResult(NamedTuple):
    reference: Reference
    refits: tuple[Refit, ...]
    report: StabilityReport


def run_refits(source: Source, repeats: int, earlier: StabilityResult | None, task: TaskState) -> StabilityResult:
    """Runs the refits.

    It goes on from the `earlier` findings for the same source, since a refit depends only on its number.
    """
    refits = list(earlier.refits[:repeats]) if earlier else []

    def on_progress(_share: float, status: str) -> None:
        show_progress(task, len(refits) / repeats, status if status == compiling.COMPILING else "Refitting…")

    reference = earlier.reference if earlier else Reference.of(source, 0, on_progress)
    shown_at = -float("inf")
    while len(refits) < repeats:
        refits.append(reference.refit(len(refits), on_progress))
        if monotonic() > shown_at + _SECONDS_BETWEEN_RESULTS:
            task.set_partial_result(StabilityResult(reference, tuple(refits), report_of(reference, refits)))
            shown_at = monotonic()
    return StabilityResult(reference, tuple(refits), report_of(reference, refits))


class Strip(NamedTuple):
    """Values along an axis. Places run from 0 to 1."""

    ends: tuple[str, str]  # The axis's labels.
    own: Sequence[float]  # The places of the values in the model of all rows.
    ticks: Sequence[tuple[float, float, bool]] = ()  # A place, the share of the refits there, and whether they match.
    stretch: tuple[float, float] | None = None


class Line(NamedTuple):
    name: str
    share: float | None
    remark: str = ""
    strip: Strip | None = None


class Page(NamedTuple):
    title: str
    headings: tuple[str, str, str, str]  # For the fields of a `Line`. A column with no heading is left out.
    lines: list[Line]
    explanation: str


def pages(findings: StabilityResult) -> list[Page]:
    return [_columns(findings.report), _conditions(findings), _rules(findings.report), _rows(findings.report)]


def _columns(report: StabilityReport) -> Page:
    table = report.columns
    partners = dict[str, list[str]]()
    for first, second, _ in report.stand_ins.to_numpy():
        partners.setdefault(first, []).append(shortened(second))
        partners.setdefault(second, []).append(shortened(first))
    shown = table[(table.share > 0) | table["in model"] | table.index.isin(partners)][:_MOST_COLUMNS]
    lines = []
    for name, share, is_in_model in shown.itertuples():
        remarks = [] if is_in_model else ["not in the full model"]
        remarks += [f"interchangeable with {text.listed(partners[name], most=3)}"] if name in partners else []
        lines.append(Line(name, share, text.capitalized("; ".join(remarks))))
    explanation = "The share of refits that use the column. The full model is fitted to all rows."
    if n_others := len(table) - len(shown):
        how = "seldom or never" if table.share[len(shown) :].any() else "never"
        explanation += f" Not shown: {text.counted(n_others, 'column')}, {how} used."
    return Page("Columns", ("Column", "Selected in", "Remarks", ""), lines, explanation)


def _conditions(findings: StabilityResult) -> Page:
    lines = []
    shares = findings.report.conditions.share
    for position, condition in enumerate(findings.reference.footprint.conditions):
        matches = [found for refit in findings.refits if (found := refit.matches[position]) is not None]
        by_end = [ats for ats in zip(*matches, strict=True) if not np.isnan(ats).any()]
        remark = ", and ".join(_range_text(ats, condition) for ats in by_end)
        strip = _threshold_strip(findings, condition, [at for ats in by_end for at in ats])
        lines.append(Line(condition.text, shares.iloc[position], remark, strip))
    explanation = (
        "A refit selects a condition if it splits nearly the same rows by that column. Triangle: the threshold in "
        "the full model. Blue: matching thresholds. Grey: other thresholds. A taller mark means more refits."
    )
    headings = "Condition", "Selected in", "Matching thresholds", "All thresholds"
    return Page("Conditions", headings, lines, explanation)


def _range_text(thresholds: Sequence[float], condition: Condition) -> str:
    low, high = (threshold_text(end(thresholds), condition.column) for end in (min, max))
    return low if low == high else f"{low} to {high}"


def _threshold_strip(findings: StabilityResult, condition: Condition, matching: Sequence[float]) -> Strip | None:
    reference = findings.reference
    column = condition.column
    own = [cut.threshold for cut in reference.footprint.conditions[condition].cuts if not np.isnan(cut.threshold)]
    if not own or column.name not in reference.spans:
        return None
    counts = Counter(at for refit in findings.refits for at in refit.thresholds.get(column.name, ()))
    values = [*reference.spans[column.name], *own, *counts]
    low = min(values)
    high = max(values)

    def place(value: float) -> float:
        return (value / 2 - low / 2) / (high / 2 - low / 2) if high > low else 0.5

    def label(value: float) -> str:
        return threshold_text(value, column)[:10] if column.kind == "time" else f"{float(f'{value:.4g}'):.12g}"

    ticks = [(place(at), count / len(findings.refits), at in matching) for at, count in sorted(counts.items())]
    return Strip((label(low), label(high)), list(map(place, own)), ticks)


def _rules(report: StabilityReport) -> Page:
    is_list = report.rules.index.name == "rule"
    lines = [
        Line(f"{number}. {name}" if is_list else name, share, text.count_text(rows))
        for number, (name, share, rows) in enumerate(report.rules.itertuples(), 1)
    ]
    explanation = "A refit selects an item if it gives points in the same direction to nearly the same rows."
    if is_list:
        explanation = (
            "A refit selects a rule if one or more of its rules cover nearly the same rows. Different lists can "
            "predict equally well, so rules often change while columns and scores do not. The summary does not "
            "count ELSE as a rule."
        )
    noun = "Rule" if is_list else "Item"
    return Page(f"{noun}s", (noun, "Selected in", "Training rows", ""), lines, explanation)


class _RowWords(NamedTuple):
    """Holds what the page of rows says for one kind of target."""

    scale: Scale
    figure: Callable[[float], str]
    prediction: Callable[[Any], str]
    headings: tuple[str, str]
    variation: str
    shown: str = "prediction"  # The column of the report's rows that the triangle marks.
    end: Callable[[float], str] | None = None  # It formats the ends of the scale, if `figure` does not.


def _class_words(report: StabilityReport) -> _RowWords:
    table = report.rows
    shown = report.model.shown_class()
    name = "that class" if shown is None else shortened(report.model.classes[shown])
    variation = (
        f"probability varies by {100 * table.deviation.median():.1f} percentage points (one standard deviation). "
        f"{text.percent_text((table.agreement == 1).mean())} of the rows get the same class from every refit."
    )
    if cutoff := report.model.cutoff:
        variation += f" The class changes at the cut-off, {text.cutoff_text(cutoff.probability)}."
    headings = "Same class in", f"Probability of {name}"
    return _RowWords(Scale(0, 1), text.percent_text, str, headings, variation, "probability")


def _risk_words(report: StabilityReport) -> _RowWords:
    target: Any = report.model.target
    variation = (
        f"risk by {target.time_text()} varies by {100 * report.rows.deviation.median():.1f} percentage points "
        f"(one standard deviation). {text.event_note(target)}"
    )
    variation = " ".join([variation, *cutoff_note(report.model)])
    headings = "", target.risk_heading()
    return _RowWords(Scale(0, 1), text.risk_text, text.risk_text, headings, variation, end=text.percent_text)


def _numeric_words(report: StabilityReport) -> _RowWords:
    values = report.rows[["prediction", "lowest", "highest"]].to_numpy()
    figure = partial(text.measure_text, spread=np.ptp(values) / 10)
    variation = f"prediction varies by {figure(report.rows.deviation.median())} (one standard deviation)."
    return _RowWords(Scale(values.min(), values.max()), figure, figure, ("", "Prediction"), variation)


def _rows(report: StabilityReport) -> Page:
    kinds = {"categorical": _class_words, "numeric": _numeric_words, "survival": _risk_words}
    words = for_kind(kinds, report.model.target.kind, "Stability")(report)
    end_text = words.end or words.figure
    ends = end_text(words.scale.low), end_text(words.scale.high)
    place = words.scale.place
    lines = []
    for row in report.rows.nlargest(_MOST_ROWS, "deviation").itertuples():
        strip = Strip(ends, [place(getattr(row, words.shown))], (), (place(row.lowest), place(row.highest)))
        name = f"Row {row.Index + 1}: {words.prediction(row.prediction)}"
        span = f"{words.figure(row.lowest)} to {words.figure(row.highest)}"
        lines.append(Line(name, getattr(row, "agreement", None), span, strip))
    said = f"A typical row's {words.variation}"
    explanation = f"{said} The rows above vary most. Triangle: the full model. The Data output has every row."
    return Page("Rows", ("Row, and its prediction", *words.headings, "Over the refits"), lines, explanation)


def scores_html(report: StabilityReport) -> str:
    """Each score on the rows left out, beside that in training."""
    rows = [["", "Held-out data", "Range", "Training data"]]
    for score, name in SCORE_NAMES.items():
        if name in report.scores and report.scores[name].notna().any():
            found = report.scores[name]
            figures = found.mean(), found.min(), found.max(), report.training_scores[name]
            mean, lowest, highest, training = (as_html(text.score_text(score, figure)) for figure in figures)
            suffix = " at the cut-off" if report.model.cutoff and name == "accuracy" else ""
            heading = text.capitalized(score.label) + suffix
            rows.append([heading, f'<b style="font-size:large">{mean}</b>', f"{lowest} to {highest}", faint(training)])
    cell = '<td style="padding-right:24px;vertical-align:bottom">{}</td>'.format
    return f"<table>{''.join('<tr>' + ''.join(map(cell, row)) + '</tr>' for row in rows)}</table>"


def page_html(page: Page) -> str:
    """Writes a page for a report, with the strips' ranges in words."""
    rows = [list(page.headings[:3])]
    rows += [
        [line.name, "" if line.share is None else text.percent_text(line.share), line.remark] for line in page.lines
    ]
    return table_html([list(map(as_html, row)) for row in rows], {0, 2}, wrapping=0)


def result_tables(report: StabilityReport) -> list[Table]:
    """Builds the tables of columns, conditions, rules and scores."""
    partners = [*report.stand_ins.to_numpy()[:, :2], *report.stand_ins.to_numpy()[:, 1::-1]]
    stand_ins = {name: ", ".join(other for own, other in partners if own == name) for name, _ in partners}
    columns = report.columns.astype(float).assign(**{"stand-ins": [stand_ins.get(n, "") for n in report.columns.index]})
    frames = {
        "columns": columns.reset_index(),
        "conditions": report.conditions.drop(columns="thresholds").reset_index(),
        f"{report.rules.index.name}s": report.rules.reset_index(),
        "scores": report.scores,
    }
    return [table_of_frame(frame, name) for name, frame in frames.items()]


def annotated_rows(data: Table, report: StabilityReport) -> Any:
    """Each row with its prediction by the model of all rows, and how much that varies over the refits."""
    model = report.model
    rows = report.rows
    if target := text.survival_target(model):
        prediction = ContinuousVariable(target.risk_heading())
    else:
        prediction = data.domain.class_var.copy(compute_value=None, name="Prediction")
    predicted = rows.prediction
    if prediction.is_discrete:  # A preprocessor may have removed some of the table's classes.
        predicted = predicted.map({name: index for index, name in enumerate(prediction.values)})
    added: list[AddedColumn] = [(prediction, predicted.astype(float).to_numpy)]
    shown = model.shown_class()
    names = {
        "agreement": "Same class in",
        "probability": "Probability" if shown is None else f"Probability of {model.classes[shown]}",
        "deviation": "Deviation",
        "lowest": "Lowest",
        "highest": "Highest",
    }
    added += [(ContinuousVariable(name), rows[key].to_numpy) for key, name in names.items() if key in rows]
    return RowsWithColumns(data, added, np.ones(len(data), bool)).selected()
