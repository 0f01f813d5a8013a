"""Last touches to the winning list, judged on the real rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..learning.bit_sets import bit_set
from .binned.columns import BinnedColumn
from .kernels import pricing
from .problem import Draft, Problem, Scored

_WORTH_A_SNAP = 4.0  # Data bits: about one row on the wrong side of an otherwise pure rule.


def snapped(real: Problem, scored: Scored, columns: Sequence[BinnedColumn]) -> Scored:
    """Moves a threshold onto a sharp edge just beside it, which its price or the copies' jitter made it miss."""
    for position, rule in enumerate(scored.rules):
        for column in np.flatnonzero(rule.masks != pricing.UNTESTED):
            for mask in columns[column].onto_sharp_edges(int(rule.masks[column])):
                old = scored.rules[position]
                masks = old.masks.copy()
                masks[column] = mask
                new = real.draft(masks)
                trial = real.score((*scored.rules[:position], new, *scored.rules[position + 1 :]), scored)
                if trial.cost - new.price < scored.cost - old.price - _WORTH_A_SNAP:
                    scored = trial
    return scored


def unpolished(real: Problem, scored: Scored) -> Scored:
    """Drops each rule that parts real rows from others just like them. Only the copies spoke for it."""

    def sharpness(tried: Scored) -> float:
        return float(real.target.usage(tried.statistics) @ (real.target.predictions(tried.statistics) ** 2).sum(axis=1))

    for position in reversed(range(len(scored.rules))):
        shorter = real.score(scored.without(position), scored)
        if np.isclose(sharpness(shorter), sharpness(scored), rtol=1e-10, atol=0):
            scored = shorter
    return scored


def pruned(real: Problem, scored: Scored) -> Scored:
    """Drops each rule that takes no real row, and each condition that turns none away."""
    while scored.rules:
        usage = real.target.usage(scored.statistics)
        if usage.min() > 0:
            break
        # If it is the default rule that has none, the last rule takes its place.
        scored = real.score(scored.without(min(int(np.argmax(usage <= 0)), len(scored.rules) - 1)))
    kept = []
    for position, rule in enumerate(scored.rules):
        reaching = bit_set(scored.owner >= position)
        while same := [
            looser
            for looser in map(real.draft, real.loosened(rule.masks))
            if not ((looser.cover ^ rule.cover) & reaching).any()
        ]:
            rule = same[0]
        kept.append(_plainest(real, rule, reaching))
    return real.score(kept)


def _plainest(real: Problem, rule: Draft, reaching: np.ndarray) -> Draft:
    """Of sets that take the same rows, the shortest, and `= Yes` before `≠ No`."""
    taken = np.flatnonzero(np.unpackbits((rule.cover & reaching).view(np.uint8), bitorder="little"))
    masks = rule.masks.copy()
    for j in np.flatnonzero(masks != pricing.UNTESTED):
        if real.table.columns[j].column.kind == "categorical":
            met = np.flatnonzero(np.bincount(real.table.by_column[j, taken]))
            ways = masks[j], np.uint64(sum(1 << int(b) for b in met))
            tests = [pricing.test_price(*real.prices.arrays[:2], j, mask) for mask in ways]
            if np.isfinite(tests[1][0]) and tests[1][1:] < tests[0][1:]:
                masks[j] = ways[1]
    return rule if (masks == rule.masks).all() else real.draft(masks)
