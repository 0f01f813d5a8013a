"""Edits a scorecard: fits its risks to given items, learns points again, shortens it and suggests items.

`card_edits` has the changes that need no data.
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..evaluation.scored_rows import TableRows, scored_rows
from ..learning.counting.card_record import with_record
from ..learning.counting.written_rules import RuleCounter
from ..learning.training.checked_fit import FitResult
from ..learning.training.events import set_event_of
from ..learning.training.training_table import TrainingTable
from ..model.conditions import Condition, Conditions, as_card_item, special_conditions
from ..model.history import History
from ..model.scorecard import Item
from ..rendering.text import listed
from ..runtime import compiling
from ..runtime.job import Job
from ..scorecard import Scorecard
from ..table.columns import Cells

if TYPE_CHECKING:
    from ..learning.scorecard.terms import CardExamples

_N_SUGGESTIONS = 4


class ItemSuggestion(NamedTuple):
    item: Item  # With the points that fit best beside the others as they are.
    card: Scorecard  # The whole card with it.


class CardEditor(RuleCounter):
    """Fits any items to one training table, for the same target as the card `start`, which never changes."""

    def __init__(self, training: TrainingTable, start: Scorecard) -> None:
        if start.target.name != training.target or set(start.classes) != set(training.declared):
            classes = f", with the classes {listed(start.classes)}" if start.classes else ""
            raise ValueError(
                f"The scorecard predicts '{start.target.name}'{classes}. This data has another target or other "
                "classes. Give them the same names (in Orange, with Edit Domain)."
            )
        if start.target.column_names != training.column_names:
            names = listed([f"'{name}'" for name in start.target.column_names])
            raise ValueError(f"The scorecard needs data with only {names} as targets. Choose them with Select Columns.")
        set_event_of(training, start.target)
        for column in start.columns:
            if column.is_ordered:
                training.set_order(column.name, column.values)
        training.named_columns |= {column.name for column in start.columns}
        super().__init__(_with_class_weights_of(start, training))
        self.start = start
        self._not_averaged = _specials_with_no_item(start)
        self._examples: CardExamples | None = None
        self._training_teacher = threading.Lock()

    @property
    def has_teacher(self) -> bool:
        """Whether the teacher is trained. Until it is, the first change is slow."""
        return self._examples is not None

    def examples(self, job: Job) -> CardExamples:
        """The first call trains the teacher."""
        with job.holding(self._training_teacher):
            if self._examples is None:
                compiling.load(compiling.SEARCH, job)
                from ..learning.scorecard.terms import CardExamples

                self._examples = CardExamples(self, self.start.points_class, job)
        return self._examples

    def fit(self, items: Sequence[Item], job: Job, before: Scorecard | None = None) -> Scorecard:
        """The card of exactly these points, with its curve or its start fitted to this table.

        Columns whose items are as in the card `before` keep their points for a missing value. Its updates stay too.
        """
        self._check_columns(items)
        examples = self.examples(job)
        from ..learning.scorecard.card_fitting import card_of_items

        card = card_of_items(examples, self._in_table_order(items), self.start.slope, self._not_averaged)
        if before is not None:
            kept = {item.conditions: item for item in self._in_table_order(_unaffected_missing_items(before, items))}
            card = replace(card, missing_items=tuple(kept.get(item.conditions, item) for item in card.missing_items))
        card = with_record(replace(card, limits=self.start.limits), self)
        history = (before or self.start).history
        return self._like_start(card, _after_edit(history)).moved_to(history.base_rate)

    def recalibrate(self, card: Scorecard, job: Job, *, as_in_release_0_3: bool = False) -> Scorecard:
        """The same points, those for missing values too, with the curve or the start fitted to this table.

        Release 0.3 fitted the intercepts to the teacher's predictions, and not to the rows.
        """
        self._check_columns(card.items)
        examples = _examples_of_release_0_3(self.training, card, job) if as_in_release_0_3 else self.examples(job)
        from ..learning.scorecard.card_fitting import card_of_items

        items = self._in_table_order(card.items)
        missing_items = self._in_table_order(card.missing_items)
        specials = frozenset(special for column in card.columns for special in special_conditions(column))
        fitted = card_of_items(examples, items + missing_items, card.slope, specials)
        fitted = replace(
            fitted, items=items, missing_items=missing_items, limits=card.limits, is_bounded=not as_in_release_0_3
        )
        fitted = with_record(
            replace(fitted, history=card.history.without_risks()), self, fits_intercepts=not as_in_release_0_3
        )
        fitted = replace(fitted, published_scale=card.published_scale)
        return self._like_start(fitted, self.start.history.without_risks())

    def _in_table_order(self, items: Sequence[Item]) -> tuple[Item, ...]:
        """From the order of classes in `start` to that in this table."""
        order = [self.start.classes.index(name) for name in self.training.declared]
        return tuple(_reordered(item, order) for item in items)

    def _like_start(self, card: Scorecard, history: History) -> Scorecard:
        card = replace(card, items=tuple(map(self._marked_like_start, card.items)), history=history)
        card = replace(card, lender_scale=self.start.lender_scale)
        card = self.group_counter.with_groups(card).with_title_of(self.start)
        return (
            _in_order_of(card, self.start.classes).with_target_class(self.start.target_class).with_cutoff_of(self.start)
        )

    def _marked_like_start(self, item: Item) -> Item:
        """An edit adds no evidence, so an item may be due to chance if one that it replaces did."""
        columns = {condition.column for condition in item.conditions}
        same = [old for old in self.start.items if old.conditions == item.conditions]
        replaced = same or [old for old in self.start.items if {c.column for c in old.conditions} == columns]
        return replace(item, could_be_chance=any(old.could_be_chance for old in replaced))

    def _check_columns(self, items: Sequence[Item]) -> None:
        for column in {condition.column for item in items for condition in item.conditions}:
            if column.name not in self.training.raw.names or self.cells(column.name).column != column:
                raise ValueError(
                    f"The model needs the {column.kind} column '{column.name}', which is not in this data."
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
        examples = self.examples(job)
        from ..learning.scorecard.card_fitting import fewer_items

        self._check_columns(items)
        kept = fewer_items(
            examples, list(dict.fromkeys(item.conditions for item in items)), n_items, self._not_averaged
        )
        learned = self._learned([Item(conditions, 0) for conditions in kept], 0, job)
        return [item for item in learned if item.is_worth_something]

    def with_best_points(self, items: Sequence[Item], conditions: Conditions, job: Job) -> Item:
        """A new item, on the scale of the others. With two classes it has no points if it lowers the risk."""
        examples = self.examples(job)
        card = self.fit(items, job)
        from ..learning.scorecard.card_fitting import fit_points_for_new_item

        # Only the training rows tell whether a column has missing values, and so needs a line for them.
        conditions = as_card_item(tuple(replace(c, column=self.cells(c.column.name).column) for c in conditions))
        if any(set(item.conditions) == set(conditions) for item in (*items, *card.all_items)):
            raise ValueError("The card already has that line. Change its points in the table.")
        met = self.meeting(conditions)
        if met.all() or not met.any():
            return Item(conditions, card.no_points)
        if not card.n_conditions:
            return self._learned([Item(conditions, 0)], 0, job)[0]
        own = replace(
            card, items=self._in_table_order(card.items), missing_items=self._in_table_order(card.missing_items)
        )
        return self._as_in_start(Item(conditions, fit_points_for_new_item(examples, own, conditions)))

    def suggest(self, items: Sequence[Item], job: Job) -> list[ItemSuggestion]:
        """A few items that the learner would add, the best first. Each raises the card's AUC or R² in training."""
        present = {frozenset(item.conditions) for item in items}
        learned = self._learned(items, _N_SUGGESTIONS, job)
        ideas = [new.conditions for new in learned if frozenset(new.conditions) not in present]
        new_items = (self.with_best_points(items, idea, job) for idea in ideas)
        found = [ItemSuggestion(new, self.fit([*items, new], job)) for new in new_items if new.is_worth_something]
        before = _main_score(self.fit(items, job))
        return sorted((s for s in found if _main_score(s.card) > before), key=lambda s: -_main_score(s.card))

    def _learned(self, items: Sequence[Item], n_more: int, job: Job) -> list[Item]:
        """The items with learned points, and up to `n_more` others."""
        examples = self.examples(job)
        from ..learning.scorecard.card_fitting import learn_card

        self._check_columns(items)
        written = list(dict.fromkeys(item.conditions for item in items))
        limits = self.start.limits
        largest = max((np.abs(item.points).max() for item in self.start.items), default=0)
        if not self.start.is_bounded and largest > 5:  # Release 0.3 stored no limits.
            limits = limits._replace(max_points=int(largest))
        card = learn_card(examples, written, len(written) + n_more, limits, job, self._not_averaged)
        return [self._as_in_start(item) for item in card.items]

    def _as_in_start(self, item: Item) -> Item:
        """From this table's order of classes to that of `start`."""
        order = [self.training.declared.index(name) for name in self.start.classes]
        return _reordered(item, order)


