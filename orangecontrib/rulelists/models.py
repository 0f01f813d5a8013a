"""A rule list as an Orange model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from Orange.base import Model
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, Instance, Table, TimeVariable, Variable

from .core.model import state
from .core.pickling import public_home
from .core.rule_list import RuleList
from .core.table.columns import Cells, Column
from .core.table.raw import RawTable, absent_column, column_reader, warn
from .tables import as_table, cells_of, column_of, read_column

_STATE_VERSION = 1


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
        attributes = self.domain.attributes
        if X.shape[1] != len(attributes):
            raise ValueError(f"The model takes {len(attributes)} columns, but the array has {X.shape[1]}.")
        read = column_reader(X)
        table = RawTable([a.name for a in attributes], X.shape[0], lambda j: cells_of(attributes[j], read(j)))
        taken = self.rule_list.apply(table)
        values, probabilities = self.by_rule()
        return values[taken] if probabilities is None else (values[taken], probabilities[taken])

    def predict_proba(self, data: Any) -> np.ndarray:
        return np.asarray(self(data, Model.Probs))

    def apply(self, data: Table | Instance) -> Any:
        """For each row, the index of the rule that takes it."""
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
        columns = self.rule_list.columns
        return RawTable([column.name for column in columns], len(data), lambda j: self._read(data, columns[j]), warn)

    def _read(self, data: Table, column: Column) -> Cells:
        variable, domain = self.domain[column.name], data.domain
        if variable.compute_value is not None and variable not in domain:
            sources = list(self._sources(variable, domain))
            if all(source.name in domain for source in sources):
                for source in sources:
                    if (kind := column_of(domain[source.name]).kind) != column_of(source).kind:
                        raise ValueError(f"Column '{source.name}' has changed type since training: it is {kind} here.")
                return read_column(data.transform(Domain([variable])), variable)
            if variable.name not in domain:
                raise absent_column(next(source.name for source in sources if source.name not in domain))
        if variable.name not in domain:
            raise absent_column(variable.name)
        return read_column(data, domain[variable.name])

    def _sources(self, variable: Variable, domain: Domain) -> Iterator[Variable]:
        """The raw columns from which a preprocessor computes `variable`."""
        source = getattr(variable.compute_value, "variable", None)
        if variable in domain or variable.compute_value is None:
            yield variable
        elif source is not None:
            yield from self._sources(source, domain)
        elif variable not in self.original_domain:  # PCA and the like, which read every column.
            for attribute in self.original_domain.attributes:
                yield from self._sources(attribute, domain)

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
        return DiscreteVariable(column.name, values)
    if column.kind == "time":
        return TimeVariable(column.name, have_date=column.form != "clock", have_time=1)
    return ContinuousVariable(column.name)
