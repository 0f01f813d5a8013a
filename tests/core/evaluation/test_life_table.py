"""Kaplan-Meier curves, the C-index and Cox regression, against lifelines and sums over pairs."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orangecontrib.rulelists.core.evaluation import life_table
from orangecontrib.rulelists.core.evaluation.cox import baseline, cox_slope, group_log_ratios
from orangecontrib.rulelists.core.evaluation.life_table import FollowUp, c_index
from orangecontrib.rulelists.core.evaluation.survival_fitting import default_times
from tests.survival import STAGES, patients

X, Y = patients(400)
GROUP = X.stage.map(STAGES.index).to_numpy()
ROWS = st.lists(
    st.tuples(st.integers(0, 5), st.booleans(), st.integers(1, 3), st.integers(0, 2)), min_size=2, max_size=25
)


def follow_up(times, events, weights=None):
    weights = np.ones(len(times)) if weights is None else weights
    return FollowUp(np.array(times, float), np.array(events, bool), np.array(weights, float))


@given(ROWS, st.lists(st.integers(0, 2), min_size=3, max_size=3))
def test_the_c_index_is_the_share_of_pairs_in_order(rows, risks):
    times, events, weights, groups = zip(*rows, strict=True)
    pairs = [
        (weight * other_weight, (np.sign(risks[group] - risks[other_group]) + 1) / 2)
        for time, event, weight, group in rows
        for other_time, other_event, other_weight, other_group in rows
        if event and (other_time > time or (other_time == time and not other_event))
    ]
    expected = sum(weight * credit for weight, credit in pairs) / (sum(weight for weight, _ in pairs) or np.nan)
    table = follow_up(times, events, weights).life_table(np.array(groups), 3)
    assert c_index(table.pairs, np.array(risks)) == pytest.approx(expected, nan_ok=True)


@given(ROWS, st.integers(0, 5))
def test_censoring_weights_give_kaplan_meiers_risk(rows, time):
    found = follow_up(*list(zip(*rows, strict=True))[:3])
    time = min(time, found.end)
    happened, weights = found.outcomes_by(time)
    assert np.average(happened, weights=weights) == pytest.approx(found.whole.observed_risks(time)[0, 0])


def test_curves_and_their_intervals_agree_with_lifelines():
    lifelines = pytest.importorskip("lifelines")
    table = follow_up(np.ceil(Y.time), Y.event).life_table(GROUP, 3)
    for group in range(3):
        curve = lifelines.KaplanMeierFitter().fit(np.ceil(Y.time[group == GROUP]), Y.event[group == GROUP])
        upper, lower = 1 - curve.confidence_interval_.loc[5]
        assert table.observed_risks(5)[:, group] == pytest.approx([1 - curve.predict(5), lower, upper])


def test_one_last_event_does_not_prove_a_high_risk():
    table = follow_up([*range(1, 21), 21], [1] * 10 + [0] * 10 + [1]).whole
    before, after = table.observed_risks(20)[:, 0], table.observed_risks(21)[:, 0]
    assert after.tolist() == [1, before[1], 1]


@pytest.mark.parametrize("is_tied", [False, True])
def test_cox_regression_agrees_with_lifelines(is_tied):
    lifelines = pytest.importorskip("lifelines")
    rows = Y.assign(time=np.ceil(Y.time) if is_tied else Y.time, x=GROUP)
    table = follow_up(rows.time, rows.event).life_table(GROUP, 3)
    theirs = lifelines.CoxPHFitter().fit(rows, "time", "event")
    slope, variance = cox_slope(table, np.arange(3.0))
    assert [slope, variance**0.5] == pytest.approx([theirs.params_.x, theirs.standard_errors_.x], rel=1e-3)

    stored = baseline(table, slope * np.arange(3.0), (5.0,), 5.0)
    breslow = theirs.predict_cumulative_hazard(pd.DataFrame({"x": [0]}), times=[5]).iloc[0, 0]
    assert is_tied or stored.hazards[stored.grid.index(5)] == pytest.approx(breslow, rel=0.005)
    assert len(stored.grid) < rows.event.sum()

    dummies = pd.get_dummies(rows, columns=["x"], drop_first=True, dtype=float)
    log_ratios = group_log_ratios(table, np.zeros(3), np.full(3, 1e-6))
    expected = lifelines.CoxPHFitter().fit(dummies, "time", "event").params_.tolist()
    assert log_ratios[1:] - log_ratios[0] == pytest.approx(expected, rel=1e-3)


def test_joining_times_changes_little_and_keeps_the_chosen_time(monkeypatch):
    rows = follow_up(Y.time, Y.event)
    exact = rows.life_table(GROUP, 3)
    monkeypatch.setattr(life_table, "_MOST_TIMES", 40)
    joined = rows.life_table(GROUP, 3, [4.321])
    assert len(joined.times) < len(exact.times)
    assert joined.events[joined.times <= 4.321].sum() == (Y.event * (Y.time <= 4.321)).sum()
    assert c_index(joined.pairs, np.arange(3)) == pytest.approx(c_index(exact.pairs, np.arange(3)), abs=0.002)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (np.linspace(0.1, 10, 100), (1, 3, 5)),
        (np.linspace(1, 2000, 100), (200, 500, 1000)),
        (np.repeat([1, 2, 3], 10), (1, 2, 3)),
        (np.repeat([1, 2], 10), (1, 2)),
        (np.full(10, 7), (7,)),
        (np.zeros(10), (0,)),
    ],
)
def test_default_times_are_round_and_supported(times, expected):
    assert default_times(follow_up(times, np.ones(len(times)))) == expected
