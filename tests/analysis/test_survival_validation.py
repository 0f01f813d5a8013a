import numpy as np
import pandas as pd
import pytest
from Orange.base import Model

from benchmarks.survival import protocol
from orangecontrib.rulelists import DataWarning, ScorecardLearner, export, validate
from orangecontrib.rulelists.analysis.validation import validated_on_table
from orangecontrib.rulelists.core.evaluation import life_table
from orangecontrib.rulelists.estimators import ScorecardClassifier, SurvivalRuleList, SurvivalScorecard
from tests.browser import Browser
from tests.survival import patients, survival_table

X, Y = patients(900, seed=1)
TIED = Y.assign(time=np.ceil(Y.time))


@pytest.fixture(scope="module")
def card():
    return SurvivalScorecard(times=[5]).fit(*patients()).scorecard_.with_cutoff(None, 0.4)


@pytest.fixture(scope="module")
def rules():
    return SurvivalRuleList(times=[5]).fit(*patients()).rule_list_.with_cutoff(None, 0.4)


@pytest.fixture(params=["card", "rules"])
def model(request):
    return request.getfixturevalue(request.param)


def log_ratios(model):
    return np.log(-np.log1p(-model.predict(X)))


@pytest.mark.parametrize(("y", "time"), [(Y, 3.5), (TIED, 5)])
def test_the_scores_follow_the_protocol(shared, model, y, time):
    found = validate(model, X, y, time=time).scores.value
    risks = model.predict_risk(X, [time])[:, 0]
    y = y.assign(time=y.time - 1e-6 * y.event)  # An event comes before any censoring at the same time.
    outcomes = y.time.to_numpy(), y.event.to_numpy()
    tool = protocol()
    assert found["c-index"] == pytest.approx(tool.concordance(*outcomes, risks))
    assert found["brier"] == pytest.approx(tool.brier(*outcomes, risks, time))
    assert found["observed/expected"] == pytest.approx((1 - tool.kaplan_meier(*outcomes, time)) / risks.mean())
    assert ("sensitivity" in found) == (time == 5)
    if time == 5:
        hits = y.event * (y.time <= 5) / tool.kaplan_meier(y.time, 1 - y.event, y.time.clip(0, 5), before=True)
        assert found["sensitivity"] == pytest.approx(np.average(risks >= 0.4, weights=hits))
        assert found["npv"] == pytest.approx(tool.kaplan_meier(y.time[risks < 0.4], y.event[risks < 0.4], 5))


def test_groups_and_the_decision_curve_agree_with_lifelines_and_dcurves(card):
    lifelines, dcurves = map(pytest.importorskip, ("lifelines", "dcurves"))
    report = validate(card, X, TIED, time=4)
    frame = TIED.assign(model=card.predict_risk(X, [4])[:, 0])
    for _, group in report.groups.iterrows():
        own = frame[frame.model.between(group["from"], group.to)]
        curve = lifelines.KaplanMeierFitter().fit(own.time, own.event)
        expected = [1 - curve.predict(4), *sorted(curve.confidence_interval_cumulative_density_.loc[:4].iloc[-1])]
        assert group[["observed", "lower", "upper"]].tolist() == pytest.approx(expected, abs=1e-4)
        assert group["at risk"] == (own.time >= 4).sum()
    found = report.decision_curve.iloc[9::20]
    expected = dcurves.dca(frame, "event", ["model"], list(found.index), time=4, time_to_outcome_col="time")
    for name in ("model", "all"):
        assert found[name].tolist() == pytest.approx(expected.net_benefit[expected.model == name].tolist())


@pytest.mark.parametrize("is_sampled", [False, True])
def test_the_slope_agrees_with_lifelines(card, is_sampled):
    lifelines = pytest.importorskip("lifelines")
    random = np.random.default_rng(0)
    y = Y.assign(time=Y.time + random.uniform(0, 0.001, len(Y)))  # lifelines treats ties by Efron's method.
    weights = random.uniform(0.2, 2, len(Y)) ** is_sampled
    frame = y.assign(x=log_ratios(card), weight=weights)
    fitted = lifelines.CoxPHFitter().fit(frame, "time", "event", weights_col="weight", robust=is_sampled)
    found = validate(card, X, y, sample_weight=weights).scores.loc["calibration slope"]
    assert found.tolist() == pytest.approx([fitted.params_.x, *fitted.confidence_intervals_.loc["x"]], abs=1e-3)


def assert_alike(first, second, **tolerance):
    for name in ("scores", "groups", "decision_curve"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), **tolerance)


@pytest.mark.filterwarnings("ignore:Many rows are repeated")
def test_a_count_is_a_repeated_row_and_the_scale_of_sampling_weights_says_nothing(model):
    weights = np.arange(len(X)) % 3
    rows = X.index.repeat(weights)
    repeated = validate(model, X.loc[rows], TIED.loc[rows])
    assert_alike(validate(model, X, TIED, sample_weight=weights), repeated)
    assert_alike(*(validate(model, X, TIED, sample_weight=weights * scale) for scale in (1e-4, 123.4)))


def test_joining_the_times_of_a_large_table_hardly_moves_a_figure(card, monkeypatch):
    exact = validate(card, X, Y, time=3.5)
    monkeypatch.setattr(life_table, "_MOST_CELLS", 300 * len(set(card.predict(X))))
    assert_alike(validate(card, X, Y, time=3.5), exact, atol=0.01, rtol=0.001)


