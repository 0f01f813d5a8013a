import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from dask.distributed import Client, LocalCluster, get_task_stream
from Orange.data import Table
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import VotingClassifier
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

from orangecontrib.rulelists import ClassyLearner, DataWarning, RuleListLearner, ScorecardLearner, stability
from orangecontrib.rulelists.estimators import (
    ClassyClassifier,
    RuleListClassifier,
    RuleListRegressor,
    ScorecardClassifier,
    ScorecardRegressor,
)
from tests.core.runtime.test_job import own_threads
from tests.helpers import learned, mixed, unordered_frame

X, y = mixed()
classifiers = pytest.mark.parametrize("kind", [ClassyClassifier, RuleListClassifier, ScorecardClassifier])


@pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")
@parametrize_with_checks(
    [ClassyClassifier(), RuleListClassifier(), RuleListRegressor(), ScorecardClassifier(), ScorecardRegressor()]
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("name", "learner", "estimator"),
    [
        ("heart_disease", ClassyLearner(), ClassyClassifier()),
        ("heart_disease", RuleListLearner(), RuleListClassifier()),
        ("titanic", RuleListLearner(balanced=True), RuleListClassifier(class_weight="balanced")),
        ("housing", RuleListLearner(), RuleListRegressor()),
        ("iris", ScorecardLearner(), ScorecardClassifier()),
        ("housing", ScorecardLearner(), ScorecardRegressor()),
    ],
)
def test_the_same_model_as_through_orange(name, learner, estimator):
    frame = unordered_frame(Table(name))
    estimator.fit(frame.iloc[:, :-1], frame.iloc[:, -1])
    assert learned(estimator) == learned(learner(Table(name)))
    assert learned(pickle.loads(pickle.dumps(estimator))) == learned(estimator)


@pytest.mark.parametrize(
    ("kind", "grid"),
    [(ClassyClassifier, "max_length"), (RuleListClassifier, "max_rules")],
)
def test_pipeline_grid_search_and_calibration(kind, grid):
    pipeline = make_pipeline(FunctionTransformer(lambda frame: frame.drop(columns="noise")), kind())
    search = GridSearchCV(pipeline, {f"{kind.__name__.lower()}__{grid}": [1, 3]}, cv=3, scoring="roc_auc").fit(X, y)
    assert search.best_score_ > 0.9
    assert CalibratedClassifierCV(kind(), cv=3).fit(X, y).score(X, y) > 0.9


@classifiers
def test_names_and_importances(kind):
    fitted = kind().fit(X, y)
    assert fitted.feature_names_in_.tolist() == ["size", "colour", "noise"]
    assert fitted.feature_importances_.sum() == pytest.approx(1)
    assert fitted.feature_importances_[2] < 0.05 < fitted.feature_importances_[:2].min()
    with pytest.warns(UserWarning, match="by position"):
        assert fitted.predict(X.to_numpy()).tolist() == fitted.predict(X).tolist()
    assert not hasattr(fitted.fit(X.to_numpy().tolist(), y), "feature_names_in_")
    assert fitted.score(X.to_numpy(), y) > 0.9


@classifiers
def test_only_the_ratio_of_class_weights_matters(kind):
    first, *others = (learned(kind(class_weight={"no": 3 * k, "yes": k}).fit(X, y)) for k in (1, 1 / 7, 500))
    assert others == [first, first]
    assert first.class_counts / first.class_counts[1] == pytest.approx([3 * (y == "no").sum() / (y == "yes").sum(), 1])
    assert first.class_counts.sum() < len(y)
    assert not first.is_balanced
    assert learned(kind(class_weight={"no": 4, "yes": 4}).fit(X, y)) == learned(kind().fit(X, y))
    with pytest.raises(ValueError, match="class_weight names"):
        kind(class_weight={"No": 3}).fit(X, y)
    with pytest.raises(ValueError, match="finite weights"):
        kind(class_weight={"no": np.inf}).fit(X, y)


@pytest.mark.parametrize(
    "estimator", [ClassyClassifier(), RuleListClassifier(), RuleListClassifier(concise=True), ScorecardClassifier()]
)
@pytest.mark.parametrize("class_weight", [{True: 12}, "balanced"])
def test_class_weights_make_no_rules_of_noise(estimator, class_weight):
    rare = np.random.default_rng(6).random(len(X)) < 0.12
    assert not learned(clone(estimator).set_params(class_weight=class_weight).fit(X, rare)).conditions


