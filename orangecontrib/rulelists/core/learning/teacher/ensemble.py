"""Trains the teacher, which predicts for each example.

Three members predict: an additive model, a forest, and a rough rule list. They are blended, and the blend is kept only
if it does better than chance on real rows that its members did not see. See "The teacher" in doc/method.md.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import nnls

from ...model.codes import LN2
from ...runtime.job import Job
from ..binning.binned_table import BinnedTable
from ..loss.labels import Labels
from ..optimizer import moves
from ..optimizer.objective import Beam, Objective
from ..optimizer.prices import Prices
from ..training.checked_fit import Signal
from .examples import MOST_ROWS, copied_rows, sample_rows, with_copies
from .members import additive_scores, batch_votes, batches, scores

_MOST_ROUGH_RULES = 40
# The blend must save this many bits on the real rows, and a third of the logarithm of their number more.
_LEAST_SAVING = 2.75
# These are shares of the bits that the blend saves. The signal is a sum if the additive model alone saves the first,
# and leads the rough list by the second. It is made of rules if the additive model falls short, and leads by less than
# the third.
_MOSTLY_ADDITIVE = 0.9
_CLEAR_LEAD = 0.3
_SLIGHT_LEAD = 0.1
_FEW_ROWS = 1_000
_MOST_STEPS = 12
_LEAST_PROGRESS = 0.01  # In nats.


class Recipe(NamedTuple):
    """How large a teacher each kind of model needs."""

    n_examples: int  # Copies are added up to this many examples.
    n_rounds: int  # Of the forest, each of three trees.
    most_copies: int = MOST_ROWS
    most_rounds: int = 0  # A small table gets more rounds, up to this many.
    weak_signal: float = np.inf  # Up to this strength, the additive model favours columns that predict well alone.
    needs_signal: bool = True  # Otherwise the teacher is kept even if it does no better than chance.


# A list's rules each need examples of their own, while all examples bear on each item of a card. And a card has
# room for the columns that matter only beside others, if the signal is strong enough to find them.
FOR_CARDS = Recipe(n_examples=3_000, n_rounds=8, most_copies=2_000, most_rounds=20, weak_signal=3)
FOR_LISTS = Recipe(n_examples=5_000, n_rounds=12, most_rounds=30)
FOR_SURVIVAL_LISTS = FOR_LISTS._replace(n_examples=15_000)  # Censored examples weigh little.
FOR_DETAILED_LISTS = FOR_LISTS._replace(n_examples=MOST_ROWS)


@dataclass(frozen=True)
class Teacher:
    """All that is kept of the teacher is what it predicts for its examples. It cannot predict for other rows."""

    examples: BinnedTable
    labels: Labels  # Of the real rows among the examples.
    predictions: np.ndarray  # [output, example]. For a real row, they come from models that did not see it.
    sampling_factors: np.ndarray  # [output, 1]: above 1 for a class of which only a sample of the rows was taken.
    signal: Signal  # Which kind of readable model is clearly the better one for these rows, if either is.

    @property
    def source_rows(self) -> np.ndarray:
        """For each example, the real row that it is, or that it was made from."""
        n_real = len(self.labels)
        return np.append(np.arange(n_real), copied_rows(n_real, len(self.examples) - n_real))

    @property
    def weights(self) -> np.ndarray:
        """For each example. A copy weighs as much as the row that it was made from."""
        return np.asarray(self.labels.weights[self.source_rows])

    def mean_predictions(self, part_of_example: np.ndarray, n_parts: int) -> np.ndarray:
        """[part, output]: the mean prediction for the examples in each part, as it would be with no sampling."""
        weights = self.weights
        sums = np.array([np.bincount(part_of_example, weights * output, n_parts) for output in self.predictions])
        usage = np.bincount(part_of_example, weights, n_parts)
        return self.labels.loss.pooled(sums, usage, self.sampling_factors, self.labels.overall).T


def train_teacher(
    table: BinnedTable, labels: Labels, prices: Prices, seeds: list[np.ndarray], job: Job, recipe: Recipe = FOR_LISTS
) -> Teacher | None:
    """Trains a teacher, or gives None if it does no better than chance.

    `prices` and the starting rules `seeds` are for the rough list.
    """
    # From here on, the table and its labels are those of the sample.
    rows, labels, sampling_factors = sample_rows(labels)
    table = table.take(rows, job)
    n_copies = int(np.clip(recipe.n_examples - len(table), 0, recipe.most_copies))
    examples = with_copies(table, labels, n_copies, job) if n_copies else table
    # On few rows, trees are quick to grow, and their votes are noisy.
    n_rounds = max(recipe.n_rounds, min(recipe.most_rounds, recipe.n_rounds * _FEW_ROWS // len(table)))
    # In this order, work that needs the GIL runs beside work that does not.
    tasks: list[Callable[[], Any]] = [
        partial(additive_scores, table, labels, examples, recipe.weak_signal, job),
        *(partial(batch_votes, rounds, labels, examples) for rounds in batches(n_rounds)),
        partial(_rough_list_scores, table, labels, prices, seeds, examples, job),
    ]
    additive, *votes, (rough, model_bits) = job.map(lambda task: task(), tasks)
    job.tick(0.8)  # This reports progress: blending is about the last fifth of the work.
    # The rough list holds out no rows. Alone it pays its model bits, as MDL has it. Beside the others it pays them
    # twice: for what chance could gain it here, and for what that would lose it on new rows.
    alone = blend([rough], np.array([model_bits]), labels)
    together = blend([additive, scores(votes, n_rounds, labels), rough], np.array([0, 0, 2 * model_bits]), labels)
    best = max(alone, together, key=lambda blended: blended.bits_saved)
    if best.bits_saved <= _LEAST_SAVING + np.log2(len(rows)) / 3:
        return None if recipe.needs_signal else Teacher(examples, labels, together.predictions, sampling_factors, None)
    signal = _kind_of_signal(additive, labels, alone.bits_saved, best.bits_saved)
    return Teacher(examples, labels, best.predictions, sampling_factors, signal)


def _kind_of_signal(additive: np.ndarray, labels: Labels, rough_bits: float, blend_bits: float) -> Signal:
    """Compares the bits that the additive model's scores save on the real rows with those of the other two."""
    knowing_nothing = labels.loss_of(np.broadcast_to(labels.overall, labels.observed.shape))
    additive_bits = (knowing_nothing - labels.loss_of(labels.loss.to_predictions(additive[:, : len(labels)]))) / LN2
    lead = (additive_bits - rough_bits) / blend_bits
    if additive_bits >= _MOSTLY_ADDITIVE * blend_bits:
        return "sum" if lead >= _CLEAR_LEAD else None
    return "rules" if lead < _SLIGHT_LEAD else None


