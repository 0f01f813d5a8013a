import pickle

import numpy as np
import pandas as pd
import pytest
from Orange.classification import LogisticRegressionLearner, TreeLearner
from Orange.data import DiscreteVariable, Domain, Table
from Orange.regression import LinearRegressionLearner
from scipy.special import logit
from sklearn.metrics import r2_score, roc_auc_score

from benchmarks.tables import to_orange
from orangecontrib.rulelists import DataWarning, RuleListLearner, ScorecardLearner, export, validate
from orangecontrib.rulelists.core.evaluation.scored_rows import scored_frame
from orangecontrib.rulelists.estimators import (
    ClassyClassifier,
    RuleListClassifier,
    RuleListRegressor,
    ScorecardClassifier,
    ScorecardRegressor,
)
from tests.helpers import learned
from tests.patients import patients, risks

pytestmark = pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")


@pytest.fixture(scope="module", params=[ScorecardClassifier, RuleListClassifier])
def model(request):
    return learned(request.param().fit(*patients(0)))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({}, "No update is needed"),
        ({"shift": -0.8}, "too high"),
        ({"shift": 0.8}, "too low"),
        ({"slope": 0.6}, "too extreme"),
        ({"slope": 1.8}, "too close to the average"),
        ({"slope": 0}, "Learn a new model"),
        ({"slope": -1}, "swapped"),
        ({"n_rows": 30}, "Too few events"),
    ],
)
def test_the_verdict_names_what_is_wrong(model, change, said):
    assert said in validate(model, *patients(1, **change)).summary


def test_training_rows_are_recognized_from_a_saved_file(model):
    loaded = export.from_json(export.to_json(model))
    assert "training rows" in validate(loaded, *patients(0)).summary
    assert "training rows" not in validate(loaded, *patients(1)).summary


def test_the_report_holds_the_figures_and_can_be_stored(model):
    X, y = patients(1)
    report = pickle.loads(pickle.dumps(validate(model, X, y.mask(y.index < 100), target_class="ill")))
    assert report.scores.value["auc"] == pytest.approx(roc_auc_score(y[100:] == "ill", risks(model, X[100:])))
    assert report.groups.rows.sum() == 2900
    assert report.summary in str(report) and "<table" in report._repr_html_()


@pytest.mark.parametrize(
    ("column", "change"),
    [
        ("age", lambda values: values * 12),
        ("ward", lambda values: values.replace("west", "W")),
        ("dose", lambda values: values.mask(values.index % 4 > 0)),
    ],
)
def test_a_shift_is_named_with_its_column_alone(model, column, change):
    X = patients(1, 400)[0]
    loaded = export.from_json(export.to_json(model))
    assert not validate(loaded, X).drift.shifted.any()
    report = validate(loaded, X.assign(**{column: change(X[column])}))
    assert list(report.drift.index[report.drift.shifted]) == [column]
    assert f"'{column}'" in report.summary and report.scores.empty


