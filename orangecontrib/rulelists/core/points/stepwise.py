"""Stepwise regression. Candidates and a weighted least-squares problem go in, and the chosen candidates come out.

It minimises the squared error plus the prices of the chosen candidates. It adds the best candidate while one pays.
Then it tries all moves that drop one or swap one for another, and goes on. With the chosen candidates' rows of the
covariance matrix at hand, the exact gains of all moves take a few matrix products.

Each output is a regression of its own, on the same candidates.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..runtime.job import Job
from .candidates import LANES, Candidates

_RIDGE = 1e-9
_COLLINEAR = 1e-6  # A candidate with less of its variance left says nothing that the chosen ones do not.
_MOST_STEPS_PER_ITEM = 6
_TIE = 1e-6  # In prices of a condition.
_MOST_MOVES_TRIED = 12
_FORBIDDEN = 1e9


class Limits(NamedTuple):
    """What the choice must keep to. Prices are multiples of that of one condition."""

    most_items: int
    forced: Sequence[int]  # These candidates are always chosen.
    signs: np.ndarray  # For each candidate, the sign that its coefficient must have, or 0.
    turn_price: float  # Of each change of direction along a numeric column.


class _Solution(NamedTuple):
    """The regression on some chosen candidates."""

    chosen: list[int]
    cost: float  # Less that of choosing nothing.
    coefficients: np.ndarray  # [output, chosen]
    inverse: np.ndarray  # [output, chosen, chosen]: of their covariance matrix.
    penalties: np.ndarray  # For each chosen one, the price of a turn, or of a forbidden sign.
    directions: np.ndarray  # For each column, 1 or -1 if a step the other way would be its first turn, or else 0.


class Stepwise:
    """`weights` and `responses` are [output, case], scaled so that the squared error is in prices of a condition."""

    def __init__(self, candidates: Candidates, weights: np.ndarray, responses: np.ndarray, limits: Limits) -> None:
        self._candidates, self._weights, self._limits = candidates, weights, limits
        self._totals = weights.sum(axis=1, keepdims=True)
        centred = responses - (weights * responses).sum(axis=1, keepdims=True) / self._totals
        self._sums, self._with_response = np.split(candidates.dot(np.vstack([weights, weights * centred])), 2)
        self._variances = candidates.dot(weights, squared=True) - self._sums**2 / self._totals
        self._least_variances = (_COLLINEAR * self._variances + 1e-12 * self._totals)[:, None]
        self._rows: dict[int, np.ndarray] = {}

    def _covariances(self, chosen: Sequence[int], likely: Sequence[int] = ()) -> np.ndarray:
        """[output, chosen, candidate]. One pass over the cases finds several rows, so `likely` ones come along free."""
        n_outputs = len(self._weights)
        if lacking := [candidate for candidate in chosen if candidate not in self._rows]:
            idle_lanes = -(len(lacking) * n_outputs) % LANES
            n_free = idle_lanes // n_outputs
            lacking += [c for c in likely if c not in self._rows and c not in lacking][:n_free]
            vectors = np.vstack([self._weights * self._candidates.on_cases(c) for c in lacking])
            for c, products in zip(lacking, np.split(self._candidates.dot(vectors), len(lacking)), strict=True):
                self._rows[c] = products - self._sums * self._sums[:, [c]] / self._totals
        rows = np.array([self._rows[c] for c in chosen]).reshape(len(chosen), *self._sums.shape)
        return rows.transpose(1, 0, 2)

    def choose(self, start: Sequence[int], job: Job) -> tuple[list[int], np.ndarray]:
        """The chosen candidates, and their coefficients [output, chosen]. It goes on from the candidates `start`."""
        now = self._solved(list(start), self._covariances(start)[:, :, start])
        likely: list[int] = []
        for _ in range(_MOST_STEPS_PER_ITEM * self._limits.most_items):
            job.tick()
            covariances = self._covariances(now.chosen, likely)
            for leaving in ([], list(range(len(now.chosen)))):
                gains = self._gains(now, leaving, covariances).round(6)
                likely = _best_of_each_column(gains[-1, :-1], self._candidates.columns)
                # A move can also turn the signs of other coefficients, so the exact cost has the last word.
                tried = (self._moved(now, leaving[out : out + 1], new, covariances) for out, new in _best_moves(gains))
                if better := next((moved for moved in tried if moved.cost < now.cost - _TIE), None):
                    now = better
                    break
            else:
                break
        return now.chosen, now.coefficients

    def _moved(self, now: _Solution, out: list[int], new: int, covariances: np.ndarray) -> _Solution:
        """Without those at the positions `out`, and with the candidate `new`, unless that is past the last one."""
        kept = [position for position in range(len(now.chosen)) if position not in out]
        chosen = [now.chosen[position] for position in kept] + ([new] if new < len(self._candidates) else [])
        gram = np.empty((len(covariances), len(chosen), len(chosen)))
        gram[:, : len(kept)] = covariances[:, :, chosen][:, kept]
        if len(kept) < len(chosen):
            gram[:, -1, :-1], gram[:, -1, -1] = gram[:, :-1, -1], self._variances[:, new]
        return self._solved(chosen, gram)

    def _solved(self, chosen: list[int], gram: np.ndarray) -> _Solution:
        """`gram` [output, chosen, chosen] holds their covariances."""
        candidates, indices = self._candidates, np.array(chosen, int)
        ridge = _RIDGE * gram.trace(axis1=1, axis2=2) + 1e-12
        inverse = np.linalg.inv(gram + ridge[:, None, None] * np.eye(len(chosen)))
        with_response = self._with_response[:, indices]
        coefficients = (inverse @ with_response[:, :, None])[:, :, 0]

        # A column's direction is the sign of the sum of its steps. Those that go the other way share a turn's price.
        columns, steps = candidates.columns[indices], coefficients[0] * candidates.is_step[indices]
        directions = np.sign(np.bincount(columns, steps + 1e-12 * (steps > 0), candidates.by_row.shape[1]))
        penalties = _FORBIDDEN * (coefficients[0] * self._limits.signs[indices] < 0)
        if (goes_against := steps * directions[columns] < 0).any():
            penalties += self._limits.turn_price * goes_against / np.bincount(columns, goes_against)[columns].clip(1)
            directions[columns[goes_against]] = 0
        cost = (candidates.prices[indices] + penalties).sum() - (coefficients * with_response).sum()
        return _Solution(chosen, float(cost), coefficients, inverse, penalties, directions)

    def _gains(self, now: _Solution, leaving: list[int], covariances: np.ndarray) -> np.ndarray:
        """[one that goes, candidate that comes]: the fall in cost. The last index on either axis stands for none.

        `leaving` holds the positions among the chosen of those that may go.
        """
        candidates, limits = self._candidates, self._limits
        chosen, _, coefficients, inverse, penalties, directions = now
        # This is what each candidate has left after being regressed on the chosen ones: its covariance with the
        # residual, and its variance. Dropping a chosen one gives back a part of each.
        projections = inverse @ covariances
        with_residual = self._with_response[:, None] - coefficients[:, None] @ covariances
        variances = (self._variances - np.einsum("ksm,ksm->km", covariances, projections))[:, None]
        diagonal = np.einsum("kss->ks", inverse)
        if leaving:
            given_back = projections[:, leaving] / diagonal[:, leaving, None]
            with_residual = np.hstack([with_residual + given_back * coefficients[:, leaving, None], with_residual])
            variances = np.hstack([variances + given_back * projections[:, leaving], variances])
        is_new = variances > self._least_variances
        explained = (with_residual**2 / np.where(is_new, variances, np.inf)).sum(axis=0)

        turns = with_residual[0] * (directions[candidates.columns] * candidates.is_step) < 0
        gains = np.zeros((len(leaving) + 1, len(candidates) + 1))
        of_adding = gains[:, :-1]
        of_adding[:] = explained - candidates.prices - limits.turn_price * turns
        of_adding[with_residual[0] * limits.signs < 0] = -np.inf
        of_adding[:, chosen] = -np.inf
        if len(chosen) >= limits.most_items:
            of_adding[-1] = -np.inf
        if leaving:
            of_dropping = candidates.prices[chosen] + penalties - (coefficients**2 / diagonal).sum(axis=0)
            of_dropping[[candidate in limits.forced for candidate in chosen]] = -np.inf
            gains[:-1] += of_dropping[leaving, None]
        return gains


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
    best = paying[np.argsort(-gains[paying], kind="stable")[:60]]
    return list(best[np.sort(np.unique(columns[best], return_index=True)[1])].tolist())
