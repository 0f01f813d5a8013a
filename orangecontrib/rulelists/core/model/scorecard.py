"""A scorecard: each item that a row meets adds its points, and the total gives the prediction.

- With two classes, or one class against the rest, there is one total. It is that of `points_class`.
- With more classes, each has a total of its own.
- For a numeric target, the prediction is the starting amount plus the total.

A class's probability is proportional to exp(slope × (its total + its start)). A class with no points has the total 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri, softmax

from ..pickling import public_home
from ..table.frames import raw_table
from .base import ConditionModel, Outcomes
from .conditions import Conditions
from .cutoff import Cutoff
from .targets import CONFIDENCE, ClassTarget, NumericTarget

# The standard errors of a logistic regression take the items as given, and its curve as the true shape. These allow
# for both. With them, the intervals hold as often as they claim.
_SELECTION_FACTOR = 2.0  # The variance is multiplied by this.
_MISFIT = 0.15  # The log odds may be off by this much, and by this share of their distance from the middle.
_UNSEEN_ROWS = 2  # No risk is known more closely than to this many rows in all.


@public_home
@dataclass(frozen=True)
class Item:
    """Conditions that must all hold, and what that is worth: a number, or one for each of the card's `classes`."""

    conditions: Conditions
    points: Any
    usage: float = 0.0  # The weight of the training rows that meet it.

    @property
    def size(self) -> int:
        """How many conditions it reads as."""
        return sum(condition.size for condition in self.conditions)

    @property
    def is_worth_something(self) -> bool:
        return bool(np.any(self.points))


class TrainingRecord(NamedTuple):
    """What a card remembers of its training rows. It holds none of the rows themselves."""

    counts: tuple[float, ...]  # The weight of each class, or of all rows if the target is a number.
    scores: tuple[tuple[str, float], ...] = ()  # Such as the AUC, by name.
    variances: tuple[float, ...] = ()  # For each of the card's columns, that of the points which it adds.
    # With a `points_class`: each total that occurred, the weight of its rows, and that of those in the class.
    by_total: tuple[tuple[float, float, float], ...] = ()