def test_the_index_worked_by_hand():
    X = pd.DataFrame({"ward": ["east"] * 200 + ["west"] * 200})
    card = ScorecardClassifier().fit(X, [0] * 180 + [1] * 200 + [0] * 20)
    for n_rows, is_shifted in ((8, False), (400, True)):
        drift = validate(card, pd.DataFrame({"ward": ["east", "west", "west", "west"] * (n_rows // 4)})).drift
        assert drift.psi["ward"] == pytest.approx(0.25 * np.log(2) + 0.25 * np.log(1.5))
        assert drift.shifted["ward"] == is_shifted


@pytest.mark.parametrize(
    ("kind", "target"),
    [
        (ClassyClassifier, "class"),
        (ScorecardClassifier, "three"),
        (RuleListClassifier, "three"),
        (ScorecardRegressor, "number"),
        (RuleListRegressor, "number"),
    ],
)
def test_every_kind_of_model_is_checked_and_recalibrated(kind, target):
    def rows(seed, shift):
        X, y = patients(seed, 1500, shift)
        number = X.age + 20 * (y == "ill") + 10 * shift
        return X, {"class": y, "three": y.mask((y == "well") & (X.dose < 4.7), "new"), "number": number}[target]

    model = learned(kind().fit(*rows(0, 0)))
    X, y = rows(1, 1)
    report = validate(model, X, y)
    assert len(report.prediction_drift) == 1 and not report.drift.shifted.any()
    assert "too " in report.summary
    updated = model.recalibrated(X, y)
    assert export.from_json(export.to_json(updated)) == updated
    assert updated.conditions == model.conditions
    after = validate(updated, X, y)
    assert "recalibrated to, so the figures are optimistic" in after.summary
    if target == "number":
        assert after.scores.value["mean error"] == pytest.approx(0, abs=0.1)
        assert after.scores.value["interval coverage"] == pytest.approx(0.9, abs=0.03)
    else:
        assert updated.predict_proba(X).mean(axis=0) == pytest.approx(
            [np.mean(y == c) for c in model.classes], abs=0.01
        )


def test_recalibration_is_a_logistic_regression_on_the_log_odds(model):
    sm = pytest.importorskip("statsmodels.api")
    X, y = patients(1, shift=-0.8, slope=0.7)
    expected = sm.Logit((y == "ill").to_numpy(float), sm.add_constant(logit(risks(model, X)))).fit(disp=0).predict()
    updated = model.recalibrated(X, y)
    assert risks(updated, X) == pytest.approx(expected, abs=1e-3)
    for write in (str, export.to_json, export.to_sql, export.to_python):
        assert "recalibrated to 3,000 rows" in " ".join(write(updated).replace("--", "").replace("#", "").split())


def test_with_few_events_only_the_intercept_moves(model):
    X, y = patients(1, 150, shift=-1)
    updated = model.recalibrated(X, y)
    assert np.ptp(logit(risks(updated, X)) - logit(risks(model, X))) < 1e-4
    assert risks(updated, X).mean() == pytest.approx(np.mean(y == "ill"), abs=1e-4)


def test_a_base_rate_moves_the_log_odds_once(model):
    X, y = patients(0)
    moved = model.with_base_rate("ill", 0.05)
    difference = logit(0.05) - logit(np.mean(y == "ill"))
    assert logit(risks(moved, X)) - logit(risks(model, X)) == pytest.approx(difference, abs=1e-4)
    assert risks(model.with_base_rate("ill", 0.5).with_base_rate("ill", 0.05), X) == pytest.approx(
        risks(moved, X), abs=1e-5
    )
    assert export.from_json(export.to_json(moved)) == moved and "base rate of 5%" in str(moved)
    assert not validate(moved, patients(1)[0]).prediction_drift.shifted.any()
    for rate in (0, 1, 5, -0.1):
        with pytest.raises(ValueError, match="base rate"):
            model.with_base_rate("ill", rate)


def test_swapped_classes_are_not_recalibrated(model):
    X, y = patients(1)
    with pytest.raises(ValueError, match="swapped"):
        model.recalibrated(X, y.map({"ill": "well", "well": "ill"}))
    unrelated = model.recalibrated(X, patients(2)[1])
    assert np.ptp(risks(unrelated, X)) < 0.1


def test_bad_input_is_named(model):
    X, y = patients(1, 300)
    assert "only one class" in validate(model, X, ["well"] * 300).summary
    for rows, target, cause in (
        (X.drop(columns="age"), y, "needs the column 'age'"),
        (X, y.replace({"ill": "sick"}), "no class 'sick'"),
        (X, y[:10], "300 rows"),
        (X[:0], y[:0], "no rows"),
    ):
        with pytest.raises(ValueError, match=cause):
            validate(model, rows, target)
        with pytest.raises(ValueError):
            model.recalibrated(rows, target)


@pytest.mark.parametrize("learner", [LogisticRegressionLearner, ScorecardLearner, RuleListLearner])
def test_any_orange_model_with_classes_in_any_order(learner):
    training, new = to_orange(*patients(0)), to_orange(*patients(1))
    model = learner()(training)
    label = new.domain.class_var.values.index("ill")
    expected = roc_auc_score(label == new.Y, model(new, model.Probs)[:, label])
    target = new.domain.class_var
    flipped = Domain(new.domain.attributes, DiscreteVariable(target.name, target.values[::-1]))
    for table in (new, Table.from_numpy(flipped, new.X, 1 - new.Y)):
        assert validate(model, table, target_class="ill").scores.value["auc"] == pytest.approx(expected)
    assert "training rows" in validate(model, training).summary
    assert validate(model, new.transform(Domain(new.domain.attributes))).scores.empty
    with pytest.raises(ValueError, match="needs the column 'age'"):
        validate(model, new.transform(Domain(new.domain.attributes[1:], target)))


def test_an_orange_regression(housing):
    model, new = LinearRegressionLearner()(housing[::2]), housing[1::2]
    assert validate(model, new).scores.value["r2"] == pytest.approx(r2_score(new.Y, model(new)))


def test_certain_probabilities_get_a_note(heart):
    with pytest.warns(DataWarning, match="exactly 0 or 1"):
        report = validate(TreeLearner()(heart[::2]), heart[1::2])
    assert np.isfinite(report.scores.to_numpy()).all()


def test_what_orange_would_drop_in_silence_is_named():
    X, y = patients(1)
    model = TreeLearner(max_depth=3)(to_orange(*patients(0)))
    assert "'W'" in " ".join(validate(model, to_orange(X.replace("west", "W"), y)).notes)
    with pytest.raises(ValueError, match="'age' has another type"):
        validate(model, to_orange(X.astype({"age": str}), y))


def test_no_verdict_clears_more_than_it_has_checked(model):
    X, y = patients(1)
    assert "If the data is correct" in validate(model, X.assign(dose=X.dose * 12), y).summary
    iris = Table("iris")
    said = validate(RuleListLearner()(iris[::2]), iris[1::2]).summary
    assert "only about iris = " in said and "No update" not in said


@pytest.mark.parametrize("shift", [0, -0.25, 0.6])
def test_both_classes_get_the_same_advice(model, shift):
    X, y = patients(1, 20_000, shift)
    ill, well = (validate(model, X, y, target_class=name).summary.split(". ")[-1] for name in ("ill", "well"))
    assert ill == well


def test_few_rows_neither_clear_nor_condemn_a_good_model(model):
    for seed in range(1, 15):
        said = validate(model, *patients(seed, 85)).summary
        assert "No update" not in said and "agree" not in said and "no better than chance" not in said


def test_separated_classes_are_not_called_calibrated(model):
    X, _ = patients(1)
    said = validate(model, X, np.where(risks(model, X) > np.quantile(risks(model, X), 0.7), "ill", "well")).summary
    assert "agree" not in said and "reveals the outcome" in said


def test_narrow_prediction_intervals_are_named():
    random = np.random.default_rng(0)
    X, new = (pd.DataFrame({"x": random.uniform(0, 10, 3000)}) for _ in range(2))
    card = ScorecardRegressor().fit(X, 3 * X.x + random.normal(0, 2, 3000))
    said = validate(card, new, 3 * new.x + random.normal(0, 3, 3000)).summary
    assert "intervals hold only" in said and "Recalibrate" in said


def test_the_cutoff_is_named_as_it_was_used(model):
    X, y = patients(1)
    report = validate(model.with_cutoff("ill", 0.25), X, y, target_class="well")
    assert "25% for ill" in str(report)
    assert report.scores.value["sensitivity"] == pytest.approx(np.mean(risks(model, X)[y == "well"] < 0.25))
    balanced = validate(RuleListClassifier(class_weight="balanced").fit(*patients(0)), X, y)
    assert "most probable" not in str(balanced) and "balanced" in " ".join(balanced.notes)


def test_a_new_category_and_a_forgotten_target_are_named(model):
    X, y = patients(1)
    report = validate(model, X.replace("west", "W").assign(state=y))
    assert "new values (W)" in set(report.shares.group) and "'state' as y" in " ".join(report.notes)


def test_recalibration_takes_weights_and_widens_the_training_range(model):
    X, y = patients(1, 600)
    X.loc[:1, "age"] = 5, 9999
    weights = np.arange(600) % 3 + 1
    repeated = X.index.repeat(weights)
    updated = model.recalibrated(X, y, sample_weight=weights)
    assert risks(updated, X) == pytest.approx(risks(model.recalibrated(X.loc[repeated], y[repeated]), X), abs=1e-6)
    assert next(column.span for column in updated.columns if column.name == "age") == (5, 89)
    with pytest.raises(ValueError, match="one weight for each"):
        validate(model, X, y, sample_weight=weights[:9])


@pytest.mark.parametrize("weights", [None, np.random.default_rng(0).lognormal(0, 1, 200)], ids=["plain", "sampling"])
def test_the_auc_has_the_same_interval_as_in_the_viewer(model, weights):
    X, y = patients(1, 200)
    (in_viewer,) = scored_frame(model, X, y, weights).intervals.values()
    report = validate(model, X, y, sample_weight=weights)
    assert report.scores.loc["auc"].tolist()[1:] == pytest.approx(in_viewer, abs=1e-12)
