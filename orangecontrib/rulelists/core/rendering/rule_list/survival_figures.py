"""Words each rule's figures for the time to an event."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import text
from ..axes import Scale
from .rule_figures import Cell, Field, Figures, GridColumn, Segment


class SurvivalFigures(Figures):
    shift_field = Field.DATA_ROWS
    smoothing = "Risks are smoothed, and assume proportional hazards."
    is_always_smoothed = True
    usual_options = ("Interval",)

    def __init__(self, grid: Any) -> None:
        super().__init__(grid)
        self.target = target = self.rules.target
        results = self.rules.results
        self.rates = target.predicted(results)
        self.rate_intervals = results.intervals
        by_time = zip(target.times, target.risks(results.predictions).T, strict=True)
        self._other_risks = {time: risks for time, risks in by_time if time != target.main_time}
        self.differs_from_count = np.zeros(len(grid), bool)
        overall = float(self.rules.base_rates[target.event_label])
        self.scale = Scale(0.0, float(self.rate_intervals.max()), overall, is_rate=True)

    def segments(self, index: int) -> list[Segment]:
        return [Segment(self.scale.place(self.rates[index]), self.target.event_label)]

    def value(self, index: int) -> str:
        return text.percent_text(self.rates[index])

    def prediction(self, index: int) -> str:
        return f"{self.value(index)} by {self.target.time_text()}"

    def own_mean(self, index: int) -> str:
        return ""

    def _other_times(self, index: int) -> list[str]:
        pairs = self._other_risks.items()
        return [f"{text.percent_text(risks[index])} by {self.target.time_text(time)}" for time, risks in pairs]

    def _interval(self, index: int) -> str:
        return text.share_interval_text(*self.rate_intervals[index])

    def _events(self, index: int, noun: str) -> str:
        rule = self.rules.rules[index]
        return f"{text.counted(rule.events, 'event')} in {text.counted(rule.usage, noun)}"

    def printed(self, index: int) -> list[str]:
        return [f"(95% CI {self._interval(index)})", *self._other_times(index), self._events(index, "row")]

    def support(self, index: int) -> str:
        parts = [f"95% CI {self._interval(index)}", *self._other_times(index), self._events(index, "training row")]
        return "; ".join(parts)

    def in_brief(self, index: int, rows: str) -> tuple[str, str]:
        return self.prediction(index), f"{text.counted(self.rules.rules[index].events, 'event')} in {rows}"

    def further_facts(self, index: int) -> list[tuple[str, str]]:
        return []

    def difference(self, index: int) -> str:
        return ""

    def columns(self) -> Iterator[tuple[Field, GridColumn]]:
        grid = self.grid
        target = self.target

        def risk_column(time: float, risks: np.ndarray) -> GridColumn:
            by = target.time_text(time)
            meaning = f"The estimated risk that a new row has {target.name} = {target.event} by {by}."
            return GridColumn(f"Risk by\n{by}", meaning, [Cell(text.percent_text(risk), risk) for risk in risks])

        yield Field.OUTCOME, risk_column(target.main_time, self.rates)
        ends = [Cell(self._interval(index), low) for index, (low, _) in enumerate(self.rate_intervals)]
        meaning = f"The uncertainty of the risk by {target.time_text()}. It is wider for a rule with fewer events."
        yield Field.INTERVAL, GridColumn("95% confidence\ninterval", meaning, ends)
        meaning = "Bar: estimate. Line: 95% confidence interval. Dotted: the observed risk of all rows."
        yield Field.BAR, GridColumn("", meaning, [Cell(key=rate) for rate in self.rates])
        for name, other in zip((Field.OTHER_TIME, Field.LAST_OTHER_TIME), self._other_risks.items(), strict=False):
            yield name, risk_column(*other)
        meaning = "The events at any time, and the rows that the rule takes, after the rules above it."
        for name, (rows_name, tally) in zip((Field.ROWS, Field.DATA_ROWS), grid.tallies, strict=False):
            if tally.is_scored:
                counts = zip(tally.events, tally.known, strict=True)
                cells = [Cell(f"{text.count_text(events)} / {text.count_text(rows)}", rows) for events, rows in counts]
                yield name, GridColumn(f"{rows_name}\nevents / rows", meaning, cells)
