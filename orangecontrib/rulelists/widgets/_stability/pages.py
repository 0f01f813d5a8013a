"""What the widget shows. `Findings` go in, and a `Page` of lines for each tab comes out, for the window or a report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.model.conditions import Condition
from ...core.model.thresholds import threshold_text
from ...core.showing import text
from ...core.showing.html import as_html, faint, table_html
from ...core.showing.sheet import shortened
from ...core.stability.report import SCORE_NAMES, StabilityReport
from .running import Findings

_MOST_COLUMNS = _MOST_ROWS = 200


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


def pages(findings: Findings) -> list[Page]:
    return [_columns(findings.report), _conditions(findings), _rules(findings.report), _rows(findings.report)]


def _columns(report: StabilityReport) -> Page:
    table, partners = report.columns, dict[str, list[str]]()
    for first, second, _ in report.stand_ins.to_numpy():
        partners.setdefault(first, []).append(shortened(second))
        partners.setdefault(second, []).append(shortened(first))
    shown = table[(table.share > 0) | table["in model"] | table.index.isin(partners)][:_MOST_COLUMNS]
    lines = []
    for name, share, is_in_model in shown.itertuples():
        remarks = [] if is_in_model else ["not in the model of all rows"]
        remarks += [f"stands in for {text.listed(partners[name], most=3)}"] if name in partners else []
        lines.append(Line(name, share, text.capitalized("; ".join(remarks))))
    explanation = "How often a refit uses the column at all."
    if n_others := len(table) - len(shown):
        how = "seldom or never" if table.share[len(shown) :].any() else "never"
        explanation += f" Not shown: {text.counted(n_others, 'column')}, {how} used."
    return Page("Columns", ("Column", "Used by", "Remarks", ""), lines, explanation)


def _conditions(findings: Findings) -> Page:
    lines, shares = [], findings.report.conditions.share
    for position, condition in enumerate(findings.reference.footprint.conditions):
        matches = [found for refit in findings.refits if (found := refit.matches[position]) is not None]
        by_end = [ats for ats in zip(*matches, strict=True) if not np.isnan(ats).any()]
        remark = ", and ".join(_range_text(ats, condition) for ats in by_end)
        strip = _threshold_strip(findings, condition, [at for ats in by_end for at in ats])
        lines.append(Line(condition.text, shares.iloc[position], remark, strip))
    explanation = (
        "A condition comes back if a refit parts nearly the same rows by that column. In a strip, the triangle is the "
        "condition's own threshold, blue marks are those that count as it, and grey ones are the column's others. "
        "A taller mark stands for more refits."
    )
    headings = "Condition", "Comes back in", "With a threshold of", "Where the thresholds fell"
    return Page("Conditions", headings, lines, explanation)


def _range_text(thresholds: Sequence[float], condition: Condition) -> str:
    low, high = (threshold_text(end(thresholds), condition.column) for end in (min, max))
    return low if low == high else f"{low} to {high}"


def _threshold_strip(findings: Findings, condition: Condition, matching: Sequence[float]) -> Strip | None:
    reference, column = findings.reference, condition.column
    own = [cut.threshold for cut in reference.footprint.conditions[condition].cuts if not np.isnan(cut.threshold)]
    if not own or column.name not in reference.spans:
        return None
    counts = Counter(at for refit in findings.refits for at in refit.thresholds.get(column.name, ()))
    values = [*reference.spans[column.name], *own, *counts]
    low, high = min(values), max(values)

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
    explanation = "An item comes back if a refit gives points the same way to nearly the same rows, in whatever words."
    if is_list:
        explanation = (
            "A rule comes back if a refit sets nearly the same rows apart, in one rule or in several, whatever their "
            "words. Many lists can predict alike, so rules may change even where columns and scores do not. The "
            "sentence on top does not count ELSE as a rule."
        )
    noun = "Rule" if is_list else "Item"
    return Page(f"{noun}s", (noun, "Comes back in", "Training rows", ""), lines, explanation)


def _rows(report: StabilityReport) -> Page:
    model, table = report.model, report.rows
    own = table.prediction if model.is_numeric else table.probability
    low, high = (
        (min(table.lowest.min(), own.min()), max(table.highest.max(), own.max())) if model.is_numeric else (0, 1)
    )

    def words(value: float) -> str:
        return text.measure_text(value, (high - low) / 10) if model.is_numeric else text.percent_text(value)

    def place(value: float) -> float:
        return float((value - low) / ((high - low) or 1))

    lines = []
    for row in table.nlargest(_MOST_ROWS, "deviation").itertuples():
        strip = Strip((words(low), words(high)), [place(own[row.Index])], (), (place(row.lowest), place(row.highest)))
        name = f"Row {row.Index + 1}: {words(row.prediction) if model.is_numeric else row.prediction}"
        lines.append(Line(name, getattr(row, "agreement", None), f"{words(row.lowest)} to {words(row.highest)}", strip))
    shown = model.shown_class()
    figure = "Probability of that class" if shown is None else f"Probability of {shortened(model.classes[shown])}"
    figure = "Prediction" if model.is_numeric else figure
    typical = table.deviation.median()
    amount = (
        f"prediction varies by {words(typical)}"
        if model.is_numeric
        else f"probability varies by {100 * typical:.1f} points"
    )
    said = f"A typical row's {amount} (one standard deviation)."
    if not model.is_numeric:
        said += f" {text.percent_text((table.agreement == 1).mean())} of the rows get the same class from every refit."
    if model.cutoff:
        said += f" The class changes at the cut-off, {text.cutoff_text(model.cutoff.probability)}."
    explanation = f"{said} Those above vary most; the triangle is the model of all rows. The Data output has every row."
    headings = "Row, and its prediction", "" if model.is_numeric else "Same class in", figure, "Over the refits"
    return Page("Rows", headings, lines, explanation)


def scores_html(report: StabilityReport) -> str:
    """Each score on the rows left out, beside that in training."""
    rows = [["", "On rows left out", "Lowest to highest", "In training"]]
    for score, name in SCORE_NAMES.items():
        if name in report.scores and report.scores[name].notna().any():
            found = report.scores[name]
            figures = found.mean(), found.min(), found.max(), report.training_scores[name]
            mean, lowest, highest, training = (as_html(text.score_text(score, figure)) for figure in figures)
            is_at_cutoff = report.model.cutoff and name == "accuracy"
            heading = text.capitalized(score.value) + " at the cut-off" * bool(is_at_cutoff)
            rows.append([heading, f'<b style="font-size:large">{mean}</b>', f"{lowest} to {highest}", faint(training)])
    cell = '<td style="padding-right:24px;vertical-align:bottom">{}</td>'.format
    return f"<table>{''.join('<tr>' + ''.join(map(cell, row)) + '</tr>' for row in rows)}</table>"


def page_html(page: Page) -> str:
    """For a report, which has the strips' ranges in words."""
    rows = [list(page.headings[:3])]
    rows += [[line.name, "" if line.share is None else f"{line.share:.0%}", line.remark] for line in page.lines]
    return table_html([list(map(as_html, row)) for row in rows], {0, 2}, wrapping=0)