def _rough_list_scores(
    table: BinnedTable, labels: Labels, prices: Prices, seeds: list[np.ndarray], examples: BinnedTable, job: Job
) -> tuple[np.ndarray, float]:
    """The scores [output, example] of a quick list by pure MDL, and its model bits. It sees sharp patterns."""
    # Its rules are chosen with numbers cut into classes, which long tails cannot fool. They then predict the target.
    mdl = Objective(table, labels.as_classes().statistics, prices, job)
    rough = moves.sweep(mdl, moves.extend(mdl, mdl.starting_list(seeds), Beam(0.5, 4), _MOST_ROUGH_RULES))
    statistics = replace(mdl, target=labels.statistics).score(rough.rules).statistics
    one_row_of_smoothing = 1 / labels.loss.usage(statistics).clip(1)
    scores_by_rule = labels.loss.to_scores(labels.statistics.means(statistics).T, one_row_of_smoothing)
    return scores_by_rule[:, mdl.assign(rough.rules, examples)], sum(rule.price for rule in rough.rules)


class Blend(NamedTuple):
    predictions: np.ndarray  # [output, example]
    bits_saved: float  # On the real rows, against the overall prediction, after all charges.


class _Trial(NamedTuple):
    cost: float  # In nats.
    member_weights: np.ndarray
    predictions: np.ndarray  # For the real rows.


def blend(members: list[np.ndarray], charges: np.ndarray, labels: Labels) -> Blend:
    """Finds the best weights of the members.

    Each of `members` is scores [output, example]. It pays its entry of `charges`, in bits, times its weight.
    """
    loss = labels.loss
    overall = labels.loss.to_scores(labels.overall)
    departures = np.array(members) - overall
    on_real_rows = np.ascontiguousarray(departures[:, :, : len(labels)])

    def trial(member_weights: np.ndarray) -> _Trial:
        predictions = loss.to_predictions(overall + np.einsum("m,mcr->cr", member_weights, on_real_rows))
        charged = LN2 * member_weights @ charges
        prior = member_weights @ member_weights / 2
        return _Trial(labels.loss_of(predictions) + charged + prior, member_weights, predictions)

    first = best = trial(np.zeros(len(members)))
    for _ in range(_MOST_STEPS):
        start = best.member_weights
        goal = _newton_goal(best, on_real_rows, charges, labels)
        shorter_and_shorter = (trial(start + step * (goal - start)) for step in (1, 0.5, 0.1))
        better = next((tried for tried in shorter_and_shorter if tried.cost < best.cost - _LEAST_PROGRESS), None)
        if better is None:
            break
        best = better
    scores = overall + np.einsum("m,mcr->cr", best.member_weights, departures)
    return Blend(loss.to_predictions(scores), (first.cost - best.cost) / LN2)


def _newton_goal(now: _Trial, departures: np.ndarray, charges: np.ndarray, labels: Labels) -> np.ndarray:
    """The weights, none of them negative, that minimise the quadratic approximation of the cost about `now`."""
    loss = labels.loss
    predictions = now.predictions
    row_weights = labels.weights / loss.dispersion(predictions, labels.y, labels.weights)
    residuals = (labels.observed - predictions) * row_weights
    minus_gradient = np.einsum("mcr,cr->m", departures, residuals) - LN2 * charges - now.member_weights
    hessian = np.array(
        [[(loss.hessian(predictions, a, b) * row_weights).sum() for a in departures] for b in departures]
    )
    hessian += np.diag(1 + 1e-9 * np.diag(hessian))  # The 1 is the prior's, and the rest guards against rounding.
    # With a Cholesky factor of the hessian, this is a problem of non-negative least squares.
    factor = np.linalg.cholesky(hessian)
    return np.asarray(nnls(factor.T, np.linalg.solve(factor, hessian @ now.member_weights + minus_gradient))[0])
