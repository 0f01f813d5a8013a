"""Writes the tables of a validation as rows of text, and joins them with its verdict into a report."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..evaluation.drift import LARGE_SHIFT, SHIFT, Drift
from ..evaluation.estimates import Estimate
from ..evaluation.findings import Findings
from . import text
from .html import as_html, table_html
from .validation_verdict import verdict
from .validation_words import RANKING_SCORES, RARE_RATE, SCORES, words_of

Rows = list[list[str]]  # The first holds the headings.

_AT_CUTOFF = ("sensitivity", "specificity", "ppv", "npv")
_SHARES = (*_AT_CUTOFF, "interval coverage")
_FURTHER_SCORES = ("brier", "ks")
_GROUPS_NOTE = "In a well calibrated model, nearly every predicted value lies inside its group's confidence interval."
DRIFT_NOTE = (
    f"PSI is the population stability index. A shift has a PSI above {SHIFT} (large: above {LARGE_SHIFT}), "
    "and is significant for this number of rows."
)


def _ends(name: str, estimate: Estimate) -> tuple[str, str]:
    """Formats a value, and its interval if it has one."""
    value, lower, upper = estimate
    if np.isnan(value):
        return "–", ""
    if name in _SHARES:
        return text.percent_text(value), text.share_interval_text(lower, upper)
    if name in ("rmse", "mean error"):
        figures = [text.measure_text(figure, np.nan_to_num(upper - lower)) for figure in np.nan_to_num(estimate)]
    else:
        places = 2 if name in ("observed/expected", "calibration slope") else 3
        places += 2 * (name == "brier" and value < RARE_RATE)
        figures = [f"{round(figure, places) + 0:.{places}f}" for figure in estimate]
    if np.isnan(lower):
        return figures[0], ""
    if name in RANKING_SCORES:
        return figures[0], text.auc_interval_text(lower, upper)
    return figures[0], (" to " if lower < 0 else "–").join(figures[1:])


def estimate_text(name: str, estimate: Estimate) -> str:
    value, interval = _ends(name, estimate)
    return f"{value} ({interval})" if interval else value


def _cutoff_text(found: Findings) -> str:
    if found.cutoff is None:
        return words_of(found).no_cutoff
    level = text.cutoff_text(found.cutoff.probability)
    return f"{level} for {found.cutoff.class_name}" if found.threshold is None else level


def main_scores(models: Sequence[Findings]) -> list[str]:
    """Names the scores for a first look. Sensitivity and its kin say little until there is a cut-off."""
    has_cutoff = any(found.cutoff for found in models)
    return [name for name in SCORES if name not in _FURTHER_SCORES and (has_cutoff or name not in _AT_CUTOFF)]


def score_rows(models: Sequence[Findings]) -> Rows:
    """Lists each score with its interval, with a column for each model."""
    rows = [["", *(found.heading for found in models)]]
    for name in dict.fromkeys(name for found in models for name in found.scores):
        if name == "sensitivity":
            rows.append(["Cut-off", *map(_cutoff_text, models)])
        rows.append([SCORES[name][0], *(estimate_text(name, m.scores.get(name, Estimate())) for m in models)])
        if name in RANKING_SCORES and name in models[0].scores and len(models) > 1:
            first = models[0].ranking
            others = [found.ranking.ranking_difference(first) for found in models[1:] if name in found.scores]
            if any(map(any, others)):  # An update alone leaves the ranking as it is.
                differences = [estimate_text("difference", other) if any(other) else "none" for other in others]
                rows.append([f"{SCORES[name][0]} difference", "reference", *differences])
    return rows


def rows_note(found: Findings) -> str:
    """Says on how many rows the figures rest."""
    if not found.has_outcomes:
        return f"{text.counted(found.weights.sum(), 'row')}."
    return f"{text.counted(found.scorer.weights.sum(), 'row')}{words_of(found).events()}."


def score_note(found: Findings, with_brier: bool = True) -> str:
    said = [rows_note(found)]
    if not found.scores and not found.obstacle:
        return f"{said[0]} Scores, calibration and recalibration need the outcomes."
    if with_brier and "brier" in found.scores:
        rate = found.scorer.mean_observed
        brier = _ends("brier", Estimate(rate * (1 - rate)))[0]
        said.append(f"Predicting that rate for all gives a Brier score of {brier}.")
    return " ".join([*said, *words_of(found).scores_note(), "In brackets: 95% confidence intervals."])


def groups_note(found: Findings) -> str:
    return " ".join([_GROUPS_NOTE, *words_of(found).groups_note()])


def group_rows(found: Findings) -> Rows:
    table = found.groups[0]
    spread = float(np.nan_to_num((table.upper - table.lower).median())) if len(table) else 0

    words = words_of(found)
    stated = partial(words.prediction, spread=spread)
    counted = ["rows", *words.group_counts]
    rows = [
        [words.noun.removesuffix("s").capitalize(), *map(str.capitalize, counted), "Predicted", "Observed", "95% CI"]
    ]
    columns = ["from", "to", "predicted", "observed", "lower", "upper", *counted]
    for low, high, predicted, observed, lower, upper, *counts in table.reindex(columns=columns).to_numpy(float):
        span = " to ".join(dict.fromkeys([stated(low), stated(high)]))
        interval = words.interval(lower, upper, spread)
        rows.append([span, *map(text.count_text, counts), stated(predicted), words.figure(observed, spread), interval])
    return rows


def drift_status(drift: Drift) -> str:
    if drift.is_shifted:
        return "large shift" if drift.psi > LARGE_SHIFT else "shift"
    return "not significant" if drift.psi > SHIFT else "stable"


def drift_shares(drift: Drift) -> list[tuple[int, float, float]]:
    """Lists each group that has rows, with its share in training and now."""
    then, now = (counts / counts.sum() for counts in (drift.training, drift.now))
    return [(int(group), then[group], now[group]) for group in np.flatnonzero(then + now)]


def drift_rows(found: Findings) -> Rows:
    rows = [["Column", "Group", "Training", "Now", "PSI", "Result"]]
    for drift in found.drifts:
        for place, (group, then, now) in enumerate(drift_shares(drift)):
            name, psi, status = ("", "", "") if place else (drift.name, f"{drift.psi:.3f}", drift_status(drift))
            rows.append([name, drift.labels[group], text.percent_text(then), text.percent_text(now), psi, status])
    return rows


def tables(models: Sequence[Findings], shown: Findings) -> list[tuple[str, Rows, int, str]]:
    """Lists each table with its title, its number of columns of words, and its note."""
    found = []
    if shown.scores:
        found.append(("Scores", score_rows(models), 1, score_note(shown)))
    if shown.has_outcomes:
        found.append((f"Calibration of {shown.name}", group_rows(shown), 1, groups_note(shown)))
    if shown.drifts:
        found.append(("Drift", drift_rows(shown), 2, DRIFT_NOTE))
    return found


def all_notes(models: Sequence[Findings], with_doubts: bool = False) -> list[str]:
    """Lists each note once. It names its models, unless all of them have it.

    A verdict already names the doubts about the rows, so only a warning that stands apart from it needs those.
    """
    names_by_note: dict[str, list[str]] = {}
    for found in models:
        for note in found.warnings if with_doubts else found.notes:
            names_by_note.setdefault(note, []).append(found.name)
    return [
        note if len(names) == len(models) else f"{text.listed(names)}: {note}" for note, names in names_by_note.items()
    ]


def report_text(models: Sequence[Findings], shown: Findings) -> str:
    parts = ["\n".join([str(verdict(shown)), *all_notes(models)])]
    for title, rows, n_left, note in tables(models, shown):
        parts.append("\n".join(filter(None, [title, *text.table_lines(rows, str, n_left), note])))
    return "\n\n".join(parts)


def rows_html(rows: Rows, n_left: int) -> str:
    return table_html([list(map(as_html, row)) for row in rows], range(n_left))


def report_html(models: Sequence[Findings], shown: Findings) -> str:
    parts = [f"<p>{as_html(' '.join([str(verdict(shown)), *all_notes(models)]))}</p>"]
    for title, rows, n_left, note in tables(models, shown):
        parts.append(f"<p><b>{as_html(title)}</b></p>{rows_html(rows, n_left)}<p>{as_html(note)}</p>")
    return "".join(parts)
