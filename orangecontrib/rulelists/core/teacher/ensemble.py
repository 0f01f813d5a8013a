"""Training the teacher. A binned table and its labels go in, and a prediction for each case comes out.

Three members predict: an additive model, a forest, and a rough rule list. They are blended, and the blend is kept only
if it does better than chance on real rows that its members did not see. See "The teacher" in doc/method.md.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..binning.table import BinnedTable
from ..loss.labels import Labels
from ..model.codes import LN2
from ..optimizer import moves
from ..optimizer.objective import Beam, Objective
from ..optimizer.prices import Prices
from ..runtime.job import Job
from ..training.table import Signal
from . import forest
from .additive import additive_scores
from .blend import blend
from .copies import copied_rows, with_copies
from .sample import MOST_ROWS, sample_rows

_MOST_ROUGH_RULES = 40
# The blend must save this many bits on the real rows, and a third of the logarithm of their number more.
_LEAST_SAVING = 2.75
# These are shares of the bits that the blend saves. The signal is a sum if the additive model alone saves the first,
# and leads the rough list by the second. It is made of rules if the additive model falls short, and leads by less than
# the third.
_MOSTLY_ADDITIVE, _CLEAR_LEAD, _SLIGHT_LEAD = 0.9, 0.3, 0.1


class Recipe(NamedTuple):
    """How large a teacher each kind of model needs."""

    n_cases: int  # Copies are added up to this many cases.
    n_rounds: int  # Of the forest, each of three trees.
    most_copies: int = MOST_ROWS


# A list's rules each need cases of their own, while all cases bear on each item of a card.
FOR_CARDS = Recipe(n_cases=3_000, n_rounds=8, most_copies=2_000)
FOR_LISTS = Recipe(n_cases=5_000, n_rounds=12)
FOR_DETAILED_LISTS = FOR_LISTS._replace(n_cases=MOST_ROWS)


@dataclass(frozen=True)
class Teacher:
    """All that is kept of the teacher is what it predicts for its cases. It cannot predict for other rows."""

    cases: BinnedTable
    labels: Labels  # Of the real rows among the cases.
    predictions: np.ndarray  # [output, case]. For a real row, they come from models that did not see it.
    sampling_factors: np.ndarray  # [output, 1]: above 1 for a class of which only a sample of the rows was taken.
    signal: Signal  # Which kind of readable model is clearly the better one for these rows, if either is.

    @property
    def weights(self) -> np.ndarray:
        """For each case. A copy weighs as much as the row that it was made from."""
        n_real = len(self.labels)
        return np.append(self.labels.weights, self.labels.weights[copied_rows(n_real, len(self.cases) - n_real)])

    def mean_predictions(self, part_of_case: np.ndarray, n_parts: int) -> np.ndarray:
        """[part, output]: the mean prediction for the cases in each part, as it would be with no sampling."""
        weights = self.weights
        sums = np.array([np.bincount(part_of_case, weights * output, n_parts) for output in self.predictions])
        usage = np.bincount(part_of_case, weights, n_parts)
        return self.labels.loss.pooled(sums, usage, self.sampling_factors, self.labels.overall).T


def train_teacher(
    table: BinnedTable, labels: Labels, prices: Prices, seeds: list[np.ndarray], job: Job, recipe: Recipe = FOR_LISTS
) -> Teacher | None:
    """None if it does no better than chance would. `prices` and the starting rules `seeds` are for the rough list."""
    # From here on, the table and its labels are those of the sample.
    rows, labels, sampling_factors = sample_rows(labels)
    table = table.take(rows, job)
    n_copies = int(np.clip(recipe.n_cases - len(table), 0, recipe.most_copies))
    cases = with_copies(table, labels, n_copies, job) if n_copies else table
    # In this order, work that needs the GIL runs beside work that does not.
    tasks: list[Callable[[], Any]] = [
        partial(additive_scores, table, labels, cases, job),
        *(partial(forest.batch_votes, rounds, labels, cases, job) for rounds in forest.batches(recipe.n_rounds)),
        partial(_rough_list_scores, table, labels, prices, seeds, cases, job),
    ]
    additive, *votes, (rough, model_bits) = job.map(lambda task: task(), tasks)
    job.tick(0.8)  # This reports progress: blending is about the last fifth of the work.
    # The rough list holds out no rows. Alone it pays its model bits, as MDL has it. Beside the others it pays them
    # twice: for what chance could gain it here, and for what that would lose it on new rows.
    alone = blend([rough], np.array([model_bits]), labels)
    together = blend(
        [additive, forest.scores(votes, recipe.n_rounds, labels), rough], np.array([0, 0, 2 * model_bits]), labels
    )
    best = max(alone, together, key=lambda blended: blended.bits_saved)
    if best.bits_saved <= _LEAST_SAVING + np.log2(len(rows)) / 3:
        return None
    signal = _kind_of_signal(additive, labels, alone.bits_saved, best.bits_saved)
    return Teacher(cases, labels, best.predictions, sampling_factors, signal)


def _kind_of_signal(additive: np.ndarray, labels: Labels, rough_bits: float, blend_bits: float) -> Signal:
    """Compares the bits that the additive model's scores save on the real rows with those of the other two."""
    knowing_nothing = labels.loss_of(np.broadcast_to(labels.overall, labels.observed.shape))
    additive_bits = (knowing_nothing - labels.loss_of(labels.loss.to_predictions(additive[:, : len(labels)]))) / LN2
    lead = (additive_bits - rough_bits) / blend_bits
    if additive_bits >= _MOSTLY_ADDITIVE * blend_bits:
        return "sum" if lead >= _CLEAR_LEAD else None
    return "rules" if lead < _SLIGHT_LEAD else None


def _rough_list_scores(
    table: BinnedTable, labels: Labels, prices: Prices, seeds: list[np.ndarray], cases: BinnedTable, job: Job
) -> tuple[np.ndarray, float]:
    """The scores [output, case] of a quick list by pure MDL, and its model bits. It sees sharp patterns."""
    # Its rules are chosen with numbers cut into classes, which long tails cannot fool. They then predict the target.
    mdl = Objective(table, labels.as_classes().statistics, prices, job)
    rough = moves.sweep(mdl, moves.extend(mdl, mdl.starting_list(seeds), Beam(0.5, 4), _MOST_ROUGH_RULES))
    statistics = replace(mdl, target=labels.statistics).score(rough.rules).statistics
    one_row_of_smoothing = 1 / labels.loss.usage(statistics).clip(1)
    scores_by_rule = labels.loss.to_scores(labels.statistics.means(statistics).T, one_row_of_smoothing)
    return scores_by_rule[:, mdl.assign(rough.rules, cases)], sum(rule.price for rule in rough.rules)
