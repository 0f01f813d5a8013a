"""Orange's learners."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, ClassVar

import numpy as np
from Orange.base import Learner
from Orange.classification.base_classification import LearnerClassification
from Orange.data import Domain, Instance, Table, Variable
from Orange.preprocess.score import LearnerScorer

from .core.classy.algorithm import MAX_BINS, NUMERIC_TARGET, Classy
from .core.pickling import public_home
from .core.points import CardSearch
from .core.runtime.job import Job, Progress
from .core.search import Search
from .core.table.raw import warn
from .core.training.algorithm import Algorithm
from .core.training.table import TrainingTable
from .models import OrangeModel, RuleListModel, ScorecardModel
from .tables import as_table, target_problem, training_table

NOT_A_TABLE = "A learner takes an Orange table. For a DataFrame, use orangecontrib.rulelists.estimators."


class _Learner(Learner, LearnerScorer):
    """A subclass names its algorithm and its model, and keeps that algorithm's parameters as attributes."""

    __returns__: ClassVar[Any]
    supports_weights = True
    _algorithm: ClassVar[type[Algorithm]]
    n_jobs: int | None
    cutoff: float | None = None  # For learners that were pickled before it existed.
    _knows_its_units = False  # Whether it has checked by itself that written thresholds fit a rescaled column.

    # What the Rank widget asks of a scorer.
    feature_type = Variable
    class_type = Variable
    supports_sparse_data = True

    @property
    def params(self) -> dict[str, Any]:
        """The constructor's arguments, from which Parameter Fitter builds its variants."""
        return self._settings() | {"n_jobs": self.n_jobs, "preprocessors": self.preprocessors or None}

    def _settings(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self._algorithm)}

    def incompatibility_reason(self, domain: Domain) -> str | None:
        return target_problem(domain)

    def __call__(self, data: Table | Instance, progress_callback: Progress | None = None) -> OrangeModel:
        """`progress_callback(share, status)` may raise to cancel the fit."""
        if not isinstance(data, Table | Instance):
            raise TypeError(NOT_A_TABLE)
        # Not through the base class, which keeps progress from the fit and target values on the model.
        if reason := self.incompatibility_reason(data.domain):
            raise ValueError(reason)
        algorithm = self._algorithm(**self._settings())
        original = as_table(data)
        with Job(self.n_jobs, progress_callback) as job:
            job.stage("Preprocessing…")
            table = self.preprocess(original)
            training = training_table(table, original)
            training.units_are_agreed = self._knows_its_units
            model: OrangeModel = self.__returns__(algorithm.fit(training, job), table.domain, original.domain)
            job.finish()
        model.name, model.notes = self.name, tuple(training.notes)
        model.advice = "\n".join(self._advice(training))
        model.instances = model.original_data = original  # For the viewer. A pickle leaves them out.
        for note in model.notes:
            warn(note)
        return model

    def _advice(self, training: TrainingTable) -> list[str]:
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
class ClassyLearner(_Learner, LearnerClassification):
    """The Classy algorithm of Proença and van Leeuwen (2020).

    Parameters
    ----------
    min_support : the share of some class's rows that a pattern must cover.
    max_length : the most items in a pattern.
    gain : "normalized" (bits saved per row taken) or "absolute".
    bins : the most intervals into which a numeric column is cut.
    n_jobs : the most threads. None shares the cores with other fits.
    """

    __returns__ = RuleListModel
    _algorithm = Classy

    def __init__(
        self,
        min_support: float = 0.05,
        max_length: int = 4,
        gain: str = "normalized",
        bins: int = 5,
        *,
        n_jobs: int | None = None,
        preprocessors: Any = None,
    ) -> None:
        super().__init__(preprocessors=preprocessors)
        self.min_support = min_support
        self.max_length = max_length
        self.gain = gain
        self.bins = bins
        self.n_jobs = n_jobs

    def incompatibility_reason(self, domain: Domain) -> str | None:
        if domain.has_continuous_class:
            return NUMERIC_TARGET.format(domain.class_var.name)
        return super().incompatibility_reason(domain)

    @property
    def fitted_parameters(self) -> list[Learner.FittedParameter]:
        return [
            self.FittedParameter("max_length", "Maximum length", int, 1, None),
            self.FittedParameter("bins", "Bins", int, 2, MAX_BINS),
        ]


