"""The core of a scorecard's editing. Items go in, and a `Scorecard` with its curve and its record comes out.

It also learns points again, shortens a card and suggests items. `card_edits` has the changes that need no data.
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..counting.card_record import with_record
from ..counting.written import RuleCounter
from ..model.card_state import MAX_POINTS
from ..model.conditions import Conditions
from ..model.scorecard import Item
from ..points.settings import CardSettings
from ..runtime import compiling
from ..runtime.job import Job
from ..scorecard import Scorecard
from ..training.table import TrainingTable

if TYPE_CHECKING:
    from ..points.cases import CardCases

_N_SUGGESTIONS = 4


class ItemSuggestion(NamedTuple):
    item: Item  # With the points that fit best beside the others as they are.
    card: Scorecard  # The whole card with it.


class CardEditor(RuleCounter):
    """Fits any items to one training table, for the same target as the card `start`, which never changes."""

    def __init__(self, training: TrainingTable, start: Scorecard) -> None:
        super().__init__(training)
        if start.target.name != training.target or set(start.classes) != set(training.declared):
            raise ValueError(
                f"The scorecard predicts '{start.target.name}', and this data has another target or other classes."
            )
        self.start = start
        self._cases: CardCases | None = None
        self._training_teacher = threading.Lock()

    @property
    def has_teacher(self) -> bool:
        """Until it has, the first change is slow."""
        return self._cases is not None

    def cases(self, job: Job) -> CardCases:
        """The first call trains the teacher."""
        with job.holding(self._training_teacher):
            if self._cases is None:
                compiling.load(compiling.SEARCH, job)
                from ..points.cases import CardCases

                self._cases = CardCases(self, self.start.points_class, job)
        return self._cases

    def count(self, items: Sequence[Item], job: Job) -> Scorecard:
        """The card of exactly these points, with its curve or its start fitted again. Unchanged items give `start`."""
        if _worth(items) == _worth(self.start.items) and not self.start.counts_are_stale:
            return self.start
        return self.fit(items, job)

    def fit(self, items: Sequence[Item], job: Job) -> Scorecard:
        """As `count`, but fitted to this table even if the items are unchanged."""
        self._check_columns(items)
        cases = self.cases(job)
        from ..points.fitting import card_of_items

        # The card follows this table's order of classes, which may not be that of `start`.
        order = [self.start.classes.index(name) for name in self.training.declared]
        own = items if self.start.has_one_total else [_reordered(item, order) for item in items]
        card = with_record(card_of_items(cases, own, self.start.slope), self)
        return _in_order_of(card, self.start).with_target_class(self.start.target_class).with_cutoff_of(self.start)

    def _check_columns(self, items: Sequence[Item]) -> None:
        for column in {condition.column for item in items for condition in item.conditions}:
            if column.name not in self.training.raw.names or self.cells(column.name).column != column:
                raise ValueError(
                    f"The scorecard needs the {column.kind} column '{column.name}', which this data lacks."
                )
            recipes = {column.recipe, self.cells(column.name).column.recipe}
            if len(recipes - {None}) > 1:
                raise ValueError(
                    f"The scorecard read '{column.name}' after other preprocessing than this data has had, so its "
                    "lines would mean something else. Connect the Model, and a table like the one it was learned from."
                )

    def relearn(self, items: Sequence[Item], job: Job) -> list[Item]:
        """The same conditions, with the points that the learner would give them. Some may get none."""
        return self._learned(items, 0, job)

    def shorten(self, items: Sequence[Item], n_items: int, job: Job) -> list[Item]:
        """Drops the items that are missed least, one by one, and learns the points of the rest again."""
        cases = self.cases(job)
        from ..points.fitting import fewer_items

        self._check_columns(items)
        kept = fewer_items(cases, list(dict.fromkeys(item.conditions for item in items)), n_items)
        learned = self._learned([Item(conditions, 0) for conditions in kept], 0, job)
        return [item for item in learned if item.is_worth_something]

    def with_best_points(self, items: Sequence[Item], conditions: Conditions, job: Job) -> Item:
        """A new item, on the scale of the others. With two classes it has no points if it lowers the risk."""
        cases, card = self.cases(job), self.count(items, job)
        from ..points.fitting import points_beside

        # Only the training rows tell whether a column has gaps, and so needs a line for them.
        conditions = tuple(replace(c, column=self.cells(c.column.name).column) for c in conditions)
        if any(set(item.conditions) == set(conditions) for item in items):
            raise ValueError("The card already has that line. Change its points in the table.")
        met = self.meeting(conditions)
        if met.all() or not met.any():
            return Item(conditions, card.no_points)
        if not card.n_conditions:
            return self._learned([Item(conditions, 0)], 0, job)[0]
        order = [card.classes.index(name) for name in self.training.declared]
        own = card if card.has_one_total else replace(card, items=tuple(_reordered(item, order) for item in card.items))
        return self._as_in_start(Item(conditions, points_beside(cases, own, conditions)))

    def suggest(self, items: Sequence[Item], job: Job) -> list[ItemSuggestion]:
        """A few items that the learner would add, the best first. Each raises the card's AUC or R² in training."""
        present = {frozenset(item.conditions) for item in items}
        learned = self._learned(items, _N_SUGGESTIONS, job)
        ideas = [new.conditions for new in learned if frozenset(new.conditions) not in present]
        new_items = (self.with_best_points(items, idea, job) for idea in ideas)
        found = [ItemSuggestion(new, self.count([*items, new], job)) for new in new_items if new.is_worth_something]
        before = _main_score(self.count(items, job))
        return sorted((s for s in found if _main_score(s.card) > before), key=lambda s: -_main_score(s.card))

    def _learned(self, items: Sequence[Item], n_more: int, job: Job) -> list[Item]:
        """The items with learned points, and up to `n_more` others."""
        cases = self.cases(job)
        from ..points.fitting import learn_card

        self._check_columns(items)
        written = list(dict.fromkeys(item.conditions for item in items))
        largest = max((np.abs(item.points).max() for item in self.start.items), default=0)
        max_points = 5 if self.start.is_numeric else int(np.clip(largest, 5, MAX_POINTS))
        card = learn_card(CardSettings(len(written) + n_more, max_points), cases, written, {}, job)
        return [self._as_in_start(item) for item in card.items]

    def _as_in_start(self, item: Item) -> Item:
        """From this table's order of classes to that of `start`."""
        order = [self.training.declared.index(name) for name in self.start.classes]
        return item if self.start.has_one_total else _reordered(item, order)


