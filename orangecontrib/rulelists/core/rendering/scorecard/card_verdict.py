"""Describes a scorecard's result for one case."""

from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ...evaluation.card_case import CaseTotals, case_totals
from ...evaluation.case import Case
from ...model.card_lines import line_groups, line_text
from ...model.scorecard import BaseScorecard
from ...model.targets import Cutoff
from ...runtime.parameters import for_kind
from ...table.columns import one_line
from .. import text
from ..text import shortened
from .card_reasons import reasons_of_case
from .card_sentences import risk_heading
from .card_words import card_words, points_text, start_text, totals_text

_MOST_MISSING_NAMED = 3


class CaseFigure(NamedTuple):
    heading: str
    value: str
    aside: str = ""


class ClassSum(NamedTuple):
    label: int
    sum_text: str
    probability: float | None  # None until the case has its total.


class Verdict(NamedTuple):
    figures: list[CaseFigure]
    caution: str  # Empty for a complete case.
    classes: list[ClassSum]  # With a total for each class, the likeliest first.
    by_other_times: tuple[CaseFigure, ...] = ()  # For the time to an event. `figures` has the main time.
    reasons: tuple[str, ...] = ()  # With a lender's scale: the lines that lower the score most.
    reasons_heading: str = ""

    def __str__(self) -> str:
        figures = *self.figures, *self.by_other_times
        said = [f"{heading}: {value}{f' ({aside})' if aside else ''}." for heading, value, aside in figures]
        if self.reasons:
            said.append(f"{self.reasons_heading}: {'; '.join(self.reasons)}.")
        return " ".join(filter(None, [*said, self.caution]))


def verdict(card: BaseScorecard, score: CaseTotals, case: Case) -> Verdict:
    kinds = {"amounts": _of_amounts, "points": _of_points, "classes": _of_class_totals, "hazards": _of_hazards}
    found = for_kind(kinds, card.link.kind, "Scoring one case")(card, score)
    lacking = []
    if n_open := score.n_open_groups:
        lacking.append(f"{text.counted(n_open, 'group')} {'is' if n_open == 1 else 'are'} not ticked yet")
    if missing := [shortened(name) for name in score.missing_columns]:
        names = text.listed(missing, most=_MOST_MISSING_NAMED)
        lacking.append(f"{names} {'is' if len(missing) == 1 else 'are'} missing")
    cautions = text.unusual_values(card.columns, case)
    if lacking:
        cautions.append(f"Incomplete: {', and '.join(lacking)}.")
    if missing:
        cautions.append(f"With all values known, {found.caution}.")
    reasons = reasons_of_case(card, score) if card.lender_scale else []
    heading = card_words(card).reasons_heading
    return found._replace(caution=" ".join(cautions), reasons=tuple(reasons), reasons_heading=heading)


def case_text(card: BaseScorecard, case: Case) -> str:
    """The verdict, and each line that the case is on."""
    score = case_totals(card, case)
    lines = [str(verdict(card, score, case))]
    if card.scale.start:
        lines.append(f"  Start ({card.scale.text(0)})")
    for group, is_on in zip(line_groups(card), score.is_on, strict=True):
        for line in compress(group.lines, is_on):
            points = ", ".join(points_text(card, number) for number in np.ravel(line.points))
            lines.append(f"  {line_text(group, line)} ({points})")
    return "\n".join(map(one_line, lines))


