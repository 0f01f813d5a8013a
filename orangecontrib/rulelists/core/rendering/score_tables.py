"""Builds the headline of scores above a model."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import NamedTuple

from ..evaluation.metrics import Intervals, Scores
from ..evaluation.scored_rows import OTHER, TEST, TRAINING, ScoredRows
from ..model.targets import Metric
from . import text
from .html import as_html, faint

MEANINGS = {
    Metric.ACCURACY: "The share of rows with a correct prediction (CA in Test and Score). A cut-off may lower it.",
    Metric.BALANCED_ACCURACY: "The accuracy if all classes were equally common.",
    Metric.AUC: "The area under the ROC curve. It measures ranking: 0.5 is random, and 1 is perfect.",
    Metric.C_INDEX: "Harrell's C: how often the row with the higher risk has the event first. 0.5 is random.",
    Metric.R2: "The share of the target's variance that is explained: 0 is none, 1 is all.",
    Metric.ERROR: "The root mean squared error, in the target's own units.",
    Metric.BITS: "The description length of the rules and of the target, given the rules. Lower is better. Totals in "
    "different codes cannot be compared.",
}
START = "at the start"
TRAINING_CAVEAT = "Scores on training data are optimistic. Expect lower scores on new data."
_BETTER, _WORSE = "#1a9040", "#dc3c30"


class ScoreRow(NamedTuple):
    """The scores on one set of rows, such as "Training"."""

    name: str
    n_rows: float
    scores: Scores
    baseline: Scores  # The scores are compared with these.
    significant_changes: frozenset[Metric] = frozenset()  # These differ from the baseline by more than noise.
    intervals: Intervals = MappingProxyType({})
    overlap: str = ""  # Says so if these are, or include, the training rows, though they have another name.
    baseline_names: Mapping[Metric, str] = MappingProxyType({})  # These replace the name that the headline has.

    @property
    def rows_text(self) -> str:
        return text.counted(self.n_rows, "row") + (f" ({self.overlap})" if self.overlap else "")

    def is_better(self, score: Metric) -> bool:
        is_lower = bool(self.scores[score] < self.baseline[score])
        lower_is_better = score in (Metric.ERROR, Metric.BITS)
        return is_lower == lower_is_better


class Headline(NamedTuple):
    title: str
    score_rows: list[ScoreRow]
    baseline_name: str  # This follows each baseline score, as in "0.81 at the start".
    has_cutoff: bool = False
    code: str = ""  # The code in which any bits are counted.

    def heading(self, score: Metric) -> str:
        """A cut-off lowers accuracy, which would look like a bad model if nothing said why."""
        words = text.capitalized(score.label)
        if score == Metric.BITS:
            return f"{words} in {self.code}"
        if self.has_cutoff and score in (Metric.ACCURACY, Metric.BALANCED_ACCURACY):
            return f"{words} at the cut-off"
        return f"{words} (95% CI)" if any(score in row.intervals for row in self.score_rows) else words


def baseline_names(rows: ScoredRows) -> dict[Metric, str]:
    """Names the baseline of the accuracy, if a cut-off makes it unclear what a model with no conditions predicts."""
    if not rows.model.cutoff:
        return {}
    name = text.shortened(text.class_text(rows.model.classes[rows.tally.baseline_class(rows.model)]))
    return {Metric.ACCURACY: f"if always predicting {name}"}


def headline_of(
    title: str, rows: Mapping[str, ScoredRows], start: Mapping[str, ScoredRows] | None, baseline_name: str
) -> Headline:
    """Scores each set of `rows`, beside the same rows of the model `start`, or else beside no model at all."""
    score_rows = []
    for name, found in rows.items():
        if not found.tally.is_scored:
            continue
        # The other model may need a column that these rows lack, or have no balanced accuracy.
        baseline = found.baseline_scores if start is None else dict.fromkeys(found.scores, float("nan"))
        changes: frozenset[Metric] = frozenset()
        if start is not None and name in start:
            baseline |= start[name].scores
            changes = found.significant_changes(start[name])
        is_unseen = name not in (TRAINING, OTHER) and not found.overlap
        intervals = found.intervals if is_unseen else {}
        n_rows = found.tally.known.sum()
        names = baseline_names(found) if start is None else {}
        score_rows.append(
            ScoreRow(name, n_rows, dict(found.scores), baseline, changes, intervals, found.overlap, names)
        )
    score_rows.sort(key=lambda score_row: score_row.name != TEST)  # Rows that were held out say the most.
    has_cutoff = any(found.model.cutoff for found in rows.values())
    return Headline(title, score_rows, baseline_name if start is None else START, has_cutoff)


def headline_html(found: Headline) -> str:
    def row(cells: Iterable[str]) -> str:
        style = "padding:0 22px 0 0;text-align:left;vertical-align:bottom;white-space:normal"
        return "".join(f'<td style="{style}">{cell}</td>' for cell in cells)

    shown = list(dict.fromkeys(score for score_row in found.score_rows for score in score_row.scores))
    rows = [row([f"<b>{found.title}</b>", *map(found.heading, shown)])]
    for score_row in found.score_rows:
        cells = [f"{as_html(score_row.name)} {faint(score_row.rows_text)}"]
        is_second_to_test = found.score_rows[0].name == TEST != score_row.name
        font = "font-weight:normal" if is_second_to_test else "font-size:large"
        for score in score_row.scores:
            value = as_html(text.score_text(score, score_row.scores[score]))
            other = as_html(text.score_text(score, score_row.baseline[score]))
            name = as_html(score_row.baseline_names.get(score, found.baseline_name))
            has_baseline = found.baseline_name and (value != "–" or score == Metric.BITS)
            beside = faint(f"{other} {name}".replace(" ", "&nbsp;")) if has_baseline else ""
            has_changed = score in score_row.significant_changes and other not in (value, "–")
            color = f";color:{_BETTER if score_row.is_better(score) else _WORSE}" if has_changed else ""
            ends = (
                f"&nbsp;({text.auc_interval_text(*score_row.intervals[score])})" if score in score_row.intervals else ""
            )
            cells.append(f'<b style="{font}{color}">{value}</b>{ends}&nbsp; {beside}')
        rows.append(row(cells))
    # A CSS class tells these rows from those of the rules.
    return "<table>" + "".join(f'<tr class="scores">{cells}</tr>' for cells in rows) + "</table>"