@dataclass(frozen=True)
class FixedPoints:
    """A learning algorithm that keeps a card's items and points, and fits only its curve, or its start."""

    card: Scorecard

    def fit(self, training: TrainingTable, job: Job) -> Scorecard:
        return CardEditor(training, self.card).fit(self.card.items, job)


def _worth(items: Sequence[Item]) -> list[tuple[Conditions, Any]]:
    return [(item.conditions, item.points) for item in items]


def _reordered(item: Item, order: Sequence[int]) -> Item:
    return replace(item, points=tuple(item.points[label] for label in order))


def _in_order_of(card: Scorecard, other: Scorecard) -> Scorecard:
    """The same card, with its classes in the order of the other's."""
    if card.classes == other.classes:
        return card
    order = [card.classes.index(name) for name in other.classes]

    def moved(by_class: Sequence[Any]) -> tuple[Any, ...]:
        return tuple(by_class[label] for label in order)

    target: Any = card.target
    return replace(
        card,
        target=replace(target, classes=other.classes, class_weights=moved(target.class_weights)),
        items=card.items if card.has_one_total else tuple(_reordered(item, order) for item in card.items),
        starts=moved(card.starts),
        training=card.training._replace(counts=moved(card.training.counts)),
    )


def _main_score(card: Scorecard) -> float:
    return dict(card.training.scores).get("R²" if card.is_numeric else "AUC", 0.0)
