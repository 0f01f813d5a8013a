"""Blending the teacher's members. Their scores go in, and one prediction for each case comes out.

The blend's score is the overall one, plus a weighted sum of how far each member departs from it. The weights are those
that do best on the real rows. None is negative, and each has a standard normal prior.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from ..loss.labels import Labels
from ..model.codes import LN2

_MOST_STEPS = 12
_LEAST_PROGRESS = 0.01  # In nats.


class Blend(NamedTuple):
    predictions: np.ndarray  # [output, case]
    bits_saved: float  # On the real rows, against the overall prediction, after all charges.


class _Trial(NamedTuple):
    cost: float  # In nats.
    member_weights: np.ndarray
    predictions: np.ndarray  # For the real rows.


def blend(members: list[np.ndarray], charges: np.ndarray, labels: Labels) -> Blend:
    """Each of `members` is scores [output, case]. It pays its entry of `charges`, in bits, times its weight."""
    loss, overall = labels.loss, labels.loss.to_scores(labels.overall)
    departures = np.array(members) - overall
    on_real_rows = np.ascontiguousarray(departures[:, :, : len(labels)])

    def trial(member_weights: np.ndarray) -> _Trial:
        predictions = loss.to_predictions(overall + np.einsum("m,mcr->cr", member_weights, on_real_rows))
        charged, prior = LN2 * member_weights @ charges, member_weights @ member_weights / 2
        return _Trial(labels.loss_of(predictions) + charged + prior, member_weights, predictions)

    first = best = trial(np.zeros(len(members)))
    for _ in range(_MOST_STEPS):
        start, goal = best.member_weights, _newton_goal(best, on_real_rows, charges, labels)
        shorter_and_shorter = (trial(start + step * (goal - start)) for step in (1, 0.5, 0.1))
        better = next((tried for tried in shorter_and_shorter if tried.cost < best.cost - _LEAST_PROGRESS), None)
        if better is None:
            break
        best = better
    scores = overall + np.einsum("m,mcr->cr", best.member_weights, departures)
    return Blend(loss.to_predictions(scores), (first.cost - best.cost) / LN2)


def _newton_goal(now: _Trial, departures: np.ndarray, charges: np.ndarray, labels: Labels) -> np.ndarray:
    """The weights, none of them negative, that minimise the quadratic approximation of the cost about `now`."""
    loss, predictions = labels.loss, now.predictions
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
