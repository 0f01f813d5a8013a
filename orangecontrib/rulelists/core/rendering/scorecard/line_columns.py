"""Words the columns that follow a card's points: the rows on each line, and their observed and predicted figures."""

from collections.abc import Mapping
from math import isnan
from typing import NamedTuple

from ...evaluation.line_rates import LineRates
from ...evaluation.scored_rows import CardRows
from ...model.scorecard import BaseScorecard
from .. import text
from .card_curve import curve_of
from .card_grid import GridRow

_FEW_ROWS = 20  # A figure from fewer rows is mostly noise.
_NO_OUTCOMES = "Nothing is observed, because no connected rows have the target."


class ShownRates(NamedTuple):
    label: int  # The index of their class.
    by_name: dict[str, LineRates]  # For each set of rows that has outcomes.


class LineCell(NamedTuple):
    text: str = ""
    tip: str = ""
    is_faint: bool = True


class LineColumns:
    """The viewer and documents draw it. A heading has two lines."""

    def __init__(self, card: BaseScorecard, counted: Mapping[str, CardRows], rates: ShownRates | None = None) -> None:
        """`counted` holds each set of rows by its name."""
        self._counted = counted
        self._rates = rates.by_name if rates else {}
        self._curve = curve_of(card, {}, rates.label) if rates else None
        self.headings = []
        for name in counted:
            self.headings.append(f"{name}\nrows")
            if found := self._rates.get(name):
                self.headings += [f"{name}\nobserved", f"{name}\n{_prediction_name(found)}"]

    def has_rows(self, row: GridRow) -> bool:
        return any(rows.rows_by_line[row.group_index][row.position] for rows in self._counted.values())

    def cells(self, row: GridRow) -> list[LineCell]:
        if row.group is None:
            return [LineCell()] * len(self.headings)
        cells = []
        for name, rows in self._counted.items():
            count = rows.rows_by_line[row.group_index][row.position]
            share = text.percent_text(count / (rows.tally.rows.sum() or 1))
            cells.append(LineCell(text.count_text(count), f"{share} of the rows are on this line."))
            if found := self._rates.get(name):
                cells += self._rate_cells(found, row)
        return cells

    def _figure(self, value: float) -> str:
        assert self._curve is not None
        return "–" if isnan(value) else self._curve.y_text(value)

    def _rate_cells(self, rates: LineRates, row: GridRow) -> list[LineCell]:
        rate = rates.by_line[row.line.conditions]
        side = rates.side(row.line.conditions)
        observed, lower, upper, predicted = map(self._figure, (*rate.observed, rate.predicted))
        interval = "" if isnan(rate.observed.lower) else f" (95% CI: {lower} to {upper})"
        tip = f"Observed: {observed}{interval}\n{_prediction_name(rates).capitalize()}: {predicted}"
        is_noise = rate.n_rows < _FEW_ROWS and not side
        if isnan(rate.observed.value):
            tip = "No row on this line was followed for long enough." if rate.n_rows else "No rows with an outcome."
        elif is_noise:
            tip += "\nFew rows have a known outcome, so this is unreliable."
        return [LineCell(text.SHIFT_MARKS[side] + observed, tip, is_noise), LineCell(predicted, tip)]

    @property
    def note(self) -> str:
        """Explains the observed and predicted figures, if they are shown."""
        if self._curve is None:
            return ""
        if not self._rates:
            return _NO_OUTCOMES
        said = [
            f"Compare each line's observed {self._curve.subject} with the mean prediction for the same rows, "
            "not with its points: ▲ and ▼ mark a large and significant difference."
        ]
        for name, found in self._rates.items():
            if found.is_adjusted:
                predicted, observed = map(self._figure, (found.overall.predicted, found.overall.observed.value))
                said.append(f"{name}: predictions are adjusted from {predicted} overall to the observed {observed}.")
        return " ".join(said)


def _prediction_name(rates: LineRates) -> str:
    return "adjusted" if rates.is_adjusted else "predicted"
