"""The default search: beam search on raw columns, then refinement of the whole list."""

from __future__ import annotations

from ..learning.job import Job
from ..learning.training import TrainingTable
from ..rule_list import RuleList
from .settings import Settings


class Search(Settings):
    def fit(self, training: TrainingTable, job: Job) -> RuleList:
        # Only now, as numba is slow to import and its kernels compile when they are.
        from ..learning import jit

        jit.load(f"{__name__}.kernels", job)
        from .fitting import fit

        return fit(self, training, job)
