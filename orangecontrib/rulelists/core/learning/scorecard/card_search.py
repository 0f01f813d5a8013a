"""Checks the settings of the scorecard learner, and fits a card with them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from ...model.base import check_cutoff, check_cutoff_class
from ...model.class_target import risk_class
from ...model.conditions import Conditions, as_card_item
from ...model.links import MAX_POINTS
from ...model.scorecard import CardLimits
from ...model.table_words import Spellings
from ...rendering.scorecard.card_sentences import why_no_points
from ...runtime import compiling
from ...runtime.job import Job
from ...runtime.parameters import ClassParameters, TimeParameters, check_integer, check_texts, check_times
from ..counting.written_rules import RuleCounter, read_written
from ..training.checked_fit import FitResult
from ..training.events import set_event
from ..training.training_table import TrainingTable


@dataclass(eq=False, repr=False)
class CardParameters:
    """The Orange learner and the classifier inherit these, with their defaults."""

    max_items: int | None = None
    max_points: int | None = None
    max_conditions: int = 2
    _: KW_ONLY
    min_items: int = 0
    first_items: Sequence[str] | None = None
    monotonic: Mapping[str, int] | None = None


@dataclass
class CardSettings(CardParameters, ClassParameters, TimeParameters):
    def __post_init__(self) -> None:
        check_cutoff(self.cutoff)
        check_times(self.times, self.main_time)
        check_integer("max_items", self.max_items, 0, optional=True)
        check_integer("min_items", self.min_items, 0)
        if self.max_items is not None and self.min_items > self.max_items:
            raise ValueError(f"min_items ({self.min_items}) must not be above max_items ({self.max_items}).")
        check_integer("max_points", self.max_points, 1, MAX_POINTS, optional=True)
        check_integer("max_conditions", self.max_conditions, 1)
        check_texts("first_items", self.first_items)
        asked = self.monotonic
        if asked is not None and not (isinstance(asked, Mapping) and all(way in (1, 0, -1) for way in asked.values())):
            raise ValueError(f"monotonic must give each column 1 (rising), -1 (falling) or 0, not {asked!r}.")

    def points_class(self, training: TrainingTable) -> object:
        """The class that the points are for. None if each class has its own, or if the target is a number."""
        if self.target_class is not None or len(training.occurring) not in (1, 2):
            return self.target_class
        if len(training.occurring) == 1:
            return training.declared[training.occurring[0]]
        counts = training.as_declared(np.bincount(training.y, training.weights))
        if training.unweighted_counts:  # The points stay those of the rare class, even if it is now the heavier one.
            counts = np.where(counts > 0, training.unweighted_counts, 0)
        return training.declared[risk_class(training.declared, counts)]

    def written_items(self, training: TrainingTable) -> list[Conditions]:
        texts = self.first_items
        written = read_written(texts, training, "first_items", "item") if texts else []
        items = list(dict.fromkeys(map(as_card_item, written)))
        if self.max_items is not None and len(items) > self.max_items:
            raise ValueError(f"first_items count toward max_items ({self.max_items}), and there are more of them.")
        return items

    def limits(self, training: TrainingTable) -> CardLimits:
        directions = tuple(sorted(self._directions(training).items()))
        max_points = None if self.max_points is None else int(self.max_points)
        return CardLimits(max_points, int(min(self.max_conditions, 2)), directions)

    def _directions(self, training: TrainingTable) -> dict[str, int]:
        """For each column that must run one way, 1 or -1."""
        found: dict[str, int] = {}
        for key, way in (self.monotonic or {}).items():
            raw = training.raw
            name = str(key)
            position = next((at for at in map(raw.position, (name, f"x{name}")) if at is not None), None)
            if position is None:
                hint = Spellings(list(raw.names)).hint(name, "columns")
                raise ValueError(f"monotonic names the column '{name}', which the data does not have. {hint}")
            if way:
                _order_categories(training, position)
                training.named_columns.add(raw.names[position])
                found[raw.names[position]] = int(way)
        if found and len(training.occurring) > 2 and self.target_class is None:
            raise ValueError("With more than two classes, monotonic needs a target_class, for which the points are.")
        if found and len(training.occurring) == 2 and self.target_class is None:
            training.note(
                f"No target_class is given, so monotonic applies to the probability of '{self.points_class(training)}'."
                " On other rows, as in cross-validation, it may apply to the other class. Set target_class."
            )
        return found


def _order_categories(training: TrainingTable, position: int) -> None:
    """Puts a categorical column that has a direction in its declared order."""
    cells = training.raw.read(position)
    column = cells.column
    if column.kind != "categorical" or column.is_ordered:
        return
    is_declared = column.recipe is not None or not cells.is_open
    if not is_declared or not column.values:
        raise ValueError(
            f"monotonic needs an order, and the categories of column '{column.name}' have none. "
            "Declare their order with pandas.Categorical."
        )
    training.set_order(column.name, column.values)


class CardSearch(CardSettings):
    def fit(self, training: TrainingTable, job: Job) -> FitResult:
        event = set_event(training, self.target_class, self.times, self.main_time)
        settings = self if event is None else replace(self, target_class=event)
        check_cutoff_class(settings.target_class, self.cutoff)
        limits = settings.limits(training)
        written = self.written_items(training)
        counter = RuleCounter(training)
        # The import waits until now, as numba is slow to import, and importing a kernel compiles it.
        compiling.load(compiling.SEARCH, job)
        from .card_fitting import best_guess, learn_card
        from .terms import CardExamples

        examples = CardExamples(counter, settings.points_class(training), job)
        card = learn_card(examples, written, self.max_items, limits, job)
        if card.n_items < self.min_items:
            card = best_guess(examples, card, written, self.min_items, self.max_items, job)
        for item in card.items[: len(written)]:
            if not item.is_worth_something:
                training.note(why_no_points(item, card))
        card = card.with_cutoff(settings.target_class, self.cutoff)
        return FitResult(card, examples.prepared.signal if examples.prepared else None)
