"""The public scorecard: the model, with the ways in which it shows and stores itself."""

from __future__ import annotations

from typing import Any

from .console import printable
from .model import card_state
from .model.scorecard import BaseScorecard
from .pickling import public_home
from .showing.card_html import card_html
from .showing.card_printout import card_text
from .showing.card_sentences import card_summary


@public_home
class Scorecard(BaseScorecard):
    """A row's total is the sum of the points of the items that it meets, and the total gives the prediction."""

    def __str__(self) -> str:
        """Spelt so that `print` can write it."""
        return card_text(self, printable)

    def __repr__(self) -> str:
        return printable(f"<Scorecard for {self.target.name!r}: {card_summary(self)}>")

    def _repr_html_(self) -> str:
        return card_html(self)

    def __getstate__(self) -> dict[str, Any]:
        return card_state.write(self)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self.__dict__.update(card_state.read(saved))
