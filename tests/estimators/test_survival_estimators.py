"""Learning the time to an event, through the estimators and Orange's learners."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import cross_val_score

from orangecontrib.rulelists import ClassyLearner, DataWarning, RuleListLearner, ScorecardLearner, export, validate
from orangecontrib.rulelists.core.editing.list_editor import ListEditor, conditions_by_rule
from orangecontrib.rulelists.core.evaluation.scored_rows import scored_frame
from orangecontrib.rulelists.core.runtime.job import Job
from orangecontrib.rulelists.estimators import ScorecardClassifier, SurvivalRuleList, SurvivalScorecard
from orangecontrib.rulelists.orange.tables import training_table
from tests.survival import patients, survival_table, true_risks

X, Y = patients()
NEW_X, NEW_Y = patients(1500, seed=1)


@pytest.fixture(params=[SurvivalScorecard, SurvivalRuleList])
def kind(request):
    return request.param


def model_of(fitted):
    return fitted.scorecard_ if isinstance(fitted, SurvivalScorecard) else fitted.rule_list_


def risks(fitted):
    return model_of(fitted).predict_risk(NEW_X, [1, 2.5, 5])


def test_it_finds_the_true_risks(kind):
    fitted = kind(times=[1, 3, 5]).fit(*patients(5000))
    for time in (2, 5, 8):
        assert np.abs(fitted.predict_risk(NEW_X, [time])[:, 0] - true_risks(NEW_X, time)).mean() < 0.025
    lower, upper = fitted.predict_interval(NEW_X).T
    assert pd.Series(true_risks(NEW_X, 5)).between(lower, upper).mean() > 0.9
    assert np.mean(upper - lower) < 0.2


def test_predict_is_the_risk_by_the_main_time_and_score_is_harrells_c(kind):
    utilities = pytest.importorskip("lifelines.utils")
    fitted = kind(times=[5, 1, 3], main_time=3).fit(X, Y)
    assert np.array_equal(fitted.predict(NEW_X), fitted.predict_risk(NEW_X)[:, 1])
    expected = utilities.concordance_index(NEW_Y.time, -fitted.predict(NEW_X), NEW_Y.event)
    assert fitted.score(NEW_X, NEW_Y) == pytest.approx(expected)
    assert not fitted.predict_risk(NEW_X, [0]).any()


def test_a_model_with_no_conditions_gives_the_observed_risk(kind):
    lifelines = pytest.importorskip("lifelines")
    fitted = kind().fit(X, Y.sample(frac=1, random_state=0).reset_index(drop=True))
    assert model_of(fitted).n_conditions == 0
    observed = 1 - lifelines.KaplanMeierFitter().fit(Y.time, Y.event).predict([1, 2.5, 5])
    assert risks(fitted)[0] == pytest.approx(observed.tolist(), abs=0.004)
    assert risks(fitted)[0, 2] == pytest.approx(observed[5])


def test_risks_are_right_when_times_are_whole_years(kind):
    random = np.random.default_rng(0)
    columns = pd.DataFrame({"ill": np.arange(5000) % 2})
    lives = np.ceil(random.exponential(1 / np.where(columns.ill, 1, 0.3)))
    y = pd.DataFrame({"time": lives.clip(None, 4), "event": lives <= 4})
    fitted = kind(times=[1, 2, 3]).fit(columns, y)
    assert fitted.predict_risk(columns[:2]) == pytest.approx(1 - np.exp(-np.outer([0.3, 1], [1, 2, 3])), abs=0.025)
    assert validate(fitted, columns, y).scores.value["calibration slope"] == pytest.approx(1, abs=0.01)


def test_a_short_follow_up_is_not_taken_for_a_low_risk(kind):
    """The table is so large that the teacher samples it, and keeps more of the rare events than of the others."""
    random = np.random.default_rng(0)
    is_recent = random.random(60_000) < 0.5
    columns = pd.DataFrame({"recent": is_recent, "smoker": random.random(len(is_recent)) < 0.3})
    lives = random.exponential(np.where(columns.smoker, 100, 250))
    ends = np.where(is_recent, 1, 6) * random.uniform(0.5, 1, len(lives))
    y = pd.DataFrame({"time": np.minimum(lives, ends), "event": lives <= ends})
    by_group = pd.Series(kind().fit(columns, y).predict(columns)).groupby([columns.recent, columns.smoker]).mean()
    assert (by_group / by_group[False, False]).tolist() == pytest.approx([1, 2.5, 1, 2.5], rel=0.2)


def test_every_form_of_the_outcomes_gives_the_same_risks(kind):
    expected = risks(kind().fit(X, Y))
    structured = np.array(list(zip(Y.event == 1, Y.time, strict=True)), [("cens", "?"), ("days", "f8")])
    spellings = [(False, True), (1, 2), ("living", "dead"), ("no", "yes"), ("censored", "bankrupt")]
    for y in [structured, *(Y.assign(event=np.array(values)[Y.event]) for values in spellings)]:
        fitted = kind().fit(X, y)
        assert risks(fitted) == pytest.approx(expected)
        assert fitted.score(X, y) > 0.65
    assert risks(kind(target_class=0).fit(X, Y.assign(event=1 - Y.event))) == pytest.approx(expected)
    assert cross_val_score(kind(), X, structured, cv=2).min() > 0.6


def test_an_event_that_is_a_guess_is_named(kind):
    with pytest.warns(DataWarning, match="The event is taken to be event = b"):
        kind().fit(X, Y.assign(event=np.array(["a", "b"])[Y.event]))
    with pytest.warns(DataWarning, match="The event is taken to be is_alive = True"):
        kind().fit(X, np.array(list(zip(Y.event == 0, Y.time, strict=True)), [("is_alive", "?"), ("days", "f8")]))


def test_neither_the_order_of_rows_nor_the_unit_of_time_matters(kind):
    expected = risks(kind(times=[1, 2.5, 5]).fit(X, Y))
    assert risks(kind(times=[1, 2.5, 5]).fit(X[::-1], Y[::-1])) == pytest.approx(expected)
    in_months = kind(times=[12, 30, 60]).fit(X, Y.assign(time=Y.time * 12))
    assert in_months.predict_risk(NEW_X) == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:Many rows are repeated")
def test_a_weight_counts_as_that_many_rows(kind):
    weights = np.arange(len(X)) % 3
    rows = np.repeat(X.index, weights)
    assert risks(kind().fit(X, Y, weights)) == pytest.approx(risks(kind().fit(X.loc[rows], Y.loc[rows])))


def test_tied_times_a_time_of_zero_and_no_censoring_work(kind):
    tied = Y.assign(time=np.floor(Y.time))
    assert 0.05 < kind(times=[0, 3]).fit(X, tied).predict_risk(X)[:, 0].mean() < 0.12
    fitted = kind(times=[3]).fit(X, Y.assign(event=1))
    assert fitted.predict(X).mean() == pytest.approx((Y.time <= 3).mean(), abs=0.015)
    # All rows that are left are censored just at the main time.
    stopped = pd.DataFrame({"time": Y.time.clip(None, 5), "event": Y.event * (Y.time < 5)})
    assert kind(times=[5]).fit(X, stopped).predict(X).mean() == pytest.approx(true_risks(X, 5).mean(), abs=0.05)


def test_sizes_written_parts_and_directions_hold():
    card = SurvivalScorecard(max_items=2, first_items=["stage = III"], monotonic={"age": -1}).fit(X, Y).scorecard_
    assert str(card.items[0].conditions[0]) == "stage = III"
    assert len(card.items) <= 2
    assert "age" not in [column.name for column in card.columns]
    rules = SurvivalRuleList(max_rules=2, first_rules=["age > 60"]).fit(X, Y).rule_list_
    assert [len(rules.rules), rules.rules[0].usage, rules.rules[0].events] == [
        3,
        *Y.event[X.age > 60].agg(["size", "sum"]),
    ]


def test_a_missing_value_gets_an_average_risk():
    fitted = SurvivalScorecard().fit(X, Y)
    with pytest.warns(DataWarning, match="'stage' is empty here"):
        assert fitted.predict(X.assign(stage=None)).mean() == pytest.approx(fitted.predict(X).mean(), abs=0.05)


@pytest.mark.parametrize(
    ("change", "parameters", "message"),
    [
        ({"time": Y.time - 1}, {}, "'time' is negative"),
        ({"time": Y.time.where(Y.event == 1, np.inf)}, {}, "'time' is infinite"),
        ({"time": pd.Timestamp("2020") + pd.to_timedelta(Y.time, "D")}, {}, "holds dates"),
        ({"time": "long"}, {}, "not numeric"),
        ({"time": np.nan}, {}, "Every value of 'time' or 'event' is missing"),
        ({"time": pd.to_timedelta(Y.time, "D")}, {}, "holds durations"),
        ({"event": 0}, {}, "no events: every row has event = 0"),
        ({"event": "N"}, {}, "no events: every row has event = N"),
        ({"event": np.arange(len(Y)) % 3}, {}, "more than two values"),
        ({}, {"times": [5, 60]}, "60 is beyond this data's follow-up"),
        ({}, {"times": [0.001]}, "No row has the event by"),
        ({}, {"times": [1, 2, 3, 4]}, "up to 3 times"),
        ({}, {"times": 5}, "times must be a list"),
        ({}, {"target_class": "dead"}, "has no class 'dead'"),
    ],
)
def test_bad_input_is_named(kind, change, parameters, message):
    with pytest.raises(ValueError, match=message):
        kind(**parameters).fit(X, Y.assign(**change))


def test_what_does_not_apply_is_refused():
    card = SurvivalScorecard().fit(X, Y).scorecard_
    table = survival_table(X, Y)
    refusals = {
        "beyond the model's follow-up": lambda: card.predict_risk(X, [50]),
        "Recalibrate": lambda: card.with_base_rate("1", 0.1),
        "risk of the event": lambda: card.with_cutoff("0", 0.5),
        "columns 'time' and 'event'": lambda: SurvivalScorecard().fit(X, Y.event),
        "Only a model for the time": lambda: ScorecardClassifier().fit(X, Y.event).scorecard_.predict_risk(X),
        "Rule List or Scorecard": lambda: ClassyLearner()(table),
        "no classes to balance": lambda: RuleListLearner(balanced=True)(table),
    }
    for message, use in refusals.items():
        with pytest.raises(ValueError, match=message):
            use()


def test_rows_with_no_time_or_event_are_counted_and_left_out(kind):
    gaps = Y.assign(time=Y.time.mask(Y.index < 3), event=Y.event.mask(Y.index.isin([2, 3, 4])))
    with pytest.warns(DataWarning, match="Left out 5 rows with no value of 'time' or 'event'"):
        fitted = kind().fit(X, gaps)
    assert risks(fitted) == pytest.approx(risks(kind().fit(X[5:], Y[5:])))


def test_a_copy_of_the_time_among_the_features_is_named(kind):
    with pytest.warns(DataWarning, match="'months' nearly decides"):
        kind().fit(X.assign(months=Y.time * 12), Y)


@pytest.mark.parametrize("learner", [ScorecardLearner, RuleListLearner])
def test_orange_gives_the_same_risks_in_any_order_of_values(learner):
    estimator = SurvivalScorecard if learner is ScorecardLearner else SurvivalRuleList
    expected = estimator().fit(X, Y).predict(NEW_X)
    reversed_table = survival_table(X, Y.assign(event=1 - Y.event), values=("dead", "living"))
    for table in (survival_table(X, Y), reversed_table):
        model = pickle.loads(pickle.dumps(learner()(table)))
        assert model(survival_table(NEW_X, NEW_Y)) == pytest.approx(expected)
        assert "status = dead" in str(model)


def test_recalibration_follows_a_new_baseline(kind):
    model = model_of(kind(times=[1, 3, 8], main_time=3).fit(X, Y))
    with pytest.warns(DataWarning, match="cannot tell the risk by time 8"):
        here = model.recalibrated(NEW_X, NEW_Y.assign(time=NEW_Y.time / 2))
    assert here.predict(NEW_X).mean() == pytest.approx(true_risks(NEW_X, 6).mean(), abs=0.03)
    assert export.from_json(export.to_json(here)) == here
    with pytest.raises(ValueError, match="in reverse"):
        model.recalibrated(NEW_X, pd.DataFrame({"time": 12 - NEW_Y.time, "event": 1}))


def test_another_unit_or_coding_is_named(kind):
    model = model_of(kind(times=[5]).fit(X, Y))
    with pytest.warns(DataWarning, match="check that its unit is the same"):
        model.recalibrated(NEW_X, NEW_Y.assign(time=NEW_Y.time * 12))
    with pytest.raises(ValueError, match="has the value '2' here, but the model knows '0' and '1'"):
        model.recalibrated(NEW_X, NEW_Y.assign(event=NEW_Y.event + 1))


def test_the_editor_keeps_the_times_when_the_event_is_spelled_otherwise():
    rules = RuleListLearner(times=[2, 7])(survival_table(X, Y)).rule_list
    other = survival_table(NEW_X, NEW_Y, values=("no", "yes"))
    with Job() as job:
        edited = ListEditor(training_table(other, other), rules).count(conditions_by_rule(rules), job)
    assert (edited.target.event, edited.target.times) == ("yes", (2, 7))


def test_the_viewers_and_validation_give_the_same_ppv(kind):
    model = model_of(kind(cutoff=0.5).fit(X, Y))
    in_viewer = scored_frame(model, NEW_X, NEW_Y).ranked(model.shown_class()).consequences(model.cutoff)
    assert in_viewer.observed_risks[1] == pytest.approx(validate(model, NEW_X, NEW_Y).scores.value["ppv"])