@dataclass(frozen=True)
class FixedPoints:
    """Keeps a card's items and points, and fits only its risks, unless those are published."""

    card: Scorecard

    def fit(self, training: TrainingTable, job: Job) -> FitResult:
        editor = CardEditor(training, self.card)
        card = self.card if self.card.published_risks else editor.recalibrate(self.card, job)
        return FitResult(_in_order_of(card, training.declared))


def _examples_of_release_0_3(training: TrainingTable, card: Scorecard, job: Job) -> CardExamples:
    """Trains the teacher as that release did, so that its workflows get the risks that they had."""
    compiling.load(compiling.SEARCH, job)
    from ..learning.scorecard.terms import CardExamples
    from ..learning.teacher.ensemble import FOR_CARDS

    def read(index: int) -> Cells:
        cells = training.raw.read(index)
        return replace(cells, column=replace(cells.column, is_whole=False, codes=(), is_ordered=False))

    plain = replace(training, raw=replace(training.raw, read=read), named_columns=set(training.raw.names))
    return CardExamples(RuleCounter(plain), card.points_class, job, FOR_CARDS._replace(most_rounds=0, weak_signal=0))


def _after_edit(history: History) -> History:
    """Describes an edited card, before any base rate is applied again. An edit always fits the slope."""
    recalibration = history.recalibration
    if recalibration is not None and recalibration.rates:
        recalibration = recalibration._replace(has_slope=True)
    points = "learned" if history.points == "learned" else "edited"
    return history._replace(points=points, recalibration=recalibration, base_rate=None)  # type: ignore[arg-type]


