"""A validation by group, the cumulative shares of the risk groups, and what a shift does."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from Orange.classification import LogisticRegressionLearner
from Orange.data import Domain, StringVariable
from scipy import stats
from sklearn.metrics import r2_score, roc_auc_score

from benchmarks.tables import to_orange
from orangecontrib.rulelists import export, validate
from orangecontrib.rulelists.estimators import (
    RuleListClassifier,
    ScorecardClassifier,
    ScorecardRegressor,
    SurvivalScorecard,
)
from tests import survival
from tests.helpers import learned
from tests.patients import patients, risks

pytestmark = pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")

X, Y = patients(1)
SITES = pd.Series(np.random.default_rng(5).choice(["east", "north", "south", "west"], len(X)), name="site")


@pytest.fixture(scope="module", params=[ScorecardClassifier, RuleListClassifier])
def model(request):
    return learned(request.param(target_class="ill").fit(*patients(0))).with_cutoff("ill", 0.3)


@pytest.fixture(scope="module")
def card():
    return ScorecardClassifier(target_class="ill").fit(*patients(0)).scorecard_


def drawn(true_risks, seed=0):
    return pd.Series(np.where(np.random.default_rng(seed).random(len(true_risks)) < true_risks, "ill", "well"))


def named(report):
    return list(report.by_group.index[report.by_group.differs])


def sizes(card, values, **options):
    values = pd.Series(values)
    return validate(card, X[: len(values)], by=values, **options).by_group.rows.to_dict()


def test_each_groups_figures_match_pandas_and_scikit_learn(model):
    y = Y.mask(Y.index % 50 == 0)
    weights = 1 + X.index % 3
    report = pickle.loads(pickle.dumps(validate(model, X.assign(site=SITES), y, by="site", sample_weight=weights)))
    rows = pd.DataFrame({"site": SITES, "y": y, "risk": risks(model, X)}).loc[X.index.repeat(weights)]
    assert list(report.by_group.index) == ["east", "north", "south", "west"]
    for site, own in rows.groupby("site"):
        found = report.by_group.loc[site]
        known = own.dropna()
        is_ill = known.y == "ill"
        assert (found.rows, found["with outcome"], found.events) == (len(own), len(known), is_ill.sum())
        assert (found.predicted, found.observed) == pytest.approx((known.risk.mean(), is_ill.mean()))
        assert found.auc == pytest.approx(roc_auc_score(is_ill, known.risk))
        assert found.flagged == pytest.approx((own.risk >= 0.3).mean())
        wilson = stats.binomtest(is_ill.sum(), len(known)).proportion_ci(method="wilson")
        assert (found["observed lower"], found["observed upper"]) == pytest.approx(tuple(wilson), rel=1e-4)


def test_a_group_with_wrong_risks_is_named_and_no_other(model):
    report = validate(model, X, drawn(risks(model, X) * np.where(SITES == "south", 0.5, 1)), by=SITES)
    assert named(report) == ["south"]
    assert "Where 'site' is 'south'" in report.summary and "does not prove unfairness" in report.summary


@pytest.mark.parametrize("factor", [1, 0.5])
def test_an_error_that_all_groups_share_names_none(model, factor):
    report = validate(model, X, drawn(risks(model, X) * factor), by=SITES)
    assert named(report) == [] and "No clear difference was found between the 4 groups of 'site'" in report.summary


def test_a_small_difference_is_not_named_however_many_rows_prove_it(card):
    many = pd.concat([X] * 100, ignore_index=True)
    by = np.arange(len(many)) // len(X) % 2
    report = validate(card, many, drawn(risks(card, many) * np.where(by, 1, 0.95)), by=by)
    assert report.by_group["observed upper"]["0"] < report.by_group["observed lower"]["1"]
    assert named(report) == []


def test_a_group_that_is_not_ranked_is_named(card):
    y = drawn(risks(card, X))
    y[SITES == "west"] = np.random.default_rng(0).permutation(y[SITES == "west"])
    assert "Where 'site' is 'west', the AUC is only 0." in validate(card, X, y, by=SITES).summary


def test_without_outcomes_the_flagged_shares_are_compared(model):
    risk = risks(model, X)
    by = pd.Series(np.where(drawn(risk) == "ill", "b", "a"), name="kin")
    flagged = pd.Series(risk >= 0.3).groupby(by).mean()
    report = validate(model, X, by=by)
    assert report.by_group.predicted.tolist() == pytest.approx(pd.Series(risk).groupby(by).mean().tolist())
    assert f"Where 'kin' is 'b', {flagged.b:.1%} are flagged, against {flagged.a:.1%} in the rest." in report.summary
    assert report.by_group[["observed", "auc"]].isna().all(axis=None)


def test_a_numeric_target():
    noise = np.random.default_rng(0).normal(size=len(X))
    amounts = pd.Series(X.select_dtypes("number").pipe(lambda own: own / own.std()).sum(axis=1) + noise)
    card = ScorecardRegressor().fit(X[:1500], amounts[:1500]).scorecard_
    y = (amounts + (SITES == "east"))[1500:]
    report = validate(card, X[1500:], y, by=SITES[1500:])
    own = (SITES == "north")[1500:]
    assert report.by_group.r2["north"] == pytest.approx(r2_score(y[own], card.predict(X[1500:][own])))
    assert report.by_group.observed["north"] == pytest.approx(y[own].mean())
    assert named(report) == ["east"]


def test_the_time_to_an_event_matches_lifelines():
    card = SurvivalScorecard().fit(*survival.patients(2000)).scorecard_
    rows, y = survival.patients(len(X), seed=1)
    y.loc[SITES == "east", "time"] /= 2
    y.loc[::100, "time"] = np.nan
    report = validate(card, rows, y, time=4, by=SITES)
    for site, own in y.dropna().groupby(SITES):
        risk = card.predict_risk(rows.loc[own.index], times=[4])[:, 0]
        found = report.by_group.loc[site]
        assert found.predicted == pytest.approx(risk.mean())
        assert found.observed == pytest.approx(1 - survival.kaplan_meier(own).predict(4))
        assert found["c-index"] == pytest.approx(survival.concordance_index(own.time, -risk, own.event))
    assert named(report) == ["east"]
    with pytest.raises(ValueError, match="'time' is the outcome"):
        validate(card, rows.join(y), y, by="time")


def test_with_censoring_the_cumulative_share_of_events_is_the_sensitivity():
    card = SurvivalScorecard().fit(*survival.patients(2000)).scorecard_
    rows, y = survival.patients(seed=1)
    group = validate(card, rows, y).groups.iloc[-2]
    scores = validate(card.with_cutoff("1", group["from"] - 1e-9), rows, y).scores
    assert scores.value["sensitivity"] == pytest.approx(group["cumulative events"])


def test_another_orange_model_is_split_by_a_text_meta():
    forest = LogisticRegressionLearner()(to_orange(*patients(0)))
    data = to_orange(X, Y).add_column(StringVariable("site"), SITES.to_numpy(object), to_metas=True)
    found = validate(forest, data, by="site", target_class="ill").by_group
    risk = forest(data, forest.Probs)[:, data.domain.class_var.values.index("ill")]
    assert found.predicted.tolist() == pytest.approx(pd.Series(risk).groupby(SITES).mean().tolist())
    unlabelled = data.transform(Domain(data.domain.attributes, metas=data.domain.metas))
    assert validate(forest, unlabelled, by=data.domain["site"], target_class="ill").by_group.rows.equals(found.rows)


def test_groups_of_one_row_or_one_class_give_no_figure_that_they_cannot(card):
    by = np.where(Y == "well", "all well", "ill").astype(object)
    by[0] = "alone"
    report = validate(card, X, Y, by=by)
    assert report.by_group.auc.isna().all() and "nan" not in str(report)


def test_numbers_are_cut_at_round_values_and_few_whole_ones_are_kept(card):
    assert sizes(card, range(1, 101)) == {"up to 25": 25, "26–50": 25, "51–75": 25, "over 75": 25}
    assert sizes(card, np.float32([0.1, 1.1, 3.2, 3.2, 4.1, 4.2, 8.5, 9.5]).astype(float))["over 1.1 to 3.2"] == 2
    assert sizes(card, [10, 2, 2, np.nan]) == {"2": 2, "10": 1, "missing": 1}
    assert sizes(card, ["missing", None, "a"]) == {"a": 1, '"missing"': 1, "missing": 1}
    assert sizes(card, ["a", "b", "b"], sample_weight=[0, 1, 2]) == {"b": 3}


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.floats(-1e9, 1e9).map(lambda number: round(number, 5)), min_size=30, max_size=80, unique=True))
def test_each_range_holds_the_numbers_that_its_label_says(card, numbers):
    found = sizes(card, numbers)
    assert sum(found.values()) == len(numbers)
    below = 0
    for label, n_rows in list(found.items())[:-1]:
        below += n_rows
        highest = float(label.replace("–", " ").split()[-1])
        assert below == sum(number <= highest for number in numbers), found


@pytest.mark.parametrize(
    ("n_days", "first", "n_groups"),
    [(90, ("2024-01", 31), 3), (730, ("2024 Q1", 91), 8), (2900, ("2024", 366), 8)],
)
def test_dates_are_cut_into_months_quarters_or_years(card, n_days, first, n_groups):
    found = sizes(card, pd.date_range("2024-01-01 23:59", periods=n_days))
    assert (next(iter(found.items())), len(found)) == (first, n_groups)


@pytest.mark.parametrize(
    ("by", "said"),
    [
        ([f"p{row % 51}" for row in range(len(X))], "has 51 values, and the rows can be split into at most 50"),
        ("Site", "no column 'Site' to split by.*'site'"),
        (["a", "b"], "one value for each row"),
        ([None] * len(X), "only missing values"),
    ],
)
def test_a_split_that_cannot_be_made_is_refused(card, by, said):
    with pytest.raises(ValueError, match=said):
        validate(card, X.assign(site=SITES), Y, by=by)


def test_the_names_of_groups_stay_text(card):
    html = validate(card, X, Y, by=SITES.replace("east", "<b>east").rename("<i>"))._repr_html_()
    assert "&lt;b&gt;east" in html and "<b>east" not in html and "<i>" not in html


def test_cumulative_shares_are_those_of_acting_from_each_total(card):
    totals = card.totals(X)
    for _, group in validate(card, X, Y).groups.iterrows():
        acted_on = totals >= group["lowest total"]
        assert group["cumulative rows"] == pytest.approx(acted_on.mean())
        assert group["cumulative events"] == pytest.approx(acted_on[Y == "ill"].mean())


def test_without_outcomes_the_verdict_compares_the_flagged_share_with_that_in_training(model):
    model = export.from_json(export.to_json(model))
    riskier = X[risks(model, X) > np.median(risks(model, X))]
    now, then = ((model.predict(rows) == "ill").mean() for rows in (riskier, patients(0)[0]))
    assert f"{now:.1%} are now flagged, against {then:.1%} in training." in validate(model, riskier).summary
