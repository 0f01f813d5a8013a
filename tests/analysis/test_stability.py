"""Stability, on tables whose truth is known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from Orange.classification import TreeLearner
from Orange.preprocess import Discretize, Normalize
from scipy import sparse
from sklearn.metrics import roc_auc_score

from benchmarks.tables import one_planted_rule, to_orange
from orangecontrib.rulelists import ClassyLearner, RuleListLearner, ScorecardLearner, stability
from orangecontrib.rulelists.analysis.recurrence import Footprint, matching_thresholds, parts_come_back
from orangecontrib.rulelists.analysis.refits import Reference
from orangecontrib.rulelists.analysis.stability_report import TOO_FEW
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.estimators import (
    ClassyClassifier,
    RuleListClassifier,
    RuleListRegressor,
    ScorecardClassifier,
)
from orangecontrib.rulelists.estimators._estimators import EstimatorSource
from tests.helpers import made_list

X, y, IN_RULE = one_planted_rule(1000, 0)
TABLE = to_orange(X, pd.Series(y, name="y").astype(str))


def assert_same(one, other):
    for name in ("columns", "conditions", "rules", "scores", "rows"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name))


@pytest.mark.parametrize("kind", [RuleListClassifier, ScorecardClassifier, ClassyClassifier])
def test_a_planted_rule_comes_back_and_noise_does_not(kind):
    report = stability(kind(), X, y, repeats=15)
    assert report.columns.share[["age", "smoker"]].min() == 1
    assert report.columns.share.filter(like="noise").max() <= 0.2
    # Classy's intervals cut the planted rule into pieces, so there it is the remaining rows that come back.
    assert report.rules.share.iloc[-1 if kind is ClassyClassifier else 0] >= 0.9
    assert report.stand_ins.empty
    assert "Stable columns: age and smoker." in report.summary
    of_age = report.conditions[report.conditions.column == "age"].nlargest(1, "share").iloc[0]
    assert 49 < of_age.lowest < 55


def test_the_score_on_rows_left_out_is_that_on_fresh_rows():
    (fresh, fresh_y, _), gaps = one_planted_rule(20_000, 99), []
    for seed in range(8):
        report = stability(ScorecardClassifier(), *one_planted_rule(600, seed)[:2], repeats=3)
        gaps.append(report.scores.auc.mean() - roc_auc_score(fresh_y, report.model.predict_proba(fresh)[:, 1]))
    assert abs(np.mean(gaps)) < 0.02


@pytest.mark.parametrize("kind", [RuleListClassifier, ClassyClassifier])
def test_copies_of_a_column_stand_in_for_each_other(kind):
    doubled = X.assign(months=-12 * X.age, tobacco=X.smoker.map({"yes": "daily", "no": "never"}))
    report = stability(kind(), doubled, y, repeats=6)
    pairs = {frozenset(pair[:2]): pair[2] for pair in report.stand_ins.to_numpy().tolist()}
    assert pairs == {frozenset(["age", "months"]): 1, frozenset(["smoker", "tobacco"]): 1}
    assert str(report).count("are interchangeable") == 2
    assert report.rules.share.max() == 1


def test_the_figures_are_those_of_refits_done_by_hand():
    estimator, weights = RuleListClassifier(max_rules=3), np.arange(1000) % 3.0
    report = stability(estimator, X, y, repeats=3, sample_weight=weights)
    splits = [Reference.of(EstimatorSource(estimator, X, y, weights), 0).split(number) for number in range(3)]
    assert sorted(np.concatenate([left_out for _, left_out in splits])) == np.flatnonzero(weights).tolist()
    risks = []
    for (rows, left_out), auc in zip(splits, report.scores.auc, strict=True):
        assert len({*rows, *left_out}) == len(rows) + len(left_out) == 666
        risks.append(estimator.fit(X.iloc[rows], y[rows], weights[rows]).predict_proba(X)[:, 1])
        assert auc == pytest.approx(roc_auc_score(y[left_out], risks[-1][left_out], sample_weight=weights[left_out]))
    assert report.rows.deviation.tolist() == pytest.approx(np.std(risks, axis=0))
    assert (
        report.rows.agreement.tolist()
        == np.mean((np.array(risks) > 0.5) == (report.rows.prediction == "1").to_numpy(), 0).tolist()
    )


def test_rules_and_conditions_are_judged_by_their_rows():
    x, frame = Column("x", "numeric"), pd.DataFrame({"x": np.arange(100.0)})

    def footprint(*bounds):
        rules = made_list([([Condition(x, "range", **ends)], [1, 1]) for ends in bounds] + [([], [1, 1])])
        return Footprint.of(rules, rules.read(frame), 100)

    mine, weights = footprint({"above": 49.0}), np.ones(100)
    (condition,) = mine.conditions.values()
    for other, thresholds, back in (
        (footprint({"at_most": 55.0}), [55], True),
        (footprint({"above": 80.0}, {"above": 48.0}), [48], True),
        (footprint({"above": 65.0}), None, False),
        (footprint(), None, False),
    ):
        assert matching_thresholds(condition, other, weights) == thresholds
        assert parts_come_back(mine, other, weights).tolist() == [back, back]
    (in_the_tail,) = footprint({"above": 96.0}).conditions.values()
    assert matching_thresholds(in_the_tail, footprint({"above": 90.0}), weights) is None


def test_it_is_seeded_and_the_same_for_a_learner_and_on_any_threads():
    report = stability(RuleListClassifier(n_jobs=1), X, y, repeats=4)
    assert_same(report, stability(RuleListLearner(n_jobs=2), TABLE, repeats=4))
    assert_same(report, pickle.loads(pickle.dumps(report)))
    assert not report.scores.equals(stability(RuleListClassifier(), X, y, repeats=4, random_state=1).scores)


def test_a_numeric_target_from_a_sparse_matrix():
    numbers = X.select_dtypes("number")
    report = stability(
        RuleListRegressor(max_rules=2), sparse.coo_array(numbers), numbers.age + numbers["noise 0"], repeats=6
    )
    assert list(report.scores) == ["r2"]
    assert report.scores.r2.nunique() == 6
    assert report.scores.r2.min() > 0.8
    assert report.columns.share.to_dict() == {"x0": 1, "x1": 0, "x2": 0, "x3": 0, "x4": 0}


def test_a_class_that_a_refit_lacks_and_rows_with_no_target():
    labels = pd.Series(y).map({0: "well", 1: "ill"})
    labels[0], labels[1] = "alone", None
    with pytest.warns(UserWarning, match="Left out 1 row"):
        report = stability(RuleListClassifier(), X, labels, repeats=3)
    assert len(report.rows) == 1000
    assert report.rows.agreement.mean() > 0.95


def test_preprocessing_is_done_anew_in_each_refit():
    report = stability(ScorecardLearner(preprocessors=Normalize()), TABLE, repeats=6)
    assert report.conditions.share[report.conditions.column == "age"].max() == 1


def test_nothing_is_trusted_in_noise_and_written_rules_prove_nothing():
    noise = X.filter(like="noise")
    assert stability(RuleListClassifier(), noise, y, repeats=3).summary.startswith("The model has no")
    written = stability(RuleListClassifier(first_rules=["noise 0 > 0"], max_rules=1), noise, y, repeats=3)
    assert "always look stable" in str(written)


def test_bad_input_names_its_cause():
    for attempt, kind, message in (
        (lambda: stability(TreeLearner(), TABLE), TypeError, "'tree' is none of those"),
        (lambda: stability(ClassyLearner(), X, y), TypeError, "For a DataFrame, use"),
        (lambda: stability(ClassyClassifier(), X), ValueError, "no target"),
        (lambda: stability(ClassyClassifier(), X, y, repeats=0), ValueError, "repeats must be"),
        (lambda: stability(ClassyLearner(), TABLE[:5]), ValueError, "at least 6 rows with a target"),
    ):
        with pytest.raises(kind, match=message):
            attempt()


def test_a_few_refits_say_nothing_of_trust():
    assert stability(RuleListLearner(), TABLE, repeats=3).summary == TOO_FEW


def test_a_column_and_its_copy_are_trusted_once():
    summary = stability(RuleListClassifier(), X.assign(years=X.age), y, repeats=6).summary
    assert summary.count("age") + summary.count("years") == 1


def test_a_class_in_place_of_a_learner_is_named():
    with pytest.raises(TypeError, match=r"RuleListLearner\(\)"):
        stability(RuleListLearner, TABLE)


def test_a_preprocessor_that_cuts_the_target_into_classes_is_refused(housing):
    with pytest.raises(ValueError, match="changes the type of the target"):
        stability(RuleListLearner(preprocessors=[Discretize(discretize_classes=True)]), housing)
