"""A case's `CaseScore` goes in, and what is said of it comes out: its total, what that means, and what is lacking."""

from __future__ import annotations

from itertools import compress
from typing import NamedTuple

import numpy as np

from ..model.scorecard import BaseScorecard
from ..table.spelling import one_line
from . import text
from .card_case import CaseScore, score_case
from .card_lines import line_groups, line_text
from .card_sentences import points_text, risk_heading, start_text
from .case import Case
from .sheet import shortened

_MOST_GAPS_NAMED = 3


class Figure(NamedTuple):
    heading: str
    value: str
    aside: str = ""


class ClassSum(NamedTuple):
    label: int
    sum_text: str
    probability: float | None  # None until the case has its total.


class Verdict(NamedTuple):
    figures: list[Figure]
    caution: str  # Empty for a complete case.
    classes: list[ClassSum]  # With a total for each class, the likeliest first.

    def __str__(self) -> str:
        said = [f"{f.heading}: {f.value}{f' ({f.aside})' if f.aside else ''}." for f in self.figures]
        return " ".join(filter(None, [*said, self.caution]))


def verdict(card: BaseScorecard, score: CaseScore) -> Verdict:
    if card.has_one_total:
        return Verdict(_one_total(card, score.totals), _caution(card, score), [])
    probabilities = card.outcomes_of_totals(score.totals).probabilities
    assert probabilities is not None
    sums, shares = (score.totals + card.starts).round(6), probabilities[0]
    classes = [
        ClassSum(label, _span(*map(start_text, sums[:, label].tolist())), shares[label] if score.has_total else None)
        for label in np.argsort(-sums.mean(axis=0), kind="stable").tolist()
        if card.class_counts[label]
    ]
    figures = [Figure("Prediction", "–"), Figure("Probability", "–")]
    if score.has_total:
        best = int(card.decide(probabilities)[0])
        figures = [Figure("Prediction", card.classes[best]), Figure("Probability", text.percent_text(shares[best]))]
    return Verdict(figures, _caution(card, score), classes)


def case_text(card: BaseScorecard, case: Case) -> str:
    """The verdict, and each line that the case is on."""
    score = score_case(card, case)
    lines = [str(verdict(card, score))]
    for group, is_on in zip(line_groups(card), score.is_on, strict=True):
        for line in compress(group.lines, is_on):
            points = ", ".join(points_text(card, number) for number in np.ravel(line.points))
            lines.append(f"  {line_text(group, line)} ({points})")
    return "\n".join(map(one_line, lines))


def _span(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"


def _one_total(card: BaseScorecard, ends: np.ndarray) -> list[Figure]:
    """The total and its meaning, each as a range if the `ends` differ."""
    outcomes, is_exact = card.outcomes_of_totals(ends), ends[0] == ends[1]
    assert outcomes.intervals is not None
    total, (low, high) = _span(*(points_text(card, end) for end in ends)), outcomes.intervals[0]
    if card.is_numeric:
        interval = " to ".join(text.measure_text(end, (high - low) / 3) for end in (low, high))
        predicted = _span(*map(start_text, outcomes.values.tolist()))
        return [
            Figure("Total", total, f"plus the start, {start_text(card.starts[0])}"),
            Figure(f"Predicted {card.target.name}", predicted, f"9 in 10 lie from {interval}" if is_exact else ""),
        ]
    assert outcomes.probabilities is not None
    risk = _span(*map(text.percent_text, outcomes.probabilities[outcomes.of_row, card.shown_class()]))
    interval = f"95% interval: {text.percent_text(low)} to {text.percent_text(high)}"
    figures = [Figure("Total", total), Figure(risk_heading(card), risk, interval if is_exact else "")]
    if card.cutoff:
        names = {card.classes[label] for label in outcomes.values}
        level = text.cutoff_text(card.cutoff.probability)
        figures.append(Figure("Prediction", names.pop() if len(names) == 1 else "–", f"cut-off {level}"))
    return figures


def _caution(card: BaseScorecard, score: CaseScore) -> str:
    lacking = []
    if n_open := score.n_open_groups:
        lacking.append(f"{text.counted(n_open, 'group')} {'is' if n_open == 1 else 'are'} not ticked yet")
    if gaps := [shortened(name) for name in score.gaps]:
        lacking.append(f"{text.listed(gaps, most=_MOST_GAPS_NAMED)} {'is' if len(gaps) == 1 else 'are'} missing")
    if not lacking:
        return ""
    said = f"Incomplete: {', and '.join(lacking)}."
    if not gaps:
        return said
    if card.has_one_total:
        total, meaning, *_ = _one_total(card, score.totals_if_filled)
        return f"{said} Filled in, the total could be {total.value} ({meaning.value})."
    sums = score.totals_if_filled + card.starts
    occurring = np.flatnonzero(card.class_counts)
    best = occurring[(score.totals + card.starts).mean(axis=0)[occurring].argmax()]
    span = _span(*map(start_text, sums[:, best].round(6).tolist()))
    return f"{said} Filled in, the sum for {shortened(card.classes[best])} could be {span}."
