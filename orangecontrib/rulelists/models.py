"""A rule list as an Orange model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC
from functools import cache
from typing import Any

import numpy as np
from Orange.base import Model
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, Instance, Table, TimeVariable, Variable
from scipy import sparse

from .core.model import state
from .core.pickling import public_home
from .core.rule_list import RuleList
from .core.table.columns import Cells, Column
from .core.table.frames import labels_of
from .core.table.raw import RawTable, column_reader, warn
from .tables import as_table, cells_of, lineage
from .tables.finding import Finder, as_stored

_STATE_VERSION = 1
_OTHER = "(any other value)"  # For a list that knows only the values that its rules name.


@public_home
class RuleListModel(Model):
    """Predicts with `rule_list`. With no `domain`, it makes one from the columns that the rules use.

    `notes` holds the warnings that the training data gave.
    """

    def __init__(self, rule_list: RuleList, domain: Domain | None = None, original_domain: Domain | None = None):
        super().__init__(_domain_for(rule_list) if domain is None else domain, original_domain)
        self.rule_list = rule_list
        self.name = "rule list"
        self.notes: tuple[str, ...] = ()
        self.instances: Table | None = None
        self.original_data: Table | None = None
        self.used_vals = [np.arange(len(rule_list.classes))]

    def __call__(self, data: Any, ret: int = Model.Value) -> Any:
        if not isinstance(data, Table | Instance):
            _refuse_frame(data)
            return super().__call__(data, ret)
        # The base class would first move the rows into the model's domain. That turns an absent column
        # or a new category into gaps without a word, and trusts equal domains to order their values alike.
        if ret not in (Model.Value, Model.Probs, Model.ValueProbs):
            raise ValueError("invalid value of argument 'ret'")
        if self.rule_list.is_numeric and ret != Model.Value:
            raise ValueError("cannot predict continuous distributions")
        backmappers, n_values = self.get_backmappers(data)
        taken = self.apply(data)
        values, probabilities = self.by_rule()
        if probabilities is not None:
            probabilities = self.backmap_probs(probabilities, n_values, backmappers)
            values = self.backmap_value(values, probabilities, n_values, backmappers)
        if ret == Model.Value or probabilities is None:
            return values[taken]
        return probabilities[taken] if ret == Model.Probs else (values[taken], probabilities[taken])

    def predict(self, X: Any) -> Any:
        """`X` is an array in the model's own domain."""
        _refuse_frame(X)
        attributes, columns = self.domain.attributes, self.rule_list.columns
        if X.shape[1] != len(attributes):
            raise ValueError(f"The model takes {len(attributes)} columns, but the array has {X.shape[1]}.")
        read = column_reader(X)

        def cells(j: int) -> Cells:
            index = self.domain.index(columns[j].name)
            return replace(cells_of(attributes[index], read(index)), column=columns[j])

        taken = self.rule_list.apply(RawTable([column.name for column in columns], X.shape[0], cells))
        values, probabilities = self.by_rule()
        return values[taken] if probabilities is None else (values[taken], probabilities[taken])

    def predict_proba(self, data: Any) -> np.ndarray:
        return np.asarray(self(data, Model.Probs))

    def apply(self, data: Table | Instance) -> Any:
        """For each row, the index of the rule that takes it."""
        _refuse_frame(data)
        if isinstance(data, Instance):
            return self.apply(as_table(data))[0]
        return self.rule_list.apply(self.raw_table(data))

    def head(self, n_rules: int) -> RuleListModel:
        rule_list = self.rule_list.head(n_rules)
        if rule_list is self.rule_list:
            return self
        model = RuleListModel(rule_list, self.domain, self.original_domain)
        model.name, model.instances = f"{self.name} (first {n_rules})", self.instances
        return model

    def by_rule(self) -> tuple[np.ndarray, np.ndarray | None]:
        rules = self.rule_list.rules
        if self.rule_list.is_numeric:
            return np.array([rule.mean for rule in rules]), None
        return np.array([rule.best for rule in rules], float), np.array([rule.probabilities for rule in rules])

    def raw_table(self, data: Table, warn: Callable[[str], None] = warn) -> RawTable:
        """The columns that the rules use, preprocessed as in training."""
        named, warn_once = list(self.rule_list.named_values().items()), cache(warn)
        finder = Finder(data, self.domain, self.original_domain, warn_once)
        return RawTable([column.name for column, _ in named], len(data), lambda j: finder.cells(*named[j]), warn_once)

    def data_to_model_domain(self, data: Table, progress_callback: Any = None) -> Table:
        """Explain and ICE move rows through this, and then predict from bare arrays."""
        found = self.rule_list.read(self.raw_table(data))
        table = data.transform(self.domain)
        X = table.X.tolil() if sparse.issparse(table.X) else table.X.copy()
        for column, cells in found.items():
            variable = self.domain[column.name]
            other = variable.values.index(_OTHER) if _OTHER in getattr(variable, "values", ()) else np.nan
            X[:, [self.domain.index(variable)]] = as_stored(cells, variable, other)[:, None]
        X = X.tocsr() if sparse.issparse(X) else X
        return Table.from_numpy(self.domain, X, table.Y, table.metas, table.W, table.attributes, table.ids)

    def get_backmappers(self, data: Table) -> Any:
        """The base class refuses any target that was computed apart, or that has forgotten how it was."""
        mine, theirs = self.domain.class_var, data.domain.class_var
        if theirs is not None and (mine.name, type(mine)) == (theirs.name, type(theirs)):
            alike = lineage.recipe(mine) == lineage.recipe(theirs)
            if mine.is_discrete and mine.values == theirs.values:
                return None, [len(theirs.values)]
            if mine.is_discrete and (alike or set(theirs.values) <= set(mine.values)):
                return [theirs.get_mapper_from(mine)], [len(theirs.values)]
            if mine.is_continuous and (alike or mine.compute_value is None):
                return None, []
        return super().get_backmappers(data)

    def __str__(self) -> str:
        return str(self.rule_list)

    def __repr__(self) -> str:
        return f"RuleListModel({self.rule_list!r})"

    def _repr_html_(self) -> str:
        return self.rule_list._repr_html_()

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": _STATE_VERSION,
            "rule_list": state.write(self.rule_list),
            "name": self.name,
            "domain": self.domain,
            "original_domain": self.original_domain,
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        state.check_version(saved["version"], _STATE_VERSION, "model")
        rule_list = RuleList(**state.read(saved["rule_list"]))
        RuleListModel.__init__(self, rule_list, saved["domain"], saved["original_domain"])
        self.name = saved["name"]


def _refuse_frame(data: Any) -> None:
    if labels_of(data) is not None:
        raise TypeError(
            "An Orange model takes an Orange table. Convert the DataFrame with Orange.data.table_from_frame, or, if "
            "nothing was preprocessed, give it to model.rule_list.predict."
        )


def _domain_for(rules: RuleList) -> Domain:
    names = [rules.target.name, *(column.name for column in rules.columns)]
    if "" in names or rules.target.name in names[1:]:
        raise ValueError(f"Orange needs a name of its own for the target ('{names[0]}') and for each column.")
    target = (
        DiscreteVariable(rules.target.name, rules.classes) if rules.classes else ContinuousVariable(rules.target.name)
    )
    return Domain([_variable(column, values) for column, values in rules.named_values().items()], target)


def _variable(column: Column, values: Sequence[str]) -> Variable:
    if column.kind == "categorical":
        return DiscreteVariable(
            column.name, dict.fromkeys([*column.values, *values, *([] if column.values else [_OTHER])])
        )
    if column.kind == "time":
        variable = TimeVariable(column.name, have_date=column.form != "clock", have_time=1)
        variable.timezone = UTC if column.form == "utc" else None
        return variable
    return ContinuousVariable(column.name)
