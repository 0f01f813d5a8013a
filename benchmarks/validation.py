"""Whether Validation's intervals hold the truth, whether it names shifts and only those, and its speed."""

import re
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.metrics import roc_auc_score

from orangecontrib.rulelists import validate
from orangecontrib.rulelists.analysis.validation import _of_own_model, _with_weights
from orangecontrib.rulelists.core.evaluation.scored_rows import scored_frame
from orangecontrib.rulelists.core.evaluation.scorers import Amounts, Risks
from orangecontrib.rulelists.core.rendering.validation_verdict import verdict
from orangecontrib.rulelists.estimators import (
    RuleListClassifier,
    RuleListRegressor,
    ScorecardClassifier,
    ScorecardRegressor,
    SurvivalRuleList,
    SurvivalScorecard,
)

from . import reference
from .measuring import added_megabytes, best_times, run_checks
from .tables import followed, planted

N_SIMULATIONS = 2000
N_SURVIVAL_SIMULATIONS = 1000
POPULATION = 4_000_000
FAULT = re.compile("are too|worse than|no better than")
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
    return risks, risks.scores(top) | {"auc difference": risks.ranking_difference(other)}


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


def normal_columns(random, n_rows):
    return pd.DataFrame(random.normal(size=(n_rows, 5)), columns=list("abcde"))


def survival_model(learner, level):
    """Learns a model whose typical risk by time 5 is `level`, and gives it a cut-off there."""
    random = np.random.default_rng(0)
    X = normal_columns(random, 3000)
    risks = 1 - (1 - level) ** np.exp(X.to_numpy() @ [0.5, 0.4, 0.3, 0.2, 0])
    fitted = learner(times=[5]).fit(X, followed(random, risks.clip(None, 1 - 1e-9), 12))
    model = fitted.scorecard_ if learner is SurvivalScorecard else fitted.rule_list_
    return model.with_cutoff(None, level)


def survival_findings(random, n_rows, model, longest, spread):
    """Validates a model on rows for which it is right. The check of the rows and the report's text are left out."""
    X = normal_columns(random, n_rows)
    y = followed(random, model.predict(X), longest)
    rows = scored_frame(model, X, y, sampling_weights(random, n_rows, spread)[0])
    return _with_weights(_of_own_model("model", rows, rows.table.target, None, [], None), None)


def survival_coverage():
    """The truth is each score's value on four million rows, and each group's predicted risk."""
    cases = {
        "300, card, 40%": (300, SurvivalScorecard, 0.4, 12, 0),
        "1,000, list, 40%": (1000, SurvivalRuleList, 0.4, 12, 0),
        "700, few at risk": (700, SurvivalScorecard, 0.4, 6.5, 0),
        "3,000, card, 5%": (3000, SurvivalScorecard, 0.05, 12, 0),
        "1,500, weighted": (1500, SurvivalScorecard, 0.4, 12, 1),
    }
    held = {}
    for name, (n_rows, learner, level, longest, spread) in cases.items():
        random = np.random.default_rng(1)
        simulate = partial(survival_findings, model=survival_model(learner, level), longest=longest, spread=spread)
        truth = simulate(random, POPULATION).scores
        hits = []
        groups = []
        for _ in range(N_SURVIVAL_SIMULATIONS):
            found = simulate(random, n_rows)
            hits.append({s: own.lower <= truth[s].value <= own.upper for s, own in found.scores.items()})
            hits[-1]["(model is faulted)"] = bool(FAULT.search(str(verdict(found))))
            groups.append(found.groups[0])
        groups = pd.concat(groups).dropna()
        held[name] = {"risk groups": groups.predicted.between(groups.lower, groups.upper).mean()}
        held[name] |= dict(pd.DataFrame(hits).mean())
    print(f"Percent of {len(hits)} intervals that hold the truth\n{(100 * pd.DataFrame(held)).round(1).to_string()}")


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


def survival_speed():
    """Compares a million rows, all with different times, with the same table with the event as two classes."""
    X, _, truth = planted(1_000_000)
    y = followed(np.random.default_rng(1), np.where(truth == "yes", 0.6, 0.2) + 0.2 * X.n3.to_numpy(), 12)
    for timed_kind, plain_kind in ((SurvivalScorecard, ScorecardClassifier), (SurvivalRuleList, RuleListClassifier)):
        plain = partial(validate, plain_kind().fit(X[:50_000], y.event[:50_000]), X, y.event)
        timed = partial(validate, timed_kind(times=[5]).fit(X[:50_000], y[:50_000]), X, y)
        works = {"two classes": plain, "main time": timed, "another time": partial(timed, time=8)}
        costs = {
            "seconds": best_times(*works.values()),
            "MB": list(map(added_megabytes, works.values())),
        }
        costs = pd.DataFrame(costs, list(works))
        print(timed_kind.__name__, costs.join(costs / costs.iloc[0], rsuffix=", ratio").round(2).to_string(), sep="\n")


CHECKS = {
    "coverage": coverage,
    "weighted": partial(coverage, spread=1),
    "false": false_shifts,
    "true": true_shifts,
    "speed": speed,
    "survival": survival_coverage,
    "survival-speed": survival_speed,
}

if __name__ == "__main__":
    run_checks(CHECKS, __doc__)
