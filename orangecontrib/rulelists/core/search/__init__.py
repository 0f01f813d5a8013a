"""The default search: beam search on raw columns, then refinement of the whole list."""

from __future__ import annotations

from dataclasses import dataclass

from ..checks import check_choice, check_integer
from ..job import Job
from ..rule_list import RuleList
from ..training import Training

EFFORTS = ("fast", "normal", "thorough")


@dataclass(frozen=True)
class Search:
    effort: str
    concise: bool
    max_rules: int | None
    max_conditions: int | None
    negations: bool
    balanced: bool = False

    def __post_init__(self) -> None:
        check_choice("effort", self.effort, EFFORTS)
        check_integer("max_rules", self.max_rules, 0, optional=True)
        check_integer("max_conditions", self.max_conditions, 1, optional=True)
        for name in ("concise", "negations", "balanced"):
            check_choice(name, getattr(self, name), (True, False))

    def fit(self, training: Training, job: Job) -> RuleList:
        # Only now, as numba is slow to import and its kernels compile when they are.
        from .. import jit

        jit.load(f"{__name__}.kernels", job)
        from .fitting import Fit

        return Fit(self, training, job).rule_list()
