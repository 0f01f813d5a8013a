"""Defines the scorecard: each item that a row meets adds its points, and a `Link` turns totals into predictions."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..runtime.pickling import public_home
from ..table.columns import Cells, Column
from ..table.frames import raw_table
from .base import ConditionModel, ValueGroup
from .conditions import Conditions, HasConditions, meets_all
from .history import History
from .links import Link, decimal_places, link_class
from .numeric_target import NumericTarget
from .score_scale import NO_SCALE, LenderScale, ScoreScale
from .targets import Cutoff, Results, Target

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
    # For a time to an event, `by_total` is estimated for the main time, and this has each total with its real rows.
    by_output: tuple[tuple[float, float], ...] = ()


class CardLimits(NamedTuple):
    """What the user asked of a card's points. It still holds when they are learned again in the viewer."""

    max_points: int | None = None
    max_conditions: int = 2
    directions: tuple[tuple[str, int], ...] = ()  # Columns whose points may only rise (1) or only fall (-1).


@dataclass(frozen=True, repr=False)
class BaseScorecard(ConditionModel):
    target: Target
    items: tuple[Item, ...]
    starts: tuple[float, ...]  # One for each class, in points; or the starting amount.
    slope: float  # What a point is worth in log odds, or as a log hazard ratio. It is 1 for a numeric target.
    points_class: str | None
    training: TrainingRecord
    # For a numeric target, each end of the 90% interval lies a + b × total from the prediction. This is a and b for the
    # lower end, then for the upper. For a time to an event, it is the variance of the slope.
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
    lender_scale: LenderScale | None = None
    history: History = field(default_factory=History)
    title: str = ""
    note: str = ""
    training_groups: tuple[ValueGroup, ...] = field(default=(), compare=False)

    @cached_property
    def all_items(self) -> tuple[Item, ...]:
        """Everything that can add to a total."""
        return self.items + tuple(item for item in self.missing_items if item.is_worth_something)

    @property
    def link(self) -> Link:
        return link_class(self.target, self.points_class, self.has_published_risks)(self)

    @cached_property
    def scale(self) -> ScoreScale:
        """Leads from the points and the total to those that a reader sees."""
        if self.lender_scale:
            return self.lender_scale.on(self)
        if self.published_scale == SAME_SCALE:
            return NO_SCALE
        factor, offset = self.published_scale
        return ScoreScale("published score", -offset / factor, 1 / factor)

    @property
    def is_scaled(self) -> bool:
        return self.scale != NO_SCALE

    def check_has_score(self) -> None:
        """A learned total rises with the risk, and so it must not pass for a lender's score."""
        if not self.is_scaled and self.history.points != "published":
            raise ValueError("This card has a total, but no score. Give it a scale with with_scale, such as 600.")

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
        return not self.link.class_names

    @property
    def no_points(self) -> Any:
        """The points of an item that is worth nothing."""
        return self.link.no_points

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
        return set(self.results_of(np.array(totals)).values.tolist())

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

    def scores(self, frame: Any) -> np.ndarray:
        """For each row, its score: that of `with_scale`, or else the published one."""
        self.check_has_score()
        return np.asarray(self.scale.scores(self.totals(frame)))

    def totals_of_items(self, met: Any, n_rows: int) -> np.ndarray:
        """Adds up the points, given whether each row meets each of `all_items`."""
        totals = np.zeros((n_rows, *np.shape(self.no_points)))
        for item, rows in zip(self.all_items, met, strict=True):
            totals += np.multiply.outer(rows, np.array(item.points, float))
        return self.link.rounded(totals)

    def results_for(self, frame: Any) -> tuple[np.ndarray, Results]:
        result_of_row, totals = distinct_totals(self.totals(frame))
        return result_of_row, self.results_of(totals)

    def results_of(self, totals: np.ndarray) -> Results:
        link = self.link
        predictions = link.predictions(totals)
        values = self.target.decide(predictions, self.cutoff)
        return Results(values, predictions, partial(link.intervals, totals), self.cutoff, link.variances(totals))

    def published_totals(self, totals: np.ndarray) -> np.ndarray:
        """Converts the card's totals to those of the publication."""
        return np.asarray(replace(self, lender_scale=None).scale.scores(totals), float)

    def needed_missing_values(self, cells: Mapping[Column, Cells]) -> dict[Column, np.ndarray]:
        """For each column that can add points, the rows in which it is missing."""
        used = {condition.column for item in self.items if item.is_worth_something for condition in item.conditions}
        return {column: cells[column].missing for column in self.columns if column in used}


def distinct_totals(totals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row the index of its totals among the distinct ones, and those in sorted order."""
    columns = [totals] if totals.ndim == 1 else list(totals.T)
    numbers = pd.factorize(columns[0], sort=True)[0]
    for column in columns[1:]:
        codes, values = pd.factorize(column, sort=True)
        numbers = pd.factorize(numbers * len(values) + codes, sort=True)[0]
    distinct = np.zeros((numbers.max(initial=-1) + 1, *totals.shape[1:]), totals.dtype)
    distinct[numbers] = totals
    return numbers, distinct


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
