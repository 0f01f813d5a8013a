import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from dask.distributed import Client, LocalCluster
from Orange.data import Table, table_to_frame
from sklearn.calibration import CalibratedClassifierCV
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

from orangecontrib.rulelists import ClassyLearner, RuleListLearner
from orangecontrib.rulelists.estimators import ClassyClassifier, RuleListClassifier, RuleListRegressor
from tests.core.runtime.test_job import own_threads
from tests.helpers import mixed

X, y = mixed()
classifiers = pytest.mark.parametrize("kind", [ClassyClassifier, RuleListClassifier])


@pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")
@parametrize_with_checks([ClassyClassifier(), RuleListClassifier(), RuleListRegressor()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("name", "learner", "estimator"),
    [
        ("heart_disease", ClassyLearner(), ClassyClassifier()),
        ("heart_disease", RuleListLearner(), RuleListClassifier()),
        ("titanic", RuleListLearner(balanced=True), RuleListClassifier(class_weight="balanced")),
        ("housing", RuleListLearner(), RuleListRegressor()),
    ],
)
def test_the_same_list_as_through_orange(name, learner, estimator):
    frame = table_to_frame(Table(name))
    estimator.fit(frame.iloc[:, :-1], frame.iloc[:, -1])
    assert estimator.rule_list_ == learner(Table(name)).rule_list
    assert pickle.loads(pickle.dumps(estimator)).rule_list_ == estimator.rule_list_


@pytest.mark.parametrize(("kind", "grid"), [(ClassyClassifier, "max_length"), (RuleListClassifier, "max_rules")])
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
def test_class_weights_are_sample_weights(kind):
    by_class = kind(class_weight={"no": 3}).fit(X, y).rule_list_
    assert by_class == kind().fit(X, y, sample_weight=np.where(y == "no", 3, 1)).rule_list_
    with pytest.raises(ValueError, match="class_weight names"):
        kind(class_weight={"No": 3}).fit(X, y)


def test_balanced_classy_gives_each_class_the_same_total():
    rules = ClassyClassifier(class_weight="balanced").fit(X, y).rule_list_
    assert rules.head(0).rules[0].counts == pytest.approx((150, 150))


@classifiers
@pytest.mark.parametrize("labels", [(10, 2), (True, False), (1.0, 0.0), ("b", "a")])
@pytest.mark.parametrize("wrap", [list, np.array, pd.Series, pd.Categorical, lambda v: pd.Series(v).convert_dtypes()])
def test_labels_come_back_as_they_went_in(kind, labels, wrap):
    target = [labels[answer == "yes"] for answer in y]
    fitted = kind().fit(X, wrap(target))
    assert fitted.classes_.tolist() == sorted(labels)
    assert fitted.score(X, target) > 0.9


def test_cross_validation_on_a_dask_cluster():
    expected = cross_val_score(RuleListClassifier(), X, y, cv=4)
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        assert cross_val_score(RuleListClassifier(), X, y, cv=4, n_jobs=-1).tolist() == expected.tolist()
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
