"""A rule list as an Orange model."""

from __future__ import annotations

from typing import Any

from Orange.data import Domain, Instance, Table

from ..core.model import list_state
from ..core.pickling import public_home
from ..core.rule_list import RuleList
from ..tables import as_table
from .base import OrangeModel


@public_home
class RuleListModel(OrangeModel):
    """Predicts with `rule_list`. With no `domain`, it makes one from the columns that the rules use."""

    _STORED_AS = "rule_list"

    def __init__(self, rule_list: RuleList, domain: Domain | None = None, original_domain: Domain | None = None):
        self.rule_list = rule_list
        super().__init__(domain, original_domain)
        self.name = "rule list"

    @property
    def wrapped(self) -> RuleList:
        return self.rule_list

    @staticmethod
    def _restored(saved: dict[str, Any]) -> RuleList:
        return RuleList(**list_state.read(saved))

    def apply(self, data: Table | Instance) -> Any:
        """For each row, the index of the rule that takes it."""
        self._refuse_frame(data)
        if isinstance(data, Instance):
            return self.apply(as_table(data))[0]
        return self.rule_list.apply(self.raw_table(data))

    def head(self, n_rules: int) -> RuleListModel:
        model = self.wrapping(self.rule_list.head(n_rules))
        if model is not self:
            model.name = f"{self.name} (first {n_rules})"
        return model

    def with_target_class(self, name: object) -> RuleListModel:
        """The same predictions, to be shown and exported by that class, or by none."""
        return self.wrapping(self.rule_list.with_target_class(name))
