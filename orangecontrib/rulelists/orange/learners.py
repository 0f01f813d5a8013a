"""Defines Orange's learners, including those that the editors send."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from Orange.base import Learner
from Orange.classification.base_classification import LearnerClassification
from Orange.data import Domain, Instance, Table, Variable
from Orange.preprocess.score import LearnerScorer

from ..core.editing.card_editor import FixedPoints
from ..core.learning.classy.classy_search import (
    MAX_BINS,
    NUMERIC_TARGET,
    SURVIVAL_TARGET,
    Classy,
    ClassyParameters,
    EditedClassy,
    Trace,
)
from ..core.learning.rule_list.list_search import ListSearch
from ..core.learning.rule_list.list_settings import ListParameters
from ..core.learning.scorecard.card_search import CardParameters, CardSearch
from ..core.learning.training.checked_fit import Algorithm, FitResult, fit_and_check
from ..core.model.vocabulary import Vocabulary
from ..core.runtime.docstrings import CARD_HELP, CLASSY_HELP, LIST_HELP, with_parameters
from ..core.runtime.job import Job, Progress
from ..core.runtime.parameters import ClassParameters, TimeParameters, check_integer
from ..core.runtime.pickling import public_home
from ..core.scorecard import Scorecard
from ..core.table.raw import warn
from .models import OrangeModel, RuleListModel, ScorecardModel
from .preprocessing import in_shown_units
from .tables import as_table, survival_variables, target_problem, training_table

_TRACE_FIGURES = ("rows", "model bits", "data bits saved", "gain", "gain per row")
NOT_A_TABLE = "A learner takes an Orange table. For a DataFrame, use orangecontrib.rulelists.estimators."


@dataclass(eq=False, repr=False, kw_only=True)
class OrangeLearner(Learner, LearnerScorer):
    """A subclass names its algorithm and its model, and keeps that algorithm's parameters as attributes."""

    n_jobs: int | None = None
    preprocessors: Any = ()

    __returns__: ClassVar[Any]
    supports_weights = True
    supports_multiclass = True  # Orange means several targets by this. A time to an event has two.
    _algorithm: ClassVar[type[Algorithm]]
    # Whether it only estimates a given model again. It then checks by itself that thresholds fit a rescaled column.
    keeps_edited_model = False

    # What the Rank widget asks of a scorer.
    feature_type = Variable
    class_type = Variable
    supports_sparse_data = True

    def __post_init__(self) -> None:
        Learner.__init__(self, self.preprocessors or ())

    @property
    def params(self) -> dict[str, Any]:
        """The constructor's arguments, from which Parameter Fitter builds its variants."""
        arguments = {field.name: getattr(self, field.name) for field in fields(self)}
        return arguments | {"preprocessors": self.preprocessors or None}

    @property
    def chosen_event(self) -> object:
        """The value that it takes for the event of a time to an event, or None if it chooses by itself."""
        return getattr(self, "target_class", None)

    def _settings(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self._algorithm)}

    def incompatibility_reason(self, domain: Domain) -> str | None:
        return target_problem(domain)

    def _check_table(self, data: Any) -> None:
        if not isinstance(data, Table | Instance):
            raise TypeError(NOT_A_TABLE)
        if reason := self.incompatibility_reason(data.domain):
            raise ValueError(reason)

    def __call__(self, data: Table | Instance, progress_callback: Progress | None = None) -> OrangeModel:
        """Fits a model. `progress_callback(share, status)` may raise to cancel the fit."""
        # Not through the base class, which keeps progress from the fit and target values on the model.
        self._check_table(data)
        algorithm = self._algorithm(**self._settings())
        original = as_table(data)
        with Job(self.n_jobs, progress_callback) as job:
            job.stage("Preprocessing…")
            table = self.preprocess(original)
            training = training_table(table, original)
            training.units_are_agreed = self.keeps_edited_model
            result = fit_and_check(algorithm, training, job)
            job.finish()
        model: OrangeModel = self.__returns__(result.model, table.domain, original.domain)
        model.name = self.name
        model.notes = tuple(training.notes)
        model.advice = "\n".join(self._advice(result))
        model.instances = model.original_data = original  # For the viewer. A pickle leaves them out.
        for note in model.notes:
            warn(note)
        return model

    def preprocess(self, data: Table, progress_callback: Progress | None = None) -> Table:
        try:
            return super().preprocess(data, progress_callback)
        except ValueError as error:
            if not survival_variables(data.domain):
                raise
            raise ValueError(
                f"A preprocessor failed: {error}\nSteps that need one target, such as Entropy-MDL discretization, "
                "cannot take the time to an event. Remove such a step."
            ) from error

    def _advice(self, result: FitResult) -> list[str]:
        """Sentences on which other model would do better, from what the fit has found."""
        return []

    def fit_storage(self, data: Table) -> OrangeModel:
        return self(data)

    def score(self, data: Table) -> tuple[np.ndarray, tuple[Variable, ...]]:
        """What the model loses without each column, as a share of all such losses."""
        model = self(data)
        attributes = model.domain.attributes
        return model.wrapped.importances([attribute.name for attribute in attributes]), attributes

    def score_data(self, data: Table, feature: Variable | None = None) -> np.ndarray:
        return np.asarray(LearnerScorer.score_data(self, data, feature))


