"""Writes the tables of a validation as rows of text, and joins them with its verdict into a report."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from textwrap import fill
from typing import NamedTuple

import numpy as np

from ..evaluation.drift import LARGE_SHIFT, SHIFT, Drift
from ..evaluation.estimates import Estimate
from ..evaluation.findings import Findings
from ..model.conditions import number_text
from . import text
from .html import as_html, table_html
from .validation_groups import subgroup_rows, subgroups_note
from .validation_verdict import verdict
from .validation_words import AT_CUTOFF, RANKING_SCORES, SCORES, estimate_text, words_of

Rows = list[list[str]]  # The first holds the headings.

_MOST_PLAIN_COLUMNS = 4  # A wider table fits on a page only if its cells have two lines.
_HEADING_LETTERS = 10
_FURTHER_SCORES = ("brier", "ks")
_GROUPS_NOTE = "In a well calibrated model, nearly every predicted value lies inside its group's confidence interval."
_CUMULATIVE_NOTE = "Cumulative: the shares of all rows and of all events that have this group's risk or a higher one."
_DRIFT_NOTE = (
    f"PSI is the population stability index. A shift has a PSI above {SHIFT} (large: above {LARGE_SHIFT}), "
    "and is significant for this number of rows."
)


def _cutoff_text(found: Findings) -> str:
    if found.cutoff is None:
        return words_of(found).no_cutoff
    level = text.cutoff_text(found.cutoff.probability)
    return f"{level} for {found.cutoff.class_name}" if found.threshold is None else level


def main_scores(models: Sequence[Findings]) -> list[str]:
    """Names the scores for a first look. Sensitivity and its kin say little until there is a cut-off."""
    has_cutoff = any(found.cutoff for found in models)
    return [name for name in SCORES if name not in _FURTHER_SCORES and (has_cutoff or name not in AT_CUTOFF)]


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
        brier = estimate_text("brier", Estimate(rate * (1 - rate)))
        said.append(f"Predicting that rate for all gives a Brier score of {brier}.")
    return " ".join([*said, *words_of(found).scores_note(), "In brackets: 95% confidence intervals."])


def groups_note(found: Findings) -> str:
    cumulative = [_CUMULATIVE_NOTE] if "cumulative rows" in found.groups[0] else []
    return " ".join([_GROUPS_NOTE, *cumulative, *words_of(found).groups_note()])


def group_rows(found: Findings) -> Rows:
    table = found.groups[0]
    spread = float(np.nan_to_num((table.upper - table.lower).median())) if len(table) else 0
    words = words_of(found)
    stated = partial(words.prediction, spread=spread)

    def ranges(low: str, high: str, as_text: Callable[[float], str]) -> list[str]:
        return [" to ".join(dict.fromkeys(map(as_text, ends))) for ends in table[[low, high]].to_numpy(float)]

    if "lowest score" in table:
        columns = {found.scale.heading: ranges("lowest score", "highest score", number_text)}
    elif "lowest total" in table:
        columns = {"Total": ranges("lowest total", "highest total", number_text)}
    else:
        columns = {words.noun.removesuffix("s").capitalize(): ranges("from", "to", stated)}
    for name in ("rows", *words.group_counts):
        columns[name.capitalize()] = list(map(text.count_text, table.get(name, ())))
    columns["Predicted"] = list(map(stated, table.predicted))
    columns["Observed"] = [words.figure(value, spread) for value in table.observed]
    columns["95% CI"] = [
        words.interval(ends[0], ends[1], spread) for ends in zip(table.lower, table.upper, strict=True)
    ]
    for name in table.filter(like="cumulative"):
        columns[name.capitalize()] = ["–" if np.isnan(value) else text.percent_text(value) for value in table[name]]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def drift_note(found: Findings) -> str:
    says_flagged = not found.has_outcomes and found.flagged_share.value + found.training_flagged > 0
    return f"{_DRIFT_NOTE} {words_of(found).flagged_note()}" if says_flagged else _DRIFT_NOTE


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


class Passage(NamedTuple):
    """Holds one part of a report in both of its forms."""

    text: str
    html: str

    @classmethod
    def of_words(cls, *sentences: str) -> "Passage":
        words = " ".join(filter(None, sentences))
        return cls(words, f"<p>{as_html(words)}</p>")

    @classmethod
    def of_table(cls, title: str, rows: Rows, n_left: int, note: str) -> "Passage":
        """The first `n_left` columns hold words."""
        lines = filter(None, [title, *text.table_lines(rows, str, n_left), note])
        if len(rows[0]) > _MOST_PLAIN_COLUMNS:
            rows = narrow_rows(rows)
        return cls("\n".join(lines), f"<p><b>{as_html(title)}</b></p>{rows_html(rows, n_left)}<p>{as_html(note)}</p>")

    @classmethod
    def joined(cls, parts: Iterable["Passage"]) -> "Passage":
        texts, htmls = zip(*parts, strict=True)
        return cls("\n\n".join(filter(None, texts)), "".join(htmls))


def narrow_rows(rows: Rows) -> Rows:
    """Puts each interval below its value, and each word of a heading on a line of its own."""
    (corner, *headings), *lines = rows
    narrow = [[corner, *(fill(heading, _HEADING_LETTERS, break_long_words=False) for heading in headings)]]
    return narrow + [[label, *(cell.replace(" (", "\n(") for cell in cells)] for label, *cells in lines]


def tables(models: Sequence[Findings], shown: Findings) -> dict[str, Passage]:
    """Writes each table that applies."""
    found = {}
    if shown.scores:
        found["scores"] = Passage.of_table("Scores", score_rows(models), 1, score_note(shown))
    if shown.has_outcomes:
        found["calibration"] = Passage.of_table(
            f"Calibration of {shown.name}", group_rows(shown), 1, groups_note(shown)
        )
    if shown.subgroups:
        title = f"{text.capitalized(shown.heading)}: by {shown.subgroups.name}"
        found["groups"] = Passage.of_table(title, subgroup_rows(shown), 1, subgroups_note(shown))
    if shown.drifts:
        found["drift"] = Passage.of_table("Drift", drift_rows(shown), 2, drift_note(shown))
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


def rows_html(rows: Rows, n_left: int) -> str:
    return table_html([list(map(as_html, row)) for row in rows], range(n_left))


def short_report(found: Findings) -> Passage:
    """Joins the verdict and the tables, for a script."""
    return Passage.joined(
        [Passage.of_words(str(verdict(found)), *all_notes([found])), *tables([found], found).values()]
    )
