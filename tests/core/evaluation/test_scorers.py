"""Each figure of a validation, against an independent tool or its plain definition."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, logit
from scipy.stats import binomtest, ks_2samp, t, ttest_1samp
from sklearn import metrics

from orangecontrib.rulelists.core.evaluation.scorers import Amounts, Risks

Z = 1.959964


def simulated(seed=0, n_rows=600, places=2):
    random = np.random.default_rng(seed)
    x = random.normal(size=n_rows)
    y = (random.random(n_rows) < expit(x - 1)).astype(float)
    return Risks(expit(1.3 * x - 0.6).round(places).clip(0.01, 0.99), y, np.ones(n_rows))


@pytest.fixture(params=[1, 9], ids=["ties", "distinct"])
def risks(request):
    return simulated(places=request.param)


def test_scores_agree_with_scikit_learn_and_scipy(risks):
    p, y = risks.predicted, risks.y
    found = risks.scores(p >= 0.3)
    expected = {
        "auc": metrics.roc_auc_score(y, p),
        "brier": metrics.brier_score_loss(y, p),
        "observed/expected": y.sum() / p.sum(),
        "ks": ks_2samp(p[y == 1], p[y == 0]).statistic,
        "sensitivity": metrics.recall_score(y, p >= 0.3),
        "specificity": metrics.recall_score(y, p >= 0.3, pos_label=0),
        "ppv": metrics.precision_score(y, p >= 0.3),
        "npv": metrics.precision_score(y, p >= 0.3, pos_label=0),
    }
    assert {name: found[name].value for name in expected} == pytest.approx(expected)
    wilson = binomtest(int(y[p >= 0.3].sum()), int(y.sum())).proportion_ci(method="wilson")
    assert found["sensitivity"][1:] == pytest.approx(tuple(wilson), abs=1e-4)


def test_the_slope_agrees_with_statsmodels(risks):
    sm = pytest.importorskip("statsmodels.api")
    fitted = sm.Logit(risks.y, sm.add_constant(logit(risks.predicted))).fit(disp=0)
    assert risks.calibration_slope() == pytest.approx((fitted.params[1], *fitted.conf_int()[1]), rel=1e-5)


@pytest.mark.filterwarnings("ignore")
def test_the_decision_curve_agrees_with_dcurves(risks):
    dcurves = pytest.importorskip("dcurves")
    found = risks.decision_curve()
    frame = pd.DataFrame({"y": risks.y, "model": risks.predicted})
    expected = dcurves.dca(data=frame, outcome="y", modelnames=["model"], thresholds=list(found.index))
    for name in found:
        assert found[name].tolist() == pytest.approx(expected.net_benefit[expected.model == name].tolist())


def test_delongs_intervals_from_all_pairs(risks):
    other = Risks((risks.predicted + np.random.default_rng(1).normal(0, 0.2, 600)).round(1), risks.y, risks.weights)
    own, theirs = ((np.sign(r.predicted[r.y == 1][:, None] - r.predicted[r.y == 0]) + 1) / 2 for r in (risks, other))

    def interval(pairs):
        error = np.sqrt(sum(pairs.mean(axis=k).var(ddof=1) / pairs.shape[1 - k] for k in (0, 1)))
        return pairs.mean() + Z * error * np.array([0, -1, 1])

    assert risks.ranking_difference(other) == pytest.approx(interval(own - theirs), abs=1e-6)
    assert risks.auc() == pytest.approx(interval(own), abs=0.005)  # Ours is bent away from 0 and 1.


def test_groups_hold_each_row_once_and_never_split_a_risk(risks):
    table, group = risks.risk_groups()
    by_group = pd.DataFrame({"p": risks.predicted, "y": risks.y}).groupby(group)
    expected = [by_group.p.min(), by_group.p.max(), by_group.size(), by_group.p.mean(), by_group.y.mean()]
    assert table.iloc[:, :5].to_numpy() == pytest.approx(np.transpose(expected))
    assert (table["to"].to_numpy()[:-1] < table["from"].to_numpy()[1:]).all()


def test_a_number_agrees_with_scikit_learn_and_statsmodels():
    sm = pytest.importorskip("statsmodels.api")
    random = np.random.default_rng(0)
    p = random.normal(size=300)
    y = 0.3 + 0.8 * p + random.normal(size=300)
    found = Amounts(p, y, np.ones(300)).scores(p[:, None] + [-1, 1])
    assert found["r2"].value == pytest.approx(metrics.r2_score(y, p))
    assert found["rmse"].value == pytest.approx(metrics.root_mean_squared_error(y, p))
    assert found["interval coverage"].value == np.mean(abs(y - p) <= 1)
    assert found["mean error"][1:] == pytest.approx(tuple(ttest_1samp(y - p, 0).confidence_interval()), abs=1e-3)
    line = sm.OLS(y, sm.add_constant(p)).fit(cov_type="HC0")
    assert found["calibration slope"] == pytest.approx((line.params[1], *line.conf_int()[1]))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 60))
def test_a_weight_counts_as_that_many_rows(seed, n_rows):
    one = simulated(seed, n_rows, places=1)
    weights = np.random.default_rng(seed).integers(1, 4, n_rows)
    weighted = Risks(one.predicted, one.y, weights.astype(float))
    repeated = Risks(one.predicted.repeat(weights), one.y.repeat(weights), np.ones(weights.sum()))
    found, expected = (list(r.scores(r.predicted > 0.4).values()) for r in (weighted, repeated))
    np.testing.assert_allclose(found, expected, atol=1e-9)
    assert not any(score.excludes(score.value) for score in found)


def test_sampling_weights_get_the_sandwich_variance(risks):
    """It is a little larger than the plain one, as Student's t is larger than z."""
    sm = pytest.importorskip("statsmodels.api")
    weights = np.random.default_rng(0).lognormal(0, 0.5, 600)
    found = Risks(risks.predicted, risks.y, weights, "sampling").scores(risks.predicted >= 0.3)
    widening = t.ppf(0.975, np.sum(weights**2) ** 2 / np.sum(weights**4))
    design = sm.add_constant(logit(risks.predicted))
    fitted = sm.GLM(risks.y, design, sm.families.Binomial(), var_weights=weights).fit(cov_type="HC0")
    expected = fitted.params[1] + widening * fitted.bse[1] * np.array([0, -1, 1])
    assert found["calibration slope"] == pytest.approx(expected, rel=1e-5)
    assert found["auc"].value == pytest.approx(metrics.roc_auc_score(risks.y, risks.predicted, sample_weight=weights))

    # Each row's influence on the AUC is measured by making it a little heavier.
    def auc(changed):
        return Risks(risks.predicted, risks.y, changed).auc().value

    influences = [(auc(weights * (1 + 1e-5 * row)) - found["auc"].value) / 1e-5 for row in np.eye(600)]
    assert found["auc"].upper - found["auc"].lower == pytest.approx(2 * widening * np.linalg.norm(influences), rel=0.02)