@public_home
@with_parameters(CLASSY_HELP)
@dataclass(eq=False, repr=False)
class ClassyLearner(OrangeLearner, LearnerClassification, ClassyParameters):
    """The Classy algorithm of Proença and van Leeuwen (2020)."""

    __returns__ = RuleListModel
    _algorithm = Classy

    def incompatibility_reason(self, domain: Domain) -> str | None:
        if domain.has_continuous_class:
            return NUMERIC_TARGET.format(domain.class_var.name)
        if survival_variables(domain):
            return SURVIVAL_TARGET
        return super().incompatibility_reason(domain)

    @property
    def fitted_parameters(self) -> list[Learner.FittedParameter]:
        return [
            self.FittedParameter("max_length", "Maximum length", int, 1, None),
            self.FittedParameter("bins", "Bins", int, 2, MAX_BINS),
        ]

    def trace(self, data: Table, best: int = 5) -> pd.DataFrame:
        """Lists the `best` candidates of each step of the search. In the last step, none is chosen."""
        found, vocabulary = classy_trace(self, data, best, counts_redundant=False)
        rows = []
        for number, step in enumerate(found.steps, 1):
            for place, candidate in enumerate(step.candidates):
                figures = [getattr(candidate, name.replace(" ", "_")) for name in _TRACE_FIGURES]
                is_chosen = place == 0 and number < len(found.steps)
                rows.append([number, vocabulary.text(candidate.conditions), *figures, is_chosen])
        return pd.DataFrame(rows, columns=["step", "rule", *_TRACE_FIGURES, "chosen"]).astype({"chosen": bool})


def classy_trace(
    learner: ClassyLearner, data: Table, best: int, counts_redundant: bool, progress: Progress | None = None
) -> tuple[Trace, Vocabulary]:
    check_integer("best", best, 1)
    learner._check_table(data)
    algorithm = Classy(**learner._settings())
    with Job(learner.n_jobs, progress) as job:
        training = training_table(learner.preprocess(data), data)
        return algorithm.trace(training, best, job, counts_redundant), Vocabulary(training.raw)


@public_home
@with_parameters(LIST_HELP)
@dataclass(eq=False, repr=False, kw_only=True)
class RuleListLearner(OrangeLearner, ListParameters, ClassParameters, TimeParameters):
    """The default search, for classes, a number, or the time to an event. Nothing needs tuning."""

    __returns__ = RuleListModel
    _algorithm = ListSearch
    balanced: bool = False

    @property
    def fitted_parameters(self) -> list[Learner.FittedParameter]:
        return [
            self.FittedParameter("max_rules", "Maximum number of rules", int, 1, 30),
            self.FittedParameter("max_conditions", "Maximum conditions per rule", int, 1, 8),
        ]

    def _advice(self, result: FitResult) -> list[str]:
        advice = []
        # On a large table a detailed list can beat a scorecard even at a sum, so it points to none.
        if result.signal == "sum" and not self.detailed:
            advice.append("Many effects add up in this data. Try Scorecard.")
        if result.needs_detail:
            advice.append("This list may underfit. Try Length: Detailed.")
        return advice


@public_home
@with_parameters(CARD_HELP)
@dataclass(eq=False, repr=False)
class ScorecardLearner(OrangeLearner, CardParameters, ClassParameters, TimeParameters):
    """Whole points that add up, for classes, a number, or the time to an event. Nothing needs tuning."""

    __returns__ = ScorecardModel
    _algorithm = CardSearch

    @property
    def fitted_parameters(self) -> list[Learner.FittedParameter]:
        return [
            self.FittedParameter("max_items", "Maximum number of items", int, 1, 30),
            self.FittedParameter("max_points", "Maximum points per condition", int, 1, 10),
        ]

    def _advice(self, result: FitResult) -> list[str]:
        if result.signal == "rules":
            return ["Columns interact in this data. Try Rule List."]
        return []


@dataclass(eq=False, repr=False, kw_only=True)
class EditedModelLearner(OrangeLearner):
    """Keeps the conditions of an edited model, and estimates its risks on any rows.

    `columns` are those that the conditions test, as the editor showed them. No threshold is read in any other unit.
    """

    keeps_edited_model = True
    _EDITOR: ClassVar[str]
    _PARTS: ClassVar[str]
    columns: Sequence[Variable] = ()

    def __call__(self, data: Table | Instance, progress_callback: Progress | None = None) -> OrangeModel:
        self._check_table(data)
        data = in_shown_units(as_table(data), self.columns, self._EDITOR, self._PARTS)
        return super().__call__(data, progress_callback)


@dataclass(eq=False, repr=False, kw_only=True)
class EditedListLearner(EditedModelLearner):
    """Estimates an edited list again.

    `kept_cutoff` is the list's class and probability. Unlike `cutoff`, it need not be for the target class.
    """

    _EDITOR = "Rule List Editor"
    _PARTS = "rules"
    kept_cutoff: tuple[str, float] | None = None

    def __call__(self, data: Table | Instance, progress_callback: Progress | None = None) -> OrangeModel:
        model = super().__call__(data, progress_callback)
        return model.with_cutoff(*self.kept_cutoff) if self.kept_cutoff else model


@public_home
@dataclass(eq=False, repr=False, kw_only=True)
class EditedRulesLearner(EditedListLearner, RuleListLearner):
    pass


@public_home
@dataclass(eq=False, repr=False, kw_only=True)
class EditedClassyLearner(EditedListLearner, ClassyLearner):
    _algorithm = EditedClassy


@public_home
@dataclass(eq=False, repr=False)
class FixedCardLearner(EditedModelLearner):
    __returns__ = ScorecardModel
    _algorithm = FixedPoints
    _EDITOR = "Scorecard Viewer"
    _PARTS = "lines"

    card: Scorecard

    @property
    def chosen_event(self) -> object:
        return self.card.target.fixed_class
