"""Holds all of a card's editing that is saved and undone, as one immutable value. Each method gives the next one."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.editing.card_edits import asks_for_special
from ...core.model.card_lines import line_groups
from ...core.model.conditions import Conditions
from ...core.model.scorecard import Item
from ...core.model.stored_models import read_card, write_card
from ...core.rendering.text import survival_target
from ...core.scorecard import Scorecard
from ...orange.models import ScorecardModel

_VERSION = 2  # Version 1 had no such key, and saved only the items of an edited card. Release 0.3 refuses the key.
_CARDS = ("basis", "edited", "declined")


def _lines(card: Scorecard) -> set[Any]:
    """Lists the card's lines. Other items, or another order of them, may give the same lines."""
    return {(line.conditions, line.points) for group in line_groups(card) for line in group.lines}


def has_same_items(card: Scorecard, items: Iterable[Item]) -> bool:
    """Whether `items` give the card's own lines, apart from those for missing values, which follow from the rest."""
    bare = replace(card, missing_items=())
    changed = replace(bare, items=tuple(items))
    return _lines(changed) == _lines(bare) and _special_items(changed) == _special_items(bare)


def _special_items(card: Scorecard) -> set[Conditions]:
    return {item.conditions for item in card.items if asks_for_special(item)}


def has_same_rows(one: Scorecard, other: Scorecard) -> bool:
    mean, other_mean = (getattr(card.target, "mean", 0.0) for card in (one, other))
    return bool(
        len(one.classes) == len(other.classes)
        and np.allclose(one.class_counts, other.class_counts)
        and np.isclose(mean, other_mean)
    )


def _group_counts(card: Scorecard) -> list[float]:
    """Tells two samples apart even if their classes have the same sizes. A card of release 0.3 has none."""
    return sorted(group.rows for group in card.training_groups if group.rows)


def is_same_card(one: Scorecard | None, other: Scorecard | None) -> bool:
    """Whether both predict alike. The last digits may differ, as when a workflow runs on another machine."""
    if one is None or other is None or one is other:
        return one is other
    if _subject(one) != _subject(other) or one.published_risks != other.published_risks or _lines(one) != _lines(other):
        return False
    return bool(np.allclose(_link_figures(one), _link_figures(other), rtol=1e-3, atol=1e-3))


def _subject(card: Scorecard) -> tuple[Any, ...]:
    """All that says what a card's predictions are of."""
    return card.target.column_names, card.classes, card.points_class, card.target.learner_parameters


def _link_figures(card: Scorecard) -> list[float]:
    """For the time to an event, the risks of one total stand for the baseline hazard."""
    target = survival_target(card)
    risks = target.risks(card.link.predictions(np.zeros(1)))[0] if target else []
    return [card.slope, *card.starts, *risks]


@dataclass(frozen=True)
class CardState:
    basis: Scorecard | None = None  # The card from which the edits started. The scores are compared with its.
    edited: Scorecard | None = None  # The user's card, whole with its risks. No input changes it.
    declined: Scorecard | None = None  # A later card, against which the user kept the edits.
    # Only the model of `basis` knows how to preprocess rows. It cannot be saved, so it is None until it is connected.
    model: ScorecardModel | None = field(default=None, compare=False)
    lacks_risks: bool = False  # `edited` comes from release 0.3, and has the risks of `basis` until it is fitted.

    @classmethod
    def of(cls, model: ScorecardModel) -> CardState:
        return cls(model.scorecard, model=model)

    @classmethod
    def from_literals(cls, saved: Any) -> CardState:
        """Raises `ValueError` if a newer release stored them."""
        if (
            not isinstance(saved, dict)
            or set(saved) - {"version", *_CARDS}
            or saved.get("version") not in (None, _VERSION)
        ):
            raise ValueError("They were saved by a newer release. Update Orange3-RuleLists.")
        basis, edited, declined = (Scorecard(**read_card(saved[key])) if key in saved else None for key in _CARDS)
        if basis is None or edited is None:
            if saved:
                raise ValueError("They are damaged.")
            return cls()
        if "version" in saved:
            return cls(basis, edited, declined)
        lacks_risks = not has_same_items(basis, edited.items) or basis.counts_are_stale
        return cls(basis, edited if lacks_risks else basis, declined, lacks_risks=lacks_risks)

    def to_literals(self) -> dict[str, Any]:
        """Writes the state for saving, in built-in types.

        With no edits there is nothing to save, since the model will come again.
        """
        if self.edited is None:
            return {}
        cards = {key: write_card(card) for key in _CARDS if (card := getattr(self, key)) is not None}
        return cards if self.lacks_risks else {"version": _VERSION, **cards}

    @property
    def is_edited(self) -> bool:
        return self.edited is not None

    is_worth_keeping = is_edited

    def with_card(self, card: Scorecard) -> CardState:
        """An edit that leads back to the first lines, on the same rows, leaves the card untouched."""
        basis = self.basis
        assert basis is not None
        has_same_counts = has_same_rows(basis, card) and _group_counts(basis) in ([], _group_counts(card))
        is_back = self.declined is None and has_same_items(basis, card.items) and has_same_counts
        return self.with_whole_card(None if is_back and not basis.counts_are_stale else card)

    def with_whole_card(self, card: Scorecard | None) -> CardState:
        return replace(self, edited=card, lacks_risks=False)

    def keeping_against(self, model: ScorecardModel) -> CardState:
        return replace(self, edited=self.edited or self.basis, declined=model.scorecard)

    def knows(self, model: ScorecardModel) -> bool:
        return is_same_card(model.scorecard, self.basis) or is_same_card(model.scorecard, self.declined)

    def linked_to(self, model: ScorecardModel | None) -> CardState:
        """If `model` holds the card from which the edits started, it supplies what a workflow did not save."""
        if model is None or model is self.model or not is_same_card(model.scorecard, self.basis):
            return self
        edited = self.edited and self.edited.with_title_of(model.scorecard)
        return replace(self, basis=model.scorecard, edited=edited, model=model)
