"""Selects rules greedily: it adds the candidate with the best gain, until none saves any bits."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from ...model import codes
from ...model.class_target import Rule
from ...model.conditions import Conditions
from ...rule_list import RuleList
from ...runtime.job import Job
from ..counting.list_building import Antecedent, with_training_rates
from ..training.sampling import bit_set
from ..training.training_table import TrainingTable
from . import kernels
from .classy_code import Candidate
from .items import Items, Layout
from .patterns import CHUNK_EFFORT, Patterns

_LEAST_GAIN = 1e-9
_TIE = 1e-10  # Scores this close differ by rounding alone.


class RuleSelection:
    """Keeps each candidate's class counts among the rows that no rule has taken. Uses up `candidates`."""

    def __init__(self, training: TrainingTable, items: Items, candidates: Patterns, normalized: bool, job: Job) -> None:
        self._training = training
        self._items = items
        self._normalized = normalized
        self._job = job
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
        self._just_taken = np.zeros(0, int)  # These rows are still in the candidates' counts.
        self._target = training.class_target(codes.CLASSY_PSEUDOCOUNT)
        self.rules: list[Rule] = []

    def add_written(self, antecedent: Antecedent, meets: np.ndarray) -> None:
        """Adds a given rule. `meets` marks the training rows that meet it."""
        self._add(antecedent, bit_set(np.append(meets, False)[self._row_at]))

    def add(self, candidate: int) -> None:
        items = self._items
        listed_rows, listed_items = items.listed
        bit_sets = self._patterns[candidate]
        if bit_sets[0]:
            cover = np.bitwise_and.reduce(items.bit_sets[bit_sets[bit_sets >= 0]])
        else:
            cover = bit_set(np.isin(self._row_at, listed_rows[listed_items == candidate]))
        self._scores[candidate] = -np.inf
        conditions = self._conditions(candidate)
        self._add(Antecedent(conditions, codes.pattern_bits(len(conditions), len(items))), cover)
        self._job.tick(1 - self.rest.sum() / self.total)

    def rule_list(self) -> RuleList:
        training = self._training
        rules = [*self.rules, self._target.rule((), 0.0, training.as_declared(self.count(self.rows(self.left))))]
        overall = self._target.pooled(rules)
        stated = np.array([(rule if rule.usage else overall).probabilities for rule in rules])
        if training.has_light_rows:  # The paper has no weights.
            stated = with_training_rates(stated, np.array([rule.counts for rule in rules]))
        rules = [replace(rule, probabilities=tuple(own)) for rule, own in zip(rules, stated.tolist(), strict=True)]
        return RuleList(self._target, tuple(rules), "classy")

    def count(self, rows: np.ndarray) -> np.ndarray:
        """`rows` is sorted, so each class is one run of it."""
        edges = np.searchsorted(rows, self._class_edges)
        if not self._weighted:
            return np.diff(edges).astype(float)
        return np.array([run.sum() for run in np.split(self._training.weights[rows], edges[1:-1])])

    def rows(self, words: np.ndarray) -> np.ndarray:
        return self._row_at[np.unpackbits(words.view(np.uint8), bitorder="little").view(bool).nonzero()[0]]

    def _conditions(self, candidate: int) -> Conditions:
        items = self._items
        if candidate < len(items):
            return (items.condition(candidate),)
        return tuple(items.condition(items.item_of[index]) for index in self._patterns[candidate] if index >= 0)

    @property
    def _bits_of_one_more(self) -> float:
        return codes.list_bits(len(self.rules) + 1, "classy") - codes.list_bits(len(self.rules), "classy")

    def best(self) -> int | None:
        """Scores all candidates, and gives the best one if it saves any bits."""
        if not len(self._scores):
            return None
        training = self._training
        items = self._items
        taken = self._just_taken
        self._just_taken = taken[:0]
        # Counting only the rows just taken, packed tight, is what makes a round cheap.
        short = Layout.of(training.y[taken], training.weights[taken], len(self.rest), self._weighted)
        packed = np.zeros((len(items.bit_sets), short.starts[-1]), np.uint64)
        places = items.layout.places[taken]
        self._in_chunks(
            lambda span: kernels.pack(items.bit_sets[span], places, short.places, packed[span]), len(packed), len(taken)
        )
        bits_of_rest = codes.label_bits(self.rest.tolist(), len(self.rest), codes.CLASSY_PSEUDOCOUNT)
        budgets = bits_of_rest - self._bits_of_one_more - self._pattern_bits

        def rescore(span: slice) -> None:
            own = self._patterns[span], self._counts[span]
            shared = self.rest, self._log_factorials, budgets, self._normalized
            kernels.rescore(packed, short.starts, short.weights, *own, *shared, self._scores[span])

        self._in_chunks(rescore, len(self._scores), short.effort)
        top = self._scores.max()
        return int(np.argmax(self._scores >= top - _TIE)) if top > _LEAST_GAIN else None

    def ranked(self, n_best: int, normalized: bool) -> list[Candidate]:
        """Lists the best candidates by either gain, as `best` last scored them."""
        alive = np.flatnonzero(self._scores > -np.inf)
        rows = self._counts[alive].sum(axis=1)
        gains = self._scores[alive] * rows if self._normalized else self._scores[alive]
        scores = gains / rows if normalized else gains
        least = np.partition(scores, -n_best)[-n_best] if len(scores) > n_best else -np.inf
        order = np.flatnonzero(scores >= least - _TIE)
        order = order[np.argsort(-scores[order])]
        rank = np.cumsum(np.diff(scores[order], prepend=np.inf) < -_TIE)
        found = []
        for place in order[np.lexsort((order, rank))][:n_best]:
            conditions = self._conditions(alive[place])
            model_bits = self._pattern_bits[len(conditions)] + self._bits_of_one_more
            taken = self._counts[alive[place]]
            counts = (tuple(self._training.as_declared(own).tolist()) for own in (taken, self.rest - taken))
            found.append(Candidate(conditions, float(rows[place]), float(model_bits), float(gains[place]), *counts))
        return found

    def _add(self, antecedent: Antecedent, cover: np.ndarray) -> None:
        """Adds a rule, which takes the rows in the bit set `cover` that are still left."""
        training = self._training
        listed_rows, listed_items = self._items.listed
        taken = self.rows(cover & self.left)
        self.left &= ~cover
        self._just_taken = np.union1d(self._just_taken, taken) if len(self._just_taken) else taken
        if len(listed_rows):
            gone = np.isin(listed_rows, taken, kind="table")
            rows = listed_rows[gone]
            np.subtract.at(self._counts, (listed_items[gone], training.y[rows]), training.weights[rows])
        counts = self.count(taken)
        self.rest = np.maximum(self.rest - counts, 0)
        self.rules.append(self._target.rule(*antecedent, training.as_declared(counts)))

    def _in_chunks(self, work: Callable[[slice], None], length: int, effort_each: int) -> None:
        n_chunks = length * effort_each // (CHUNK_EFFORT // 8) + 1
        step = -(-length // n_chunks)
        self._job.map(work, [slice(start, start + step) for start in range(0, length, step)], brief=n_chunks < 3)
