"""How well a list predicts, as a small table: a line for each set of rows, and a column for each score."""

from __future__ import annotations

from typing import NamedTuple

from . import scores, text
from .scores import Score, Scores
from .sheet import Sheet

MEANINGS = {
    Score.ACCURACY: "The share of the rows whose class is predicted right.",
    Score.BALANCED_ACCURACY: "The accuracy if all classes were equally common.",
    Score.AUC: "How well the probabilities put a class's rows before the others: 0.5 is guessing, and 1 is perfect.",
    Score.R2: "The share of the target's variance that is explained: 0 is none, 1 is all.",
    Score.ERROR: "The root mean squared error, in the target's own units.",
    Score.BITS: "The length of the rules and their mistakes, written out. A rule that pays for itself lowers it.",
}
START = "at the start"
TRAINING_CAVEAT = "The rules were chosen on the training rows, so expect less on new ones."


class ScoreRow(NamedTuple):
    name: str
    n_rows: float
    scores: Scores
    baseline: Scores  # Those with which they are compared.

    def is_better(self, score: Score) -> bool:
        return bool(self.scores[score] < self.baseline[score]) == (score in (Score.ERROR, Score.BITS))


class Headline(NamedTuple):
    title: str
    score_rows: list[ScoreRow]
    baseline_name: str  # Whose the other scores are.


def headline(sheet: Sheet, start: Sheet | None = None, with_bits: bool = False) -> Headline:
    """The list beside the default rule alone; or beside `start`, another list on the same rows."""
    rules, score_rows = sheet.rules, []
    for name, tally in sheet.tallies:
        if tally.is_scored:
            found = scores.of_list(rules, tally)
            if start is None:
                baseline = scores.of_default_rule(rules, tally) | {Score.BITS: rules.empty_bits}
            else:
                # The other list may need a column that the trial's rows lack.
                earlier = dict(start.tallies).get(name)
                baseline = scores.of_list(start.rules, earlier) if earlier else dict.fromkeys(found, float("nan"))
                baseline[Score.BITS] = start.rules.total_bits
            if tally is sheet.training and (with_bits or sheet.is_on("Bits saved")):
                found[Score.BITS] = rules.total_bits
            score_rows.append(ScoreRow(name, tally.known.sum(), found, baseline))
    title = text.counted(len(sheet) - 1, "rule") if len(sheet) > 1 else "No rules"
    if start is None:
        return Headline(title, score_rows, text.NO_RULES if len(sheet) > 1 else "")
    return Headline(title, score_rows, START)
