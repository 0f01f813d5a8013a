"""The editor's Learner output. Any rows go in, and the editor's rules come out, estimated on those rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from Orange.data import Instance, Table, Variable

from ...core.pickling import public_home
from ...core.runtime.job import Progress
from ...learners import RuleListLearner
from ...models import OrangeModel
from ...tables import as_table
from .preprocessing import in_shown_units


@public_home
class EditedRulesLearner(RuleListLearner):
    """`columns` are those that the rules test, as the editor showed them. No threshold is read in any other unit.

    `kept_cutoff` is the list's class and probability. Unlike `cutoff`, it need not be for the target class.
    """

    _knows_its_units = True
    kept_cutoff: tuple[str, float] | None = None  # For learners that were pickled before it existed.

    def __init__(
        self, *, columns: Sequence[Variable] = (), kept_cutoff: tuple[str, float] | None = None, **settings: Any
    ) -> None:
        super().__init__(**settings)
        self.columns, self.kept_cutoff = tuple(columns), kept_cutoff

    @property
    def params(self) -> dict[str, Any]:
        return super().params | {"columns": self.columns, "kept_cutoff": self.kept_cutoff}

    def __call__(self, data: Table | Instance, progress_callback: Progress | None = None) -> OrangeModel:
        if isinstance(data, Table | Instance) and not self.incompatibility_reason(data.domain):
            data = in_shown_units(as_table(data), self.columns, "Rule List Editor", "rules")
        model = super().__call__(data, progress_callback)
        return model.with_cutoff(*self.kept_cutoff) if self.kept_cutoff else model
