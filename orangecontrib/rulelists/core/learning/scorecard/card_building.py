"""Turns fitted terms into a card, for each kind of target."""

from abc import ABC, abstractmethod
from dataclasses import replace
from math import floor, gcd, log10
from typing import Any

import numpy as np

from ...model import codes
from ...model.links import MAX_POINTS
from ...model.scorecard import CardLimits, Item, TrainingRecord
from ...runtime.parameters import for_kind
from ...scorecard import Scorecard
from ..loss.labels import target_unit
from ..training.training_table import TrainingTable
from . import regression, rounding
from .regression import Fit
from .rounding import USUAL_LIMIT, finer_scale, points_within_limit
from .terms import CardExamples, Terms

_COARSEST_UNIT = 0.2  # In standard deviations of a numeric target.
_LEAST_RARE_POINTS = 2
_LEAST_RARE_AMOUNT = 0.1  # In standard deviations of a numeric target.


class CardBuilder(ABC):
    def __init__(self, training: TrainingTable) -> None:
        self.training = training

    @abstractmethod
    def rounded(self, terms: Terms, fitted: Fit, bounds: np.ndarray, limits: CardLimits, keeps_all: bool) -> Scorecard:
        """Rounds the coefficients to points. `bounds` holds each term's lowest, and then its highest."""

    @abstractmethod
    def with_points(self, terms: Terms, points: np.ndarray, slope: float) -> Scorecard:
        """Builds the card of `points` [score, term], as yet with no record. `slope` is a guess at its own."""

    @abstractmethod
    def new_points(self, card: Scorecard, coefficients: np.ndarray) -> Any:
        """Rounds one more item's `coefficients` [score] to the card's own unit."""


class ClassCardBuilder(CardBuilder):
    def rounded(self, terms: Terms, fitted: Fit, bounds: np.ndarray, limits: CardLimits, keeps_all: bool) -> Scorecard:
        points, slope = points_within_limit(terms, fitted, bounds[0], bounds[1], limits.max_points, keeps_all)
        return self.with_points(terms, points, slope, may_scale_to=limits.max_points or USUAL_LIMIT)

    def with_points(self, terms: Terms, points: np.ndarray, slope: float, may_scale_to: int = 0) -> Scorecard:
        """Fits the curve for `points` [score, term], starting from `slope`.

        If a missing value needs finer points, all are multiplied, as long as none then exceeds `may_scale_to`.
        """
        training = self.training
        groups = terms.examples.groups
        indicators, soft = terms.merged
        slope, intercepts = regression.calibrate(points @ indicators, soft, slope)
        averages = terms.average_scores(slope * points, intercepts)
        factor = finer_scale(list(averages.values()), slope, int(may_scale_to // np.abs(points).max(initial=1)))
        points = factor * points
        slope = float(f"{slope / factor:.4g}")
        counts = np.bincount(training.y, training.weights, len(training.occurring))

        def whole(by_score: np.ndarray) -> Any:
            """An item's points, as the card holds them."""
            rounded = np.rint(by_score.round(3)).clip(-MAX_POINTS, MAX_POINTS)
            if groups.target_class is not None:
                return max(int(rounded[0]), 0)
            return tuple(training.as_declared(rounded).astype(int).tolist())

        if groups.target_class is None:
            starts = (intercepts - np.median(intercepts)) / slope
        else:
            # The other classes share what is left by their counts.
            is_rest = groups.of_class == 1
            log_shares = np.log(counts.clip(1e-300) / (counts[is_rest].sum() or 1))
            starts = np.where(is_rest, log_shares, intercepts[0]) / slope
        missing_items = (Item(asked, whole(scores / slope)) for asked, scores in averages.items())
        return Scorecard(
            training.survival or training.class_target(codes.SEARCH_PSEUDOCOUNT),
            tuple(map(Item, terms.conditions, map(whole, points.T))),
            tuple(training.as_declared(starts).tolist()),
            slope,
            groups.target_class,
            TrainingRecord(tuple(training.as_declared(counts).tolist())),
            target_class=groups.target_class,
            missing_items=tuple(item for item in missing_items if _is_worth_a_line(item, _LEAST_RARE_POINTS)),
            is_bounded=True,
        )

    def new_points(self, card: Scorecard, coefficients: np.ndarray) -> Any:
        most = card.limits.max_points or MAX_POINTS
        if card.has_one_total:
            return min(round(coefficients[0] / card.slope), most)
        points = np.rint((coefficients - np.median(coefficients)) / card.slope).clip(-most, most)
        return card.link.as_points(self.training.as_declared(points))


class NumericCardBuilder(CardBuilder):
    def rounded(self, terms: Terms, fitted: Fit, bounds: np.ndarray, limits: CardLimits, keeps_all: bool) -> Scorecard:
        amounts = rounding.round_amounts(fitted, target_unit(self.training), *bounds)
        return self.with_points(terms, np.array([amounts], float), 1.0)

    def with_points(self, terms: Terms, points: np.ndarray, slope: float) -> Scorecard:
        """The start, the margins and the details of the target come with the record of the training rows."""
        items = tuple(map(Item, terms.conditions, points[0].tolist()))
        target = self.training.numeric_target(0.0)
        card = Scorecard(target, items, (0.0,), 1.0, None, TrainingRecord((1.0,)), is_bounded=True)
        averages = terms.average_scores(points, np.zeros(1))
        unit = target_unit(self.training)
        rounded = (Item(asked, _in_unit_of(card, amount, unit)) for asked, (amount,) in averages.items())
        worth_a_line = (item for item in rounded if _is_worth_a_line(item, _LEAST_RARE_AMOUNT * unit))
        return replace(card, missing_items=tuple(worth_a_line))

    def new_points(self, card: Scorecard, coefficients: np.ndarray) -> Any:
        unit = target_unit(self.training)
        return _in_unit_of(card, coefficients[0] * unit, unit)


def card_builder(examples: CardExamples) -> CardBuilder:
    training = examples.counter.training
    kinds: dict[str, type[CardBuilder]] = {
        "categorical": ClassCardBuilder,
        "numeric": NumericCardBuilder,
        "survival": ClassCardBuilder,
    }
    return for_kind(kinds, training.kind, "Learning a scorecard")(training)


def _in_unit_of(card: Scorecard, amount: float, deviation: float) -> float:
    """Rounds an amount to the largest unit of which all of the card's amounts are multiples.

    If that is coarse beside the target's `deviation`, as on a card of one item, a finer unit is taken.
    """
    steps = [round(item.points * 10**card.decimals) for item in card.items]
    unit = (gcd(*steps) or 1) / 10**card.decimals
    if unit > _COARSEST_UNIT * deviation:
        return float(round(amount, -floor(log10(_COARSEST_UNIT * deviation))) + 0.0)
    return float(round(round(amount / unit) * unit, card.decimals) + 0.0)


def _is_worth_a_line(item: Item, least: float) -> bool:
    """A pair's line for a code, or a missing value that training never had, is clutter unless it is worth `least`."""
    is_expected = all(c.test == "missing" and c.column.had_gaps for c in item.conditions if c.is_special)
    return len(item.conditions) == 1 or is_expected or bool(np.abs(item.points).max() >= least)
