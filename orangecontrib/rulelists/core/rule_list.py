"""The public rule list: the model, with the ways in which it shows and stores itself."""

from __future__ import annotations

from typing import Any

import numpy as np

from .console import printable
from .model import list_state
from .model.rule_list import BaseRuleList
from .pickling import public_home
from .showing.evidence import rate_intervals
from .showing.html import list_html
from .showing.printout import list_text
from .showing.sheet import Sheet
from .showing.text import summary
from .table.spelling import as_text


@public_home
class RuleList(BaseRuleList):
    """A row takes the prediction of the first rule whose conditions it meets. The last rule has none."""

    def probability_intervals(self, class_name: object) -> np.ndarray:
        """[rule, 2]: for each rule, the ends of the 95% interval of its estimate for that class."""
        return rate_intervals(self, self.target.class_index(as_text(class_name)))

    def __str__(self) -> str:
        """Spelt so that `print` can write it."""
        return list_text(Sheet(self, self.shown_class()), printable)

    def __repr__(self) -> str:
        return printable(f"<RuleList for {self.target.name!r}: {summary(self)}>")

    def _repr_html_(self) -> str:
        return list_html(Sheet(self, self.shown_class()))

    def __getstate__(self) -> dict[str, Any]:
        return list_state.write(self)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self.__dict__.update(list_state.read(saved))
