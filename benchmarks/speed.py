"""Classy against the plain oracle and its authors' times, and Rule List against CN2."""

from functools import partial

import pandas as pd
from Orange.classification import CN2Learner
from Orange.data import Table
from scipy.stats import gmean

from orangecontrib.rulelists import ClassyLearner, RuleListLearner

from . import reference
from .measuring import added_megabytes, best_times, in_fresh_process
from .methods import timed
from .tables import to_orange

CLASSY_TABLES = ("adult", "chessbig", "cylbands", "ionosphere", "mushroom", "pendigits")


def orange_table(suite, name):
    frame = next(table for found, table in reference.tool("protocol").suite(suite) if found == name)
    return to_orange(frame.iloc[:, :-1], frame.iloc[:, -1].astype(str))


def beside_the_authors():
    """Their times are from another run, on another machine."""
    published = pd.read_csv(reference.FOLDER / "expected" / "paper.csv", index_col="table").authors_seconds
    ours = {
        name: best_times(partial(ClassyLearner(), to_orange(frame.iloc[:, :-1], frame.iloc[:, -1].astype(str))))[0]
        for name, frame in reference.tool("protocol").suite("paper")
    }
    table = pd.DataFrame({"ours s": ours, "authors' s, another run": published}).loc[list(ours)]
    print(table.round(3).to_string(na_rep=""))


def classy_memory(name):
    table = orange_table("paper", name)
    ClassyLearner()(Table("zoo"))
    return added_megabytes(partial(ClassyLearner(), table))


def main():
    for learner in (ClassyLearner, RuleListLearner):
        learner()(Table("zoo"))  # Loads the kernels.
    beside_the_authors()

    diabetes = orange_table("classification", "diabetes")
    ours, cn2 = best_times(partial(RuleListLearner(), diabetes), partial(CN2Learner(), diabetes))
    print(f"diabetes: Rule List {ours:.3f} s, CN2 {cn2:.1f} s, {cn2 / ours:.0f} times as fast")

    rows = {}
    for name in CLASSY_TABLES:
        plain = timed(reference.tool("plain_classy").fit, reference.text_rows(name))[1]
        (ours,) = best_times(partial(ClassyLearner(), orange_table("paper", name)))
        rows[name] = {
            "plain s": plain,
            "ours s": ours,
            "ratio": plain / ours,
            "MB": in_fresh_process(classy_memory, name),
        }
    table = pd.DataFrame(rows).T
    print(f"{table.round(3)}\nGeometric mean: {gmean(table.ratio):.0f} times as fast as the plain oracle")


if __name__ == "__main__":
    main()
