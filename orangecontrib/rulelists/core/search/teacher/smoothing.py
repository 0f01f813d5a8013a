"""Smoothed rows for a small table: near copies of the real ones, labelled by a forest."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...learning.job import Job
from .. import kernels
from ..binned.table import BinnedTable
from ..kernels import pricing
from ..problem import Scored

MAX_ROWS = 4_000
MAX_COLUMNS = 500
_COPIES = 8_000
_SWAPPED_SHARE = 0.15  # Of a copy's cells, taken from other rows.
_JITTER = 0.02  # As a share of a numeric column's bins.
_SHARPENING = 1.75
_BATCHES, _TREES_A_BATCH = 4, 24
_BAG_SHARE, _TRIED_SHARE, _MIN_LEAF = 0.8, 0.7, 2.0
_POWERS = (0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4)
# In standard errors as if the held-out guesses were independent. On shuffled labels they spread by about 1.3.
_SIGNAL_FROM_NOTHING, _SIGNAL_PAST_LIST = 4.0, 3.0


class Teacher:
    """A forest of extremely randomised trees, with its guesses for held-out rows and for the copies."""

    def __init__(self, rows: BinnedTable, shapes: np.ndarray, job: Job) -> None:
        self._rows, self._job = rows, job
        self._random = np.random.RandomState(0)  # Unlike Generator's, its stream is fixed for good.
        self._copies = self._near_copies(shapes)
        target = rows.target
        both = np.concatenate([rows.by_column[:, : len(rows)], self._copies], axis=1)
        votes = np.sum(job.map(lambda seed: self._votes(both, shapes, seed), range(_BATCHES)), axis=0)
        guesses = target.predictions(votes + 1e-9 * bool(target.n_classes))
        self._held_out, self._guesses = guesses[: len(rows)], guesses[len(rows) :]
        # A forest's probabilities are too timid, by a power that the held-out rows reveal.
        self._power = min(_POWERS, key=self._held_out_bits) if target.n_classes else 1.0

    def knows_more_than(self, pilot: Scored) -> bool:
        """Whether the forest sees what the pure MDL list does not. If so, it has something to teach."""
        target = self._rows.target
        truth = np.equal.outer(target.y, range(target.n_classes)) if target.n_classes else target.y[:, None]
        errors, guesses = (
            np.array([column - target.means(column, pilot.owner) for column in table.T])
            for table in (truth, self._held_out)
        )
        agreement = (errors * guesses).sum(axis=0)
        signal = (target.weights * agreement).sum() / (np.sqrt((target.weights * agreement**2).sum()) + 1e-9)
        if not pilot.rules:
            return bool(signal > _SIGNAL_FROM_NOTHING)
        model_bits = sum(rule.price for rule in pilot.rules)
        if target.n_classes:
            behind = self._held_out_bits(self._power) - (pilot.cost - model_bits)
        else:
            forest, own = ((target.weights * e**2).sum() + 1e-9 for e in (target.y - self._held_out[:, 0], errors[0]))
            behind = target.total / 2 * np.log2(forest / own)
        # The list is scored on the rows that it was fitted to, which flatters it by about half its own length.
        return bool(signal > _SIGNAL_PAST_LIST or behind < model_bits / 2)

    def smoothed_rows(self, real_share: float, scale: float) -> BinnedTable:
        """The copies and the real rows, which get `real_share` of a total weight `scale` times their own."""
        target, n_copies = self._rows.target, len(self._guesses)
        labels = self._guesses[:, 0]
        if target.n_classes:
            running = (self._guesses ** (self._power * _SHARPENING)).cumsum(axis=1)
            # Evenly spread draws among like copies add less noise than independent ones.
            draws = np.empty(n_copies)
            draws[np.lexsort((self._guesses.max(axis=1), self._guesses.argmax(axis=1)))] = (
                np.arange(n_copies) * (np.sqrt(5) - 1) / 2 + 0.5
            ) % 1
            labels = (running < draws[:, None] * running[:, -1:]).sum(axis=1)
        weights = np.append(np.full(n_copies, (1 - real_share) * target.total / n_copies), real_share * target.weights)
        order = self._random.permutation(len(weights))
        mixed = replace(target, y=np.append(labels, target.y)[order], weights=weights[order] * scale)
        return BinnedTable.of(
            self._rows.columns,
            np.ascontiguousarray(np.concatenate([self._copies.T, self._rows.by_row])),
            order,
            mixed,
            self._job,
        )

    def _near_copies(self, shapes: np.ndarray) -> np.ndarray:
        """[column, copy]"""
        random, target = self._random, self._rows.target
        n_copies = max(_COPIES, int(4 * target.total))
        source = np.searchsorted(target.weights.cumsum(), (np.arange(n_copies) + 0.5) * (target.total / n_copies))
        copies = self._rows.by_column.take(source, axis=1)
        for bins, shape in zip(copies, shapes, strict=True):
            self._job.tick()
            swapped = np.flatnonzero(random.random_sample(n_copies) < _SWAPPED_SHARE)
            bins[swapped] = bins[random.randint(n_copies, size=len(swapped))]
            n_bins = shape[pricing.N_BINS]
            if not shape[pricing.IS_CATEGORICAL]:
                moved = np.rint(bins + random.standard_normal(n_copies) * _JITTER * n_bins).clip(0, n_bins - 1)
                bins[:] = np.where(bins == n_bins, bins, moved)
        return copies

    def _votes(self, by_column: np.ndarray, shapes: np.ndarray, seed: int) -> np.ndarray:
        """[real row or copy, statistic]. A real row hears from a tree only as far as it was held out."""
        target, n_rows = self._rows.target, len(self._rows)
        code, y, weights = target.arrays
        random, state = np.random.RandomState(seed), np.array([seed], np.uint64)
        repeats = np.maximum(np.rint(weights), 1).astype(np.int64)
        votes = np.zeros((by_column.shape[1], target.n_statistics))
        held_out = np.zeros_like(votes[:n_rows])
        settings = max(1, round(len(shapes) * _TRIED_SHARE)), _MIN_LEAF
        for _ in range(_TREES_A_BATCH):
            self._job.tick()
            drawn = random.binomial(repeats, _BAG_SHARE) / repeats
            bag = np.flatnonzero(drawn).astype(np.uint32)
            pupils = np.append(np.flatnonzero(drawn < 1), np.arange(n_rows, len(votes))).astype(np.uint32)
            if len(bag):
                kernels.teach_tree(code, y, weights * drawn, shapes, by_column, bag, pupils, *settings, state, votes)
            held_out += votes[:n_rows] * (1 - drawn[:, None])
            votes[:n_rows] = 0
        votes[:n_rows] = held_out
        return votes

    def _held_out_bits(self, power: float) -> float:
        target = self._rows.target
        odds = (self._held_out + 0.01 / target.n_classes) ** power
        chance = odds[np.arange(len(odds)), target.y.astype(int)] / odds.sum(axis=1)
        return float(-(target.weights * np.log2(chance)).sum())
