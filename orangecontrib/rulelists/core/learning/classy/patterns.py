"""Mines Classy's candidates: every item, and each frequent pattern that no subset makes redundant."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...runtime.job import Job
from . import kernels
from .items import Items, is_frequent

MAX_CANDIDATES = 5_000_000
MAX_COUNTS = 50_000_000  # Each candidate keeps a count for each class.
CHUNK_EFFORT = 4_000_000  # In the units of `Layout.effort`.
_MOST_TRIES_A_CHUNK = 32_768


class Patterns(NamedTuple):
    """Holds the candidate patterns.

    In the order that breaks ties: shorter first, then by column and value. So candidate i is item i.
    """

    patterns: np.ndarray  # [candidate, position]: bit sets, padded with -1
    counts: np.ndarray  # [candidate, class]

    def count_by_length(self) -> list[int]:
        return np.bincount((self.patterns >= 0).sum(axis=1))[1:].tolist()


def _too_many(limit: int) -> ValueError:
    return ValueError(
        f"Classy would have to test more than {limit:,} candidate patterns on this data. Raise min_support, "
        "lower max_length, or use the Rule List widget (RuleListLearner), which needs no candidates."
    )


def check_width(n_columns: int, max_length: int) -> None:
    """Refuses, before any column is read, a table that has more pairs of columns than the limit."""
    if max_length > 1 and n_columns * (n_columns - 1) // 2 > MAX_CANDIDATES:
        raise _too_many(MAX_CANDIDATES)


def mine(items: Items, max_length: int, job: Job, keeps_redundant: bool = False) -> Patterns:
    """`keeps_redundant` serves only to count the patterns that the search never needs."""
    limit = min(MAX_CANDIDATES, MAX_COUNTS // len(items.floors))
    if len(items) > limit:
        raise _too_many(limit)
    found = [Patterns(items.bit_set_of[:, None], items.counts)]
    parents = found[0].patterns[is_frequent(items.counts, items.floors)]
    while len(parents) > 1 and parents.shape[1] < max_length:
        job.tick(parents.shape[1] / max_length - 1 / max_length)
        level = _next_level(items, parents, sum(len(part.counts) for part in found), limit, keeps_redundant, job)
        if not level:
            break
        found += level
        parents = np.concatenate([part.patterns for part in level])

    counts = np.concatenate([part.counts for part in found])
    patterns = np.full((len(counts), found[-1].patterns.shape[1]), -1, np.int32)
    start = 0
    for part in found:
        patterns[start : start + len(part.counts), : part.patterns.shape[1]] = part.patterns
        start += len(part.counts)
    return Patterns(patterns, counts)


def _next_level(
    items: Items, parents: np.ndarray, n_found: int, limit: int, keeps_redundant: bool, job: Job
) -> list[Patterns]:
    """A longer pattern joins two parents that differ only in their last item, which is of a later column."""
    new_prefix = (parents[1:, :-1] != parents[:-1, :-1]).any(axis=1)
    columns = items.column[items.item_of[parents[:, -1]]]
    end_partner = _run_ends(new_prefix)
    first_partner = _run_ends(new_prefix | (columns[1:] != columns[:-1]))
    tries = np.append(0, np.cumsum(end_partner - first_partner))
    step = min(CHUNK_EFFORT // items.layout.effort + 1, _MOST_TRIES_A_CHUNK)
    edges = np.unique(np.append(np.searchsorted(tries, np.arange(0, tries[-1], step)), len(parents)))
    sizes = [n_found]
    rows = items.bit_sets, items.layout.starts, items.layout.weights

    def extend(span: tuple[int, int]) -> Patterns:
        room = tries[span[1]] - tries[span[0]]
        patterns = np.empty((room, parents.shape[1] + 1), np.int32)
        counts = np.empty((room, len(items.floors)))
        joining = parents, first_partner, end_partner
        kept = kernels.extend(*rows, items.floors, *joining, *span, keeps_redundant, patterns, counts)
        sizes.append(kept)
        if sum(sizes) > limit:
            raise _too_many(limit)
        return Patterns(patterns[:kept].copy(), counts[:kept].copy())

    return [part for part in job.map(extend, list(pairwise(edges)), brief=len(edges) < 3) if len(part.counts)]


def _run_ends(changes: np.ndarray) -> np.ndarray:
    """For each element, where its run ends. `changes[i]` says that element i + 1 starts a new run."""
    return np.append(np.flatnonzero(changes) + 1, len(changes) + 1)[np.append(0, changes.cumsum())]
