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
    """`columns` are those that the rules test, as the editor showed them. No threshold is read in any other unit."""

    _knows_its_units = True

    def __init__(self, *, columns: Sequence[Variable] = (), **settings: Any) -> None:
        super().__init__(**settings)
        self.columns = tuple(columns)

    @property
    def params(self) -> dict[str, Any]:
        return super().params | {"columns": self.columns}

    def __call__(self, data: Table | Instance, progress_callback: Progress | None = None) -> OrangeModel:
        if isinstance(data, Table | Instance) and not self.incompatibility_reason(data.domain):
            data = in_shown_units(as_table(data), self.columns, "Rule List Editor", "rules")
        return super().__call__(data, progress_callback)
