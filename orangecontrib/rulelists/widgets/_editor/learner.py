"""The editor's Learner output. Any rows go in, and the editor's rules come out, estimated on those rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from Orange.data import Instance, Table, Variable

from ...core.pickling import public_home
from ...core.runtime.job import Progress
from ...learners import RuleListLearner
from ...models import OrangeModel
from ...tables import as_table, lineage
from .preprocessing import to_compute, with_columns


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
            data = with_columns(as_table(data), to_compute(self.columns, data.domain))
            for shown in self.columns:
                if shown.name in data.domain and lineage.recipe(data.domain[shown.name]) != lineage.recipe(shown):
                    raise ValueError(
                        f"Column '{shown.name}' is preprocessed in another way here than in the Rule List Editor, so "
                        "the rules would mean something else. Rules need no normalizing: remove that step, or "
                        "connect Preprocess only to the learners that need it."
                    )
        return super().__call__(data, progress_callback)
