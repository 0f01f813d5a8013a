"""Words each rule's figures for the time to an event.

An observed risk is always Kaplan-Meier's. A list does not store that, so it is shown only while the rows are at hand.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .. import text
from ..axes import Scale
from .rule_figures import MARK, RATE_GAP, Cell, Field, Figures, GridColumn, Segment

_RISK_RATIO = 1.5  # A risk is marked if it, or the survival, is off by this factor and by more than chance.
_MOST_NAMED = 3


def _are_far(estimates: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """`observed` holds the risks and the ends of their intervals, or NaN."""
    risks, lower, upper = observed
    is_outside = (estimates < lower) | (estimates > upper)
    low, high = np.minimum(estimates, risks), np.maximum(estimates, risks)
    is_multiple = (high > _RISK_RATIO * low) | (1 - low > _RISK_RATIO * (1 - high))
    return np.asarray((np.abs(estimates - risks) > RATE_GAP) | (is_outside & is_multiple))


class SurvivalFigures(Figures):
    shift_field = Field.DATA_ROWS
    smoothing = "Risks are smoothed, and assume proportional hazards."
    is_always_smoothed = True
    usual_options = ()
    spare_fields = (Field.OTHER_TIME, Field.LAST_OTHER_TIME)

    def __init__(self, grid: Any) -> None:
        super().__init__(grid)
        self.target = target = self.rules.target
        results = self.rules.results
        self.rates = target.predicted(results)
        self.rate_intervals = results.intervals
        self.risks = target.risks(results.predictions)  # [rule, time]
        self._main = target.main_place
        self._others = [place for place in range(len(target.times)) if place != self._main]
        self._is_flagged = target.flagged(results)
        self._observed = np.full((3, *self.risks.shape), np.nan)
        if grid.training_life_table:
            self._observed = grid.training_life_table.observed_risks(target.times).swapaxes(1, 2)
        self._is_far = _are_far(self.risks, self._observed)
        self.differs_from_count = self._is_far.any(axis=1)
        overall = float(self.rules.base_rates[target.event_label])
        # A rule with next to no events has an interval that would set the scale for all.
        highest = min(self.rate_intervals.max(), 2 * self.rates.max())
        self.scale = Scale(0.0, float(highest), overall, is_rate=True)

    def segments(self, index: int) -> list[Segment]:
        return [Segment(self.scale.place(self.rates[index]), self.target.event_label)]

    def _risk(self, index: int, place: int) -> str:
        """`place` is that of a time among the model's."""
        return text.risk_text(self.risks[index, place]) + (MARK if self._is_far[index, place] else "")

    def _by(self, place: int) -> str:
        return f"by {self.target.time_text(self.target.times[place])}"

    def value(self, index: int) -> str:
        return text.risk_text(self.rates[index])

    def _flag(self, index: int) -> str:
        return ", flagged" if self._is_flagged[index] else ""

    def prediction(self, index: int) -> str:
        return f"risk {self._risk(index, self._main)} {self._by(self._main)}{self._flag(index)}"

    def _other_times(self, index: int) -> list[str]:
        return [f"{self._risk(index, place)} {self._by(place)}" for place in self._others]

    def _interval(self, index: int) -> str:
        return text.risk_interval_text(*self.rate_intervals[index])

    def _events(self, index: int) -> str:
        return text.counted(self.rules.rules[index].events, "event")

    def printed(self, index: int) -> list[str]:
        counts = text.counted(self.rules.rules[index].usage, "row"), f"{self._events(index)} at any time"
        return [f"(95% CI {self._interval(index)})", *self._other_times(index), *counts]

    def support(self, index: int) -> str:
        counts = f"{self._events(index)} in {text.counted(self.rules.rules[index].usage, 'training row')}"
        return "; ".join([f"95% CI {self._interval(index)}", *self._other_times(index), counts])

    def in_brief(self, index: int, rows: str) -> tuple[str, str]:
        return self.prediction(index), f"{self._events(index)} in {rows}"

    def sought(self, tally: Any) -> tuple[np.ndarray, str]:
        return tally.events, "events"

    def observed_name(self, indices: Sequence[int]) -> str:
        """Names the times too, since a narrow table may hide a marked risk."""
        named = [
            f"rule {index + 1} had {text.percent_text(self._observed[0, index, place])} {self._by(place)}"
            for index in indices
            for place in np.flatnonzero(self._is_far[index])
        ]
        return f"risk in training: {text.listed(named, most=_MOST_NAMED)}"

    @property
    def table_notes(self) -> list[str]:
        has_observed = self.grid.training_life_table or (self.grid.test_tally and self.grid.test_tally.is_scored)
        return ["Under the counts is the observed risk (Kaplan-Meier)."] if has_observed else []

    def difference(self, index: int) -> str:
        """Gives the observed risks of the rule's training rows, if they are known."""
        risks = enumerate(self._observed[0, index])
        known = [f"{text.percent_text(risk)} {self._by(place)}" for place, risk in risks if not np.isnan(risk)]
        return f"In training, the observed risk (Kaplan-Meier) is {text.listed(known)}." if known else ""

    remark = difference

    def columns(self) -> Iterator[tuple[Field, GridColumn]]:
        grid = self.grid
        yield Field.OUTCOME, self._main_column()
        ends = [Cell(self._interval(index), low) for index, (low, _) in enumerate(self.rate_intervals)]
        meaning = f"The confidence interval of the risk {self._by(self._main)}. It is wider with fewer events."
        yield Field.INTERVAL, GridColumn("95% CI", meaning, ends)
        meaning = f"Bar: the risk {self._by(self._main)}. Line: its 95% CI. Dotted: the observed risk of all rows."
        yield Field.BAR, GridColumn("", meaning, [Cell(key=rate) for rate in self.rates])
        for name, place in zip((Field.OTHER_TIME, Field.LAST_OTHER_TIME), self._others, strict=False):
            yield name, self._risk_column(place)
        observed = self._observed[0, :, self._main] if grid.training_life_table else None
        yield Field.ROWS, self._count_column("Training", grid.training, observed)
        if grid.test_tally and grid.test_tally.is_scored:
            observed = grid.test_tally.life_table.observed_risks(self.target.main_time)[0]
            yield Field.DATA_ROWS, self._count_column(grid.test_name, grid.test_tally, observed)

    def _risk_column(self, place: int) -> GridColumn:
        target = self.target
        meaning = f"The estimated risk that a new row has {target.event_text} {self._by(place)}."
        cells = [Cell(self._risk(index, place), risk) for index, risk in enumerate(self.risks[:, place])]
        return GridColumn(f"Risk by\n{target.time_text(target.times[place])}", meaning, cells)

    def _main_column(self) -> GridColumn:
        """The interval stands under the risk, unless it has a column of its own."""
        heading, meaning, plain = self._risk_column(self._main)
        cells = [cell._replace(text=cell.text + self._flag(index)) for index, cell in enumerate(plain)]
        if self.grid.is_on("Interval"):
            return GridColumn(heading, meaning, cells)
        cells = [cell._replace(aside=self._interval(index)) for index, cell in enumerate(cells)]
        return GridColumn(f"{self.target.risk_heading()}\n(95% CI)", meaning, cells)

    def _count_column(self, name: str, tally: Any, observed: np.ndarray | None) -> GridColumn:
        """The observed risk stands under the counts, or their quotient would be taken for it."""
        by = self._by(self._main)
        meaning = "The rows that the rule takes, and their events at any time. Their ratio ignores censoring."
        cells = [
            Cell(f"{text.count_text(events)} / {text.count_text(rows)}" if rows else "none", rows)
            for events, rows in zip(tally.events, tally.known, strict=True)
        ]
        if observed is not None:
            meaning += f" Under them is the observed risk {by} (Kaplan-Meier)."
            asides = ("short follow-up" if np.isnan(risk) else f"{text.percent_text(risk)} {by}" for risk in observed)
            cells = [
                cell._replace(aside=aside) if cell.key else cell for cell, aside in zip(cells, asides, strict=True)
            ]
        return GridColumn(f"{name}\nevents / rows", meaning, cells)
