"""Whether Validation's intervals hold the truth, whether it names shifts and only those, and its speed."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.metrics import roc_auc_score

from orangecontrib.rulelists import validate
from orangecontrib.rulelists.core.evaluation.scorers import Amounts, Risks
from orangecontrib.rulelists.estimators import (
    RuleListClassifier,
    RuleListRegressor,
    ScorecardClassifier,
    ScorecardRegressor,
)

from . import reference
from .measuring import best_times, run_checks
from .tables import planted

N_SIMULATIONS = 2000
POPULATION = 4_000_000
SUITES = ("everyday", "everyday-regression", "small", "classification", "regression")


def sampling_weights(random, n_rows, spread):
    """Gives lognormal weights and their kind, or none if `spread` is 0. The population itself needs none."""
    if not spread or n_rows == POPULATION:
        return np.ones(n_rows), "counts"
    return random.lognormal(0, spread, n_rows), "sampling"


def risk_scores(random, n_rows, spread, intercept, is_card):
    """The model is too extreme and too high. A card gives few different risks. A second model is noisier."""
    x = random.normal(size=n_rows)
    y = (random.random(n_rows) < expit(intercept + x)).astype(float)
    seen = np.round(3 * x) / 3 if is_card else x
    weights = sampling_weights(random, n_rows, spread)
    risks = Risks(expit(intercept + 0.3 + 1.2 * seen), y, *weights)
    other = Risks(expit(seen + 0.6 * random.normal(size=n_rows)), y, *weights)
    top = risks.predicted > expit(intercept + 1)
    return risks, risks.scores(top) | {"auc difference": risks.auc_difference(other)}


def number_scores(random, n_rows, spread):
    x = random.normal(size=n_rows)
    y = x + random.normal(size=n_rows) * (0.6 + 0.3 * expit(x))
    predicted = 0.2 + 1.1 * x
    amounts = Amounts(predicted, y, *sampling_weights(random, n_rows, spread))
    return amounts, amounts.scores(predicted[:, None] + [-1.3, 1.3])


def groups_that_hold(samples, population):
    """Gives the share of the groups whose interval holds the population's mean outcome in the same range."""
    groups = pd.concat(sample.risk_groups()[0] for sample in samples)
    first = np.searchsorted(population.levels, groups["from"])
    last = np.searchsorted(population.levels, groups["to"], "right")
    events, rows = (np.append(0, sums.cumsum()) for sums in (population.events, population.rows))
    truth = (events[last] - events[first]) / (rows[last] - rows[first]).clip(1)
    return np.mean((groups.lower <= truth) & (truth <= groups.upper))


def coverage(spread=0):
    """The truth is each figure's value on four million rows."""
    cases = {
        "300 rows, 40%": (300, partial(risk_scores, intercept=-0.5, is_card=False)),
        "1,000, 15%": (1000, partial(risk_scores, intercept=-2, is_card=False)),
        "1,000, card": (1000, partial(risk_scores, intercept=-1, is_card=True)),
        "5,000, card, 4%": (5000, partial(risk_scores, intercept=-3.5, is_card=True)),
        "500, number": (500, number_scores),
    }
    held = {}
    for name, (n_rows, simulate) in cases.items():
        random = np.random.default_rng(0)
        population, truth = simulate(random, POPULATION, spread)
        samples, runs = zip(*(simulate(random, n_rows, spread) for _ in range(N_SIMULATIONS)), strict=True)
        held[name] = {s: np.mean([run[s].lower <= truth[s].value <= run[s].upper for run in runs]) for s in truth}
        held[name]["risk groups"] = groups_that_hold(samples, population)
    print(
        f"Percent of {N_SIMULATIONS} intervals that hold the truth\n{(100 * pd.DataFrame(held)).round(1).to_string()}"
    )


def fitted_halves(suites, seeds):
    """Gives each model of one half of a table, with the other half's columns."""
    for suite in suites:
        kinds = (ScorecardClassifier, RuleListClassifier)
        if "regression" in suite:
            kinds = (ScorecardRegressor, RuleListRegressor)
        for (_, table), seed, kind in product(reference.tool("protocol").suite(suite), seeds, kinds):
            rows = table.sample(frac=1, random_state=seed)[:20_000]
            half = len(rows) // 2
            yield kind().fit(rows.iloc[:half, :-1], rows.iloc[:half, -1]), rows.iloc[half:, :-1]


def false_shifts():
    """Checks the whole other half, and 50 of its rows."""
    alarms = []
    for model, X in fitted_halves(SUITES, range(4)):
        reports = [validate(model, rows) for rows in (X, X[:50])]
        alarms.append([report.drift.shifted.any() or report.prediction_drift.shifted.any() for report in reports])
    half, few = np.mean(alarms, axis=0)
    print(f"Of {len(alarms)} models, {half:.1%} report a shift in the other half, and {few:.1%} in 50 of its rows")


def _changed(values, random):
    """Gives the column after each kind of change that applies to it."""
    yield "three quarters blank", values.mask(random.random(len(values)) < 0.75)
    if not pd.api.types.is_numeric_dtype(values):
        yield "a category renamed", values.astype(object).replace(values.mode()[0], "renamed")
    elif values.nunique() > 10 and values.min() > 0:
        yield "times 12", values * 12


def true_shifts():
    """Changes each column that a model uses, one at a time."""
    random = np.random.default_rng(0)
    rows = []
    for model, X in fitted_halves(["everyday"], [0]):
        for name in validate(model, X).drift.index:
            for change, values in _changed(X[name], random):
                shifted = validate(model, X.assign(**{name: values})).drift.shifted
                rows.append({"change": change, "named alone": list(shifted.index[shifted]) == [name]})
    print(pd.DataFrame(rows).groupby("change")["named alone"].agg(["sum", "count"]))


def speed():
    X, y = planted(1_000_000)[:2]
    card = ScorecardClassifier().fit(X[:50_000], y[:50_000])
    is_last = np.asarray(y == card.classes_[-1])
    risks = card.predict_proba(X)[:, -1]
    whole, predicting, aucs = best_times(
        lambda: validate(card, X, y), lambda: card.predict_proba(X), lambda: roc_auc_score(is_last, risks)
    )
    print(f"A card, with drift: {whole - predicting:.2f} s, or {(whole - predicting) / aucs:.1f} AUCs")
    distinct = (risks + np.random.default_rng(0).normal(0, 0.01, len(risks))).clip(0.001, 0.999)

    def all_figures():
        found = Risks(distinct, is_last.astype(float), np.ones(len(distinct)))
        return found.scores(distinct > 0.5), found.risk_groups(), found.decision_curve()

    whole, aucs = best_times(all_figures, lambda: roc_auc_score(is_last, distinct))
    print(f"A million different risks: {whole:.2f} s, or {whole / aucs:.1f} AUCs")


CHECKS = {
    "coverage": coverage,
    "weighted": partial(coverage, spread=1),
    "false": false_shifts,
    "true": true_shifts,
    "speed": speed,
}

if __name__ == "__main__":
    run_checks(CHECKS, __doc__)
