"""Tables of times to an event, for tests."""

import numpy as np
import pandas as pd
import pytest
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, Table

STAGES = ("I", "II", "III")


def true_log_ratios(X):
    return 0.9 * (X.age > 60) + 0.6 * X.stage.map(dict(zip(STAGES, range(3), strict=True))).astype(float) - 1


def true_risks(X, time):
    return np.asarray(1 - np.exp(-((time / 8) ** 1.3) * np.exp(true_log_ratios(X))))


def patients(n_rows=800, seed=0):
    """Gives `X` and `y`. Hazards are proportional, and the follow-up lasts up to 12 years."""
    random = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "age": random.integers(30, 90, n_rows).astype(float),
            "stage": random.choice(STAGES, n_rows),
            "weight": random.normal(75, 12, n_rows).round(1),
        }
    )
    lives = 8 * (random.exponential(size=n_rows) / np.exp(true_log_ratios(X))) ** (1 / 1.3)
    followed = random.uniform(1, 12, n_rows)
    return X, pd.DataFrame({"time": np.minimum(lives, followed).round(2), "event": (lives <= followed).astype(int)})


def survival_table(X, y, time="years", event="status", values=("alive", "dead"), marked=False):
    """Builds an Orange table with two targets. The second of `values` is the event."""
    features = [
        ContinuousVariable(name)
        if X[name].dtype.kind in "fiu"
        else DiscreteVariable(name, sorted(X[name].dropna().unique()))
        for name in X
    ]
    columns = [
        X[v.name].map({value: i for i, value in enumerate(v.values)}) if v.is_discrete else X[v.name] for v in features
    ]
    targets = [ContinuousVariable(time), DiscreteVariable(event, values)]
    if marked:  # The Survival Analysis add-on does this.
        for variable, role in zip(targets, ("time", "event"), strict=True):
            variable.attributes["_time_to_event_var"] = role
    return Table.from_numpy(Domain(features, targets), np.array(columns, float).T, y[["time", "event"]].to_numpy(float))


def concordance_index(times, scores, events):
    """lifelines' own. A test is skipped where that is not installed."""
    return pytest.importorskip("lifelines.utils").concordance_index(times, scores, events)


def kaplan_meier(y):
    return pytest.importorskip("lifelines").KaplanMeierFitter().fit(y.time, y.event)
