"""Defines the scorecard: each item that a row meets adds its points, and the total gives the prediction.

- With two classes, or one class against the rest, there is one total. It is that of `points_class`.
- With more classes, each has a total of its own.
- For a numeric target, the prediction is the starting amount plus the total.

A class's probability is proportional to exp(slope × (its total + its start)). A class with no points has the total 0.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import expit, logit, softmax

from ..runtime.pickling import public_home
from ..table.columns import Cells, Column
from ..table.frames import raw_table
from .base import ConditionModel, Cutoff, Outcomes, ValueGroup
from .conditions import Conditions, HasConditions, meets_all
from .history import History
from .targets import ClassTarget, NumericTarget, Z, moved_intervals, wilson

# The standard errors of a logistic regression take the items as given, and its curve as the true shape. These allow
# for both. With them, the intervals hold as often as they claim.
_SELECTION_FACTOR = 2.0  # The variance is multiplied by this.
_MISFIT = 0.15  # The log odds may be off by this much, and by this share of their distance from the middle.
_UNSEEN_ROWS = 2  # No risk is known more closely than to this many rows in all.
SAME_SCALE = (1, 0)


@public_home
@dataclass(frozen=True)
class Item(HasConditions):
    """Conditions that must all hold, and what that is worth: a number, or one for each of the card's `classes`."""

    conditions: Conditions
    points: Any
    usage: float = 0.0  # The weight of the training rows that meet it.
    could_be_chance: bool = field(default=False, kw_only=True)  # It is on the card only because of `min_items`.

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
    # Without one: the highest total of each tenth of the rows, or the index of each most probable class, with its rows.
    by_output: tuple[tuple[float, float], ...] = ()