def test_class_weights_with_a_target_class_and_a_class_of_weight_zero():
    labels = y.where(X.noise < 0.5, "odd").where(X.noise > -1, "gone")
    weights = {"yes": 2, "no": 6, "odd": 3, "gone": 0}
    fitted = RuleListClassifier(target_class="yes", class_weight=weights).fit(X, labels)
    each_row = fitted.rule_list_.class_counts / labels.value_counts()[fitted.classes_].to_numpy()
    assert each_row / each_row[-1] == pytest.approx([0, 3, 1.5, 1])
    assert fitted.rule_list_.conditions
    assert not fitted.rule_list_.out_of_order


def test_balanced_classy_gives_each_class_the_total_of_the_rarest():
    rules = ClassyClassifier(class_weight="balanced").fit(X, y).rule_list_
    assert rules.head(0).rules[0].counts == pytest.approx([y.value_counts().min()] * 2)


@pytest.mark.parametrize(
    ("labels", "parameters", "code"),
    [
        (("no", "yes"), {"target_class": "yes"}, "1"),
        (("No", "Yes"), {"target_class": "No"}, "0"),
        ((1, 2), {"target_class": 1, "class_weight": {1: 1, 2: 1}}, "0"),
        (("good", "bad"), {"target_class": "bad", "class_weight": {"good": 1, "bad": 2}}, "0"),
    ],
)
def test_a_class_is_found_in_a_recoded_target_where_the_parameters_tell(labels, parameters, code):
    target, estimator = np.array(labels)[(y == "yes").astype(int)], RuleListClassifier("fast", **parameters)
    with pytest.warns(DataWarning, match="so it is read with 0 for"):
        voting = VotingClassifier([("rules", estimator)], voting="soft").fit(X, target)
    assert voting.estimators_[0].rule_list_.target_class == code
    assert voting.predict_proba(X) == pytest.approx(estimator.fit(X, target).predict_proba(X))


def test_a_recoded_target_is_named_as_the_cause():
    assert cross_val_predict(RuleListClassifier(target_class=True), X, y == "yes", cv=2, method="predict_proba").size
    for parameters in ({"target_class": "bad"}, {"class_weight": {"bad": 2}}):
        with pytest.raises(ValueError, match=r"cross_val_predict.*Number the classes from 0"):
            cross_val_predict(RuleListClassifier(**parameters), X, y.replace("yes", "bad"), method="predict_proba")


def test_a_numbered_frame_with_more_columns_is_refused():
    fitted = ClassyClassifier().fit(X.set_axis(range(3), axis=1), y)
    with pytest.raises(ValueError, match="X has 4 features, but ClassyClassifier is expecting 3"):
        fitted.predict(X.assign(more=1).set_axis(range(4), axis=1))


@pytest.mark.parametrize("kind", [ClassyClassifier, RuleListClassifier])
@pytest.mark.parametrize("labels", [(10, 2), (True, False), (1.0, 0.0), ("b", "a")])
@pytest.mark.parametrize("wrap", [list, np.array, pd.Series, pd.Categorical, lambda v: pd.Series(v).convert_dtypes()])
def test_labels_come_back_as_they_went_in(kind, labels, wrap):
    target = [labels[answer == "yes"] for answer in y]
    fitted = kind().fit(X, wrap(target))
    assert fitted.classes_.tolist() == sorted(labels)
    assert fitted.score(X, target) > 0.9


def test_cross_validation_on_a_dask_cluster():
    expected = cross_val_score(RuleListClassifier(), X, y, cv=4)
    report = stability(RuleListClassifier(), X, y, repeats=4)
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        assert cross_val_score(RuleListClassifier(), X, y, cv=4, n_jobs=-1).tolist() == expected.tolist()
        with get_task_stream(client) as stream:
            assert stability(RuleListClassifier(), X, y, repeats=4).scores.equals(report.scores)
        assert stream.data
        assert GridSearchCV(ClassyClassifier(), {"bins": [2, 5]}, cv=2, n_jobs=-1).fit(X, y).best_score_ > 0.9
        assert any(client.run(lambda: "numba" in __import__("sys").modules).values())
        assert list(client.run(own_threads).values()) == [1, 1]


def test_names_that_are_not_text_are_still_matched():
    years = X.set_axis([2020, "colour", 2021], axis=1)
    fitted = RuleListClassifier().fit(years, y)
    assert fitted.predict(years.iloc[:, ::-1]).tolist() == fitted.predict(years).tolist()


def test_a_failed_fit_leaves_no_model():
    fitted = RuleListClassifier().fit(X, y)
    with pytest.raises(ValueError, match="300 rows, but the target has 2"):
        fitted.fit(X, ["u", "v"])
    with pytest.raises(NotFittedError):
        fitted.predict(X)
