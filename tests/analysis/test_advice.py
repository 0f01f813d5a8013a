"""Outcomes as they really come, and what a fit, a validation and a recalibration say about them."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from Orange.classification import LogisticRegressionLearner, NaiveBayesLearner
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, Table
from Orange.preprocess import Discretize, Impute, Normalize
from Orange.preprocess.discretize import EqualFreq
from Orange.preprocess.impute import Average
from scipy.special import expit, logit
from sklearn.metrics import r2_score, roc_auc_score

from benchmarks.tables import to_orange
from orangecontrib.rulelists import DataWarning, RuleListLearner, ScorecardLearner, stability, validate
from orangecontrib.rulelists.estimators import (
    RuleListClassifier,
    RuleListRegressor,
    ScorecardClassifier,
    ScorecardRegressor,
)
from tests.helpers import learned
from tests.patients import patients, risks

pytestmark = pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")
CHANGE = re.compile("[Rr]ecalibrate|[Ll]earn a new model|swapped")
CLASSIFIERS = [ScorecardClassifier, RuleListClassifier]
REGRESSORS = [ScorecardRegressor, RuleListRegressor]


@pytest.fixture(scope="module", params=CLASSIFIERS)
def kind(request):
    return request.param


@pytest.fixture(scope="module")
def model(kind):
    return learned(kind().fit(*patients(0, 10_000)))


def warned(action, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action(*arguments, **options)
    return [str(each.message) for each in caught if each.category is DataWarning]


def drawn(probabilities, seed=0):
    return pd.Series(np.where(np.random.default_rng(seed).random(len(probabilities)) < probabilities, "ill", "well"))


def stays(seed, n_rows=2000):
    X, y = patients(seed, n_rows)
    days = 5 + 0.2 * X.age + 3 * (y == "ill") + np.random.default_rng(seed + 99).normal(0, 2, n_rows)
    return X, days.round().rename("days")


def lost(X, y):
    return X, y.mask((y == "well") & (y.index % 2 == 0)), None


def visits(X, y):
    rows = np.repeat(np.arange(400), 6)
    return X.iloc[rows].reset_index(drop=True), y.iloc[rows].reset_index(drop=True), None


@pytest.mark.parametrize(
    ("spoil", "finding"),
    [
        (lost, r"Left out 1,\d{3} rows .* That is 3\d% of the data"),
        (visits, "Many rows are repeated"),
        (lambda X, y: (X.assign(dose=X.dose.mask(y == "ill")), y, None), "Column 'dose' nearly decides"),
        (lambda X, y: (X.sort_values("age"), y, None), "The index of y is in another order"),
        (lambda X, y: (X, y, np.full(len(y), 500)), "The weights average 500"),
    ],
    ids=["missing", "repeated", "leaked", "order", "heavy"],
)
def test_one_check_serves_fitting_validating_and_recalibrating(kind, model, spoil, finding):
    X, y, weights = spoil(*patients(1))
    for action in (kind().fit, model.recalibrated, lambda *rows, **options: validate(model, *rows, **options)):
        assert [said for said in warned(action, X, y, sample_weight=weights) if re.match(finding, said)]
    summary = validate(model, X, y, sample_weight=weights).summary
    assert re.match(finding, summary) and "Do not update" in summary
    assert not CHANGE.search(summary) and "No update is needed" not in summary and len(summary) < 480


def test_a_few_missing_outcomes_are_counted_and_no_more(model):
    X, _ = patients(1)
    summary = validate(model, X, drawn(risks(model, X)).mask(X.index < 30)).summary
    assert summary.startswith("Left out 30 rows") and summary.endswith("No update is needed.")


def test_a_patient_number_among_the_metas_shows_the_visits():
    X, y, _ = visits(*patients(1))
    data = to_orange(X.assign(dose=np.random.default_rng(0).normal(5, 1, len(X)))[["dose", "ward"]], y)
    assert not warned(ScorecardLearner(), data)
    data = data.add_column(ContinuousVariable("patient"), np.arange(len(data)) // 6, to_metas=True)
    assert "same 'patient'" in warned(ScorecardLearner(), data)[0]
    assert "same 'patient'" in validate(LogisticRegressionLearner()(data), data).summary


def test_a_leak_that_was_made_a_meta_does_no_harm():
    X, y = patients(1, 1000)
    status = 2 * np.random.default_rng(0).integers(0, 40, 1000) + (y == "ill")
    assert not warned(ScorecardLearner(), to_orange(X, y).add_column(ContinuousVariable("status"), status, True))


@pytest.mark.parametrize("rate", [0.4, 0.01])
@pytest.mark.parametrize("leak", ["cause", "repaid", "discharge"])
def test_each_kind_of_leak_is_named_and_not_called_a_repeat(kind, leak, rate):
    X, _ = patients(1, 4000)
    random = np.random.default_rng(0)
    y = pd.Series(random.random(4000) < rate)
    column = {
        "cause": pd.Series(random.integers(0, 90, 4000)).map("cause {}".format).where(y),
        "repaid": np.where(y, random.uniform(0, 500, 4000), random.uniform(490, 9000, 4000)),
        "discharge": (pd.Timestamp(2024, 1, 1) + pd.to_timedelta(X.age * 4, "D")).mask(y),
    }[leak]
    said = " ".join(warned(kind().fit, X.assign(**{leak: column}), y))
    assert f"Column '{leak}' nearly decides" in said and "repeated" not in said


def test_a_leak_is_named_for_every_target_model_and_analysis():
    X, y = patients(1, 900)
    grade = pd.cut(stays(1, 900)[1], 3, labels=["short", "usual", "long"])
    assert "'coded' nearly" in warned(RuleListClassifier().fit, X.assign(coded=grade.cat.codes), grade)[0]
    cost = 100 * X.age + 300 * X.dose
    assert "'bill' nearly" in warned(ScorecardRegressor().fit, X.assign(bill=1.2 * cost), cost)[0]
    said = warned(ScorecardClassifier().fit, X.assign(cause=X.ward.where(grade == "long")), grade)
    assert said[0].startswith("Column 'cause' nearly decides one class")
    leaked = X.assign(discharge=y.map({"ill": "ward", "well": "home"}))
    assert stability(ScorecardClassifier(), leaked, y, repeats=6).summary.startswith("Column 'discharge'")
    data = to_orange(leaked, y)
    assert validate(LogisticRegressionLearner()(data[::2]), data[1::2]).summary.startswith("Column 'discharge'")


@pytest.mark.parametrize("name", ["iris", "zoo", "titanic", "heart_disease", "housing"])
def test_oranges_own_tables_get_no_warning(name):
    assert not warned(ScorecardLearner(), Table(name)) + warned(RuleListLearner(), Table(name))


def test_noise_decides_nothing_in_a_small_table():
    random = np.random.default_rng(0)
    for n_rows in (12, 25, 40, 80, 200):
        X = pd.DataFrame(random.normal(size=(n_rows, 10))).assign(name=[f"p{i}" for i in range(n_rows)])
        data = to_orange(X.rename(columns=str), pd.Series(np.arange(n_rows) % 2, name="y").map(str))
        assert "decides" not in validate(NaiveBayesLearner()(data), data).summary


def test_few_events_point_to_stability(kind):
    X, y = patients(3, 130, slope=2)
    X = X.assign(**{f"test {i}": np.random.default_rng(i).normal(size=130) for i in range(12)})
    (said,) = warned(kind().fit, X, y)
    assert f"only {sum(y == 'ill')} rows with state = ill, for 15 columns" in said and "Stability" in said


@pytest.mark.parametrize("regressor", REGRESSORS)
@pytest.mark.parametrize(
    ("codes", "named"), [([999], "999"), ([-99], "-99"), ([998, 999], "998 or 999"), ([99.9], "99.9")]
)
def test_a_code_in_a_numeric_target_is_named_everywhere(regressor, codes, named):
    model = learned(regressor().fit(*stays(0)))
    X, days = stays(1)
    days[::20] = np.resize(codes, 100)
    for said in (warned(regressor().fit, X, days)[0], warned(model.recalibrated, X, days)[0]):
        assert said.startswith(f"The target 'days' is {named} in 100 rows.")
    summary = validate(model, X, days).summary
    assert named in summary and "chance" not in summary and not CHANGE.search(summary)
    assert named in validate(model, X, days, sample_weight=np.full(len(X), 1 / len(X))).summary
    # That is the remedy that the verdict gives.
    assert validate(model, X, days.mask(days.isin(codes))).scores.value["r2"] > 0.7


@pytest.mark.parametrize("regressor", REGRESSORS)
def test_wild_values_do_not_move_a_recalibration(regressor):
    model = learned(regressor().fit(*stays(0)))
    X, days = stays(1)
    spoiled = days.mask(days.index < 3, 40_000)
    assert "such as 40000" in warned(model.recalibrated, X, spoiled)[0]
    assert model.recalibrated(X, spoiled).predict(X).mean() == pytest.approx(days.mean(), abs=0.1)


@pytest.mark.parametrize(
    ("weight", "days", "cause"),
    [
        (-1, 1, "weight -1"),
        (np.nan, 1, "weight nan"),
        (1e17, 1, "weights sum"),
        (1, np.inf, "inf"),
        (1, 1e200, "1e.200"),
    ],
)
def test_what_a_fit_refuses_is_refused_everywhere(weight, days, cause):
    model = RuleListLearner()(to_orange(*stays(0, 300)))
    data = to_orange(*stays(1, 300), np.ones(300))
    with data.unlocked():
        data.W[0] = weight
        data.Y[0] = days
    for action in (RuleListLearner(), model.recalibrated, lambda table: validate(model, table)):
        with pytest.raises(ValueError, match=cause):
            action(data)


@pytest.mark.parametrize(("low", "high"), [(0, 0.2), (0.2, 0.35), (0.45, 1)])
def test_a_correct_model_is_left_alone_on_a_narrow_range(model, low, high):
    X, _ = patients(1, 30_000)
    X = X[(low < risks(model, X)) & (risks(model, X) < high)]
    report = validate(model, X, drawn(risks(model, X)).to_numpy())
    assert report.scores.value["auc"] < 0.7
    assert "as well as expected" in report.summary and not CHANGE.search(report.summary)


def test_an_update_from_a_narrow_range_is_only_for_such_rows(model):
    X, y = patients(1, 8000, shift=-0.6)
    assert "only a part" not in validate(model, X, y).summary and not warned(model.recalibrated, X, y)
    is_approved = risks(model, X) < 0.3
    X, y = X[is_approved], y[is_approved]
    summary = validate(model, X, y).summary
    assert summary.startswith("These rows cover only a part") and "only for rows like these, recalibrate" in summary
    assert "for other rows much worse" in warned(model.recalibrated, X, y)[0]


def test_a_number_on_a_narrow_range_is_not_called_worse():
    card = ScorecardRegressor().fit(*stays(0, 10_000)).scorecard_
    X = stays(1, 10_000)[0].query("40 < age < 52")
    report = validate(card, X, card.predict(X) + np.random.default_rng(0).normal(0, 2.3, len(X)))
    assert report.scores.value["r2"] < 0.3 and "as well as expected" in report.summary


def test_a_wrong_range_is_named(model):
    X, _ = patients(1, 20_000)
    stated = risks(model, X)
    log_odds = logit(stated)
    bend = log_odds**2 - np.polyval(np.polyfit(log_odds, log_odds**2, 1), log_odds)  # It keeps the level and the slope.
    report = validate(model, X, drawn(stated + 0.07 * bend / bend.std()))
    lowest = report.groups.iloc[0]
    assert re.search(f"{lowest['to']:.1%} are too low:.* {lowest.observed:.1%} observed", report.summary)
    assert "No update" not in report.summary


def test_the_two_kinds_of_weight(model):
    X, y = patients(1, 600)
    weights = np.random.default_rng(0).integers(1, 9, 600)
    counts, sampling = (validate(model, X, y, sample_weight=weights, weight_kind=kind) for kind in (None, "sampling"))
    assert (counts.weight_kind, sampling.weight_kind) == ("counts", "sampling")
    assert "read as counts" in counts.summary and "read as sampling weights" in sampling.summary
    assert sampling.scores.value.tolist() == pytest.approx(counts.scores.value.tolist())
    assert ((sampling.scores.upper - sampling.scores.lower) > 1.8 * (counts.scores.upper - counts.scores.lower)).all()
    for scale in (1e-3, 0.37, 1000.5):
        scaled = validate(model, X, y, sample_weight=scale * weights)
        assert scaled.scores.to_numpy() == pytest.approx(sampling.scores.to_numpy()) and not scaled.notes
    assert "Do not update" not in validate(model, X, y, sample_weight=50 * weights, weight_kind="counts").summary
    assert validate(model, X, y).weight_kind is None
    with pytest.raises(ValueError, match="weight_kind must be one of"):
        validate(model, X, y, weight_kind="survey")


def test_sampling_weights_raise_few_false_alarms(model):
    reports = []
    for seed in range(1, 41):
        X, _ = patients(seed, 600)
        weights = np.random.default_rng(seed + 100).lognormal(0, 1, 600)
        reports.append(validate(model, X, drawn(risks(model, X), seed + 200), sample_weight=weights / weights.mean()))
    assert sum(bool(CHANGE.search(report.summary)) for report in reports) <= 5
    assert sum(report.drift.shifted.any() for report in reports) <= 2


@pytest.mark.parametrize("flipped", [False, True])
def test_the_decision_curve_covers_a_rare_event(flipped):
    X = pd.DataFrame({"abroad": np.repeat(["no", "yes"], [80_000, 20_000])})
    y = np.repeat([0, 1, 0, 1], [79_960, 40, 19_860, 140])
    card = ScorecardClassifier().fit(X, y).scorecard_.with_cutoff(1, 0.00123)
    report = validate(card, X[10:], y[10:], target_class=int(not flipped))
    curve = report.decision_curve
    if flipped:
        assert curve.model[0.998] * 99_990 == pytest.approx(79_950 - 40 * 499)
    else:
        assert curve.model[0.002] * 99_990 == pytest.approx(140 - 19_860 / 499)
        assert 0.00123 in curve.index and "(0.18%)" in str(report)


def test_outcomes_are_read_as_people_write_them(kind, model):
    X, y = patients(1, 1000)
    expected = roc_auc_score(y == "ill", risks(model, X))
    for written in (y.str.upper(), y + " ", y.astype("category").array, y.astype("string").array, y.to_frame()):
        assert validate(model, X, written).scores.value["auc"] == pytest.approx(expected)
        assert model.recalibrated(X, written) == model.recalibrated(X, y)
    is_blank = y.index % 10 == 0
    for blank in (y.mask(is_blank, ""), y.mask(is_blank, "  ").astype("category")):
        assert learned(kind().fit(X, blank)) == learned(kind().fit(X, y.mask(is_blank)))
        assert validate(model, X, blank).summary == validate(model, X, y.mask(is_blank)).summary
    assert "Left out 100 rows" in warned(ScorecardLearner(), to_orange(X, y.mask(is_blank, " ")))[0]
    days = stays(1, 1000)[1]
    assert "Left out 100 rows" in warned(ScorecardRegressor().fit, X, days.astype(object).mask(is_blank, ""))[0]


@pytest.mark.parametrize("learner", [LogisticRegressionLearner, ScorecardLearner])
def test_the_targets_heading_and_classes_are_matched(learner):
    model, new = learner()(to_orange(*patients(0))), to_orange(*patients(1))
    shouted = Domain(new.domain.attributes, DiscreteVariable("STATE ", ("Ill", "WELL ")))
    assert validate(model, Table.from_numpy(shouted, new.X, new.Y)).summary == validate(model, new).summary


@pytest.mark.parametrize("learner", [ScorecardLearner, RuleListLearner])
def test_the_target_is_computed_as_in_training(learner, housing):
    raw = housing[1::2]
    normalized = learner()(Normalize(transform_class=True)(housing[::2]))
    prepared = raw.transform(normalized.domain)
    assert validate(normalized, raw).scores.value["r2"] == pytest.approx(r2_score(prepared.Y, normalized(prepared)))
    assert normalized.recalibrated(raw)(prepared).mean() == pytest.approx(prepared.Y.mean(), abs=0.02)

    halved = Discretize(EqualFreq(2), discretize_classes=True)(housing[::2]).domain.class_var
    for target in (halved, halved.copy(compute_value=halved.compute_value, name="dear")):
        domain = Domain(housing.domain.attributes, target)
        model = learner()(housing[::2].transform(domain))
        probabilities = model(raw.transform(domain), model.Probs)[:, 1]
        auc = roc_auc_score(raw.transform(domain).Y, probabilities)
        assert validate(model, raw).scores.value["auc"] == pytest.approx(auc)
        assert "No outcomes" in validate(model, raw.transform(Domain(raw.domain.attributes))).summary


def test_missing_outcomes_are_not_imputed_as_in_training():
    training, new = to_orange(*patients(0)), to_orange(*lost(*patients(1))[:2])
    imputed = Domain(training.domain.attributes, Average()(training, training.domain.class_var))
    assert validate(ScorecardLearner()(training.transform(imputed)), new).summary.startswith("Left out 1,")


def test_another_model_behind_impute_names_what_it_cannot_read(heart):
    model, new = LogisticRegressionLearner()(Impute()(heart[::2])), heart[1::2]
    assert validate(model, new).scores.value["auc"] == pytest.approx(roc_auc_score(new.Y, model(new, 1)[:, 1]))
    fewer = [column for column in heart.domain.attributes if column.name not in ("thal", "age")]
    with pytest.raises(ValueError, match=r"needs the column 'age'.*also needs 'thal'"):
        validate(model, new.transform(Domain(fewer, heart.domain.class_var)))
    with pytest.raises(ValueError, match=r"The columns 'age', .* other preprocessing"):
        validate(model, Impute()(new))


def test_the_advice_for_another_model_helps():
    here, later = (to_orange(*patients(seed, shift=-1)) for seed in (1, 2))
    old = LogisticRegressionLearner()(to_orange(*patients(0)))
    assert validate(old, here).summary.endswith("Learn a new model from rows like these.")
    assert validate(LogisticRegressionLearner()(here), later).summary.endswith("No update is needed.")


def test_the_expected_auc_is_that_of_outcomes_drawn_from_the_risks():
    X, _ = patients(1, 3000, slope=2)
    model = LogisticRegressionLearner()(to_orange(*patients(0)))
    stated = model(to_orange(X), model.Probs)[:, 0]
    both = np.tile(stated, 2)
    expected = roc_auc_score(np.repeat([1, 0], 3000), both, sample_weight=np.append(stated, 1 - stated))
    summary = validate(model, to_orange(X, drawn(expit(2 * logit(stated))).rename("state"))).summary
    assert f"expected from its risks: {expected:.3f}" in summary


def test_reasons_explain_the_flagged_class():
    card = ScorecardClassifier(target_class="well").fit(*patients(0)).scorecard_
    rows = pd.DataFrame({"age": [89, 20], "ward": ["west", "east"], "dose": [8.0, 2.0]})
    assert card.reasons(rows).iloc[0].tolist() == ["", "", ""]
    flagging = card.with_cutoff("ill", 0.3)
    of_ill, of_well = flagging.reasons(rows).to_numpy()
    assert {reason.split(":")[0] for reason in of_ill} == {"age", "ward", "dose"} and not of_well.any()
    lacking = [int(re.search(r"\((-\d+) compared with the highest", reason)[1]) for reason in of_ill]
    assert lacking == sorted(lacking) and sum(lacking) == -np.diff(card.totals(rows))[0]


@pytest.mark.parametrize("ordered", [False, True])
def test_the_reason_of_a_new_category_names_no_other(ordered):
    random = np.random.default_rng(0)
    region = pd.Series(random.choice(list("abc"), 900))
    y = np.where(random.random(900) < 0.8, region.str.upper(), random.choice(list("ABC"), 900))
    card = ScorecardClassifier().fit(pd.DataFrame({"region": pd.Categorical(region, ordered=ordered)}), y).scorecard_
    *known, new = card.reasons(pd.DataFrame({"region": ["a", "b", "c", "new"]}))["Reason 1"]
    assert known == ["region: a", "region: b", "region: c"] and new == "region: any other"
