"""Builds two tables: the headline of scores above a model, and the results of a cut-off."""

from collections.abc import Callable, Iterable, Mapping
from math import isnan
from types import MappingProxyType
from typing import NamedTuple

from ..evaluation.cutoffs import Consequences, Costs
from ..evaluation.metrics import Intervals, Scores
from ..evaluation.scored_rows import OTHER, TEST, TRAINING, ScoredRows
from ..model.targets import Metric, wilson
from . import text
from .html import as_html, faint, table_html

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
# Each rate's meaning, and its two counts: the rows that it is about, and the others that it is measured against.
_RATES: dict[str, tuple[str, Callable[[Consequences], tuple[float, float]]]] = {
    "Sensitivity": ("Recall: the share of the rows of the class that are flagged.", lambda c: (c.caught, c.missed)),
    "Specificity": ("The share of the other rows that are not flagged.", lambda c: (c.cleared, c.false_alarms)),
    "PPV": (
        "Positive predictive value (precision): the share of flagged rows that are of the class.",
        lambda c: (c.caught, c.false_alarms),
    ),
    "NPV": (
        "Negative predictive value: the share of unflagged rows that are not of the class.",
        lambda c: (c.cleared, c.missed),
    ),
}
CUTOFF_MEANINGS = {
    "Flagged": "The rows for which the model predicts the class.",
    "True positives": "Flagged, and of the class.",
    "False positives": "Flagged, but of another class.",
    "False negatives": "Of the class, but not flagged.",
    **{name: meaning for name, (meaning, _) in _RATES.items()},
    "Cost": "The total cost of the false negatives and the false positives.",
}
FOOTNOTE = "PPV and NPV: positive and negative predictive value. In brackets: 95% confidence intervals."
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


def _rate(hits: float, others: float, design_effect: float) -> str:
    if not hits + others:
        return "–"
    rate = as_html(text.percent_text(hits / (hits + others)))
    if isnan(design_effect):
        return rate
    interval = text.share_interval_text(*wilson(hits / design_effect, (hits + others) / design_effect))
    return f"{rate}<br>" + faint(f"({interval.removesuffix('%')})")


def _cells(found: Consequences, costs: Costs | None) -> dict[str, str]:
    share = f" {faint(f'({as_html(text.percent_text(found.flagged / found.rows))})')}" if found.rows else ""
    cells = {"Rows": text.count_text(found.rows), "Flagged": f"<b>{text.count_text(found.flagged)}</b>{share}"}
    if found.is_scored:
        counts = {
            "True positives": found.caught,
            "False positives": found.false_alarms,
            "False negatives": found.missed,
        }
        cells |= {name: text.count_text(count) for name, count in counts.items()}
        cells |= {name: _rate(*counts_of(found), found.design_effect) for name, (_, counts_of) in _RATES.items()}
    if found.is_scored and costs:
        cells["Cost"] = f"<b>{text.count_text(found.cost(costs))}</b>"
        cells["Cost, flagging all"] = text.count_text(found.cost_of_all(costs))
        cells["Cost, flagging none"] = text.count_text(found.cost_of_none(costs))
    return cells


def flagging_rows(by_name: Mapping[str, Consequences], costs: Costs | None) -> list[list[str]]:
    """The headings, and then a row for each figure. The cells are HTML."""
    columns = [_cells(found, costs) for found in by_name.values()]
    names = dict.fromkeys(name for cells in columns for name in cells)
    return [["", *by_name], *([name, *(cells.get(name, "") for cells in columns)] for name in names)]


def flagging_html(by_name: Mapping[str, Consequences], costs: Costs | None) -> str:
    """Writes the results of a cut-off for a document, which has no tooltips."""
    if not by_name:
        return ""
    notes = [FOOTNOTE]
    if costs:
        notes.insert(0, f"A false negative costs {costs.miss:,.12g}, and a false positive {costs.false_alarm:,.12g}.")
    table = table_html(flagging_rows(by_name, costs), left={0})
    return f"<p><b>Results at the cut-off</b></p>{table}<p>{' '.join(notes)}</p>"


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
