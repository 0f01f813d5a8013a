"""Defines the public rule list, which can print and store itself."""

from typing import Any, Self

import numpy as np

from .evaluation import updating
from .evaluation.rule_statistics import rate_intervals
from .model.rule_list import BaseRuleList
from .model.stored_models import read_list, write_list
from .rendering.rule_list.list_grid import ListGrid
from .rendering.rule_list.list_phrases import list_summary
from .rendering.rule_list.list_printout import list_html, list_text
from .runtime.console import printable
from .runtime.pickling import public_home
from .table.columns import as_text


@public_home
class RuleList(BaseRuleList):
    """A row takes the prediction of the first rule whose conditions it meets. The last rule has none."""

    def probability_intervals(self, class_name: object) -> np.ndarray:
        """[rule, 2]: for each rule, the ends of the 95% interval of its estimate for that class."""
        return rate_intervals(self, self.target.class_index(as_text(class_name)))

    def recalibrated(self, X: Any, y: Any, *, sample_weight: Any = None) -> Self:
        """Keeps the rules, and fits the predictions to these rows."""
        return updating.recalibrated_to_frame(self, X, y, sample_weight)

    def with_base_rate(self, class_name: object, rate: float) -> Self:
        """Keeps the rules, and gives the risks for a population in which that class has this rate."""
        return updating.with_base_rate(self, class_name, rate)

    def __str__(self) -> str:
        """Spelt so that `print` can write it."""
        return list_text(ListGrid(self, self.shown_class()), printable)

    def __repr__(self) -> str:
        return printable(f"<RuleList for {self.target.name!r}: {list_summary(self)}>")

    def _repr_html_(self) -> str:
        return list_html(ListGrid(self, self.shown_class()))

    def __getstate__(self) -> dict[str, Any]:
        return write_list(self)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self.__dict__.update(read_list(saved))
