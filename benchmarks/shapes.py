"""Long, wide and sparse tables: time beside a peer, added memory, and growth with ten times the rows and columns."""

import argparse
import warnings
from functools import partial

import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier

from orangecontrib.rulelists.estimators import RuleListClassifier, ScorecardClassifier

from . import reference
from .measuring import added_megabytes, best_times, in_fresh_process
from .tables import bag_of_words, genes


def flights(row_share=1.0, copies=1):
    """More `copies` add the same columns with their rows shuffled."""
    table = dict(reference.tool("protocol").suite("large"))["flights"].sample(frac=row_share, random_state=0)
    X = table.iloc[:, :-1].reset_index(drop=True)
    noise = [X.sample(frac=1, random_state=i).reset_index(drop=True).add_suffix(f" {i}") for i in range(1, copies)]
    return pd.concat([X, *noise], axis=1), table.iloc[:, -1].to_numpy()


def boosting(X, y):
    """It takes at most 255 categories, so it gets no tail numbers."""
    X = X.loc[:, ~X.columns.str.startswith("tailnum")]
    typed = X.astype(dict.fromkeys(X.select_dtypes(exclude="number"), "category"))
    HistGradientBoostingClassifier(categorical_features="from_dtype", random_state=0).fit(typed, y)


def forest(X, y):
    RandomForestClassifier(100, n_jobs=-1, random_state=0).fit(X, y)


# Each shape has its peer, and sizes that differ tenfold in rows and in columns.
SHAPES = {
    "long": (
        boosting,
        {
            "flights": flights,
            "a tenth of its rows": partial(flights, 0.1),
            "that, ×10 columns": partial(flights, 0.1, 10),
        },
    ),
    "wide": (
        forest,
        {
            "200 × 20,000": partial(genes, 200, 20_000),
            "2,000 × 20,000": partial(genes, 2000, 20_000),
            "200 × 2,000": partial(genes, 200, 2000),
        },
    ),
    "sparse": (
        forest,
        {
            "5,000 × 20,000": partial(bag_of_words, 5000, 20_000, 0.003),
            "50,000 × 20,000": partial(bag_of_words, 50_000, 20_000, 0.003),
            "5,000 × 2,000": partial(bag_of_words, 5000, 2000, 0.003),
            "40,000 × 30,000": partial(bag_of_words, 40_000, 30_000, 0.001),
        },
    ),
}


LEARNERS = {"list": RuleListClassifier, "card": ScorecardClassifier}


def memory(make, kind):
    X, y = make()
    kind().fit(*genes(100, 5))
    return added_megabytes(partial(kind().fit, X, y))


def measure(make, peer):
    X, y = make()
    models = {name: kind() for name, kind in LEARNERS.items()}
    # On the largest tables a forest takes long enough to be timed once.
    rounds = 1 if peer is forest and (X.size > 10**7 or X.shape[0] > 10**4) else 3
    *ours, theirs = best_times(*(partial(m.fit, X, y) for m in models.values()), partial(peer, X, y), rounds=rounds)
    return pd.DataFrame(
        {
            "seconds": ours,
            "peer's": theirs,
            "ratio": [seconds / theirs for seconds in ours],
            "added MB": [in_fresh_process(memory, make, kind) for kind in LEARNERS.values()],
            "conditions": [models["list"].rule_list_.n_conditions, models["card"].scorecard_.n_conditions],
            "training accuracy": [model.score(X, y) for model in models.values()],
        },
        index=list(models),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(SHAPES), default=list(SHAPES))
    warnings.simplefilter("ignore", UserWarning)
    RuleListClassifier().fit(*genes(100, 5))
    for shape in parser.parse_args().only:
        peer, tables = SHAPES[shape]
        results = pd.concat({name: measure(make, peer) for name, make in tables.items()})
        print(f"\n{shape}, beside {peer.__name__}\n{results.round(3).to_string()}", flush=True)
