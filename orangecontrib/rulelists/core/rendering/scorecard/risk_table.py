"""Lays out the risks of a card for the time to an event: a row for each total, and a column for each time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...evaluation.scored_rows import CardRows
from ...model.scorecard import BaseScorecard
from .. import text
from .card_sentences import risk_of_totals
from .card_words import card_words


class RiskTable:
    """The viewer, the paper form and documents draw it. A heading has up to two lines."""

    def __init__(self, card: BaseScorecard, counted: Mapping[str, CardRows]) -> None:
        """`counted` holds each set of rows by its name."""
        target: Any = card.target
        self.risks = card_words(card).risks()
        results = card.results_of(np.array([risk.total for risk in self.risks]))
        self.is_flagged = target.flagged(results)
        self.columns = {card.scale.heading: [risk.label for risk in self.risks]}
        for time, risks in zip(target.times, target.risks(results.predictions).T, strict=True):
            self.columns[f"Risk by\n{target.time_text(time)}"] = list(map(text.risk_text, risks))
            if time == target.main_time:
                self.main_column = len(self.columns) - 1
                intervals = [text.risk_interval_text(*ends) for ends in results.intervals]
                self.columns[f"95% CI,\n{target.time_text()}"] = intervals
        self.first_count = len(self.columns)
        for name, rows in counted.items():
            counts = np.bincount(self.row_of(rows.totals), rows.tally.rows, len(self.risks))
            self.columns[f"{name}\nrows"] = list(map(text.count_text, counts))

    @property
    def headings(self) -> list[str]:
        return list(self.columns)

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.columns.values(), strict=True))

    def row_of(self, totals: Any) -> np.ndarray:
        return risk_of_totals(self.risks, totals)

    def totals_of(self, first: int, last: int) -> tuple[float, float]:
        """Gives the lowest and the highest total of those rows. The last row has no end."""
        starts = [*(risk.lowest for risk in self.risks), np.inf]
        return starts[first], starts[last + 1] - 1
