"""All of a card's editing that is saved and undone, as one immutable value. Each method gives the next one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.model import card_state
from ...core.model.scorecard import Item
from ...core.scorecard import Scorecard
from ...core.showing.card_lines import line_groups
from ...models import ScorecardModel


def _lines(card: Scorecard) -> set[Any]:
    """Other items, or another order of them, may give the same lines."""
    return {(line.conditions, line.points) for group in line_groups(card) for line in group.lines}


def is_same_card(one: Scorecard | None, other: Scorecard | None) -> bool:
    """Whether both predict alike. The last digits may differ, as when a workflow runs on another machine."""
    if one is None or other is None or one is other:
        return one is other
    kinds = {(card.target.name, card.classes, card.points_class) for card in (one, other)}
    if len(kinds) > 1 or _lines(one) != _lines(other):
        return False
    return bool(np.allclose([one.slope, *one.starts], [other.slope, *other.starts], rtol=1e-3, atol=1e-3))


@dataclass(frozen=True)
class CardState:
    basis: Scorecard | None = None  # The card from which the edits started. The scores are compared with its.
    items: tuple[Item, ...] | None = None  # None until it is edited.
    declined: Scorecard | None = None  # A later card, against which the user kept the edits.
    # Only the model of `basis` knows how to preprocess rows. It cannot be saved, so it is None until it is connected.
    model: ScorecardModel | None = field(default=None, compare=False)

    @classmethod
    def of(cls, model: ScorecardModel) -> CardState:
        return cls(model.scorecard, model=model)

    @classmethod
    def from_literals(cls, saved: Mapping[str, Any]) -> CardState:
        """Raises `ValueError` if a newer release stored them."""
        cards = {key: Scorecard(**card_state.read(stored)) for key, stored in saved.items()}
        items = cards["edited"].items if "edited" in cards else None
        return cls(cards.get("basis"), items, cards.get("declined"))

    def to_literals(self) -> dict[str, Any]:
        """Only built-in types. With no edits there is nothing to save, since the model will come again."""
        if self.basis is None or self.items is None:
            return {}
        cards = {"basis": self.basis, "edited": replace(self.basis, items=self.items), "declined": self.declined}
        return {key: card_state.write(card) for key, card in cards.items() if card is not None}

    @property
    def is_edited(self) -> bool:
        return self.items is not None

    def with_items(self, items: Iterable[Item]) -> CardState:
        """An edit that leads back to the first lines leaves the card untouched."""
        assert self.basis is not None
        bare = tuple(Item(item.conditions, item.points) for item in items)
        is_back = _lines(replace(self.basis, items=bare)) == _lines(self.basis) and self.declined is None
        return replace(self, items=None if is_back else bare)

    def keeping_against(self, model: ScorecardModel) -> CardState:
        items = self.basis.items if self.items is None and self.basis else self.items
        return replace(self, items=items, declined=model.scorecard)

    def knows(self, model: ScorecardModel) -> bool:
        return is_same_card(model.scorecard, self.basis) or is_same_card(model.scorecard, self.declined)

    def linked_to(self, model: ScorecardModel | None) -> CardState:
        """If `model` holds the card from which the edits started, it supplies what a workflow did not save."""
        if model is None or model is self.model or not is_same_card(model.scorecard, self.basis):
            return self
        return replace(self, basis=model.scorecard, model=model)