@dataclass(frozen=True, repr=False)
class BaseScorecard(ConditionModel):
    target: ClassTarget | NumericTarget
    items: tuple[Item, ...]
    starts: tuple[float, ...]  # One for each class, in points; or the starting amount.
    slope: float  # What a point is worth in log odds. It is 1 for a numeric target.
    points_class: str | None
    training: TrainingRecord
    # For a numeric target, each end of the 90% interval lies a + b × total from the prediction. This is a and b for the
    # lower end, then for the upper.
    margins: tuple[float, ...] = ()
    target_class: str | None = None
    counts_are_stale: bool = False  # Its file was edited, so the record may be that of other items.
    cutoff: Cutoff | None = None

    @property
    def conditions(self) -> Conditions:
        return tuple(condition for item in self.items for condition in item.conditions)

    @property
    def n_conditions(self) -> int:
        return sum(item.size for item in self.items if item.is_worth_something)

    @property
    def class_counts(self) -> np.ndarray:
        return np.array(self.training.counts)

    @property
    def has_one_total(self) -> bool:
        return self.is_numeric or self.points_class is not None

    @property
    def no_points(self) -> Any:
        """The points of an item that is worth nothing."""
        return 0.0 if self.is_numeric else 0 if self.has_one_total else (0,) * len(self.classes)

    @cached_property
    def decimals(self) -> int:
        """The decimal places of the points. Sums are rounded to them, so that 0.1 + 0.2 is 0.3, as it is by hand."""
        return decimal_places([number for item in self.items for number in np.ravel(item.points).tolist()])

    def shown_class(self, asked: object = None) -> int | None:
        """Unless another is asked for or was chosen, it is the class that the points are for."""
        names = asked, self.target_class, self.points_class, self.flagged_class
        name = next((name for name in names if name is not None), None)
        return None if name is None else super().shown_class(name)

    def predicted_classes(self) -> set[int]:
        if self.points_class is None:
            return set(np.flatnonzero(self.class_counts).tolist())
        return set(self.outcomes_of_totals(np.array([row[0] for row in self.training.by_total])).values.tolist())

    def importances(self, names: Sequence[str]) -> np.ndarray:
        """Each named column's share of the variance of the points, over the training rows."""
        variances = dict(zip((column.name for column in self.columns), self.training.variances, strict=False))
        shares = np.array([variances.get(name, 0.0) for name in names])
        return shares / (shares.sum() or 1)

    def totals(self, frame: Any) -> np.ndarray:
        """For each row, the sum of the points of the items that it meets: [row], or [row, class]."""
        raw = raw_table(frame)
        cells = self.read(raw)
        met = (np.logical_and.reduce([c.meets(cells[c.column]) for c in item.conditions]) for item in self.items)
        return self.totals_of_items(met, raw.n_rows)

    def totals_of_items(self, met: Any, n_rows: int) -> np.ndarray:
        """For rows of which it is already known, item by item, whether they meet it."""
        totals = np.zeros((n_rows,) if self.has_one_total else (n_rows, len(self.classes)))
        for item, rows in zip(self.items, met, strict=True):
            totals += np.multiply.outer(rows, np.array(item.points, float))
        return totals.round(self.decimals) if self.is_numeric else totals.astype(np.int64)

    def outcomes(self, frame: Any) -> Outcomes:
        return self.outcomes_of_totals(self.totals(frame))

    def outcomes_of_totals(self, totals: np.ndarray) -> Outcomes:
        if self.is_numeric:
            values = (self.starts[0] + totals).round(max(self.decimals, decimal_places(self.starts)))
            constants, factors = np.reshape(self.margins, (2, 2)).T
            intervals = values[:, None] + constants + factors * totals[:, None]
            return Outcomes(np.arange(len(totals)), values, intervals=intervals)
        if self.points_class is None:
            probabilities = self._probabilities(totals)
            return Outcomes(np.arange(len(totals)), self.decide(probabilities), probabilities)
        distinct, of_row = np.unique(totals, return_inverse=True)
        is_points_class = np.array(self.classes) == self.points_class
        probabilities = self._probabilities(np.outer(distinct, is_points_class))
        intervals = self._risk_intervals(distinct, probabilities[:, is_points_class.argmax()])
        return Outcomes(of_row, self.decide(probabilities), probabilities, intervals)

    def _probabilities(self, totals: np.ndarray) -> np.ndarray:
        """From `totals` [row, class]. A class with no training rows has the probability 0."""
        scores = self.slope * (totals + self.starts).round(9)  # Rounding keeps a tie by hand a tie here.
        return np.asarray(softmax(np.where(self.class_counts > 0, scores, -np.inf), axis=1))

    def _risk_intervals(self, totals: np.ndarray, risks: np.ndarray) -> np.ndarray:
        """[total, 2]: a 95% interval, as for a logistic regression of the training rows on their totals."""
        seen, rows, _ = np.array(self.training.by_total).T
        is_points_class = np.array(self.classes) == self.points_class
        seen_risks = self._probabilities(np.outer(seen, is_points_class))[:, is_points_class.argmax()]
        information = rows * seen_risks * (1 - seen_risks) + 1e-12
        centre = np.average(seen, weights=information)
        variance = 1 / information.sum() + (totals - centre) ** 2 / (information @ (seen - centre) ** 2 + 1e-12)
        misfit = _MISFIT**2 * (1 + (self.slope * (totals - centre)) ** 2)
        reach = ndtri((1 + CONFIDENCE) / 2) * np.sqrt(_SELECTION_FACTOR * variance + misfit)
        ends = expit(logit(risks.clip(1e-12, 1 - 1e-12))[:, None] + np.outer(reach, [-1, 1]))
        return np.asarray((ends + np.array([-1, 1]) * _UNSEEN_ROWS / rows.sum()).clip(0, 1))

    def predict_interval(self, frame: Any) -> np.ndarray:
        """For each row, the ends of a 90% interval for its number, or of a 95% one for the risk of `points_class`."""
        if not self.has_one_total:
            raise ValueError("A card with a total for each class has no intervals. Learn one with a target_class.")
        return super().predict_interval(frame)


def decimal_places(numbers: Sequence[float]) -> int:
    """The most that any of them needs."""
    return max([0, *(-int(Decimal(repr(number)).normalize().as_tuple().exponent) for number in numbers)])


def layers(levels: Sequence[float]) -> list[tuple[int, int, float]]:
    """Levels that are not negative, as a sum of runs. Each is its first and its last place, and an amount above 0.

    Each rise opens a run, and each fall closes the latest ones. So levels that only rise give runs to the end.
    """
    runs = []
    open_runs: list[tuple[int, float]] = []  # The first place of each, and the level that it rises from.
    height = 0.0
    for place, level in enumerate([*levels, 0.0]):
        if level > height:
            open_runs.append((place, height))
        while level < height:
            first, floor = open_runs[-1]
            runs.append((first, place - 1, height - max(floor, level)))
            height = max(floor, level)
            if height == floor:
                open_runs.pop()
        height = level
    return runs
