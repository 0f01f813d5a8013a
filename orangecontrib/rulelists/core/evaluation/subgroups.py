"""Validates a model in each group of a split, and finds the groups in which it does otherwise than in the rest."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..model.targets import Z
from .contrasts import Contrasts, Levels, differing, mean_z, of_others, rate_z
from .estimates import Estimate
from .predictions import Predictions
from .splitting import Split

FEWEST_EVENTS = 20  # With fewer, the intervals allow almost any verdict.
# Together, the three tests name a group by chance in one verdict of twenty. Wrong risks are the worst to miss.
# Where more events were expected than were observed, the rows tell more, so that side needs less of the level.
_FALSE_LEVELS = Levels(0.008, 0.032)
_FALSE_SCORES = Levels(0.0025, 0.0025)
_FALSE_SHARES = Levels(0.0025, 0.0025)
# Smaller differences do not matter in practice, however many rows prove them.
_SCORE_MARGIN = 0.05
_FLAGGED_MARGIN = 0.1
_FOUR_FIFTHS = 0.8  # Lenders look closer if a group gets a decision less often than this, relative to others.
_ESTIMATES = ("observed", "score", "flagged")


class Differences(NamedTuple):
    """Holds the positions of the groups that differ, for each figure, from the one that differs most."""

    flagged: list[int]
    observed: list[int]  # From what is predicted, in another way than in the other groups.
    score: list[int]  # It is lower.


class Subgroups:
    """The flagged share is that of all rows. The other figures are those of the rows with an outcome, if any."""

    def __init__(self, found: Predictions, split: Split, can_be_judged: bool) -> None:
        self.name = split.name
        self._found = found
        self._can_be_judged = can_be_judged
        self._parts = [found.take(rows) for rows in split.rows_by_group()]
        self.table = pd.DataFrame(map(_figures, self._parts), pd.Index(split.labels, name=split.name), dtype=float)

    def estimates(self, name: str) -> list[Estimate]:
        return [Estimate(*row) for row in self.table[[name, f"{name} lower", f"{name} upper"]].to_numpy().tolist()]

    @property
    def has_small_groups(self) -> bool:
        return any(not part.has_outcomes or part.scorer.n_events < FEWEST_EVENTS for part in self._parts)

    def of_the_rest(self, name: str, group: int, like: str) -> float:
        """Averages a figure over all other groups that have the figure `like`."""
        rest = self.table.drop(self.table.index[group]).dropna(subset=[like])
        return float(np.average(rest[name], weights=rest["rows" if name == "flagged" else "with outcome"]))

    @cached_property
    def differences(self) -> Differences:
        flagged = differing(np.flatnonzero(self.table.flagged.notna()), self._compare_shares, _FALSE_SHARES)
        if not self._can_be_judged:
            return Differences(flagged, [], [])
        observed = differing(np.flatnonzero(self.table.observed.notna()), self._compare_levels, _FALSE_LEVELS)
        # A wrong mean lowers R² too, which needs no second mention.
        named = observed if self._found.scorer.level_lowers_score else []
        ranked = [group for group, part in enumerate(self._parts) if group not in named and _is_ranked(part)]
        return Differences(flagged, observed, differing(np.array(ranked, int), self._compare_scores, _FALSE_SCORES))

    def _compare_shares(self, groups: np.ndarray) -> Contrasts:
        shares = self.table.flagged.to_numpy()[groups]
        n_rows = np.array([self._parts[group].sample.size for group in groups])
        z = rate_z(shares, np.full(len(groups), 0.5), n_rows)[0]
        others = of_others(shares, self.table.rows.to_numpy()[groups])
        lower, higher = np.sort([shares, others], axis=0)
        # Either decision can be the one that people want.
        has_low_ratio = (lower < _FOUR_FIFTHS * higher) | (1 - higher < _FOUR_FIFTHS * (1 - lower))
        matters = (higher - lower >= _FLAGGED_MARGIN) | has_low_ratio
        # Of two groups, each differs as much as the other, and the one that is flagged more is named.
        sizes = shares if len(groups) == 2 else np.abs(shares - np.average(shares, weights=n_rows))
        return Contrasts(z, matters, sizes)

    def _compare_levels(self, groups: np.ndarray) -> Contrasts:
        scorers: list[Any] = [self._parts[group].scorer for group in groups]
        return self._found.scorer.compare_levels(scorers)

    @cached_property
    def _overall_score_error(self) -> float:
        score = self._found.ranking.main_score()
        return float((score.upper - score.lower) / 2 / Z)

    def _compare_scores(self, groups: np.ndarray) -> Contrasts:
        """Rows that are alike are harder to rank. So a score must also be further below its expected one."""
        scores, lower, upper = np.array(self.estimates("score"))[groups].T
        weights = self.table["with outcome"].to_numpy()[groups]
        errors = (upper - lower) / 2 / Z
        # A group can lack extreme rows by chance, so it has at least the scatter that all rows would give it.
        errors = np.fmax(errors, self._overall_score_error * np.sqrt(weights.sum() / weights))
        figures = scores, scores - [self._parts[group].scorer.expected_score() for group in groups]
        z = np.max([mean_z(values, errors, weights) for values in figures], axis=0)
        losses = np.min([of_others(values, weights) - values for values in figures], axis=0)
        return Contrasts(z, losses >= _SCORE_MARGIN, losses)


def _is_ranked(part: Predictions) -> bool:
    return part.has_outcomes and part.scorer.n_events >= FEWEST_EVENTS and len(part.scorer.levels) > 1


def _figures(part: Predictions) -> dict[str, float]:
    found = {"rows": part.weights.sum(), "with outcome": 0.0, "events": np.nan, "predicted": part.mean_predicted}
    observed = score = Estimate()
    if part.has_outcomes:
        scorer = part.scorer
        found |= {"with outcome": scorer.weights.sum(), "events": scorer.class_sizes[0]}
        found["predicted"] = scorer.mean_predicted
        observed = scorer.observed()
        score = part.ranking.main_score()
    for name, estimate in zip(_ESTIMATES, (observed, score, part.flagged_share), strict=True):
        found |= dict(zip((name, f"{name} lower", f"{name} upper"), estimate, strict=True))
    return found
