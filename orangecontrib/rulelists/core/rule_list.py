"""The public rule list: the model, with the ways in which it shows and stores itself."""

from __future__ import annotations

from typing import Any

from .model import state
from .model.base import BaseRuleList
from .pickling import public_home
from .showing.html import list_html
from .showing.text import list_text, summary


@public_home
class RuleList(BaseRuleList):
    """A row takes the prediction of the first rule whose conditions it meets. The last rule has none."""

    def __str__(self) -> str:
        return list_text(self)

    def __repr__(self) -> str:
        return f"<RuleList for {self.target.name!r}: {summary(self)}>"

    def _repr_html_(self) -> str:
        return list_html(self)

    def __getstate__(self) -> dict[str, Any]:
        return state.write(self)

    def __setstate__(self, saved: dict[str, Any]) -> None:
        self.__dict__.update(state.read(saved))