def _span(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"


def _risk_span(card: BaseScorecard, by_total: list[str]) -> str:
    """Puts the two risks in the order of their scores, since a reader pairs them."""
    return _span(*(by_total if card.scale.step > 0 else reversed(by_total)))


# Each of the next four gives, as its caution, what the case could get if its missing values were known.


def _of_amounts(card: BaseScorecard, score: CaseTotals) -> Verdict:
    def predicted(ends: np.ndarray) -> str:
        return _span(*map(start_text, card.link.predictions(ends).tolist()))

    low, high = card.link.intervals(score.totals)[0]
    ends = " to ".join(text.measure_text(end, (high - low) / 3) for end in (low, high))
    interval = f"90% prediction interval: {ends}" if score.has_total else ""
    figures = [
        CaseFigure("Total", totals_text(card, score.totals), f"plus the start, {start_text(card.starts[0])}"),
        CaseFigure(f"Predicted {card.target.name}", predicted(score.totals), interval),
    ]
    filled = score.totals_if_filled
    return Verdict(figures, f"the total could be {totals_text(card, filled)} ({predicted(filled)})", [])


def _of_points(card: BaseScorecard, score: CaseTotals) -> Verdict:
    def risk(ends: np.ndarray) -> str:
        between = card.published_risks[int(ends[0]) : int(ends[1]) + 1]  # These need not rise with the total.
        risks = (min(between), max(between)) if between else card.link.predictions(ends)[:, card.shown_class()]
        return _risk_span(card, list(map(text.percent_text, risks)))

    ends = score.totals
    results = card.results_of(ends)
    interval = "from the publication"
    if card.link.has_intervals:
        interval = f"95% CI: {text.share_interval_text(*results.intervals[0])}"
    figures = [CaseFigure(card.scale.heading, totals_text(card, ends))]
    figures.append(CaseFigure(risk_heading(card), risk(ends), interval if score.has_total else ""))
    if card.cutoff:
        figures.append(_decision(card.cutoff, "Prediction", {card.classes[label] for label in results.values}))
    filled = score.totals_if_filled
    return Verdict(figures, f"the {card.scale.name} could be {totals_text(card, filled)} ({risk(filled)})", [])


def _of_hazards(card: BaseScorecard, score: CaseTotals) -> Verdict:
    target: Any = card.target

    def risk_by(time: float, ends: np.ndarray) -> CaseFigure:
        results = card.results_of(ends)
        risks = target.risks(results.predictions, [time])[:, 0]
        low, high = target.risk_intervals(results, time)[0]
        interval = f"95% CI: {text.risk_interval_text(low, high)}" if score.has_total else ""
        return CaseFigure(target.risk_heading(time), _risk_span(card, list(map(text.risk_text, risks))), interval)

    ends = score.totals
    figures = [CaseFigure(card.scale.heading, totals_text(card, ends)), risk_by(target.main_time, ends)]
    if card.cutoff:
        answers = {"yes" if is_flagged else "no" for is_flagged in target.flagged(card.results_of(ends))}
        figures.append(_decision(card.cutoff, "Flagged", answers))
    others = tuple(risk_by(time, ends) for time in target.other_times)
    filled = score.totals_if_filled
    risk = f"{risk_by(target.main_time, filled).value} by {target.time_text()}"
    return Verdict(figures, f"the {card.scale.name} could be {totals_text(card, filled)} ({risk})", [], others)


def _of_class_totals(card: BaseScorecard, score: CaseTotals) -> Verdict:
    def sum_text(ends: np.ndarray, label: int) -> str:
        return _span(*map(start_text, (ends + card.starts)[:, label].round(6).tolist()))

    results = card.results_of(score.totals)
    shares = results.predictions[0]
    order = np.argsort(-(score.totals + card.starts).round(6).mean(axis=0), kind="stable")
    labels = [label for label in order.tolist() if card.class_counts[label]]
    classes = [ClassSum(k, sum_text(score.totals, k), shares[k] if score.has_total else None) for k in labels]
    best = results.values[0]
    values = (card.classes[best], text.percent_text(shares[best])) if score.has_total else ("–", "–")
    figures = list(map(CaseFigure, ("Prediction", "Probability"), values))
    filled = sum_text(score.totals_if_filled, labels[0])
    return Verdict(figures, f"the sum for {shortened(card.classes[labels[0]])} could be {filled}", classes)


def _decision(cutoff: Cutoff, heading: str, answers: set[str]) -> CaseFigure:
    """`answers` are those of the case's lowest and highest total."""
    answer = answers.pop() if len(answers) == 1 else "–"
    return CaseFigure(heading, answer, f"cut-off {text.cutoff_text(cutoff.probability)}")