@public_home
class RuleListLearner(_Learner):
    """The default search, for a categorical or a numeric target. Nothing needs tuning.

    Parameters
    ----------
    effort : "fast", "normal" or "thorough".
    concise : keep only rules that pay for themselves in bits.
    detailed : the opposite: a long list, which holds more of a rich signal.
    max_rules : the most rules, leaving out the default rule.
    max_conditions : the most conditions in one rule.
    negations : allow ≠, "not in" and "is not missing".
    balanced : give each class the same total weight.
    min_rules : the fewest rules, even if they could be chance.
    target_class : a class whose probability must fall from the first rule to the last.
    first_rules : rules as text, which stay on top. The rest is learned below them.
    cutoff : predict `target_class` wherever its probability is at least this.
    n_jobs : the most threads. None shares the cores with other fits.
    """

    __returns__ = RuleListModel
    _algorithm = Search
    # For learners that were pickled before these existed.
    detailed: bool = False
    min_rules: int = 0
    target_class: str | None = None
    first_rules: Sequence[str] | None = None

    def __init__(
        self,
        effort: str = "normal",
        concise: bool = False,
        max_rules: int | None = None,
        max_conditions: int | None = None,
        *,
        detailed: bool = False,
        negations: bool = True,
        balanced: bool = False,
        min_rules: int = 0,
        target_class: str | None = None,
        first_rules: Sequence[str] | None = None,
        cutoff: float | None = None,
        n_jobs: int | None = None,
        preprocessors: Any = None,
    ) -> None:
        super().__init__(preprocessors=preprocessors)
        self.effort = effort
        self.concise = concise
        self.detailed = detailed
        self.max_rules = max_rules
        self.max_conditions = max_conditions
        self.negations = negations
        self.balanced = balanced
        self.min_rules = min_rules
        self.target_class = target_class
        self.first_rules = first_rules
        self.cutoff = cutoff
        self.n_jobs = n_jobs

    @property
    def fitted_parameters(self) -> list[Learner.FittedParameter]:
        return [
            self.FittedParameter("max_rules", "Maximum number of rules", int, 1, 30),
            self.FittedParameter("max_conditions", "Maximum conditions per rule", int, 1, 8),
        ]

    def _advice(self, training: TrainingTable) -> list[str]:
        advice = []
        # On a large table a detailed list can beat a scorecard even at a sum, so it points to none.
        if training.signal == "sum" and not self.detailed:
            advice.append("Here many effects add up, so a Scorecard is likely to predict better.")
        if training.needs_detail:
            advice.append("This list leaves much unsaid, so a detailed one is likely to predict better.")
        return advice


@public_home
class ScorecardLearner(_Learner):
    """Whole points that add up, for a categorical or a numeric target. Nothing needs tuning.

    Parameters
    ----------
    max_items : the most items. None gives as many as pay for themselves.
    max_points : the most points of one item, if the target has classes.
    max_conditions : 1 keeps each item to one column, and 2 allows two joined by AND.
    target_class : the class that the points are for, against all others.
    first_items : items as text, which are always on the card. Their points are learned.
    monotonic : for a column's name, 1 if its points may only rise with it, or -1 if they may only fall.
    cutoff : predict `target_class` wherever its probability is at least this.
    n_jobs : the most threads. None shares the cores with other fits.
    """

    __returns__ = ScorecardModel
    _algorithm = CardSearch

    def __init__(
        self,
        max_items: int | None = None,
        max_points: int = 5,
        max_conditions: int = 2,
        *,
        target_class: str | None = None,
        first_items: Sequence[str] | None = None,
        monotonic: Mapping[str, int] | None = None,
        cutoff: float | None = None,
        n_jobs: int | None = None,
        preprocessors: Any = None,
    ) -> None:
        super().__init__(preprocessors=preprocessors)
        self.max_items = max_items
        self.max_points = max_points
        self.max_conditions = max_conditions
        self.target_class = target_class
        self.first_items = first_items
        self.monotonic = monotonic
        self.cutoff = cutoff
        self.n_jobs = n_jobs

    @property
    def fitted_parameters(self) -> list[Learner.FittedParameter]:
        return [
            self.FittedParameter("max_items", "Maximum number of items", int, 1, 30),
            self.FittedParameter("max_points", "Maximum points per item", int, 1, 10),
        ]

    def _advice(self, training: TrainingTable) -> list[str]:
        if training.signal == "rules":
            return ["Here columns matter in combination, so a Rule List is likely to predict better."]
        return []
