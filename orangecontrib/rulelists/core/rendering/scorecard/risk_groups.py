"""Splits the totals of a card for the time to an event into risk groups, and describes each group's outcomes."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from ...evaluation.card_case import total_range
from ...evaluation.scored_rows import CardRows
from ...evaluation.weights import share
from ...model.score_scale import ScoreScale
from ...model.scorecard import BaseScorecard
from .. import text
from ..survival_curves import SurvivalCurves

_EVENTS_FOR_FOUR = 100  # With fewer events, four curves would be too noisy to tell apart.
_LEAST_SHARE = 0.05  # Of the training rows, for one group.


class RiskGroups(NamedTuple):
    """Holds runs of totals. They follow from the card's own record, so all tables get the same groups."""

    starts: list[int]  # The lowest total of each group.
    scale: ScoreScale

    @classmethod
    def of(cls, card: BaseScorecard) -> Self:
        target: Any = card.target
        totals, n_rows = np.reshape(card.training.by_output, (-1, 2)).T
        cuts = _even_cuts(n_rows, 4 if target.n_events >= _EVENTS_FOR_FOUR else 3)
        lowest = totals.min(initial=total_range(card)[0])
        return cls([int(total) for total in (lowest, *totals[cuts])], card.scale)

    @property
    def names(self) -> list[str]:
        if len(self.starts) == 1:
            return [f"All {self.scale.name}s"]
        ends = zip(self.starts, [*(start - 1 for start in self.starts[1:]), None], strict=True)
        return [f"{self.scale.heading} {self.scale.range_text(low, high)}" for low, high in ends]

    def group_of(self, totals: Any) -> np.ndarray:
        return np.asarray(np.searchsorted(self.starts[1:], totals, side="right"))

    def totals_of(self, group: int) -> tuple[float, float]:
        """Gives the lowest and the highest total. The last group has no end."""
        return self.starts[group], [*self.starts, np.inf][group + 1] - 1


def _even_cuts(n_rows: np.ndarray, most_runs: int) -> list[int]:
    """Cuts counts into runs whose squared sizes have the least sum. Gives the start of each run but the first."""
    edges = np.append(0, n_rows.cumsum())
    sizes = edges - edges[:, None]  # [first edge, last edge]
    costs = np.where(sizes >= _LEAST_SHARE * edges[-1], sizes**2, np.inf)
    np.fill_diagonal(costs, 0)  # A run may stay empty.
    least = costs[0]  # For each edge, the least cost of the runs before it.
    last_cuts = []
    for _ in range(most_runs - 1):
        with_one_more = least[:, None] + costs
        last_cuts.append(with_one_more.argmin(axis=0))
        least = with_one_more.min(axis=0)
    cuts = [len(n_rows)]
    for before in reversed(last_cuts):
        cuts.append(int(before[cuts[-1]]))
    return sorted(set(cuts) - {0, len(n_rows)})


def group_curves(row_sets: Mapping[str, CardRows]) -> dict[str, SurvivalCurves]:
    """Gives the Kaplan-Meier curves of the risk groups, for each set of rows that has times and events."""
    return {name: _curves(name, rows) for name, rows in row_sets.items() if getattr(rows.tally, "life_table", None)}


def _curves(name: str, rows: CardRows) -> SurvivalCurves:
    tally: Any = rows.tally
    target: Any = rows.model.target
    groups = RiskGroups.of(rows.model)
    group_of_total = groups.group_of(rows.totals)
    weights = np.equal.outer(range(len(groups.starts)), group_of_total) * tally.known  # [group, total]
    mean_risks = share(weights @ target.risks(rows.results.predictions), weights.sum(axis=1, keepdims=True))
    table = tally.life_table.pooled(group_of_total, len(groups.starts))
    title = f"{name}{f' ({rows.overlap})' if rows.overlap else ''}: Kaplan-Meier curves by risk group"
    return SurvivalCurves.of(table, groups.names, target, title, mean_risks, tally.design_effect)


def group_rows(name: str, curves: SurvivalCurves) -> list[list[str]]:
    """Gives the headings, and then each group's counts and its risks by the main time."""
    target = curves.target
    by = target.time_text()
    headings = [
        f"Risk group, {name}",
        "Rows",
        "Events\nat any time",
        f"Predicted risk\nby {by}",
        f"Observed risk by {by}\n(Kaplan-Meier, 95% CI)",
    ]
    rows = [headings]
    for curve in curves.curves:
        n_rows = text.count_text(curves.table.at_risk[0, curve.group])
        n_events = text.count_text(curves.table.events[:, curve.group].sum())
        predicted = text.risk_text(curve.estimates[target.main_place])
        observed = curves.observed(curve, target.main_time)
        rows.append([curve.name, n_rows, n_events, predicted, "{} ({})".format(*observed) if observed else "–"])
    return rows
