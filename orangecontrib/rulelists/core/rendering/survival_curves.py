"""Describes Kaplan-Meier curves by group, for a plot.

The curves rise: they show the cumulative risk, which is 1 minus the survival, as every table of risks does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..evaluation.life_table import LifeTable
from ..model.survival_target import SurvivalTarget
from . import text
from .axes import Scale

_MOST_STEPS = 1000  # A page cannot show more.
_MOST_MARKS = 300  # More censoring marks would hide the curves.
_LEAST_FOLLOWED = 0.02  # The axis stops when a smaller share of the rows is at risk, as the rest is mostly noise.


class GroupCurve(NamedTuple):
    group: int  # Its place in the life table.
    name: str
    times: np.ndarray  # From 0 to the end of the group's follow-up, or of the axis.
    risks: np.ndarray  # [3, time]: the risk from each time on, and the ends of its 95% interval.
    marks: np.ndarray  # Whether a censoring mark is drawn at each time.
    estimates: np.ndarray  # The model's risks by its own times.

    def at(self, time: float) -> np.ndarray:
        return np.asarray(self.risks[:, np.searchsorted(self.times, time, side="right") - 1])


@dataclass(frozen=True, eq=False)
class SurvivalCurves:
    """Holds a curve for each group that has rows."""

    title: str
    target: SurvivalTarget
    table: LifeTable
    curves: list[GroupCurve]
    end: float  # Of the axis of time.

    @classmethod
    def of(
        cls,
        table: LifeTable,
        names: Sequence[str],
        target: SurvivalTarget,
        title: str,
        estimates: np.ndarray,
        design_effect: float,
    ) -> Self:
        """`names` are short, such as "Rule 3". `estimates` is [group, time]: the model's risks by `target.times`."""
        end = _axis_end(table, target.times[-1])
        risks = table.risk_curves(design_effect)
        is_marked = np.count_nonzero(table.censored[table.times <= end]) <= _MOST_MARKS
        curves = []
        for group in np.flatnonzero(table.at_risk[0] > 0).tolist():
            last = min(table.ends[group], end)
            is_censored = (table.censored[:, group] > 0) & is_marked
            steps = _thinned(table.times, last, target.times, is_censored)
            times = np.concatenate([[0], table.times[steps], [last]])
            own_risks = np.pad(risks[:, steps, group], ((0, 0), (1, 0)))
            own_risks = np.pad(own_risks, ((0, 0), (0, 1)), "edge")
            marks = np.pad(is_censored[steps], 1)
            curves.append(GroupCurve(group, names[group], times, own_risks, marks, estimates[group]))
        return cls(title, target, table, curves, end)

    @property
    def risk_title(self) -> str:
        return f"Risk of {text.shortened(self.target.name)} = {text.shortened(self.target.event)}"

    @property
    def shades(self) -> np.ndarray:
        """For each curve, its rank by the model's risk by the main time."""
        risks = [curve.estimates[self.target.main_place] for curve in self.curves]
        return np.argsort(np.argsort(risks, kind="stable"))

    def numbers_at_risk(self, curves: Sequence[GroupCurve], times: Sequence[float]) -> list[str]:
        """Counts the rows of those groups together that were followed at least until each time."""
        times = [float(f"{time:.12g}") for time in times]  # A tick at 3 × 0.1 would lie just past the rows at 0.3.
        counts = self.table.at_risk_at(times)[:, [curve.group for curve in curves]].sum(axis=1)
        return [text.count_text(count) for count in counts.round(6)]

    def observed(self, curve: GroupCurve, time: float) -> tuple[str, str] | None:
        """Writes a group's observed risk by one of the model's times, and its interval, if they are known."""
        if not self.table.tells_risk(time)[curve.group]:
            return None
        risk, low, high = curve.at(time)
        return text.percent_text(risk), text.share_interval_text(low, high)

    def observed_text(self, curve: GroupCurve, time: float) -> str:
        by = self.target.time_text(time)
        if (observed := self.observed(curve, time)) is None:
            return f"No row was followed until {by}."
        risk, interval = observed
        return f"Observed risk by {by}: {risk} (95% CI {interval})."


def _axis_end(table: LifeTable, last_stated: float) -> float:
    """Ends the axis at a round time that enough rows reach, but not before the last time that the model states."""
    followed = table.at_risk.sum(axis=1)
    reached = table.times[followed >= _LEAST_FOLLOWED * followed[0]][-1]
    round_end = Scale(0, reached).round_values(reached / 30)[-1] if reached else 0
    return float(max(round_end, last_stated) or 1)


def _thinned(times: np.ndarray, last: float, exact_times: Sequence[float], is_kept: np.ndarray) -> np.ndarray:
    """Chooses the steps to draw up to `last`. Of those that would look like one, it keeps the latest."""
    wanted = np.concatenate([np.linspace(0, last, _MOST_STEPS), exact_times, times[is_kept]])
    steps = np.unique(np.searchsorted(times, wanted[wanted <= last], side="right") - 1)
    return np.asarray(steps[steps >= 0])
