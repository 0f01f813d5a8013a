"""Whether Validation names the groups that differ and only those, and what a split costs."""

from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd

from orangecontrib.rulelists import validate
from orangecontrib.rulelists.analysis.split_column import split_rows
from orangecontrib.rulelists.analysis.validation import _of_own_model, _with_weights
from orangecontrib.rulelists.core.evaluation.scored_rows import scored_frame
from orangecontrib.rulelists.core.evaluation.subgroups import Subgroups
from orangecontrib.rulelists.estimators import (
    RuleListClassifier,
    ScorecardClassifier,
    ScorecardRegressor,
    SurvivalScorecard,
)

from . import reference
from .measuring import best_times, run_checks
from .tables import followed, planted
from .validation import normal_columns, survival_model

N_SIMULATIONS = 1000
N_SPLITS = 100
N_EVENTS = 50


def findings(model, X, y, weights=None):
    """Validates without the check of the rows, which could only keep the verdict from naming a group."""
    rows = scored_frame(model, X, y, weights)
    return _with_weights(_of_own_model("model", rows, rows.table.target, None, [], None), None)


def named(found, by):
    """Gives the labels of the groups that the verdict names."""
    groups = Subgroups(found, split_rows(None, by, found.weights), found.can_be_judged)
    return set(groups.table.index[[group for some in groups.differences for group in some]])


@cache
def risk_card(level):
    random = np.random.default_rng(0)
    X = normal_columns(random, 20_000)
    risks = level * np.exp(X.to_numpy() @ [0.3, 0.25, 0.2, 0.1, 0] - 0.1)
    y = np.where(random.random(len(X)) < risks, "yes", "no")
    return ScorecardClassifier().fit(X, y).scorecard_.with_cutoff("yes", level)


def classes(random, level, factors, spread=0):
    """Draws a row for each of `factors`, whose true risk is the stated one times that factor."""
    card = risk_card(level)
    X = normal_columns(random, len(factors))
    y = np.where(random.random(len(X)) < factors * card.predict_proba(X)[:, 1], "yes", "no")
    return findings(card, X, y, random.lognormal(0, spread, len(X)))


timed_card = cache(partial(survival_model, SurvivalScorecard))


def times(random, level, factors):
    X = normal_columns(random, len(factors))
    risks = (factors * timed_card(level).predict(X)).clip(None, 0.999)
    return findings(timed_card(level), X, followed(random, risks, 12))


def simulated_alarms():
    """The model is right in all groups, or equally wrong."""
    cases = {
        "400 rows, 25%": partial(classes, level=0.25, factors=np.ones(400)),
        "4,000, 25%": partial(classes, level=0.25, factors=np.ones(4000)),
        "2,000, 5%": partial(classes, level=0.05, factors=np.ones(2000)),
        "4,000, twice too high": partial(classes, level=0.25, factors=np.full(4000, 0.5)),
        "2,000, sampling weights": partial(classes, level=0.25, factors=np.ones(2000), spread=1),
        "2,000, time to event": partial(times, level=0.3, factors=np.ones(2000)),
    }
    rates = {}
    for name, simulate in cases.items():
        random = np.random.default_rng(1)
        alarms = []
        for _ in range(N_SIMULATIONS):
            found = simulate(random)
            alarms.append(_random_splits(random, found))
        rates[name] = pd.DataFrame(alarms).mean()
    print(
        f"Percent of {N_SIMULATIONS} verdicts that name a group\n{(100 * pd.DataFrame(rates).T).round(1).to_string()}"
    )


def _random_splits(random, found):
    """Splits the rows by chance. Unequal groups have sizes in proportion to 1, 1/2, 1/3 and so on."""
    alarms = {}
    for n_groups, power in product((4, 20), (0, 1)):
        sizes = 1 / np.arange(1, n_groups + 1) ** power
        by = random.choice(n_groups, len(found.y), p=sizes / sizes.sum())
        alarms[f"{n_groups} {'unequal' if power else 'equal'}"] = bool(named(found, by))
    return alarms


def real_alarms():
    """Learns from half of each table, and splits the other half, with its real outcomes, by chance."""
    random = np.random.default_rng(2)
    kinds = [("everyday", ScorecardClassifier), ("everyday", RuleListClassifier), ("regression", ScorecardRegressor)]
    rates = {}
    for suite, kind in [*kinds, ("everyday-regression", ScorecardRegressor), ("classification", ScorecardClassifier)]:
        alarms = []
        for _, table in reference.tool("protocol").suite(suite):
            rows = table.sample(frac=1, random_state=0)[:10_000]
            fitted = kind().fit(rows.iloc[::2, :-1], rows.iloc[::2, -1])
            model = getattr(fitted, "scorecard_", None) or fitted.rule_list_
            found = findings(model, rows.iloc[1::2, :-1], rows.iloc[1::2, -1])
            alarms += [_random_splits(random, found) for _ in range(N_SPLITS)]
        rates[f"{suite}, {kind.__name__}"] = pd.DataFrame(alarms).mean()
    print(f"Percent of the verdicts that name a group\n{(100 * pd.DataFrame(rates).T).round(1).to_string()}")


def power():
    """All groups have the same size, at which the first is expected to have 50 events."""
    cases = [("classes", classes, level) for level in (0.02, 0.05, 0.1, 0.25)] + [("time to event", times, 0.1)]
    rates = {}
    for (name, simulate, level), n_groups in product(cases, (4, 20)):
        random = np.random.default_rng(3)
        size = round(N_EVENTS / simulate(random, level, np.full(200_000, 2)).scorer.class_sizes[0] * 200_000)
        by = np.repeat(range(n_groups), size)
        is_named = ["0" in named(simulate(random, level, 1 + (by == 0)), by) for _ in range(N_SIMULATIONS)]
        rates.setdefault(f"{n_groups} groups", {})[f"{name}, stated risk {level:.0%}"] = np.mean(is_named)
    print(f"Percent of {N_SIMULATIONS} verdicts that name it\n{(100 * pd.DataFrame(rates)).round(1).to_string()}")


def speed():
    X, y, truth = planted(1_000_000)
    random = np.random.default_rng(4)
    outcomes = {
        ScorecardClassifier: y,
        ScorecardRegressor: (truth == "yes") + X.n3 + random.normal(size=len(X)),
        SurvivalScorecard: followed(random, np.where(truth == "yes", 0.6, 0.2) + 0.2 * X.n3.to_numpy(), 12),
    }
    by = pd.Series(random.choice([f"site {number}" for number in range(20)], len(X)))
    for kind, y in outcomes.items():
        plain = partial(validate, kind().fit(X[:50_000], y[:50_000]), X, y)
        whole, split = best_times(plain, partial(plain, by=by))
        print(f"{kind.__name__}: {whole:.2f} s, and {split:.2f} s in 20 groups, or {split / whole:.1f} times as long")


CHECKS = {"simulated": simulated_alarms, "real": real_alarms, "power": power, "speed": speed}

if __name__ == "__main__":
    run_checks(CHECKS, __doc__)