def test_a_group_that_was_not_followed_until_the_time_has_no_observed_risk(card):
    is_lost = (card.predict(X) >= 0.4) & (Y.time > 4)
    report = validate(card, X, Y.assign(time=Y.time.mask(is_lost, 4), event=Y.event.mask(is_lost, 0)))
    groups = report.groups
    assert groups.observed.isna().tolist() == (groups["from"] >= 0.4).tolist()
    assert np.isnan(report.scores.value["ppv"]) and np.isnan(report.decision_curve.model[0.4])
    assert "no row was followed for so long" in str(report) and "nan" not in str(report)


def test_the_verdict_names_the_time_and_recalibration_mends_the_risks(model):
    earlier = Y.assign(time=Y.time / 2)
    summary = validate(model, X, earlier, time=3).summary
    assert "The risks by time 3 are too low" in summary and summary.endswith("before you use it here.")
    after = validate(model.recalibrated(X, earlier), X, earlier, time=3)
    assert "recalibrated to" in after.summary
    assert after.scores.value["observed/expected"] == pytest.approx(1, abs=0.03)


def test_two_models_are_compared_as_a_jackknife_compares_them():
    utils = pytest.importorskip("lifelines.utils")
    training = survival_table(*patients())
    models = [ScorecardLearner(times=[5], max_items=size)(training) for size in (1, 4)]
    table = survival_table(X[:150], Y[:150])
    first, second = (validated_on_table(model, table) for model in models)

    def difference(rows):
        time, event = table.Y[rows].T
        return np.subtract(*(utils.concordance_index(time, -f.predicted[rows], event) for f in (second, first)))

    rows = np.arange(len(table))
    error = np.std([difference(rows != row) for row in rows]) * np.sqrt(len(rows) - 1)
    found = second.ranking.ranking_difference(first.ranking)
    assert found.value == pytest.approx(difference(rows), abs=1e-5)
    assert found.upper - found.value == pytest.approx(1.96 * error, rel=0.05)


def test_drift_needs_no_outcomes(model):
    with pytest.warns(DataWarning, match="columns 'time' and 'event' as y"):
        report = validate(model, X.assign(age=X.age + 25).join(Y))
    assert "shifted in 'age'" in report.summary and report.scores.empty


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (Y[["time", "event"]] * [0.25, 1], {}, "time 5 is beyond this data's follow-up"),
        (Y * [2, 1], {"time": 15}, "beyond the model's follow-up"),
        (Y, {"time": 0}, "before its first event"),
        (Y, {"time": [1, 5]}, "one number"),
        (Y, {"time": np.nan}, "one number"),
        (Y, {"target_class": 0}, "risk of the event"),
        (Y.assign(event=0), {}, "no events"),
        (Y - [1, 0], {}, "negative"),
    ],
)
def test_bad_input_is_named(card, y, options, message):
    with pytest.raises(ValueError, match=message):
        validate(card, X, y, **options)


def test_a_time_in_another_unit_is_doubted(card):
    with pytest.warns(DataWarning, match="unit"):
        assert "unit" in validate(card, X, Y * [12, 1]).summary


def test_other_models_are_refused_and_missing_classes_point_here():
    table = survival_table(X, Y)
    with pytest.raises(ValueError, match="needs a scorecard or a rule list"):
        validate(Model(table.domain), table)
    classifier = ScorecardClassifier().fit(X, Y.event)
    with pytest.raises(ValueError, match="not for the time to an event"):
        validate(classifier, X, Y.event, time=5)
    with pytest.warns(DataWarning, match="use a time and an event as the two targets"):
        validate(classifier, X, Y.event.mask((Y.time < 5) & (Y.event == 0)))


def test_from_rotterdam_to_germany_and_into_a_calculator(shared, qapp, tmp_path, request):
    folder = shared.FOLDER / "data" / "two-hospitals-survival"
    rotterdam, germany = (pd.read_csv(folder / f"{name}.csv.gz") for name in ("rotterdam", "germany"))
    outcomes = ["time", "event"]
    card = SurvivalScorecard(times=[5]).fit(rotterdam.drop(columns=outcomes), rotterdam[outcomes]).scorecard_
    before = validate(card, germany, germany[outcomes], time=5)
    assert before.scores.value["c-index"] > 0.64 and before.drift.shifted["nodes"]
    assert before.scores.value["observed/expected"] * card.predict(germany).mean() == pytest.approx(0.508, abs=5e-4)
    updated = card.recalibrated(germany.drop(columns=outcomes), germany[outcomes])
    after = validate(updated, germany, germany[outcomes], time=5)
    assert after.scores.value["c-index"] == pytest.approx(before.scores.value["c-index"])
    assert after.scores.value[["observed/expected", "calibration slope"]].tolist() == pytest.approx([1, 1], abs=0.03)
    assert not after.drift.shifted.any()

    export.save(updated, tmp_path / "card.html")
    browser = Browser()
    request.addfinalizer(browser.delete)
    browser.open(tmp_path / "card.html")
    cases = germany[[column.name for column in updated.columns]][:20]
    shown = [float(row["probability"]) for row in browser.fill(*cases.astype(str).to_dict("records"))]
    assert shown == updated.predict(cases).tolist() != card.predict(cases).tolist()