def _specials_with_no_item(card: Scorecard) -> frozenset[Condition]:
    """Finds the missing values and codes that get no average points. That was learned, or the card is an old one."""
    used = {condition.column for item in card.items if item.is_worth_something for condition in item.conditions}
    asked = {condition for item in (*card.items, *card.missing_items) for condition in item.conditions}
    return frozenset(special for column in used for special in special_conditions(column)) - asked


def _unaffected_missing_items(before: Scorecard, items: Sequence[Item]) -> list[Item]:
    old, new = ({(item.conditions, item.points) for item in some} for some in (before.items, items))
    changed = {condition.column for conditions, _ in old ^ new for condition in conditions}
    return [item for item in before.missing_items if changed.isdisjoint(c.column for c in item.conditions)]


def _with_class_weights_of(card: Scorecard, training: TrainingTable) -> TrainingTable:
    """Restores class weights.

    If these are the rows of a card that was learned with `class_weight`, they get those weights again.
    """
    if not card.unweighted_counts:
        return training
    try:
        cells = {column: found.take(training.rows) for column, found in card.read(training.raw).items()}
    except ValueError:  # The table lacks one of the card's columns.
        return training
    if not scored_rows(card, TableRows(cells, training.outcomes, training.weights)).are_training_rows:
        return training
    order = [card.classes.index(name) for name in training.declared]
    counts = training.as_declared(np.bincount(training.y, training.weights))
    factors = card.class_counts[order][training.occurring] / counts[training.occurring]
    weights = training.weights * factors[training.y]
    return replace(training, weights=weights, unweighted_counts=tuple(counts.tolist()))


def _reordered(item: Item, order: Sequence[int]) -> Item:
    return replace(item, points=tuple(item.points[label] for label in order)) if np.ndim(item.points) else item


def _in_order_of(card: Scorecard, classes: tuple[str, ...]) -> Scorecard:
    """The same card, with its classes in that order."""
    if card.classes == classes:
        return card
    order = [card.classes.index(name) for name in classes]

    def moved(by_class: Sequence[Any]) -> tuple[Any, ...]:
        return tuple(by_class[label] for label in order)

    def reordered(items: tuple[Item, ...]) -> tuple[Item, ...]:
        return tuple(_reordered(item, order) for item in items)

    target: Any = card.target
    unweighted = target.unweighted_counts and moved(target.unweighted_counts)
    return replace(
        card,
        target=replace(
            target, classes=classes, class_weights=moved(target.class_weights), unweighted_counts=unweighted
        ),
        items=reordered(card.items),
        missing_items=reordered(card.missing_items),
        starts=moved(card.starts),
        training=card.training._replace(counts=moved(card.training.counts)),
    )


def _main_score(card: Scorecard) -> float:
    return dict(card.training.scores).get(card.target.main_metric.value, 0.0)
