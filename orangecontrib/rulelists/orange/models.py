"""Wraps a rule list or a scorecard as an Orange `Model`."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np
from Orange.base import Model
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, Instance, Table, TimeVariable, Variable
from scipy import sparse

from ..core.evaluation import updating
from ..core.evaluation.scored_rows import TableRows, scored_rows
from ..core.model.base import ConditionModel
from ..core.model.stored_models import read_card, read_list
from ..core.model.stored_parts import check_version
from ..core.rule_list import RuleList
from ..core.runtime.pickling import public_home
from ..core.scorecard import Scorecard
from ..core.table.columns import Cells, Column
from ..core.table.frames import headings_of, unmasked
from ..core.table.outcomes import Outcomes
from ..core.table.raw import RawTable, column_reader, warn
from . import lineage
from .finding import Finder, as_stored
from .tables import as_table, cells_of, class_variable, read_weights, table_doubts

_STATE_VERSION = 1
_OTHER = "(any other value)"  # For a model that knows only the values that its conditions name.
# Predictions gives a scorer the array of risks, but not the model. So its target is kept here, by the array's id.
_TARGETS_OF_RISKS: dict[int, Any] = {}


class OrangeModel(Model):
    """It finds the columns of the `wrapped` model in Orange's tables, and gives predictions as Orange expects them.

    A subclass takes the wrapped model, then the two domains. `notes` holds the warnings that the training data gave,
    and `advice` a line that names another kind or length of model if that is likely to predict better.
    """

    _STORED_AS: ClassVar[str]  # The wrapped model's attribute, and its key in a pickle.

    def __init__(self, domain: Domain | None, original_domain: Domain | None) -> None:
        super().__init__(_domain_for(self.wrapped) if domain is None else domain, original_domain)
        self.notes: tuple[str, ...] = ()
        self.advice = ""
        self.instances: Table | None = None
        self.original_data: Table | None = None
        self.used_vals = [np.arange(len(self.wrapped.classes))]

    @property
    def wrapped(self) -> Any:
        """The core's `ConditionModel`, which can also show and store itself."""
        return getattr(self, self._STORED_AS)

    def __call__(self, data: Any, ret: int = Model.Value) -> Any:
        if len(self.domain.class_vars) > 1:
            return self._risks(data, ret)
        if not isinstance(data, Table | Instance):
            self._refuse_frame(data)
            return super().__call__(unmasked(data), ret)
        # The base class would first move the rows into the model's domain. That turns an absent column
        # or a new category into missing values without a word, and trusts equal domains to order their values alike.
        if ret not in (Model.Value, Model.Probs, Model.ValueProbs):
            raise ValueError("invalid value of argument 'ret'")
        if self.wrapped.is_numeric and ret != Model.Value:
            raise ValueError("cannot predict continuous distributions")
        backmappers, n_values = self.get_backmappers(data)
        taken, values, probabilities = self._results(self.raw_table(as_table(data)))
        if isinstance(data, Instance):
            taken = taken[0]
        if probabilities is not None:
            probabilities = self.backmap_probs(probabilities, n_values, backmappers)
            values = self.backmap_value(values, probabilities, n_values, backmappers)
        if ret == Model.Value or probabilities is None:
            return values[taken]
        return probabilities[taken] if ret == Model.Probs else (values[taken], probabilities[taken])

    def _risks(self, data: Any, ret: int) -> Any:
        """Gives one number for each row, as Orange expects of a model for the time to an event."""
        if ret != Model.Value:
            raise ValueError("A model for the time to an event gives one risk for each row. Use predict_risk.")
        self._refuse_frame(data)
        if isinstance(data, Table | Instance):
            risks = self.wrapped.predict(self.raw_table(as_table(data)))
            _TARGETS_OF_RISKS[id(risks)] = self.wrapped.target
            weakref.finalize(risks, _TARGETS_OF_RISKS.pop, id(risks))
            return risks[0] if isinstance(data, Instance) else risks
        X = data if sparse.issparse(data) else np.asanyarray(data)
        return self.predict(X[None])[0] if X.ndim == 1 else self.predict(X)

    def predict_risk(self, data: Table | Instance, times: Any = None) -> np.ndarray:
        """[row, time]: the risk of the event by each of `times`, which by default are the model's own."""
        self._refuse_frame(data)
        risks = self.wrapped.predict_risk(self.raw_table(as_table(data)), times)
        return np.asarray(risks[0] if isinstance(data, Instance) else risks)

    def predict(self, X: Any) -> Any:
        """Predicts for an array in the model's own domain."""
        self._refuse_frame(X)
        attributes = self.domain.attributes
        columns = self.wrapped.columns
        if X.shape[1] != len(attributes):
            raise ValueError(f"The model takes {len(attributes)} columns, but the array has {X.shape[1]}.")
        read = column_reader(unmasked(X))

        def cells(j: int) -> Cells:
            index = self.domain.index(columns[j].name)
            return replace(cells_of(attributes[index], read(index)), column=columns[j])

        taken, values, probabilities = self._results(RawTable([column.name for column in columns], X.shape[0], cells))
        return values[taken] if probabilities is None else (values[taken], probabilities[taken])

    def _refuse_frame(self, data: Any) -> None:
        if headings_of(data) is not None:
            raise TypeError(
                "An Orange model takes an Orange table. Convert the DataFrame with Orange.data.table_from_frame, or, "
                f"if nothing was preprocessed, give it to model.{self._STORED_AS}.predict."
            )

    def _results(self, raw: RawTable) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """Orange holds a class's index as a float."""
        result_of_row, results = self.wrapped.results_for(raw)
        if len(self.domain.class_vars) > 1:
            return result_of_row, self.wrapped.target.predicted(results), None
        return result_of_row, results.values.astype(float), results.predictions if self.wrapped.classes else None

    def predict_proba(self, data: Any) -> np.ndarray:
        return np.asarray(self(data, Model.Probs))

    def with_cutoff(self, class_name: object, probability: float | None) -> Self:
        """A model that predicts that class wherever its probability is at least this. None takes a cut-off away."""
        return self.wrapping(self.wrapped.with_cutoff(class_name, probability))

    def with_title(self, title: str, *, note: str | None = None) -> Self:
        """The same model, under this title. The note says whom it is for. None keeps the note that it has."""
        return self.wrapping(self.wrapped.with_title(title, note=note))

    def recalibrated(self, data: Table) -> Self:
        """Keeps the points or the rules, and fits the predictions to these rows."""
        self._refuse_frame(data)
        table = TableRows(self.wrapped.read(self.raw_table(data)), read_outcomes(self, data), read_weights(data))
        doubts = table_doubts(data, table.target, table.cells.values())
        model = self.wrapping(updating.recalibrated(scored_rows(self.wrapped, table), doubts))
        model.name = f"{self.name} (recalibrated)"
        model.instances = model.original_data = data
        return model

    def with_base_rate(self, class_name: object, rate: float) -> Self:
        """Keeps the points or the rules, and gives the risks for a population in which that class has this rate."""
        model = self.wrapping(self.wrapped.with_base_rate(class_name, rate))
        model.name = f"{self.name} (base rate {100 * rate:.6g}%)"
        return model

    def wrapping(self, variant: ConditionModel) -> Self:
        """A model like this one, for a variant of `wrapped` that reads no other columns."""
        if variant is self.wrapped:
            return self
        model = type(self)(variant, self.domain, self.original_domain)  # type: ignore[call-arg]
        model.name = self.name
        model.notes = self.notes
        model.instances = self.instances
        model.original_data = self.original_data
        return model

    def raw_table(self, data: Table, warn: Callable[[str], None] = warn) -> RawTable:
        """The columns that the conditions test, preprocessed as in training."""
        named = list(self.wrapped.named_values().items())
        warn_once = cache(warn)
        finder = Finder(data, self.domain, self.original_domain, warn_once)
        return RawTable([column.name for column, _ in named], len(data), lambda j: finder.cells(*named[j]), warn_once)

    def data_to_model_domain(self, data: Table, progress_callback: Any = None) -> Table:
        """Converts rows to the model's domain.

        Explain and ICE move rows through this, and then predict from bare arrays.
        """
        found = self.wrapped.read(self.raw_table(data))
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
        mine = self.domain.class_var
        theirs = data.domain.class_var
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
        return str(self.wrapped)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.wrapped!r})"

    def _repr_html_(self) -> str:
        return str(self.wrapped._repr_html_())

    def __getstate__(self) -> dict[str, Any]:
        return {
            "version": _STATE_VERSION,
            self._STORED_AS: self.wrapped.__getstate__(),
            "name": self.name,
            "domain": self.domain,
            "original_domain": self.original_domain,
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        check_version(saved["version"], _STATE_VERSION, "model")
        stored = saved[self._STORED_AS]
        wrapped = Scorecard(**read_card(stored)) if self._STORED_AS == "scorecard" else RuleList(**read_list(stored))
        type(self).__init__(self, wrapped, saved["domain"], saved["original_domain"])  # type: ignore[call-arg]
        self.name = saved["name"]


def target_of_risks(risks: object) -> Any:
    """Gives the `SurvivalTarget` of the model that returned this very array, or else None."""
    return _TARGETS_OF_RISKS.get(id(risks))


def read_outcomes(model: Model, data: Table) -> Outcomes | None:
    """Reads the target of any Orange model from a table, if it is there."""
    classes = getattr(class_variable(model.domain), "values", ())
    return Finder(data, model.domain, model.original_domain, warn=lambda _: None).outcomes(classes)


def _domain_for(model: ConditionModel) -> Domain:
    name = model.target.name
    names = [*model.target.column_names, *(column.name for column in model.columns)]
    if "" in names or len(set(names)) < len(names):
        raise ValueError(f"Orange needs a name of its own for the target ('{name}') and for each column.")
    targets = [ContinuousVariable(time) for time in model.target.column_names[:-1]]
    targets.append(DiscreteVariable(name, model.classes) if model.classes else ContinuousVariable(name))
    return Domain([_variable(column, values) for column, values in model.named_values().items()], targets)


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


@public_home
class RuleListModel(OrangeModel):
    """Predicts with `rule_list`. With no `domain`, it makes one from the columns that the rules use."""

    _STORED_AS = "rule_list"

    def __init__(self, rule_list: RuleList, domain: Domain | None = None, original_domain: Domain | None = None):
        self.rule_list = rule_list
        super().__init__(domain, original_domain)
        self.name = "rule list"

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


@public_home
class ScorecardModel(OrangeModel):
    """Predicts with `scorecard`. With no `domain`, it makes one from the columns that the items use."""

    _STORED_AS = "scorecard"

    def __init__(self, scorecard: Scorecard, domain: Domain | None = None, original_domain: Domain | None = None):
        self.scorecard = scorecard
        super().__init__(domain, original_domain)
        self.name = "scorecard"

    def totals(self, data: Table | Instance) -> Any:
        """For each row, its total, or one for each class."""
        self._refuse_frame(data)
        totals = self.scorecard.totals(self.raw_table(as_table(data)))
        return totals[0] if isinstance(data, Instance) else totals

    def with_scale(
        self, score: float | None, *, odds: float = 50, double: float = 20, bad_class: object = None
    ) -> Self:
        """Restates the total as a lender's score, as `Scorecard.with_scale` does."""
        return self.wrapping(self.scorecard.with_scale(score, odds=odds, double=double, bad_class=bad_class))

    def scores(self, data: Table | Instance) -> Any:
        """For each row, its score on the card's scale."""
        self.scorecard.check_has_score()
        return self.scorecard.scale.scores(self.totals(data))
