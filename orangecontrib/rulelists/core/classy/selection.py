"""Greedy selection: add the candidate with the best gain, until none has any."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import gammaln

from ..model import codes
from ..model.rules import Rule
from ..rule_list import RuleList
from ..runtime.job import Job
from ..training.bit_sets import bit_set
from ..training.table import TrainingTable
from . import kernels
from .items import Items, Layout
from .mining import CHUNK_EFFORT, Candidates

_LEAST_GAIN = 1e-9
_TIE = 1e-10  # Scores this close differ by rounding alone.


def select(training: TrainingTable, items: Items, candidates: Candidates, normalized: bool, job: Job) -> RuleList:
    target = training.class_target(codes.CLASSY_PSEUDOCOUNT)
    state = _Selection(training, items, candidates, normalized, job)
    rules: list[Rule] = []
    while (best := state.best(len(rules))) is not None:
        pattern = state.pattern(best)
        counts = training.as_declared(state.take(best))
        conditions = tuple(items.condition(item) for item in pattern)
        rules.append(target.rule(conditions, codes.pattern_bits(len(pattern), len(items)), counts))
        job.tick(1 - state.rest.sum() / state.total)
    default = target.rule((), 0.0, training.as_declared(state.count(state.rows(state.left))))
    return RuleList(target, (*rules, default), "classy")


class _Selection:
    """Keeps each candidate's class counts among the rows that no rule has taken. Uses up `candidates`."""

    def __init__(
        self, training: TrainingTable, items: Items, candidates: Candidates, normalized: bool, job: Job
    ) -> None:
        self._training, self._items, self._normalized, self._job = training, items, normalized, job
        self._patterns, self._counts = candidates
        self._scores = np.zeros(len(self._counts))
        self._weighted = len(items.layout.weights) > 0
        self._row_at = np.full(items.layout.starts[-1] * 64, -1, np.int32)
        self._row_at[items.layout.places] = np.arange(len(training.y), dtype=np.int32)
        self.left = bit_set(self._row_at >= 0)
        self._class_edges = np.searchsorted(training.y, np.arange(len(training.occurring) + 1, dtype=training.y.dtype))
        self.rest = self.count(np.arange(len(training.y)))
        self.total = self.rest.sum()
        self._log_factorials = gammaln(np.arange(0 if self._weighted else self.total + len(self.rest)) + 1.0)
        lengths = range(self._patterns.shape[1] + 1)
        self._pattern_bits = np.array([codes.pattern_bits(length, max(len(items), 1)) for length in lengths])
        self._just_taken = np.zeros(0, int)

    def count(self, rows: np.ndarray) -> np.ndarray:
        """`rows` is sorted, so each class is one run of it."""
        edges = np.searchsorted(rows, self._class_edges)
        if not self._weighted:
            return np.diff(edges).astype(float)
        return np.array([run.sum() for run in np.split(self._training.weights[rows], edges[1:-1])])

    def rows(self, words: np.ndarray) -> np.ndarray:
        return self._row_at[np.unpackbits(words.view(np.uint8), bitorder="little").view(bool).nonzero()[0]]

    def pattern(self, candidate: int) -> list[int]:
        if candidate < len(self._items):
            return [candidate]
        return [self._items.item_of[index] for index in self._patterns[candidate] if index >= 0]

    def best(self, n_rules: int) -> int | None:
        if not len(self._scores):
            return None
        training, items, taken = self._training, self._items, self._just_taken
        # Counting only the rows just taken, packed tight, is what makes a round cheap.
        short = Layout.of(training.y[taken], training.weights[taken], len(self.rest), self._weighted)
        packed = np.zeros((len(items.bit_sets), short.starts[-1]), np.uint64)
        places = items.layout.places[taken]
        self._in_chunks(
            lambda span: kernels.pack(items.bit_sets[span], places, short.places, packed[span]), len(packed), len(taken)
        )
        one_more = codes.list_bits(n_rules + 1, "classy") - codes.list_bits(n_rules, "classy")
        budgets = (
            codes.label_bits(self.rest.tolist(), len(self.rest), codes.CLASSY_PSEUDOCOUNT)
            - one_more
            - self._pattern_bits
        )

        def rescore(span: slice) -> None:
            own = self._patterns[span], self._counts[span]
            shared = self.rest, self._log_factorials, budgets, self._normalized
            kernels.rescore(packed, short.starts, short.weights, *own, *shared, self._scores[span])

        self._in_chunks(rescore, len(self._scores), short.effort)
        top = self._scores.max()
        return int(np.argmax(self._scores >= top - _TIE)) if top > _LEAST_GAIN else None

    def take(self, candidate: int) -> np.ndarray:
        """Removes the rows that `candidate` covers, and returns their class counts."""
        items, training = self._items, self._training
        listed_rows, listed_items = items.listed
        bit_sets = self._patterns[candidate]
        if bit_sets[0]:
            cover = np.bitwise_and.reduce(items.bit_sets[bit_sets[bit_sets >= 0]]) & self.left
        else:
            cover = bit_set(np.isin(self._row_at, listed_rows[listed_items == candidate])) & self.left
        self.left &= ~cover
        self._just_taken = self.rows(cover)
        if len(listed_rows):
            gone = np.isin(listed_rows, self._just_taken, kind="table")
            rows = listed_rows[gone]
            np.subtract.at(self._counts, (listed_items[gone], training.y[rows]), training.weights[rows])
        self._scores[candidate] = -np.inf
        counts = self.count(self._just_taken)
        self.rest = np.maximum(self.rest - counts, 0)
        return counts

    def _in_chunks(self, work: Callable[[slice], None], length: int, effort_each: int) -> None:
        n_chunks = length * effort_each // (CHUNK_EFFORT // 8) + 1
        step = -(-length // n_chunks)
        self._job.map(work, [slice(start, start + step) for start in range(0, length, step)], brief=n_chunks < 3)
