"""The time to an event: accuracy beside the peers, shuffled outcomes, the intervals, and a million rows."""

import sys
from functools import partial

import numpy as np
import pandas as pd

from orangecontrib.rulelists.estimators import (
    RuleListClassifier,
    ScorecardClassifier,
    SurvivalRuleList,
    SurvivalScorecard,
)

from . import reference
from .measuring import added_megabytes, best_times, in_fresh_process, run_checks
from .tables import followed, planted

LEARNERS = {"Scorecard": SurvivalScorecard, "Rule List": SurvivalRuleList}
CLASSIFIERS = {"Scorecard": ScorecardClassifier, "Rule List": RuleListClassifier}
N_SHUFFLES = 25
N_SIMULATIONS = 100
POPULATION = 50_000


def tables():
    paths = sorted((reference.FOLDER / "data" / "survival").glob("*.csv.gz"))
    return {path.name.removesuffix(".csv.gz"): pd.read_csv(path) for path in paths}


def model_of(estimator):
    return estimator.scorecard_ if isinstance(estimator, SurvivalScorecard) else estimator.rule_list_


def fit_and_predict(learner, X, time, event, X_test, times):
    model = model_of(learner(times=sorted(set(times))).fit(X, pd.DataFrame({"time": time, "event": event}, X.index)))
    return model.predict_risk(X_test, times), len(getattr(model, "rules", ())), model.n_conditions


def protocol():
    sys.modules["protocol"] = reference.tool("protocol")  # The other one imports it by this name.
    return reference.tool("survival_protocol")


def cross_validated(arrange=lambda table: table):
    cross_validate = protocol().cross_validate
    return pd.DataFrame(
        {"method": name, "table": title, **cross_validate(partial(fit_and_predict, learner), arrange(table))}
        for name, learner in LEARNERS.items()
        for title, table in tables().items()
    )


def means(scores):
    return scores.groupby("method")[["c", "skill", "conditions"]].mean().round(4).to_string()


def accuracy():
    scores = pd.concat([cross_validated(), pd.read_csv(reference.FOLDER / "expected" / "survival.csv")])
    print(scores.pivot(index="table", columns="method", values="c").round(3).to_string(), means(scores), sep="\n\n")


def other_folds():
    """The protocol has one split into folds. Reordering the rows gives others."""
    splits = (cross_validated(partial(pd.DataFrame.sample, frac=1, random_state=seed)) for seed in range(1, 6))
    print("The mean of five other splits", means(pd.concat(splits)), sep="\n")


def shuffled():
    for name, learner in LEARNERS.items():
        is_empty = [
            not model_of(learner().fit(X, y.sample(frac=1, random_state=seed).set_index(X.index))).n_conditions
            for X, y in ((table.iloc[:, :-2], table.iloc[:, -2:]) for table in tables().values())
            for seed in range(N_SHUFFLES)
        ]
        print(f"{name}: {np.mean(is_empty):.1%} of {len(is_empty)} shuffled tables give an empty model")


def simulated(random, n_rows, effects, level):
    """Gives columns, and each row's true risk by time 5. `level` is that of a typical row."""
    X = pd.DataFrame(random.normal(size=(n_rows, 8)), columns=list("abcdefgh"))
    if effects == "steps":
        X = (X > 0) * 1.0
    log_ratios = {
        "steps": lambda: (X.to_numpy() - 0.5) @ [1, 0.7, 0.5, 0.3, 0, 0, 0, 0],
        "lines": lambda: X.to_numpy() @ [0.5, 0.4, 0.3, 0.2, 0.1, 0, 0, 0],
        "fading": lambda: X.to_numpy() @ [0.8, 0.4, 0, 0, 0, 0, 0, 0],
        "rules": lambda: 1.3 * ((X.a > 0) & (X.b > 0)) + 0.8 * (X.c > 1) - 0.5,
    }[effects]()
    return X, np.asarray(1 - (1 - level) ** np.exp(log_ratios)).clip(None, 1 - 1e-12)


def intervals():
    """The truth is the mean risk of all new rows that have the same total, or the same rule."""
    cases = [
        (300, "lines", 0.4),
        (1000, "steps", 0.4),
        (1000, "rules", 0.2),
        (3000, "lines", 0.05),
        (10_000, "lines", 0.4),
        (5000, "fading", 0.4),
    ]
    found = {}
    for n_rows, effects, level in cases:
        random = np.random.default_rng(0)
        new, truth = simulated(random, POPULATION, effects, level)
        for name, learner in LEARNERS.items():
            held = []
            widths = []
            for _ in range(N_SIMULATIONS):
                X, risks = simulated(random, n_rows, effects, level)
                # A fading effect is stronger early and weaker late, so hazards are not proportional.
                shapes = 1.3 * np.exp(-0.35 * X.a.to_numpy() * (effects == "fading"))
                fitted = learner(times=[5]).fit(X, followed(random, risks, 12, shapes))
                lower, upper = fitted.predict_interval(new).T
                true_means = pd.Series(truth).groupby(fitted.predict(new)).transform("mean")
                held.append(true_means.between(lower, upper).mean())
                widths.append(np.mean(upper - lower))
            row = found.setdefault(f"{n_rows:,} rows, {effects}, {level:.0%}", {})
            row |= {f"{name}: held": np.mean(held), f"{name}: width": np.mean(widths)}
    print(f"Percent, over {N_SIMULATIONS} tables each", (100 * pd.DataFrame(found).T).round(1).to_string(), sep="\n")


def million(n_rows=1_000_000):
    X, _, truth = planted(n_rows)
    return X, followed(np.random.default_rng(1), np.where(truth == "yes", 0.6, 0.2) + 0.2 * X.n3.to_numpy(), 12)


def memory(name, is_timed):
    def fit(X, y):
        return LEARNERS[name]().fit(X, y) if is_timed else CLASSIFIERS[name]().fit(X, y.event)

    fit(*million(2000))
    return added_megabytes(partial(fit, *million()))


def scale():
    """Every row has another time. The peer is the same table, with the event as two classes."""
    X, y = million()
    for name, learner in LEARNERS.items():
        timed, plain = best_times(partial(learner().fit, X, y), partial(CLASSIFIERS[name]().fit, X, y.event))
        sizes = [in_fresh_process(memory, name, is_timed) for is_timed in (True, False)]
        print(
            f"{name}: {timed:.2f} s against {plain:.2f} s (×{timed / plain:.2f}), "
            f"{sizes[0]:.0f} MB against {sizes[1]:.0f} MB (×{sizes[0] / sizes[1]:.2f})"
        )


CHECKS = {"accuracy": accuracy, "folds": other_folds, "shuffled": shuffled, "intervals": intervals, "scale": scale}

if __name__ == "__main__":
    run_checks(CHECKS, __doc__)