class CardLimits(NamedTuple):
    """What the user asked of a card's points. It still holds when they are learned again in the viewer."""

    max_points: int | None = None
    max_conditions: int = 2
    directions: tuple[tuple[str, int], ...] = ()  # Columns whose points may only rise (1) or only fall (-1).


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
    _: KW_ONLY
    # Each asks for a missing value or a special code, and has the points that leave the mean prediction as it is.
    # They follow from the other items, and so do not count toward the card's size.
    missing_items: tuple[Item, ...] = ()
    # Whether predictions and intervals keep within what the training rows allow. Release 0.3's cards do not.
    is_bounded: bool = False
    # If the target had few values, as grades have: the lowest and the highest. No prediction goes beyond them.
    grade_range: tuple[float, ...] = ()
    limits: CardLimits = field(default_factory=CardLimits)
    stopped_at_limit: bool = False
    # If the risks were typed from a publication: that of each total from 0. They replace `starts` and `slope`.
    # Such a card has no training rows, and so no intervals.
    published_risks: tuple[float, ...] = ()
    # If the points were typed from a publication, a total is the first number times the published one, plus the second.
    published_scale: tuple[int, int] = SAME_SCALE
    history: History = field(default_factory=History)
    training_groups: tuple[ValueGroup, ...] = field(default=(), compare=False)

    @cached_property
    def all_items(self) -> tuple[Item, ...]:
        """Everything that can add to a total."""
        return self.items + tuple(item for item in self.missing_items if item.is_worth_something)

    @property
    def has_published_risks(self) -> bool:
        return bool(self.published_risks)

    @property
    def could_be_chance(self) -> bool:  # type: ignore[override]
        return any(item.could_be_chance for item in self.items)

    @property
    def prediction_range(self) -> tuple[float, ...]:
        """The lowest and the highest number that it predicts. A sum beyond one of them counts as that one."""
        is_never_negative = self.is_bounded and isinstance(self.target, NumericTarget) and self.target.lowest >= 0
        return self.grade_range or (0.0 if is_never_negative else -np.inf, np.inf)

    @property
    def conditions(self) -> Conditions:
        return tuple(condition for item in self.items for condition in item.conditions)

    @property
    def n_conditions(self) -> int:
        return sum(item.size for item in self.items if item.is_worth_something)

    @property
    def n_items(self) -> int:
        """The number of items that have points."""
        return sum(item.is_worth_something for item in self.items)

    @property
    def class_counts(self) -> np.ndarray:
        return np.array(self.training.counts)

    @property
    def has_one_total(self) -> bool:
        return self.is_numeric or self.points_class is not None

    @property
    def no_points(self) -> Any:
        """The points of an item that is worth nothing."""
        if self.is_numeric:
            return 0.0
        return 0 if self.has_one_total else (0,) * len(self.classes)

    @cached_property
    def decimals(self) -> int:
        """The decimal places of the points. Sums are rounded to them, so that 0.1 + 0.2 is 0.3, as it is by hand."""
        return decimal_places([number for item in self.all_items for number in np.ravel(item.points).tolist()])

    @property
    def start_decimals(self) -> int:
        """Starts that are printed beside points are rounded to what is printed."""
        return 1 if self.n_conditions and not self.has_one_total else 6

    def _with_risks_of(self, other: Self) -> Self:
        # Each shift is rounded by itself, so that taking it away again gives back the first starts.
        new, old = ((card.base_rate_shifts / self.slope).round(self.start_decimals) for card in (self, other))
        if (new == old).all():
            return self
        return replace(self, starts=tuple(((self.starts + new - old).round(6) + 0.0).tolist()))

    def shown_class(self, asked: object = None) -> int | None:
        """Unless another is asked for or was chosen, it is the class that the points are for."""
        names = asked, self.target_class, self.points_class, self.flagged_class
        name = next((name for name in names if name is not None), None)
        return None if name is None else super().shown_class(name)

    def predicted_classes(self) -> set[int]:
        if self.points_class is None:
            return set(np.flatnonzero(self.class_counts).tolist())
        totals = [row[0] for row in self.training.by_total] or list(range(len(self.published_risks)))
        return set(self.outcomes_of_totals(np.array(totals)).values.tolist())

    def importances(self, names: Sequence[str]) -> np.ndarray:
        """Each named column's share of the variance of the points, over the training rows."""
        variances = dict(zip((column.name for column in self.columns), self.training.variances, strict=False))
        shares = np.array([variances.get(name, 0.0) for name in names])
        return shares / (shares.sum() or 1)

    def totals(self, frame: Any) -> np.ndarray:
        """For each row, the sum of the points of the items that it meets: [row], or [row, class]."""
        raw = raw_table(frame)
        cells = self.read(raw)
        met = (meets_all(item.conditions, cells) for item in self.all_items)
        return self.totals_of_items(met, raw.n_rows)

    def totals_of_items(self, met: Any, n_rows: int) -> np.ndarray:
        """Adds up the points, given whether each row meets each of `all_items`."""
        totals = np.zeros((n_rows,) if self.has_one_total else (n_rows, len(self.classes)))
        for item, rows in zip(self.all_items, met, strict=True):
            totals += np.multiply.outer(rows, np.array(item.points, float))
        return totals.round(self.decimals) if self.is_numeric else totals.astype(np.int64)

    def published_totals(self, totals: np.ndarray) -> np.ndarray:
        """Converts the card's totals to those of the publication."""
        factor, offset = self.published_scale
        return (totals - offset) / factor

    def needed_missing_values(self, cells: Mapping[Column, Cells]) -> dict[Column, np.ndarray]:
        """For each column that can add points, the rows in which it is missing."""
        used = {condition.column for item in self.items if item.is_worth_something for condition in item.conditions}
        return {column: cells[column].missing for column in self.columns if column in used}

    def outcomes(self, frame: Any) -> Outcomes:
        return self.outcomes_of_totals(self.totals(frame))

    def outcomes_of_totals(self, totals: np.ndarray) -> Outcomes:
        if self.is_numeric:
            values = (self.starts[0] + totals).round(max(self.decimals, decimal_places(self.starts)))
            constants, factors = np.reshape(self.margins, (2, 2)).T
            intervals = values[:, None] + constants + factors * totals[:, None]
            low, high = self.prediction_range
            return Outcomes(np.arange(len(totals)), values.clip(low, high), intervals=intervals.clip(low, high))
        if self.points_class is None:
            probabilities = self._probabilities(totals)
            return Outcomes(np.arange(len(totals)), self.decide(probabilities), probabilities)
        distinct, of_row = np.unique(totals, return_inverse=True)
        is_points_class = np.array(self.classes) == self.points_class
        if self.published_risks:
            risks = np.take(self.published_risks, distinct.astype(int), mode="clip")[:, None]
            probabilities = np.where(is_points_class, risks, 1 - risks)
            return Outcomes(of_row, self.decide(probabilities), probabilities, np.full((len(distinct), 2), np.nan))
        probabilities = self._probabilities(np.outer(distinct, is_points_class))
        intervals = self._risk_intervals(distinct, probabilities[:, is_points_class.argmax()])
        return Outcomes(of_row, self.decide(probabilities), probabilities, intervals)

    def _probabilities(self, totals: np.ndarray) -> np.ndarray:
        """From `totals` [row, class]. A class with no training rows has the probability 0."""
        scores = self.slope * (totals + self.starts).round(9)  # Rounding keeps a tie by hand a tie here.
        return np.asarray(softmax(np.where(self.class_counts > 0, scores, -np.inf), axis=1))

    def _risk_intervals(self, totals: np.ndarray, risks: np.ndarray) -> np.ndarray:
        """[total, 2]: a 95% interval, as for a logistic regression of the training rows on their totals."""
        is_points_class = np.array(self.classes) == self.points_class

        def risks_of(card: BaseScorecard, some_totals: np.ndarray) -> np.ndarray:
            return card._probabilities(np.outer(some_totals, is_points_class))[:, is_points_class.argmax()]

        if self.is_moved:  # The counts tell how well the risks were known before they were moved.
            fitted = self.moved_to(None)
            fitted_risks = risks_of(fitted, totals)
            return moved_intervals(fitted._risk_intervals(totals, fitted_risks), fitted_risks, risks)
        seen, rows, hits = np.array(self.training.by_total).T
        if self.is_bounded and not self.items:  # Nothing was chosen or fitted, so this is a plain rate.
            return wilson(risks * rows.sum(), rows.sum()).T
        seen_risks = risks_of(self, seen)
        information = rows * seen_risks * (1 - seen_risks) + 1e-12
        centre = np.average(seen, weights=information)
        variance = 1 / information.sum() + (totals - centre) ** 2 / (information @ (seen - centre) ** 2 + 1e-12)
        misfit = _MISFIT**2 * (1 + (self.slope * (totals - centre)) ** 2)
        reach = Z * np.sqrt(_SELECTION_FACTOR * variance + misfit)
        ends = expit(logit(risks.clip(1e-12, 1 - 1e-12))[:, None] + np.outer(reach, [-1, 1]))
        ends = (ends + np.array([-1, 1]) * _UNSEEN_ROWS / rows.sum()).clip(0, 1)
        if self.is_bounded:
            # Where the classes are separated, the regression's standard errors are huge. The counts then say more.
            lowest, highest = _bounds_from_counts(totals, seen, rows, hits)
            ends[:, 0] = np.minimum(np.maximum(ends[:, 0], lowest), risks)
            ends[:, 1] = np.maximum(np.minimum(ends[:, 1], highest), risks)
        return np.asarray(ends)

    def predict_interval(self, frame: Any) -> np.ndarray:
        """For each row, the ends of a 90% interval for its number, or of a 95% one for the risk of `points_class`."""
        if not self.has_one_total:
            raise ValueError("A card with a total for each class has no intervals. Learn one with a target_class.")
        if self.published_risks:
            raise ValueError("Published risks have no intervals. Recalibrate the card to your own rows first.")
        return super().predict_interval(frame)


