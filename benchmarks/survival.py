"""Measures the two learners on the tables of times to an event, beside the peers' stored results.

Run: python -m benchmarks.survival
"""

import argparse
import sys
import warnings

import pandas as pd

from orangecontrib.rulelists import DataWarning
from orangecontrib.rulelists.estimators import SurvivalRuleList, SurvivalScorecard

from . import reference

LEARNERS = {"Scorecard": SurvivalScorecard, "Rule List": SurvivalRuleList}


def tables():
    paths = sorted((reference.FOLDER / "data" / "survival").glob("*.csv.gz"))
    return {path.name.removesuffix(".csv.gz"): pd.read_csv(path) for path in paths}


def model_of(estimator):
    return estimator.scorecard_ if isinstance(estimator, SurvivalScorecard) else estimator.rule_list_


def method(learner):
    def fit_and_predict(X, time, event, X_test, times):
        fitted = learner(times=sorted(set(times))).fit(X, pd.DataFrame({"time": time, "event": event}, X.index))
        model = model_of(fitted)
        return model.predict_risk(X_test, times), len(getattr(model, "rules", ())), model.n_conditions

    return fit_and_predict


def protocol():
    sys.modules["protocol"] = reference.tool("protocol")
    return reference.tool("survival_protocol")


def accuracy():
    found = [
        {"method": name, "table": title, **protocol().cross_validate(method(learner), table)}
        for name, learner in LEARNERS.items()
        for title, table in tables().items()
    ]
    peers = pd.read_csv(reference.FOLDER / "expected" / "survival.csv")
    scores = pd.concat([pd.DataFrame(found), peers])
    print(scores.pivot(index="table", columns="method", values="c").round(3).to_string(), end="\n\n")
    print(scores.groupby("method")[["c", "skill", "conditions"]].mean().round(4).to_string())


PARTS = {"accuracy": accuracy}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    warnings.simplefilter("ignore", DataWarning)
    for name in parser.parse_args().only:
        PARTS[name]()


if __name__ == "__main__":
    main()
