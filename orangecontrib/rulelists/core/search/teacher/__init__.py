"""A stronger model for the list to learn from: an additive model, a forest and a rough list, blended."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...learning.job import Job
from .. import moves, numeric
from ..binned.table import BinnedTable
from ..binned.target import Labels
from ..prices import Prices
from ..problem import Beam, Problem
from .additive import additive_scores
from .blend import blend
from .copies import sources, with_copies
from .forest import SHARES, forest_scores, grove_votes
from .sample import sample
from .scores import scores_of

# Bits that it must save on held-out rows, besides a third of the logarithm of their number. Chance saves as much
# about twice in a hundred.
_LEAST_SAVING = 4.2
_ROUGH_RULES = 40


@dataclass(frozen=True)
class Teacher:
    """Its `guesses` [class, row] for the rows of `table`: first real ones, which have `labels`, and then copies."""

    table: BinnedTable
    labels: Labels
    guesses: np.ndarray
    stands_for: np.ndarray  # [class, 1]: above 1 where only a sample of a class was studied.

    @property
    def weights(self) -> np.ndarray:
        return np.append(self.labels.weights, self.labels.weights[sources(len(self.labels.y))])

    def means(self, rules: list[np.ndarray]) -> np.ndarray:
        """[rule, class]: the mean guess for the rows and copies that each rule takes, the default rule last."""
        owner, weights = self.table.owners(rules), self.weights
        sums = np.array([np.bincount(owner, weights * row, len(rules) + 1) for row in self.guesses])
        if not self.labels.n_classes:
            return np.asarray(sums.T / np.bincount(owner, weights, len(rules) + 1)[:, None].clip(1e-12))
        odds = sums * self.stands_for + 1e-12 * self.labels.overall
        return np.asarray((odds / odds.sum(axis=0)).T)


def train_teacher(
    table: BinnedTable, labels: Labels, prices: Prices, seeds: list[np.ndarray], job: Job
) -> Teacher | None:
    """None if it does no better on held-out rows than chance would."""
    rows, labels, stands_for = sample(labels)
    table = table.take(rows, job)
    everyone = with_copies(table, labels, job)
    # In this order, work that needs the GIL runs beside work that does not.
    tasks: list[Callable[[], Any]] = [
        partial(additive_scores, table, labels, everyone, job),
        *(partial(grove_votes, share, labels, everyone, prices.shapes, job) for share in range(SHARES)),
        partial(_rough_scores, table, labels, prices, seeds, everyone, job),
    ]
    additive, *votes, (rough, model_bits) = job.map(lambda task: task(), tasks)
    job.tick(0.8)
    # The rough list holds out no rows. Alone it pays its model bits, as MDL has it. Beside the others it pays them
    # twice: for what chance could gain it here, and for what that would lose it on new rows.
    alone = blend([rough], np.array([model_bits]), labels)
    together = blend([additive, forest_scores(votes), rough], np.array([0, 0, 2 * model_bits]), labels)
    guesses, saved = max(alone, together, key=lambda blended: blended[1])
    return Teacher(everyone, labels, guesses, stands_for) if saved > _LEAST_SAVING + np.log2(len(rows)) / 3 else None


def _rough_scores(
    table: BinnedTable, labels: Labels, prices: Prices, seeds: list[np.ndarray], everyone: BinnedTable, job: Job
) -> tuple[np.ndarray, float]:
    """A quick list by pure MDL, which sees the sharp patterns that the others blur; and its model bits."""
    # Numbers are cut into classes, which tails cannot fool.
    pure = Problem(table, numeric.bands(labels).target, prices, job)
    rough = moves.sweep(pure, moves.extend(pure, pure.opening(seeds), Beam(0.5, 4), _ROUGH_RULES))
    statistics = replace(pure, target=labels.target).score(rough.rules).statistics
    scores = scores_of(labels.target.predictions(statistics).T, 1 / labels.target.usage(statistics).clip(1))
    return scores[:, everyone.owners([rule.masks for rule in rough.rules])], sum(rule.price for rule in rough.rules)