def _bounds_from_counts(
    totals: np.ndarray, seen: np.ndarray, rows: np.ndarray, hits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest risk of each of `totals`, given the `rows` and `hits` of each `seen` total.

    Risk rises with the total. So it is at most Wilson's upper end for any run of totals from there up, and at least the
    lower end for any run from there down. Where luck makes a bound fall as the total rises, the wider one is kept.
    """
    running_rows = np.append(0, rows.cumsum())
    running_hits = np.append(0, hits.cumsum())
    # [first edge, last edge]: a run that ends before it begins is empty, and so bounds nothing.
    lower, upper = wilson(*((running - running[:, None]).clip(0) for running in (running_hits, running_rows)))
    lowest = np.minimum.accumulate(lower.max(axis=0)[::-1])[::-1][np.searchsorted(seen, totals, "right")]
    highest = np.maximum.accumulate(upper.min(axis=1))[np.searchsorted(seen, totals, "left")]
    allowance = Z * _MISFIT  # The best of many runs is a little too good.
    return expit(logit(lowest) - allowance), expit(logit(highest) + allowance)


def decimal_places(numbers: Sequence[float]) -> int:
    """The most that any of them needs."""
    return max([0, *(-int(Decimal(repr(number)).normalize().as_tuple().exponent) for number in numbers)])


def layers(levels: Sequence[float]) -> list[tuple[int, int, float]]:
    """Writes levels that are not negative as a sum of runs.

    Each is its first and its last place, and an amount above 0.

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
