"""Defines the public scorecard, which can print and store itself."""

from dataclasses import replace
from typing import Any, Self

import pandas as pd

from .evaluation import updating
from .evaluation.scored_rows import scored_frame
from .model.score_scale import is_common, lender_scale
from .model.scorecard import BaseScorecard
from .model.stored_models import read_card, write_card
from .rendering.scorecard import card_reasons
from .rendering.scorecard.card_printout import card_html, card_text
from .rendering.scorecard.card_sentences import card_summary
from .runtime.console import printable
from .runtime.pickling import public_home
from .table.raw import warn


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

    def with_scale(
        self, score: float | None, *, odds: float = 50, double: float = 20, bad_class: object = None
    ) -> Self:
        """Restates the total as a score that is higher for safer rows. Risks and decisions do not change.

        `score` has good-to-bad odds of `odds`, and about `double` more doubles them. None takes the scale away.
        `bad_class` is by default the class that the points are for.
        """
        if score is None:
            return replace(self, lender_scale=None) if self.lender_scale else self
        scale = lender_scale(self, score, odds, double, bad_class)
        if bad_class is None and is_common(self, scale.bad_class):
            warn(f"The scale takes '{scale.bad_class}' as the bad outcome, though most rows have it. Set bad_class.")
        return self if scale == self.lender_scale else replace(self, lender_scale=scale)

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
