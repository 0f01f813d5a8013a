"""From a scorecard to what is said about it. Print, notebooks, widgets and exports all take their wording from here."""

from __future__ import annotations

from math import isnan
from typing import NamedTuple

import numpy as np

from ..model.scorecard import BaseScorecard, Item, decimal_places
from . import text
from .card_case import total_range
from .scores import Score
from .sheet import shortened

STALE = "The file was edited by hand, so its risks and scores may not be those of these points."


class Risk(NamedTuple):
    """What one total, or a run of them at either end that read alike, means."""

    label: str
    total: int  # Of a run, the one nearest the middle.
    probability: float


def points_text(card: BaseScorecard, points: float) -> str:
    """Exact, with as many places as any of the card's points have."""
    return _amount(points, card.decimals)


def start_text(start: float) -> str:
    return _amount(start, decimal_places([start]))


def _amount(number: float, places: int) -> str:
    return f"{number + 0:,.{places}f}" if places <= 12 and abs(number) < 1e15 else f"{number:.12g}"


def title(card: BaseScorecard) -> str:
    if card.points_class is not None:
        return f"Points for {card.target.name} = {card.points_class}"
    return f"Amounts that add up to {card.target.name}" if card.is_numeric else f"Points for each {card.target.name}"


def instructions(card: BaseScorecard) -> str:
    """How to get from the lines to a prediction."""
    if card.is_numeric:
        return "Add the amount of each line that applies to the start."
    if card.points_class is not None:
        return "Add the points of each line that applies."
    return (
        "For each class, add the points of each line that applies to its start. The highest sum "
        f"{'is likeliest' if card.cutoff else 'wins'}, and each point of lead "
        f"multiplies its odds by {np.exp(min(card.slope, 700)):.3g}."
    )


def risk_heading(card: BaseScorecard) -> str:
    label = card.shown_class()
    assert label is not None
    name = card.classes[label]
    # A class such as 0 means nothing without its column: it may be death or survival.
    return f"Probability of {name if name[:1].isalpha() else f'{shortened(card.target.name)} = {name}'}"


def risks(card: BaseScorecard) -> list[Risk]:
    """For each total of a card with a `points_class`, from 0 to the highest."""
    totals = np.arange(int(total_range(card)[1]) + 1)
    probabilities = card.outcomes_of_totals(totals).probabilities
    assert probabilities is not None
    shown = probabilities[:, card.shown_class()].tolist()
    found = [Risk(str(total), total, probability) for total, probability in enumerate(shown)]
    beyond = [not 0.001 <= probability <= 0.999 for probability in shown]
    if all(beyond):
        return found
    first, last = max(beyond.index(False) - 1, 0), len(found) - max(beyond[::-1].index(False), 1)
    if last < len(found) - 1:
        found[last] = found[last]._replace(label=f"{last}+")
    if first:
        found[first] = found[first]._replace(label=f"0–{first}")
    return found[first : last + 1]


def stored_scores(card: BaseScorecard) -> dict[Score, float]:
    """The stored accuracy is that of the likeliest class, so it does not hold with a cut-off."""
    stored = {name: value for name, value in card.training.scores if not card.cutoff or name != Score.ACCURACY.value}
    return {score: stored[score.value] for score in Score if not isnan(stored.get(score.value, np.nan))}


def size_text(card: BaseScorecard) -> str:
    n_items = sum(item.is_worth_something for item in card.items)
    return text.counted(n_items, "item") if n_items else "no items"


def card_summary(card: BaseScorecard) -> str:
    """A few words, for a status line."""
    score, scores = Score.R2 if card.is_numeric else Score.AUC, stored_scores(card)
    if not card.n_conditions or score not in scores:
        return size_text(card)
    return f"{size_text(card)}, training {score.value} {text.score_text(score, scores[score])}"


def training_scores(card: BaseScorecard) -> list[str]:
    """Each score, with what always predicting the commonest class would get."""
    found = []
    for score, value in stored_scores(card).items():
        found.append(f"{score.value} {text.score_text(score, value)}")
        if score == Score.ACCURACY and card.n_conditions:
            commonest = card.class_counts.max() / card.class_counts.sum()
            found[-1] += f" ({text.score_text(score, commonest)} with no items)"
    return found


def flagged_totals(card: BaseScorecard) -> str:
    """For a card with a `points_class` and a cut-off, as in "a total of 7 or more"."""
    totals = np.arange(int(total_range(card)[1]) + 1)
    flagged = totals[card.outcomes_of_totals(totals).values == card.classes.index(str(card.flagged_class))]
    if len(flagged) in (0, len(totals)):
        return "every total" if len(flagged) else "no total"
    return f"a total of {flagged[0]} or more" if flagged[0] else f"a total of up to {flagged[-1]}"


def cutoff_notes(card: BaseScorecard) -> list[str]:
    in_totals = f" That is at {flagged_totals(card)}." if card.cutoff and card.points_class is not None else ""
    return [note + in_totals for note in text.cutoff_note(card)]


def notes(card: BaseScorecard) -> list[str]:
    """What follows the card."""
    scores = ", ".join(training_scores(card))
    said = [*cutoff_notes(card), f"{text.capitalized(size_text(card))}.{f' In training: {scores}.' if scores else ''}"]
    if (label := card.shown_class()) is not None:
        rate = text.percent_text(card.class_counts[label] / card.class_counts.sum())
        said.append(f"On average, {card.target.name} = {card.classes[label]} in {rate} of the training rows.")
    if card.items:
        said.append("A missing cell gets no points unless it has a line.")
    return said + ([STALE] if card.counts_are_stale else [])


def interval_examples(card: BaseScorecard) -> str:
    """For a numeric target: where new rows lie, about a prediction at the training rows' mean."""
    total = np.array([getattr(card.target, "mean", 0.0) - card.starts[0]])
    outcomes = card.outcomes_of_totals(total)
    assert outcomes.intervals is not None
    (low, high), width = outcomes.intervals[0], np.ptp(outcomes.intervals[0]) / 3
    middle, low, high = (text.measure_text(value, width) for value in (outcomes.values[0], low, high))
    return f"Where it predicts {middle}, 9 in 10 rows lie from {low} to {high}."


def why_no_points(item: Item, card: BaseScorecard) -> str:
    words = " AND ".join(condition.text for condition in item.conditions)
    if not item.usage:
        return f"No training row meets the item '{words}', so it has no points."
    if card.points_class is None:
        return f"The item '{words}' has no points, as it adds next to nothing, or goes against monotonic."
    return (
        f"The item '{words}' has no points, as it does not raise the probability of {card.points_class}. "
        "Points are never negative: if it lowers that, write its opposite."
    )
