"""Whether Validation leaves a correct model alone, and whether the check of the rows raises false alarms."""

import re
from itertools import product

import numpy as np
import pandas as pd

from orangecontrib.rulelists import validate
from orangecontrib.rulelists.core.evaluation.checks.deciding_columns import deciding_columns, explained_shares
from orangecontrib.rulelists.core.table.frames import cells_of
from orangecontrib.rulelists.estimators import RuleListClassifier, ScorecardClassifier

from . import reference
from .measuring import run_checks

N_DRAWS = 12
CHANGE = re.compile(r"[Rr]ecalibrate|[Ll]earn a new model|classes are swapped")
RANGES = {"whole": (0, 1), "lowest 60%": (0, 0.6), "middle 30%": (0.35, 0.65), "highest 30%": (0.7, 1)}


def two_class_tables(*suites):
    for suite in suites:
        for name, table in reference.tool("protocol").suite(suite):
            if table.iloc[:, -1].nunique() == 2:
                yield name, table.iloc[:, :-1], table.iloc[:, -1]


def advises_change(report):
    return bool(CHANGE.search(report.summary))


def own_risks():
    """Draws outcomes from a model's own risks, so that any advice to change the model is wrong."""
    random = np.random.default_rng(0)
    rows = []
    for (_, X, y), kind in product(
        two_class_tables("everyday", "classification"), (ScorecardClassifier, RuleListClassifier)
    ):
        fitted = kind().fit(X, y)
        risks = fitted.predict_proba(X)[:, 1]
        for (span, shares), n_rows, _ in product(RANGES.items(), (300, 3000), range(N_DRAWS)):
            low, high = np.quantile(risks, shares)
            # No row is drawn twice, since Validation gives no advice at all on repeated rows.
            drawn = random.permutation(np.flatnonzero((low <= risks) & (risks <= high)))[:n_rows]
            outcomes = fitted.classes_[(random.random(len(drawn)) < risks[drawn]).astype(int)]
            report = validate(fitted, X.iloc[drawn], outcomes)
            # A verdict that refuses to judge cannot be wrong, and would make the figure look better.
            if not re.search("Too few|only one class|Do not update", report.summary):
                rows.append({"range": span, "rows, at most": n_rows, "change": 100 * advises_change(report)})
    shares = pd.DataFrame(rows).groupby(["range", "rows, at most"]).change.agg(["mean", "count"])
    print(f"Percent of verdicts that advise a change\n{shares.round(1).to_string()}")
    print(f"In all: {pd.DataFrame(rows).change.mean():.1f}% of {len(rows):,}")


def deciding():
    """Tries every column of each table, whether or not a model would use it."""
    for suites in (("everyday", "small"), ("classification", "paper")):
        highest = {}
        named = []
        for name, X, y in two_class_tables(*suites):
            arguments = (
                [cells_of(column, X[column]) for column in X],
                cells_of("y", y.astype("category")),
                np.ones(len(y)),
            )
            highest[name] = max(explained_shares(*arguments).values())
            named += [f"{name}: {column}" for column in deciding_columns(*arguments)]
        leaders = ", ".join(f"{name} {highest[name]:.0%}" for name in sorted(highest, key=highest.get)[:-4:-1])
        print(f"{' and '.join(suites)}, {len(highest)} tables. Named: {named or 'none'}. Highest shares: {leaders}")


CHECKS = {"own": own_risks, "deciding": deciding}

if __name__ == "__main__":
    run_checks(CHECKS, __doc__)
