"""What a user can ask of a scorecard, and the checks on it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..counting.written import RuleCounter
from ..model.card_state import MAX_POINTS
from ..model.conditions import Conditions
from ..model.cutoff import check_cutoff
from ..model.targets import risk_class
from ..parameters import check_integer
from ..training.table import TrainingTable
from ..training.written import read_written


@dataclass(frozen=True)
class CardSettings:
    max_items: int | None
    max_points: int = 5
    max_conditions: int = 2
    target_class: object = None
    first_items: Sequence[str] | None = None
    monotonic: Mapping[str, int] | None = None
    cutoff: float | None = None

    def __post_init__(self) -> None:
        check_cutoff(self.target_class, self.cutoff)
        check_integer("max_items", self.max_items, 0, optional=True)
        check_integer("max_points", self.max_points, 1, MAX_POINTS)
        check_integer("max_conditions", self.max_conditions, 1)
        written = self.first_items
        if written is not None and not (isinstance(written, list | tuple) and all(isinstance(t, str) for t in written)):
            raise ValueError(f"first_items must be a list of items as text, such as ['age >= 65'], not {written!r}.")
        asked = self.monotonic
        if asked is not None and not (isinstance(asked, Mapping) and all(way in (1, 0, -1) for way in asked.values())):
            raise ValueError(f"monotonic must give each column 1 (rising), -1 (falling) or 0, not {asked!r}.")

    def points_class(self, training: TrainingTable) -> object:
        """The class that the points are for. None if each class has its own, or if the target is a number."""
        if self.target_class is not None or training.is_numeric or len(training.occurring) > 2:
            return self.target_class
        if len(training.occurring) == 1:
            return training.declared[training.occurring[0]]
        counts = training.as_declared(np.bincount(training.y, training.weights))
        return training.declared[risk_class(training.declared, counts)]

    def written_items(self, training: TrainingTable) -> list[Conditions]:
        texts = self.first_items
        items = list(dict.fromkeys(read_written(texts, training, "first_items", "item"))) if texts else []
        if self.max_items is not None and len(items) > self.max_items:
            raise ValueError(f"first_items count toward max_items ({self.max_items}), and there are more of them.")
        return items

    def directions(self, counter: RuleCounter) -> dict[str, int]:
        """For each column that must run one way, 1 or -1."""
        training = counter.training
        found: dict[str, int] = {}
        for key, way in (self.monotonic or {}).items():
            raw, name = training.raw, str(key)
            position = next((at for at in map(raw.position, (name, f"x{name}")) if at is not None), None)
            if position is None:
                hint = counter.vocabulary.names.hint(name, "columns")
                raise ValueError(f"monotonic names the column '{name}', which the data does not have. {hint}")
            if way and counter.cells(raw.names[position]).column.kind == "categorical":
                raise ValueError(f"monotonic needs numbers or times, and column '{name}' holds categories.")
            found |= {raw.names[position]: int(way)} if way else {}
        if found and len(training.occurring) > 2 and self.target_class is None:
            raise ValueError("With more than two classes, monotonic needs a target_class, for which the points are.")
        return found
