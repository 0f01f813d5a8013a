"""Each step of the scorecard's learner, against a plain way of doing the same."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit, softmax
from sklearn.linear_model import LinearRegression, LogisticRegression

from benchmarks.tables import to_orange
from orangecontrib.rulelists import RuleListLearner, ScorecardLearner
from orangecontrib.rulelists.core.learning.loss.log_loss import LogLoss
from orangecontrib.rulelists.core.learning.scorecard import regression, rounding
from orangecontrib.rulelists.core.learning.scorecard.candidates import Candidates
from orangecontrib.rulelists.core.learning.scorecard.stepwise import Limits, Stepwise
from orangecontrib.rulelists.core.model.conditions import roundest, roundness
from orangecontrib.rulelists.core.model.scorecard import layers
from orangecontrib.rulelists.core.runtime.job import Job
from orangecontrib.rulelists.core.table.columns import Column


@given(st.lists(st.integers(0, 6), max_size=8))
def test_layers_add_up_to_their_levels(levels):
    total = np.zeros(len(levels))
    for first, last, amount in layers(levels):
        assert amount > 0
        total[first : last + 1] += amount
    assert total.tolist() == levels


def test_round_numbers_in_order():
    column = Column("x", "numeric")
    assert (np.diff(roundness(np.array([0, 100, 50, 30, 25, 24, 2.5, 2.4]), column)) < 0).all()
    low, high = np.array([23.9, 3.0, 41.0375]), np.array([25.2, 8.0, 52.0])
    assert roundest(low, high, column, fives=True).tolist() == [25, 5, 50]


@pytest.mark.parametrize("seed", range(5))
def test_stepwise_regression_finds_the_best_three_of_ten(seed):
    random = np.random.default_rng(seed)
    X = (random.random((400, 10)) + 0.6 * random.random((400, 1)) > 0.8).astype(np.uint8)
    weights, y = random.random(400), X @ random.normal(size=10) + random.normal(size=400)
    bin_one = np.tile([0.0, 1.0], (10, 1))
    candidates = Candidates(X, np.arange(10), [0b10] * 10, bin_one, np.full(10, 0.01), np.zeros(10, bool))
    with Job() as job:
        chosen, found = Stepwise(candidates, weights[None], y[None], Limits(3, [], np.zeros(10), 0)).choose([], job)

    def fitted(columns):
        return LinearRegression().fit(X[:, list(columns)], y, weights)

    best = max(combinations(range(10), 3), key=lambda some: fitted(some).score(X[:, some], y, weights))
    assert sorted(chosen) == list(best)
    assert found[0] == pytest.approx(fitted(chosen).coef_, abs=1e-6)


@pytest.mark.parametrize("n_classes", [2, 4])
def test_the_fit_to_soft_targets_is_logistic_regression(n_classes):
    random = np.random.default_rng(0)
    X, targets = random.random((300, 4)) < 0.4, softmax(random.normal(size=(n_classes, 300)), axis=0)
    targets = softmax(np.log(targets) + random.normal(size=(n_classes, 4)) @ X.T, axis=0)
    soft = regression.SoftTargets(LogLoss(n_classes), targets, np.full(300, 1000.0))
    ours = soft.predictions(regression.fit(*soft.merged(X.T)).scores(X.T))
    each_class = np.tile(X, (n_classes, 1)), np.repeat(range(n_classes), 300), targets.ravel()
    theirs = LogisticRegression(C=1e9, tol=1e-9, max_iter=1000).fit(*each_class).predict_proba(X)
    assert pytest.approx(theirs, abs=1e-3) == ours.T


def test_the_curve_is_recovered_from_its_own_probabilities():
    totals = np.arange(12.0)[None]
    risks = expit(0.4 * totals - 3)
    soft = regression.SoftTargets(LogLoss(2), np.vstack([risks, 1 - risks]), np.ones(12))
    slope, (intercept,) = regression.calibrate(totals, soft, slope=2.0)
    assert (slope, intercept) == pytest.approx((0.4, -3), abs=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_rounding_comes_close_to_the_best_of_all_whole_points(seed):
    random = np.random.default_rng(seed)
    best, spread = random.uniform(0.2, 2, 4), random.normal(size=(30, 4))
    hessian = spread.T @ spread

    def loss(points):
        error = points * (points @ hessian @ best) / (points @ hessian @ points) - best
        return error @ hessian @ error / 2

    fitted = regression.Fit(np.zeros((1, 1)), best[None], hessian[None])
    points, _ = rounding.whole_points(fitted, np.zeros(4), np.full(4, 5))
    assert loss(points[0]) < min(loss(np.array(tried)) for tried in product(range(6), repeat=4) if any(tried)) + 0.3


def test_each_learner_names_the_other_only_where_that_is_better():
    random = np.random.default_rng(0)
    X = pd.DataFrame(random.normal(size=(1200, 8))).add_prefix("x")
    is_high = X > 0
    a_sum = random.random(1200) < expit(0.6 * X.sum(axis=1))
    combinations_of_three = (is_high.x0 & is_high.x1 & is_high.x2) | (~is_high.x0 & ~is_high.x1 & is_high.x3)
    advice = [
        [learner()(to_orange(X, y.astype(str).rename("y"))).advice for learner in (RuleListLearner, ScorecardLearner)]
        for y in (a_sum, combinations_of_three, is_high.x0)
    ]
    assert [[bool(line) for line in lines] for lines in advice] == [[True, False], [False, True], [False, False]]
    assert "Scorecard" in advice[0][0]
    assert "Rule List" in advice[1][1]
    for written in ({}, {"first_rules": ["x0 > 1"]}, {"first_rules": ["x0 > 1"], "max_rules": 1}):
        assert not RuleListLearner(detailed=True, **written)(to_orange(X, a_sum.astype(str).rename("y"))).advice
