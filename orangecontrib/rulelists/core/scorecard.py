"""Defines the public scorecard, which can print and store itself."""

from typing import Any, Self

import pandas as pd

from .evaluation import updating
from .evaluation.scored_rows import scored_frame
from .model.scorecard import BaseScorecard
from .model.stored_models import read_card, write_card
from .rendering.scorecard import card_reasons
from .rendering.scorecard.card_printout import card_html, card_text
from .rendering.scorecard.card_sentences import card_summary
from .runtime.console import printable
from .runtime.pickling import public_home


@public_home
class Scorecard(BaseScorecard):
    """A row's total is the sum of the points of the items that it meets, and the total gives the prediction."""

    def reasons(self, frame: Any) -> pd.DataFrame:
        """Finds each row's three main reasons: the lines with the largest effect. A row may have fewer."""
        found = card_reasons.reasons_of_rows(scored_frame(self, frame))
        index = frame.index if isinstance(frame, pd.DataFrame) else None
        return pd.DataFrame(found, index, card_reasons.REASON_NAMES)

    def recalibrated(self, X: Any, y: Any, *, sample_weight: Any = None) -> Self:
        """Keeps the points, and fits the predictions to these rows."""
        return updating.recalibrated_to_frame(self, X, y, sample_weight)

    def with_base_rate(self, class_name: object, rate: float) -> Self:
        """Keeps the points, and gives the risks for a population in which that class has this rate."""
        return updating.with_base_rate(self, class_name, rate)

    def __str__(self) -> str:
        """Spelt so that `print` can write it."""
        return card_text(self, printable)

    def __repr__(self) -> str:
        return printable(f"<Scorecard for {self.target.name!r}: {card_summary(self)}>")

    def _repr_html_(self) -> str:
        return card_html(self)

    def __getstate__(self) -> dict[str, Any]:
        return write_card(self)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self.__dict__.update(read_card(saved))
