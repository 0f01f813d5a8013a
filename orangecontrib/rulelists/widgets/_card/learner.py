"""The viewer's Learner output. Any rows go in, and the card comes out with its points, and a curve for those rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from Orange.data import Instance, Table, Variable

from ...core.editing.card_editor import FixedPoints
from ...core.pickling import public_home
from ...core.runtime.job import Progress
from ...core.scorecard import Scorecard
from ...learners import _Learner
from ...models import OrangeModel, ScorecardModel
from ...tables import as_table
from .._editor.preprocessing import in_shown_units


@public_home
class FixedCardLearner(_Learner):
    """`columns` are those that the card tests, as the viewer showed them. No threshold is read in any other unit."""

    __returns__ = ScorecardModel
    _algorithm = FixedPoints
    _knows_its_units = True

    def __init__(
        self, card: Scorecard, columns: Sequence[Variable] = (), *, n_jobs: int | None = None, preprocessors: Any = None
    ) -> None:
        super().__init__(preprocessors=preprocessors)
        self.card, self.columns, self.n_jobs = card, tuple(columns), n_jobs

    @property
    def params(self) -> dict[str, Any]:
        return super().params | {"columns": self.columns}

    def __call__(self, data: Table | Instance, progress_callback: Progress | None = None) -> OrangeModel:
        if isinstance(data, Table | Instance) and not self.incompatibility_reason(data.domain):
            data = in_shown_units(as_table(data), self.columns, "Scorecard Viewer", "lines")
        return super().__call__(data, progress_callback)
