"""Chooses a card's candidates by stepwise weighted least squares.

Let C be the weighted covariance matrix of all candidates, c their covariances with the response, and S the chosen
ones. With V = C[S, S]⁻¹, the coefficients are β = V c[S], and the search minimises

    cost(S) = prices of S + penalties of S − β · c[S].

The last term is the squared error that S explains. Penalties are for steps against their column's direction.

For any candidate j, regress it on S: p = V C[S, j]. What is left of it has

    r = c[j] − β · C[S, j]         its covariance with the residual, and
    v = C[j, j] − p · C[S, j]      its variance.

Adding j explains r² / v more. Dropping the chosen candidate k explains β[k]² / V[k, k] less, and first changes

    r to r + β[k] p[k] / V[k, k]   and   v to v + p[k]² / V[k, k].

So the gains of all additions, drops and swaps take a few matrix products, and only the rows C[S, :] are ever computed.
The search adds while that pays, then tries drops and swaps, and stops when no move lowers the cost.

Each output, such as a class, is a regression of its own on the same candidates. It is the first axis of every array.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...runtime.job import Job
from .candidates import LANES, Candidates

_RIDGE = 1e-9
_COLLINEAR = 1e-6  # A candidate with less of its variance left says nothing that the chosen ones do not.
_MOST_STEPS_PER_ITEM = 6
_TIE = 1e-6  # In prices of a condition.
_MOST_MOVES_TRIED = 12
_MOST_LIKELY = 60  # Candidates that are looked at, to guess which rows of C will be needed next.
_FORBIDDEN = 1e9


class Limits(NamedTuple):
    """What the choice must keep to. Prices are multiples of that of one condition."""

    most_items: int
    forced: Sequence[int]  # These candidates are always chosen.
    signs: np.ndarray  # For each candidate, the sign that its coefficient must have, or 0.
    turn_price: float  # Of each change of direction along a numeric column.


class _Solution(NamedTuple):
    """The regression on some chosen candidates."""

    chosen: list[int]  # S
    cost: float
    coefficients: np.ndarray  # β [output, chosen]
    inverse: np.ndarray  # V [output, chosen, chosen]
    penalties: np.ndarray  # For each chosen one, the price of a turn, or of a forbidden sign.
    directions: np.ndarray  # For each column, 1 or -1 if a step the other way would be its first turn, or else 0.


class Stepwise:
    """Selects candidates by stepwise regression.

    `weights` and `responses` are [output, example], scaled so that the squared error is in prices of a condition.
    """

    def __init__(self, candidates: Candidates, weights: np.ndarray, responses: np.ndarray, limits: Limits) -> None:
        self._candidates = candidates
        self._weights = weights
        self._limits = limits
        self._total_weights = weights.sum(axis=1, keepdims=True)
        centred = responses - (weights * responses).sum(axis=1, keepdims=True) / self._total_weights
        self._sums, self._with_response = np.split(candidates.dot(np.vstack([weights, weights * centred])), 2)
        self._variances = candidates.dot(weights, squared=True) - self._sums**2 / self._total_weights
        self._least_variances = (_COLLINEAR * self._variances + 1e-12 * self._total_weights)[:, None]
        self._covariance_rows: dict[int, np.ndarray] = {}

    def choose(self, start: Sequence[int], job: Job) -> tuple[list[int], np.ndarray]:
        """Goes on from the candidates `start`. Gives the chosen ones, and their coefficients [output, chosen]."""
        now = self._solve(list(start), self._covariances(start)[:, :, start])
        likely: list[int] = []
        for _ in range(_MOST_STEPS_PER_ITEM * self._limits.most_items):
            job.tick()
            covariances = self._covariances(now.chosen, likely)
            better, likely = self._first_better(now, covariances, may_drop=False)
            if better is None:
                better, likely = self._first_better(now, covariances, may_drop=True)
            if better is None:
                break
            now = better
        return now.chosen, now.coefficients

    def _covariances(self, chosen: Sequence[int], likely: Sequence[int] = ()) -> np.ndarray:
        """C[S, :] as [output, chosen, candidate]. One pass over the examples fills spare lanes with `likely` rows."""
        known = self._covariance_rows
        n_outputs = len(self._weights)
        if lacking := [candidate for candidate in chosen if candidate not in known]:
            spare_lanes = -(len(lacking) * n_outputs) % LANES
            lacking += [c for c in likely if c not in known and c not in lacking][: spare_lanes // n_outputs]
            vectors = np.vstack([self._weights * self._candidates.on_examples(c) for c in lacking])
            for c, products in zip(lacking, np.split(self._candidates.dot(vectors), len(lacking)), strict=True):
                known[c] = products - self._sums * self._sums[:, [c]] / self._total_weights
        rows = np.array([known[c] for c in chosen]).reshape(len(chosen), *self._sums.shape)
        return rows.transpose(1, 0, 2)

    def _first_better(
        self, now: _Solution, covariances: np.ndarray, may_drop: bool
    ) -> tuple[_Solution | None, list[int]]:
        """Finds a move that lowers the cost. Also gives the candidates that are likely to be added soon."""
        gains = self._gains(now, covariances, may_drop).round(6)
        likely = _best_of_each_column(gains[-1, :-1], self._candidates.columns)
        for dropped, added in _best_moves(gains):
            moved = self._move(now, dropped if may_drop else len(now.chosen), added, covariances)
            # A move can also turn the signs of other coefficients, so the exact cost has the last word.
            if moved.cost < now.cost - _TIE:
                return moved, likely
        return None, likely

    def _move(self, now: _Solution, dropped: int, added: int, covariances: np.ndarray) -> _Solution:
        """Drops the chosen one at a position, and adds a candidate. An index past the last one stands for none."""
        kept = [position for position in range(len(now.chosen)) if position != dropped]
        chosen = [now.chosen[position] for position in kept]
        if added < len(self._candidates):
            chosen.append(added)
        gram = np.empty((len(covariances), len(chosen), len(chosen)))
        gram[:, : len(kept)] = covariances[:, :, chosen][:, kept]
        if len(kept) < len(chosen):
            gram[:, -1, :-1] = gram[:, :-1, -1]
            gram[:, -1, -1] = self._variances[:, added]
        return self._solve(chosen, gram)

    def _solve(self, chosen: list[int], gram: np.ndarray) -> _Solution:
        """Solves the least squares problem. `gram` is C[S, S]."""
        indices = np.array(chosen, int)
        ridge = _RIDGE * gram.trace(axis1=1, axis2=2) + 1e-12
        inverse = np.linalg.inv(gram + ridge[:, None, None] * np.eye(len(chosen)))
        with_response = self._with_response[:, indices]
        coefficients = (inverse @ with_response[:, :, None])[:, :, 0]
        penalties, directions = self._penalties(indices, coefficients[0])
        explained = (coefficients * with_response).sum()
        cost = (self._candidates.prices[indices] + penalties).sum() - explained
        return _Solution(chosen, float(cost), coefficients, inverse, penalties, directions)

    def _penalties(self, chosen: np.ndarray, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Computes the price of changing direction.

        A column's direction is the sign of the sum of its steps. Steps against it share a turn's price.
        """
        candidates = self._candidates
        columns = candidates.columns[chosen]
        steps = coefficients * candidates.is_step[chosen]
        directions = np.sign(np.bincount(columns, steps + 1e-12 * (steps > 0), candidates.by_row.shape[1]))
        penalties = _FORBIDDEN * (coefficients * self._limits.signs[chosen] < 0)
        goes_against = steps * directions[columns] < 0
        if goes_against.any():
            n_against = np.bincount(columns, goes_against)[columns]
            penalties += self._limits.turn_price * goes_against / n_against.clip(1)
            directions[columns[goes_against]] = 0
        return penalties, directions

    def _gains(self, now: _Solution, covariances: np.ndarray, may_drop: bool) -> np.ndarray:
        """[position that is dropped, candidate that is added]: the fall in cost. Each last index stands for none."""
        candidates = self._candidates
        limits = self._limits
        with_residual, variances = self._remainders(now, covariances, may_drop)
        is_new = variances > self._least_variances
        explained = (with_residual**2 / np.where(is_new, variances, np.inf)).sum(axis=0)
        turns = with_residual[0] * (now.directions[candidates.columns] * candidates.is_step) < 0
        gains = np.zeros((len(explained), len(candidates) + 1))
        of_adding = gains[:, :-1]
        of_adding[:] = explained - candidates.prices - limits.turn_price * turns
        of_adding[with_residual[0] * limits.signs < 0] = -np.inf
        of_adding[:, now.chosen] = -np.inf
        if len(now.chosen) >= limits.most_items:
            of_adding[-1] = -np.inf
        if may_drop:
            lost = (now.coefficients**2 / np.einsum("kss->ks", now.inverse)).sum(axis=0)
            of_dropping = candidates.prices[now.chosen] + now.penalties - lost
            of_dropping[[candidate in limits.forced for candidate in now.chosen]] = -np.inf
            gains[:-1] += of_dropping[:, None]
        return gains

    def _remainders(self, now: _Solution, covariances: np.ndarray, may_drop: bool) -> tuple[np.ndarray, np.ndarray]:
        """r and v, as [output, position that is dropped, candidate]. The last position stands for none."""
        projections = now.inverse @ covariances
        with_residual = self._with_response[:, None] - now.coefficients[:, None] @ covariances
        variances = (self._variances - np.einsum("ksm,ksm->km", covariances, projections))[:, None]
        if may_drop:
            given_back = projections / np.einsum("kss->ks", now.inverse)[:, :, None]
            with_residual = np.hstack([with_residual + given_back * now.coefficients[:, :, None], with_residual])
            variances = np.hstack([variances + given_back * projections, variances])
        return with_residual, variances


def _best_moves(gains: np.ndarray) -> Iterator[tuple[int, int]]:
    """The indices of the few highest gains above zero, the highest first. It overwrites them."""
    for _ in range(_MOST_MOVES_TRIED):
        move = int(gains.argmax())
        if gains.flat[move] <= _TIE:
            return
        yield divmod(move, gains.shape[1])
        gains.flat[move] = -np.inf


def _best_of_each_column(gains: np.ndarray, columns: np.ndarray) -> list[int]:
    """Candidates that are likely to be chosen soon, the likeliest first."""
    paying = np.flatnonzero(gains > 0)
    best = paying[np.argsort(-gains[paying], kind="stable")[:_MOST_LIKELY]]
    return list(best[np.sort(np.unique(columns[best], return_index=True)[1])].tolist())
