"""A list goes in. Out come the rules whose estimate stands apart from their own rows, and a sentence that says why.

A rule's probability or mean is an estimate for new rows. Beside a count that says otherwise it looks like a mistake,
so every view puts `MARK` after such an estimate, and gives the reason in a footnote.
"""

from __future__ import annotations

import numpy as np

from ..model.rule_list import BaseRuleList
from ..model.rules import NumericRule
from ..model.targets import NumericTarget
from . import text
from .tally import Tally, share

MARK = "*"
_RATE_GAP = 0.1
_MEAN_GAP = 0.2  # In standard deviations of the target. Ten points are as much for two equally common classes.


def stands_apart(rules: BaseRuleList, label: int | None) -> np.ndarray:
    """For each rule, whether its estimate is far from its own rows. `label` is the shown class, if there is one."""
    if isinstance(rules.target, NumericTarget):
        gap = _MEAN_GAP * rules.target.deviation
        return np.array([bool(r.usage) and abs(r.mean - r.moments.mean) > gap and _reads_apart(r) for r in rules.rules])
    labels = rules.labels(label)
    training, estimated = Tally.of_training(rules), rules.real_rates[np.arange(len(labels)), labels]
    counted = share(training.hits(labels), training.known)
    return np.asarray(np.abs(estimated - counted) > _RATE_GAP + 1e-9)


def _reads_apart(rule: NumericRule) -> bool:
    return text.measure_text(rule.mean, rule.spread) != text.measure_text(rule.moments.mean, rule.spread)


def why_apart(rules: BaseRuleList) -> str:
    """One sentence that holds for any of the list's rules."""
    if isinstance(rules.target, NumericTarget):
        cause = "also draws on similar rows"
        if any(rule.wild.usage for rule in rules.rules):
            cause = "leaves out far outliers, and may draw on similar rows"
        return f"An estimate for new rows, not the mean of the rule's own: a few rows can mislead, so it {cause}."
    is_counted = all(rules.target.is_counted(rule) for rule in rules.rules if rule.usage)
    cause = "gives each class a small head start" if is_counted else "also draws on similar rows"
    return f"An estimate for new rows, not the count beside it: a few rows can mislead, so it {cause}."
