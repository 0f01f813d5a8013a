"""Stepwise regression. Candidates and a weighted least-squares problem go in, and the chosen candidates come out.

It minimises the squared error plus the prices of the chosen candidates. It adds the best candidate while one pays.
Then it tries all moves that drop one or swap one for another, and goes on. With the chosen candidates' rows of the
covariance matrix at hand, the exact gains of all moves take a few matrix products.

Each output is a regression of its own, on the same candidates.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from ..runtime.job import Job
from .candidates import Candidates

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
            n_free = -len(lacking) * n_outputs % 4 // n_outputs
            lacking += [c for c in likely if c not in self._rows and c not in lacking][:n_free]
            vectors = np.vstack([self._weights * self._candidates.on_cases(c) for c in lacking])
            for c, products in zip(lacking, np.split(self._candidates.dot(vectors), len(lacking)), strict=True):
                self._rows[c] = products - self._sums * self._sums[:, [c]] / self._totals
        rows = np.array([self._rows[c] for c in chosen]).reshape(len(chosen), *self._sums.shape)
        return rows.transpose(1, 0, 2)

    def choose(self, start: Sequence[int], job: Job) -> tuple[list[int], np.ndarray]:
        """The chosen candidates, and their coefficients [output, chosen]. It goes on from the candidates `start`."""
        chosen: list[int] = list(start)
        likely: list[int] = []
        for step in count():
            job.tick()
            covariances = self._covariances(chosen, likely)
            inverse = _inverse(covariances[:, :, chosen])
            cost, coefficients = self._cost(chosen, inverse)
            for leaving in ([], list(range(len(chosen)))):
                gains = self._gains(chosen, leaving, covariances, inverse, coefficients).round(6)
                likely = _best_of_each_column(gains[-1, :-1], self._candidates.columns)
                # A move can also turn the signs of other coefficients, so the exact cost has the last word.
                tried = (self._moved(chosen, leaving[out : out + 1], new) for out, new in _best_moves(gains))
                better = next((new for new in tried if self._cost_of(new, covariances, chosen) < cost - _TIE), None)
                if better is not None:
                    break
            if better is None or step > _MOST_STEPS_PER_ITEM * self._limits.most_items:
                break
            chosen = better
        return chosen, coefficients

    def _moved(self, chosen: list[int], out: list[int], new: int) -> list[int]:
        """Without those at the positions `out`, and with the candidate `new`, unless that is past the last one."""
        kept = [candidate for position, candidate in enumerate(chosen) if position not in out]
        return kept + ([new] if new < len(self._candidates) else [])

    def _cost_of(self, changed: list[int], covariances: np.ndarray, chosen: list[int]) -> float:
        """`changed` is some of `chosen`, and then at most one other candidate."""
        kept = [chosen.index(c) for c in changed if c in chosen]
        gram = np.empty((len(covariances), len(changed), len(changed)))
        gram[:, : len(kept)] = covariances[:, kept][:, :, changed]
        if len(kept) < len(changed):
            gram[:, -1, :-1], gram[:, -1, -1] = gram[:, :-1, -1], self._variances[:, changed[-1]]
        return self._cost(changed, _inverse(gram))[0]

    def _cost(self, chosen: list[int], inverse: np.ndarray) -> tuple[float, np.ndarray]:
        """Less that of choosing nothing; and the coefficients [output, chosen]."""
        with_response = self._with_response[:, chosen]
        coefficients = np.einsum("kab,kb->ka", inverse, with_response)
        cost = self._candidates.prices[chosen].sum() - (coefficients * with_response).sum()
        return float(cost + self._penalties(chosen, coefficients[0]).sum()), coefficients

    def _penalties(self, chosen: list[int], coefficients: np.ndarray) -> np.ndarray:
        """For each chosen candidate, the price of going against its sign, or against its column's main direction."""
        columns, is_step = self._candidates.columns[chosen], self._candidates.is_step[chosen]
        against_column = is_step & (coefficients * self._directions(chosen, coefficients)[columns] < 0)
        turns = against_column / np.bincount(columns, against_column)[columns].clip(1)
        return np.asarray(
            self._limits.turn_price * turns + _FORBIDDEN * (coefficients * self._limits.signs[chosen] < 0)
        )

    def _directions(self, chosen: list[int], coefficients: np.ndarray) -> np.ndarray:
        """For each column, whether its chosen steps go up or down on the whole, or 0 if it has none."""
        steps = coefficients * self._candidates.is_step[chosen]
        n_columns = self._candidates.by_row.shape[1]
        return np.asarray(
            np.sign(np.bincount(self._candidates.columns[chosen], steps + 1e-12 * (steps > 0), n_columns))
        )

    def _gains(
        self,
        chosen: list[int],
        leaving: list[int],
        covariances: np.ndarray,
        inverse: np.ndarray,
        coefficients: np.ndarray,
    ) -> np.ndarray:
        """[one that goes, candidate that comes]: the fall in cost. The last index on either axis stands for none.

        `leaving` holds the positions in `chosen` of those that may go.
        """
        candidates, limits = self._candidates, self._limits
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

        penalties = self._penalties(chosen, coefficients[0])
        direction = self._directions(chosen, coefficients[0])
        direction[candidates.columns[chosen][penalties > 0]] = 0  # That column's turn is paid for.
        turns = with_residual[0] * (direction[candidates.columns] * candidates.is_step) < 0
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


def _inverse(gram: np.ndarray) -> np.ndarray:
    ridge = _RIDGE * np.einsum("kss->k", gram) + 1e-12
    return np.asarray(np.linalg.inv(gram + ridge[:, None, None] * np.eye(gram.shape[1])))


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
