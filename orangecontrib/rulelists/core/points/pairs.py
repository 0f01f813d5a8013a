"""From a card's chosen candidates and its residuals, to the pairs of candidates that are worth trying as one item."""

from __future__ import annotations

import numpy as np

from .candidates import Candidates

_N_PAIRS = 10
_MOST_FIRSTS = 12  # Each takes a pass over the cases.


def promising_pairs(
    candidates: Candidates, firsts: list[int], allowed: np.ndarray, residuals: np.ndarray, weights: np.ndarray
) -> list[tuple[int, int]]:
    """Each has one of `firsts`, and any candidate of another column that is `allowed`. No two have the same columns.

    A pair parts the cases into four cells. It is promising if the mean residuals in those cells are not the sum of what
    each of the two adds alone. `residuals` [score, case] have already been multiplied by the `weights`.
    """
    firsts = firsts[: max(_MOST_FIRSTS // len(weights), min(len(firsts), 4))]
    if not firsts:
        return []
    vectors = np.vstack([residuals, weights])
    in_all, in_second = vectors.sum(axis=1, keepdims=True), candidates.dot(vectors)
    in_both = candidates.dot(np.vstack([vectors * candidates.on_cases(first) for first in firsts]))
    in_both = in_both.reshape(len(firsts), len(vectors), -1)  # [first, vector, second]
    in_first = in_second.T[firsts][:, :, None]
    cells = np.array([in_both, in_first - in_both, in_second - in_both, in_all - in_first - in_second + in_both])
    sums, sizes = np.split(cells, 2, axis=2)
    sizes = sizes.clip(1e-9 * in_all[len(residuals) :])
    contrast = np.einsum("c,cfks->fks", [1, -1, -1, 1], sums / sizes)
    gains = (contrast**2 / (1 / sizes).sum(axis=0)).sum(axis=1) / 2 - candidates.prices
    gains[~allowed | (candidates.columns[firsts][:, None] == candidates.columns)] = 0

    by_columns: dict[frozenset[int], tuple[int, int]] = {}
    rows, seconds = np.nonzero(gains > 1e-6)
    for place in np.argsort(-gains[rows, seconds].round(6), kind="stable"):
        pair = firsts[rows[place]], int(seconds[place])
        by_columns.setdefault(frozenset(candidates.columns[list(pair)].tolist()), pair)
        if len(by_columns) == _N_PAIRS:
            break
    return list(by_columns.values())
