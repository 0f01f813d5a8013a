"""From the training rows' own target to the search's labels, and from the winning list back to a `RuleList`."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from ..learning.training import TrainingTable
from ..model import codes
from ..model.conditions import Condition
from ..model.rules import Moments
from ..model.targets import class_index
from ..rule_list import RuleList
from ..showing.text import counted
from ..table.spelling import as_text
from . import numeric
from .binned.target import Labels
from .settings import Settings

_TEACHER_ROWS = 100  # A rule with this many real rows trusts them as much as it does the teacher.
# A rule's conditions, and their bits.
Head = tuple[tuple[Condition, ...], float]


class Found(NamedTuple):
    """The winning list, as it falls on the training rows. `heads` leaves out the default rule."""

    heads: list[Head]
    owner: np.ndarray
    advice: np.ndarray | None = None
    could_be_chance: bool = False


def search_labels(training: TrainingTable, settings: Settings) -> tuple[Labels, np.ndarray]:
    """The labels, and a weight for each of their classes."""
    groups = _class_groups(training, settings)
    if training.is_numeric:
        wild = numeric.wild_values(training.y, training.weights)
        return numeric.scaled(training.y, training.weights, wild), np.ones(1)
    y = groups[training.y]
    return Labels(y.astype(float), training.weights, int(groups.max()) + 1), _group_weights(
        y, training.weights, settings
    )


def _class_groups(training: TrainingTable, settings: Settings) -> np.ndarray:
    """For each occurring class, the search's class: its own, or 0 for the target class and 1 for the rest."""
    if settings.target_class is None:
        return np.arange(len(training.occurring), dtype=np.int16)
    index = class_index(training.target, training.declared, as_text(settings.target_class))
    return (training.occurring != index).astype(np.int16)


def _group_weights(y: np.ndarray, weights: np.ndarray, settings: Settings) -> np.ndarray:
    """When balancing, scaled to the effective number of rows, since weighing a row up adds no evidence."""
    totals = np.bincount(y, weights)
    if not settings.balanced:
        return np.ones(len(totals))
    inverse = np.divide(1, totals, out=np.zeros_like(totals), where=totals > 0)
    return np.asarray(inverse * np.count_nonzero(totals) / inverse.sum())


def rule_list(found: Found, training: TrainingTable, settings: Settings) -> RuleList:
    found = found._replace(heads=[*found.heads, ((), 0.0)])
    rules = _numeric_list(found, training) if training.is_numeric else _class_list(found, training, settings)
    return replace(rules, could_be_chance=found.could_be_chance and len(found.heads) > 1)


def _class_list(found: Found, training: TrainingTable, settings: Settings) -> RuleList:
    groups = _class_groups(training, settings)
    class_weights = _group_weights(groups[training.y], training.weights, settings)[groups]
    target = training.class_target(codes.SEARCH_PSEUDOCOUNT, class_weights)
    counts = training.class_counts(found.owner, len(found.heads))
    rules = [target.rule(*head, row) for head, row in zip(found.heads, training.as_declared(counts), strict=True)]
    chances = np.array([rule.probabilities for rule in rules])[:, training.occurring]
    if found.advice is not None:
        # The teacher speaks of groups, which their own rows divide.
        within = counts + codes.SEARCH_PSEUDOCOUNT
        within /= np.array([np.bincount(groups, row) for row in within])[:, groups]
        # One more row is spread over all classes, so that no rule is ever certain.
        odds = counts + within * (_TEACHER_ROWS * found.advice[:, groups] + 1 / found.advice.shape[1])
        chances = _shares(odds * class_weights)
    if settings.target_class is not None and groups.min() < groups.max():
        chances = _falling(chances, groups == 0, counts.sum(axis=1))
    declared = training.as_declared(chances).tolist()
    stated = tuple(replace(rule, probabilities=tuple(p)) for rule, p in zip(rules, declared, strict=True))
    return RuleList(target, stated, "search", None if settings.target_class is None else as_text(settings.target_class))


def _shares(odds: np.ndarray) -> np.ndarray:
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def _falling(chances: np.ndarray, is_target: np.ndarray, usage: np.ndarray) -> np.ndarray:
    """The search kept the order on its lessons. Neighbours that the real rows turn round share one probability."""
    level = isotonic_regression(chances[:, is_target][:, 0], weights=usage + 1e-9, increasing=False).x[:, None]
    return np.where(is_target, level, _shares(chances * ~is_target) * (1 - level))


def _numeric_list(found: Found, training: TrainingTable) -> RuleList:
    y, weights, heads = training.y, training.weights, found.heads
    is_wild = numeric.wild_values(y, weights)
    group = 2 * found.owner + is_wild
    members = np.split(np.argsort(group, kind="stable"), np.bincount(group, minlength=2 * len(heads)).cumsum()[:-1])
    parts = [Moments.of(y[rows], weights[rows]) for rows in members]
    typical, wild = parts[::2], parts[1::2]
    noise = sum(part.squares for part in typical) / sum(part.usage for part in typical)
    target = numeric.described(training.target, y, weights, is_wild, noise)
    if is_wild.any():
        training.note(
            f"The target '{training.target}' has {counted(is_wild.sum(), 'value')} far from all others, such as "
            f"{y[is_wild][-1]:g}. A rule's mean leaves them out where they are the few. Check them for errors."
        )
    shifts = np.zeros(len(heads))
    if found.advice is not None:
        trust = _TEACHER_ROWS / (_TEACHER_ROWS + np.bincount(found.owner, weights, len(heads)))
        shifts = found.advice[:, 0] * trust * Moments.of(numeric.without_wild(y, is_wild), weights).deviation
    rules = (target.rule(*head, typical[i], wild[i], float(shifts[i])) for i, head in enumerate(heads))
    return RuleList(target, tuple(rules), "search")
