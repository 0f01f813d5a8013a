"""Classy from end to end: its settings, and the stages from a `TrainingTable` to a `RuleList`."""

from __future__ import annotations

from dataclasses import dataclass

from ..parameters import check_choice, check_integer, check_share
from ..rule_list import RuleList
from ..runtime import compiling
from ..runtime.job import Job
from ..training.table import TrainingTable

GAINS = ("normalized", "absolute")
MAX_BINS = 64
NUMERIC_TARGET = (
    "Classy needs a categorical target, and '{}' is numeric. "
    "Use Rule List (in a script, RuleListLearner or RuleListRegressor), which takes both."
)


@dataclass(frozen=True)
class Classy:
    min_support: float
    max_length: int
    gain: str
    bins: int

    def __post_init__(self) -> None:
        check_share("min_support", self.min_support)
        check_integer("max_length", self.max_length, 1)
        check_choice("gain", self.gain, GAINS)
        check_integer("bins", self.bins, 2, MAX_BINS)

    def fit(self, training: TrainingTable, job: Job) -> RuleList:
        if training.is_numeric:
            raise ValueError(NUMERIC_TARGET.format(training.target))
        # Only now, as numba is slow to import and its kernels compile when they are.
        compiling.load(compiling.CLASSY, job)
        from .items import find_items
        from .mining import check_width, mine
        from .selection import select

        training.check_dense_size(training.n_columns)
        check_width(training.n_columns, self.max_length)
        job.stage("Reading the columns…", 0.1)
        items = find_items(training, self.bins, self.min_support, job)
        job.stage("Mining patterns…", 0.5)
        candidates = mine(items, self.max_length, job)
        job.stage("Selecting rules…", 1.0)
        return select(training, items, candidates, self.gain == "normalized", job)
