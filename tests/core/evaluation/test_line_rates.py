"""Each line's observed and predicted figures, and the mark where they differ."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from orangecontrib.rulelists import ScorecardLearner
from orangecontrib.rulelists.core.evaluation.line_rates import line_rates
from orangecontrib.rulelists.core.evaluation.scored_rows import scored_frame
from orangecontrib.rulelists.core.model.card_lines import line_groups, line_text
from orangecontrib.rulelists.estimators import ScorecardClassifier
from tests.cards import FRAME, POINTS, bare_card, patients
from tests.survival import kaplan_meier, survival_table
from tests.survival import patients as followed_patients

MANY = patients(4000)[0]


def lines_of(card):
    return {line_text(group, line): line.conditions for group in line_groups(card) for line in group.lines}


def marks(card, X, y, label=0, weights=None):
    rates = line_rates(scored_frame(card, X, y, weights), label)
    return {name: rates.side(line) for name, line in lines_of(card).items() if rates.side(line)}


def drawn(card, X, seed=0):
    """Draws outcomes for which the card is right."""
    random = np.random.default_rng(seed)
    if not card.classes:
        return pd.Series(card.predict(X) + random.normal(0, 10, len(X)))
    labels = (card.predict_proba(X).cumsum(axis=1) < random.random((len(X), 1))).sum(axis=1)
    return pd.Series(np.array(card.classes)[labels])


@cache
def survival_card():
    return ScorecardLearner()(survival_table(*followed_patients(3000), values=("0", "1"))).scorecard


@pytest.mark.parametrize(("kind", "label"), [("risk", 0), ("classes", 2), ("number", 0)])
def test_figures_match_pandas_with_weights_and_missing_outcomes(kind, label):
    card = bare_card(kind)
    y = drawn(card, FRAME, seed=2).mask(FRAME.index % 7 == 0)
    weights = 1 + np.arange(len(y)) % 3
    rates = line_rates(scored_frame(card, FRAME, y, weights), label)
    observed = y == card.classes[label] if card.classes else y
    predicted = card.predict_proba(FRAME)[:, label] if card.classes else card.predict(FRAME)
    rows = FRAME.assign(observed=observed, predicted=predicted).loc[FRAME.index.repeat(weights * y.notna())]
    smokers = rows[rows.smoker == "still"]
    assert not rates.is_adjusted
    rate = rates.by_line[lines_of(card)["smoker: still"]]
    means = rows.groupby("smoker")[["observed", "predicted"]].mean()
    assert (rate.observed.value, rate.predicted) == pytest.approx(tuple(means.loc["still"]))
    if card.classes:
        ends = stats.binomtest(smokers.observed.sum(), len(smokers)).proportion_ci(method="wilson")
    else:
        ends = stats.ttest_1samp(smokers.observed, 0).confidence_interval()
    assert rate.observed[1:] == pytest.approx(tuple(ends), rel=1e-4)


def test_the_time_to_an_event_matches_lifelines():
    card = survival_card()
    X, y = followed_patients(500, seed=1)
    y.loc[::9, "time"] = np.nan
    time = card.target.main_time
    rates = line_rates(scored_frame(card, X, y), 1)
    rate = rates.by_line[lines_of(card)["stage: III"]]
    rows = (X.stage == "III") & y.time.notna()
    fitted = kaplan_meier(y[rows])
    ends = 1 - fitted.confidence_interval_.loc[:time].iloc[-1]
    assert rate.observed == pytest.approx((1 - fitted.predict(time), ends.min(), ends.max()), rel=1e-4)
    assert rate.predicted == pytest.approx(card.predict(X[rows]).mean())
    assert marks(card, X, y, 1) == {}

    y.loc[X.stage == "III", ["time", "event"]] = time / 2, 0
    unfollowed = line_rates(scored_frame(card, X, y), 1).by_line[lines_of(card)["stage: III"]]
    assert np.isnan(unfollowed.observed.value)


def test_a_stage_that_does_worse_than_its_points_is_marked():
    X, y = followed_patients(3000, seed=1)
    y.loc[X.stage == "I", "time"] /= 2
    assert marks(survival_card(), X, y, 1)["stage: I"] == 1


@pytest.mark.parametrize("kind", POINTS)
@pytest.mark.parametrize("n_rows", [30, 600])
def test_a_card_that_is_right_is_rarely_marked(kind, n_rows):
    card = bare_card(kind)
    X = FRAME[:n_rows]
    weights = np.random.default_rng(0).lognormal(size=n_rows)
    n_marked = sum(bool(marks(card, X, drawn(card, X, seed), 0, weights if seed % 2 else None)) for seed in range(100))
    assert n_marked <= 6


@pytest.mark.parametrize(("kind", "too_few"), [("risk", 1), ("classes", (1, 0, 0)), ("number", 5.0)])
def test_wrong_points_mark_their_group_most(kind, too_few):
    wrong = bare_card(kind, POINTS[kind] | {"smoker = still": too_few})
    rates = line_rates(scored_frame(wrong, MANY, drawn(bare_card(kind), MANY)), 0)
    worst = max(
        rates.by_line,
        key=lambda line: np.nan_to_num(rates.by_line[line].observed.value - rates.by_line[line].predicted),
    )
    assert worst == lines_of(wrong)["smoker: still"] and rates.side(worst) == 1


def test_a_small_difference_is_not_marked_however_many_rows_prove_it():
    wrong = bare_card("number", POINTS["number"] | {"smoker = still": 19.0})
    assert marks(wrong, MANY, drawn(bare_card("number"), MANY), weights=np.full(len(MANY), 1000)) == {}


def test_a_rate_that_runs_against_its_points_is_not_marked_if_other_columns_explain_it():
    card = bare_card("risk", {"age > 60": 6, "smoker = still": 2})
    X = MANY.assign(smoker=np.where(MANY.age < 50, "still", "never"))
    y = drawn(card, X)
    by_smoker = (y == "ill").groupby(X.smoker).mean()
    assert by_smoker["still"] < by_smoker["never"] / 2
    assert marks(card, X, y) == {}


@pytest.mark.parametrize("how", ["class weights", "base rate", "published", "other population"])
def test_a_shift_of_all_rows_marks_no_line(how):
    card = bare_card("risk")
    y = drawn(card, MANY)
    if how == "class weights":
        card = ScorecardClassifier(class_weight={"ill": 5, "well": 1}).fit(MANY, y).scorecard_
    elif how == "base rate":
        card = card.with_base_rate("ill", 0.05)
    elif how == "published":
        card = replace(card, published_risks=tuple(1 / (1 + 2.0 ** (7 - total)) for total in range(10)))
    else:
        y = drawn(replace(card, starts=(-3.0, 0.0)), MANY)
    rates = line_rates(scored_frame(card, MANY, y), 0)
    assert rates.is_adjusted and marks(card, MANY, y) == {}
    assert rates.overall.predicted == pytest.approx(card.predict_proba(MANY)[:, 0].mean())
    smokers = [rate for line, rate in rates.by_line.items() if line[0].column.name == "smoker" and rate.n_rows]
    assert sum(rate.n_rows * rate.predicted for rate in smokers) == pytest.approx((y == "ill").sum())
