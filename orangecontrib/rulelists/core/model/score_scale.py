"""Restates a card's total as a score: that of a lender, or that of the publication from which the card was typed."""

from math import log
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..runtime.parameters import for_kind
from ..table.columns import as_text
from .links import decimal_places

# The lowest and the highest value of each argument of `with_scale`.
SCALE_LIMITS = {"score": (-100_000, 100_000), "odds": (0.001, 1_000_000), "double": (1, 10_000)}
_COMMON_RATE = 0.6


class ScoreScale(NamedTuple):
    """A score is start + step × total. A card that has no scale shows the total itself."""

    name: str = "total"
    start: float = 0
    step: float = 1

    @property
    def heading(self) -> str:
        return self.name.capitalize()

    @property
    def decimals(self) -> int:
        return decimal_places([self.step])

    def points(self, points: Any) -> Any:
        """Converts the points of lines to what they add to the score."""
        return self._rounded(self.step * np.asarray(points))

    def scores(self, totals: Any) -> Any:
        return self._rounded(self.start + self.step * np.asarray(totals))

    def text(self, total: float) -> str:
        return f"{self.scores(total):.12g}"

    def range_text(self, lowest: float | None, highest: float | None) -> str:
        """Writes the scores of the totals from `lowest` to `highest`. None leaves that end open."""
        low, high = (None if total is None else self.text(total) for total in (lowest, highest))
        if self.step < 0:
            low, high = high, low
        if low is None:
            return "any" if high is None else f"≤ {high}"
        if high is None:
            return f"{low}+"
        if low == high:
            return low
        return f"{low} to {high}" if low.startswith("-") else f"{low}–{high}"

    def _rounded(self, numbers: np.ndarray) -> Any:
        """Rounding keeps 3 × 0.1 at 0.3, as it is by hand."""
        return (numbers.round(self.decimals) if self.decimals else numbers) + 0


NO_SCALE = ScoreScale()


class LenderScale(NamedTuple):
    """Holds what a lender asked for. The card's `scale` follows from this, so it stays true when the risks change."""

    score: float
    odds: float  # Good to bad, at that score.
    double: float  # A score that is so much higher has twice the odds.
    bad_class: str

    def on(self, card: Any) -> ScoreScale:
        """One point is worth a whole number, so that the score, the total and the risk can never disagree."""
        worth = max(round(self.double * card.slope / log(2)), 1)
        is_for_bad = self.bad_class == card.points_class
        step = -worth if is_for_bad else worth
        total = card.link.total_at((1 if is_for_bad else self.odds) / (1 + self.odds))
        return ScoreScale("score", round(self.score - step * total), step)


def real_double(card: Any) -> float:
    """Gives the rise of the score that doubles the odds. Rounding makes it differ from the one that was asked for."""
    return float(abs(card.scale.step) * log(2) / card.slope)


def why_no_scale(card: Any) -> str:
    """Says why the card cannot have a lender's scale. It is empty if it can."""
    if card.has_published_risks:
        return "Published risks follow no formula, so they cannot have a scale. Recalibrate the card first."
    reasons = {
        "amounts": "A scale is set by odds, and a card for a numeric target has none.",
        "classes": "A scale needs one total, and this card has a total for each class. Learn one with a target class.",
        "points": "" if np.count_nonzero(card.class_counts) > 1 else "A card with only one class has no odds to scale.",
        "hazards": "",
    }
    return for_kind(reasons, card.link.kind, "A scale")


def possible_bad_classes(card: Any) -> list[str]:
    """Lists the classes whose odds follow from the total alone. The first is the one that the points are for."""
    others = [name for name in card.classes if name != card.points_class]
    return [card.points_class, *(others if len(others) == 1 and card.target.fixed_class is None else [])]


def is_common(card: Any, name: str) -> bool:
    """A class that most rows have is more likely the good outcome. An event is bad however common it is."""
    return bool(card.target.fixed_class is None and card.training_rates[card.classes.index(name)] > _COMMON_RATE)


def lender_scale(card: Any, score: Any, odds: Any, double: Any, bad_class: object) -> LenderScale:
    """Checks the arguments of `with_scale`."""
    if reason := why_no_scale(card):
        raise ValueError(reason)
    for (name, (low, high)), value in zip(SCALE_LIMITS.items(), (score, odds, double), strict=True):
        if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
            raise ValueError(f"{name} must be a number from {low:,} to {high:,}, not {value!r}.")
    possible = possible_bad_classes(card)
    name = possible[0] if bad_class is None else as_text(bad_class)
    if name not in possible:
        raise ValueError(f"bad_class must be {' or '.join(map(repr, possible))} for this card, not {bad_class!r}.")
    return LenderScale(float(score), float(odds), float(double), name)
