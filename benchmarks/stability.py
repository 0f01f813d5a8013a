"""Stability on planted truth, and its time beside that of forests."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from orangecontrib.rulelists import stability
from orangecontrib.rulelists.estimators import ClassyClassifier, RuleListClassifier, ScorecardClassifier

from . import methods, reference
from .measuring import best_times
from .tables import one_planted_rule

N_TABLES = 6


def on_planted_truth(kind, n_rows):
    found = []
    for seed in range(N_TABLES):
        (X, y, in_rule), (fresh, fresh_y, _) = one_planted_rule(n_rows, seed), one_planted_rule(20_000, 100 + seed)
        report = stability(kind(), X, y)
        model, noise = report.model, report.columns.share.filter(like="noise")
        if hasattr(model, "rules"):
            parts = [model.apply(X) == index for index in range(len(model.rules))]
        else:
            cells = model.read(X)
            parts = [np.all([c.meets(cells[c.column]) for c in item.conditions], axis=0) for item in model.items]
        planted = np.argmax([abs(np.corrcoef(part, in_rule)[0, 1]) for part in parts])
        gap = report.scores.auc.mean() - roc_auc_score(fresh_y, model.predict_proba(fresh)[:, 1])
        found.append((report.rules.share.iloc[planted], noise.mean(), noise.max(), gap))
    table = pd.DataFrame(found, columns=["rule", "mean noise", "worst noise", "left out less fresh"])
    return table.mean().to_dict() | {"least rule": table.rule.min(), "worst of all": table["worst noise"].max()}


def main():
    warnings.simplefilter("ignore", UserWarning)
    kinds = RuleListClassifier, ScorecardClassifier, ClassyClassifier
    rows = {(kind.__name__, n_rows): on_planted_truth(kind, n_rows) for kind in kinds for n_rows in (400, 2000)}
    print(pd.DataFrame(rows).T.round(3).to_string())

    table = dict(reference.tool("protocol").suite("everyday"))["credit_data"]
    X, y = table.iloc[:, :-1], np.unique(table.iloc[:, -1], return_inverse=True)[1]
    forest_seconds = np.mean([methods.forest(X, y, X[:1], 2).fit_seconds for _ in range(15)])
    for kind in kinds:
        (seconds,) = best_times(partial(stability, kind(), X, y))
        print(f"credit_data, {kind.__name__}: {seconds:.1f} s, as long as {seconds / forest_seconds:.1f} forests")


if __name__ == "__main__":
    main()
