"""The scores above a list. A `Sheet` goes in, and a `Headline` with scores for each set of rows comes out."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from . import scores, text
from .scores import Intervals, Score, Scores
from .sheet import Sheet

MEANINGS = {
    Score.ACCURACY: "The share of the rows whose class is predicted right. A cut-off may lower it.",
    Score.BALANCED_ACCURACY: "The accuracy if all classes were equally common.",
    Score.AUC: "How well the probabilities put a class's rows before the others: 0.5 is guessing, and 1 is perfect.",
    Score.R2: "The share of the target's variance that is explained: 0 is none, 1 is all.",
    Score.ERROR: "The root mean squared error, in the target's own units.",
    Score.BITS: "The length of the rules and their mistakes, written out. A rule that pays for itself lowers it.",
}
START = "at the start"
TEST = "Test"  # Rows of this name were held out from training, so their scores lead.
TRAINING_CAVEAT = "The rules were chosen on the training rows, so expect less on new ones."


class ScoreRow(NamedTuple):
    """The scores on one set of rows, such as "Training"."""

    name: str
    n_rows: float
    scores: Scores
    baseline: Scores  # The scores are compared with these.
    real_changes: frozenset[Score] = frozenset()  # These differ from the baseline by more than noise.
    intervals: Intervals = MappingProxyType({})

    def is_better(self, score: Score) -> bool:
        is_lower = bool(self.scores[score] < self.baseline[score])
        lower_is_better = score in (Score.ERROR, Score.BITS)
        return is_lower == lower_is_better


class Headline(NamedTuple):
    title: str
    score_rows: list[ScoreRow]
    baseline_name: str  # This follows each baseline score, as in "0.81 at the start".
    has_cutoff: bool = False

    def heading(self, score: Score) -> str:
        """A cut-off lowers accuracy, which would look like a bad model if nothing said why."""
        words = text.capitalized(score.value)
        if self.has_cutoff and score in (Score.ACCURACY, Score.BALANCED_ACCURACY):
            return f"{words} at the cut-off"
        return f"{words} (95% interval)" if any(score in row.intervals for row in self.score_rows) else words


def headline(
    sheet: Sheet, start: Sheet | None = None, real_changes: Mapping[str, frozenset[Score]] | None = None
) -> Headline:
    """The baseline is `start`, another list on the same rows. Without one, it is the default rule alone.

    `real_changes` holds the verdicts of `noise.real_changes`, by the name of the rows.
    """
    rules, score_rows = sheet.rules, []
    for name, tally in sheet.tallies:
        if tally.is_scored:
            found = scores.of_list(rules, tally)
            if start is None:
                baseline = scores.of_default_rule(rules, tally) | {Score.BITS: rules.empty_bits}
            else:
                # The other list may need a column that the test rows lack, or have no balanced accuracy.
                earlier = dict(start.tallies).get(name)
                baseline = dict.fromkeys(found, float("nan")) | (
                    scores.of_list(start.rules, earlier) if earlier else {}
                )
                baseline[Score.BITS] = start.rules.total_bits
            if tally is sheet.training and sheet.is_on("Bits saved"):
                found[Score.BITS] = rules.total_bits
            changes = (real_changes or {}).get(name, frozenset())
            has_intervals = tally is not sheet.training and not rules.is_numeric
            intervals = scores.intervals(rules, rules.probabilities if has_intervals else None, tally)
            score_rows.append(ScoreRow(name, tally.known.sum(), found, baseline, changes, intervals))
    score_rows.sort(key=lambda score_row: score_row.name != TEST)
    title = text.counted(len(sheet) - 1, "rule") if len(sheet) > 1 else "No rules"
    baseline_name = START if start is not None else text.NO_RULES if len(sheet) > 1 else ""
    return Headline(title, score_rows, baseline_name, rules.cutoff is not None)
