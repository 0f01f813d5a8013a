"""Simplifies the winning list. Each takes and gives a list that is scored under `mdl`, on the real rows."""

from math import isclose

import numpy as np

from ..binning.binned_columns import mask_of
from ..optimizer.objective import MaskRule, Objective, ScoredList
from ..optimizer.prices import loosened, tested_columns
from ..teacher.ensemble import Teacher
from ..training.sampling import bit_set

ONE_ROW_BITS = 4.0  # That is about what one row costs on the wrong side of an otherwise pure rule.
# Two rules are alike if they differ by less than this share of the range of the list's estimates.
_ALIKE_SHARE = 0.1
_KEPT_VARIANCE = 0.998  # Merging leaves at least this share of the variance of the estimates.


def snapped_to_edges(mdl: Objective, scored: ScoredList) -> ScoredList:
    """Moves a threshold onto a sharp edge just beside it, which its price or the copies' jitter made it miss."""
    for position, rule in enumerate(scored.rules):
        for column in tested_columns(rule.masks):
            for mask in mdl.table.columns[column].onto_sharp_edges(int(rule.masks[column])):
                old = scored.rules[position]
                masks = old.masks.copy()
                masks[column] = mask
                new = mdl.rule(masks)
                trial = mdl.score(scored.with_replaced(new, position), scored)
                if trial.cost - new.price < scored.cost - old.price - ONE_ROW_BITS:  # Only data bits count here.
                    scored = trial
    return scored


def without_needless_rules(mdl: Objective, scored: ScoredList) -> ScoredList:
    """Drops each rule that parts real rows from others with just the same labels. Only the copies spoke for it."""

    def between_rules(tried: ScoredList) -> float:
        """The sum of squares of the rules' means. It falls whenever rows with different means are pooled."""
        return float(mdl.target.loss.usage(tried.statistics) @ (mdl.target.means(tried.statistics) ** 2).sum(axis=1))

    whole = between_rules(scored)
    for position in reversed(range(len(scored.rules))):
        shorter = mdl.score(scored.without(position), scored)
        if isclose(between_rules(shorter), whole, rel_tol=1e-10):
            scored = shorter
    return scored


def without_last_if_like_default(mdl: Objective, scored: ScoredList, teacher: Teacher, fewest: int) -> ScoredList:
    """Drops last rules that the teacher and the real rows both find to be nearly the same as the default rule."""
    estimates, whole_variance = _teacher_view(mdl, scored, teacher)
    while len(scored.rules) > fewest:
        shorter = mdl.score(scored.rules[:-1], scored)
        shorter_estimates, variance = _teacher_view(mdl, shorter, teacher)
        last, default = estimates[-2:]
        is_close = np.abs(last - default).max() < _ALIKE_SHARE * np.ptp(estimates, axis=0).max()
        is_alike = is_close and last.argmax() == default.argmax() and variance > _KEPT_VARIANCE * whole_variance
        if not is_alike or _data_bits(mdl, shorter) > _data_bits(mdl, scored):
            break
        scored = shorter
        estimates = shorter_estimates
    return scored


def _teacher_view(mdl: Objective, scored: ScoredList, teacher: Teacher) -> tuple[np.ndarray, float]:
    """The teacher's estimates [rule, output], and their variance over the real rows."""
    estimates = teacher.mean_predictions(mdl.assign(scored.rules, teacher.examples), len(scored.rules) + 1)
    usage = mdl.target.loss.usage(scored.statistics)
    deviations = estimates - np.average(estimates, axis=0, weights=usage)
    return estimates, float(usage @ (deviations**2).sum(axis=1))


def _data_bits(mdl: Objective, scored: ScoredList) -> float:
    return scored.cost - sum(rule.price for rule in scored.rules) - mdl.prices.of_list(len(scored.rules))


def with_falling_majorities(mdl: Objective, scored: ScoredList) -> ScoredList:
    """Drops rules until none with a minority of the first class stands above one with a majority.

    Otherwise the probabilities could not both fall and agree with the counts.
    """
    while True:
        sides = np.sign((mdl.target.means(scored.statistics)[:, 0] - 0.5).round(9))
        if not len(rising := np.flatnonzero(np.diff(sides) > 0)):
            return scored
        positions = {int(rising[0]), min(int(rising[0]) + 1, len(scored.rules) - 1)}
        trials = (mdl.score(scored.without(position), scored) for position in sorted(positions))
        scored = pruned(mdl, min(trials, key=lambda trial: trial.cost))


def pruned(mdl: Objective, scored: ScoredList) -> ScoredList:
    """Drops each rule that takes no real row, and each condition that turns none away."""
    while scored.rules:
        usage = mdl.target.loss.usage(scored.statistics)
        if usage.min() > 0:
            break
        # If it is the default rule that has none, the last rule takes its place.
        scored = mdl.score(scored.without(min(int(np.argmax(usage <= 0)), len(scored.rules) - 1)))
    kept = []
    for position, rule in enumerate(scored.rules):
        reaching = bit_set(scored.rule_of_row >= position)
        while equivalent := [
            looser
            for looser in map(mdl.rule, loosened(rule.masks, mdl.table.columns))
            if not ((looser.cover ^ rule.cover) & reaching).any()
        ]:
            rule = equivalent[0]
        kept.append(_plainest(mdl, rule, reaching))
    return mdl.score(kept)


def _plainest(mdl: Objective, rule: MaskRule, reaching: np.ndarray) -> MaskRule:
    """Of sets of categories that take the same rows, the shortest, and `= Yes` before `≠ No`."""
    taken = np.flatnonzero(np.unpackbits((rule.cover & reaching).view(np.uint8), bitorder="little"))
    masks = rule.masks.copy()
    for j in tested_columns(masks):
        if mdl.table.columns[j].is_categorical:
            bins_of_taken = np.flatnonzero(np.bincount(mdl.table.by_column[j, taken]))
            narrowest = np.uint64(mask_of(bins_of_taken.tolist()))
            price, *size_and_negation = mdl.prices.of_test(j, narrowest)
            _, *old_size_and_negation = mdl.prices.of_test(j, masks[j])
            if np.isfinite(price) and size_and_negation < old_size_and_negation:
                masks[j] = narrowest
    return rule if (masks == rule.masks).all() else mdl.rule(masks)
