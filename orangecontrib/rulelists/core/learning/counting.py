"""From rules and the training rows that they take, to a `RuleList`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from ..model import codes
from ..model.conditions import Condition
from ..model.rules import Moments
from ..model.targets import class_index
from ..rule_list import RuleList
from ..showing.text import counted
from ..table.spelling import as_text
from . import outliers
from .training import TrainingTable

_TEACHER_ROWS = 100  # A rule with this many real rows trusts them as much as it does the teacher.
# A rule's conditions, and their bits.
Head = tuple[tuple[Condition, ...], float]


class Found(NamedTuple):
    """Rules as they fall on the training rows. `heads` leaves out the default rule, and starts with written ones.

    `advice` [rule, ·] is the teacher's, for the rules that were not written and the default rule: its probability of
    each group, or how far its mean lies above that of the rule's rows, in standard deviations.
    """

    heads: list[Head]
    owner: np.ndarray
    n_written: int = 0
    advice: np.ndarray | None = None


@dataclass(frozen=True)
class Groups:
    """The classes as the search sees them: each on its own, or a target class as group 0 and the rest as group 1."""

    of_class: np.ndarray  # By occurring class.
    weights: np.ndarray
    target_class: str | None

    @classmethod
    def of(cls, training: TrainingTable, target_class: object = None, balanced: bool = False) -> Groups:
        name = None if target_class is None else as_text(target_class)
        of_class = np.arange(len(training.occurring), dtype=np.int16)
        if name is not None:
            of_class = (training.occurring != class_index(training.target, training.declared, name)).astype(np.int16)
        weights = np.ones(int(of_class.max(initial=0)) + 1)
        if balanced and not training.is_numeric:
            # Scaled to the effective number of rows, since weighing a row up adds no evidence.
            totals = np.bincount(of_class[training.y], training.weights)
            inverse = np.divide(1, totals, out=np.zeros_like(totals), where=totals > 0)
            weights = inverse * np.count_nonzero(totals) / inverse.sum()
        return cls(of_class, weights, name)


def rule_list(found: Found, training: TrainingTable, groups: Groups, method: str) -> RuleList:
    """A rule that takes no rows predicts as the default rule would alone."""
    found = found._replace(heads=[*found.heads, ((), 0.0)])
    if training.is_numeric:
        return _numeric_list(found, training, method)
    class_weights = groups.weights[groups.of_class]
    target = training.class_target(codes.SEARCH_PSEUDOCOUNT, class_weights)
    counts = training.class_counts(found.owner, len(found.heads))
    rules = [target.rule(*head, row) for head, row in zip(found.heads, training.as_declared(counts), strict=True)]
    overall = target.pooled(rules)
    chances = np.array([(rule if rule.usage else overall).probabilities for rule in rules])[:, training.occurring]
    learned = slice(found.n_written, None)
    if found.advice is not None:
        chances[learned] = _shares(_advised(counts[learned], found.advice, groups.of_class) * class_weights)
    if groups.target_class is not None and groups.of_class.min() < groups.of_class.max():
        chances[learned] = _falling(chances[learned], groups.of_class == 0, counts[learned].sum(axis=1))
    declared = training.as_declared(chances).tolist()
    stated = tuple(replace(rule, probabilities=tuple(p)) for rule, p in zip(rules, declared, strict=True))
    return RuleList(target, stated, method, groups.target_class)


def _shares(odds: np.ndarray) -> np.ndarray:
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def _advised(counts: np.ndarray, advice: np.ndarray, group: np.ndarray) -> np.ndarray:
    """The counts with the teacher's rows added, and one more, spread evenly, so that no rule is ever certain."""
    within = counts + codes.SEARCH_PSEUDOCOUNT  # A group's classes are told apart by their counts alone.
    within /= np.array([np.bincount(group, row) for row in within])[:, group]
    return np.asarray(counts + within * (_TEACHER_ROWS * advice[:, group] + 1 / advice.shape[1]))


def _falling(chances: np.ndarray, is_target: np.ndarray, usage: np.ndarray) -> np.ndarray:
    """The search kept the order on its lessons. Neighbours that the real rows turn round share one probability."""
    level = isotonic_regression(chances[:, is_target][:, 0], weights=usage + 1e-9, increasing=False).x[:, None]
    return np.where(is_target, level, _shares(chances * ~is_target) * (1 - level))


def _numeric_list(found: Found, training: TrainingTable, method: str) -> RuleList:
    y, weights, is_wild, heads = training.y, training.weights, training.is_wild, found.heads
    part = (2 * found.owner + is_wild).astype(np.min_scalar_type(2 * len(heads)))  # Short keys sort in linear time.
    members = np.split(np.argsort(part, kind="stable"), np.bincount(part, minlength=2 * len(heads)).cumsum()[:-1])
    parts = [Moments.of(y[rows], weights[rows]) for rows in members]
    typical, wild = parts[::2], parts[1::2]
    noise = sum(part.squares for part in typical) / sum(part.usage for part in typical)
    target = outliers.described(training.target, y, weights, is_wild, noise)
    if is_wild.any():
        training.note(
            f"The target '{training.target}' has {counted(is_wild.sum(), 'value')} far from all others, such as "
            f"{y[is_wild][-1]:g}. A rule's mean leaves them out where they are the few. Check them for errors."
        )
    shifts = np.zeros(len(heads))
    if found.advice is not None:
        shifts[found.n_written :] = (
            found.advice[:, 0] * Moments.of(outliers.without_wild(y, is_wild), weights).deviation
        )
        shifts *= _TEACHER_ROWS / (_TEACHER_ROWS + np.bincount(found.owner, weights, len(heads)))
    rules = [target.rule(*head, typical[i], wild[i], float(shifts[i])) for i, head in enumerate(heads)]
    nothing = replace(target.pooled(rules), typical=Moments(), wild=Moments())
    stated = (r if r.usage else replace(nothing, conditions=r.conditions, model_bits=r.model_bits) for r in rules)
    return RuleList(target, tuple(stated), method)
