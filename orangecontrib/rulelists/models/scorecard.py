"""A scorecard as an Orange model."""

from __future__ import annotations

from typing import Any

from Orange.data import Domain, Instance, Table

from ..core.model import card_state
from ..core.pickling import public_home
from ..core.scorecard import Scorecard
from ..tables import as_table
from .base import OrangeModel


@public_home
class ScorecardModel(OrangeModel):
    """Predicts with `scorecard`. With no `domain`, it makes one from the columns that the items use."""

    _STORED_AS = "scorecard"

    def __init__(self, scorecard: Scorecard, domain: Domain | None = None, original_domain: Domain | None = None):
        self.scorecard = scorecard
        super().__init__(domain, original_domain)
        self.name = "scorecard"

    @property
    def wrapped(self) -> Scorecard:
        return self.scorecard

    @staticmethod
    def _restored(saved: dict[str, Any]) -> Scorecard:
        return Scorecard(**card_state.read(saved))

    def totals(self, data: Table | Instance) -> Any:
        """For each row, its total, or one for each class."""
        self._refuse_frame(data)
        totals = self.scorecard.totals(self.raw_table(as_table(data)))
        return totals[0] if isinstance(data, Instance) else totals
