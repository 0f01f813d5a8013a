"""The C-index of Test and Score and Predictions."""

import runpy

import numpy as np
import pytest
from Orange.data import Domain, Table
from Orange.evaluation import CrossValidation, Results, scoring
from Orange.widgets.evaluate.utils import usable_scorers

from orangecontrib.rulelists import ScorecardLearner
from orangecontrib.rulelists.orange import c_index
from orangecontrib.rulelists.orange.c_index import HarrellsC
from tests.helpers import run_python
from tests.survival import concordance_index, patients, survival_table

X, Y = patients(300)


def results_of(data, risks, **more):
    return Results(data, row_indices=np.arange(len(data)), actual=data.Y, predicted=np.array([risks]), **more)


def test_it_agrees_with_lifelines_on_ties_and_weights():
    random = np.random.default_rng(0)
    y = Y.assign(time=Y.time.round())
    risks = (X.age + random.normal(0, 30, len(X))).round().to_numpy()
    weights = random.integers(0, 4, len(X))
    plain = survival_table(X, y)
    swapped = Domain(plain.domain.attributes, plain.domain.class_vars[::-1])
    data = Table.from_numpy(swapped, plain.X, plain.Y[:, ::-1], W=weights.astype(float))
    rows = np.arange(len(X)).repeat(weights)
    expected = concordance_index(y.time[rows], -risks[rows], y.event[rows])
    assert HarrellsC(results_of(data, risks))[0] == pytest.approx(expected)


def test_rows_are_compared_within_folds():
    """The second fold's model states its risks by a later time, so they are all higher."""
    risks = 1 / (2 + Y.time.to_numpy() + 1e-3 * (1 - Y.event.to_numpy())) + (np.arange(300) >= 150)
    assert HarrellsC(results_of(survival_table(X, Y), risks, folds=[slice(150), slice(150, 300)]))[0] == 1


def test_each_fold_is_scored_for_the_learners_own_event():
    data = survival_table(X, Y.assign(event=1 - Y.event), values=("0", "1"))
    results = CrossValidation(k=2)(data, [ScorecardLearner(target_class=0)])
    expected = [
        concordance_index(results.actual[fold, 0], -results.predicted[0, fold], results.actual[fold, 1] == 0)
        for fold in results.folds
    ]
    assert HarrellsC().scores_by_folds(results)[:, 0] == pytest.approx(expected)
    assert min(expected) < HarrellsC(results)[0] < max(expected)


def test_it_refuses_what_it_cannot_score():
    dead_first = survival_table(X, Y, values=("dead", "living"), marked=True)
    with pytest.raises(ValueError, match="add-on takes status = living for the event"):
        HarrellsC(results_of(dead_first, X.age))
    with pytest.raises(ValueError, match="needs an event"):
        HarrellsC(results_of(survival_table(X, Y.assign(event=0)), X.age))


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pytest.mark.parametrize("is_loaded_first", [True, False])
def test_it_is_shown_once_and_only_for_a_time_and_an_event(monkeypatch, is_loaded_first, zoo, housing):
    others = {name: scorer for name, scorer in scoring.Score.registry.items() if scorer is not HarrellsC}
    monkeypatch.setattr(scoring.Score, "registry", others if is_loaded_first else others | {"HarrellsC": HarrellsC})

    class ConcordanceIndex(scoring.Score):
        __module__ = "orangecontrib.survival_analysis.evaluation.scoring"
        name = "C-Index"
        class_types = HarrellsC.class_types

        @staticmethod
        def is_compatible(domain):
            return len(domain.class_vars) == 2

    if is_loaded_first:
        runpy.run_module(c_index.__name__)
    assert [scorer.name for scorer in usable_scorers(survival_table(X, Y).domain)] == ["C-index"]
    assert [scorer.name for scorer in usable_scorers(Domain([], housing.domain.attributes[:2]))] == ["C-Index"]
    assert not [scorer for data in (zoo, housing) for scorer in usable_scorers(data.domain) if "C-" in scorer.name]


def test_finding_the_category_registers_it_and_imports_no_more():
    code = (
        "import sys, orangecontrib.rulelists.widgets; from Orange.evaluation.scoring import Score\n"
        "print('HarrellsC' in Score.registry, 'orangecontrib.rulelists.core' in sys.modules)"
    )
    assert run_python(code).split() == ["True", "False"]
