"""How soon the editor shows an edit, on flights with 40 rules; and its longest pause on a million rows."""

import os
from itertools import count
from time import perf_counter

import numpy as np
import pandas as pd
from AnyQt.QtTest import QTest
from AnyQt.QtWidgets import QApplication

from orangecontrib.rulelists import RuleListLearner
from orangecontrib.rulelists.widgets.owrulelisteditor import OWRuleListEditor

from . import reference
from .tables import planted, to_orange

N_RULES, ROUNDS = 40, 9


def drawn_rules(frame):
    """Each has two thresholds and a category, and takes a percent or two of the rows."""
    random, numbers = np.random.default_rng(0), frame.select_dtypes("number")
    few = [name for name in frame if name not in numbers and frame[name].nunique() < 20]
    rules = []
    for _ in range(N_RULES):
        (a, b), c = random.choice(numbers.columns, 2, replace=False), random.choice(few)
        low, high = numbers[a].quantile(random.uniform(0.2, 0.4)), numbers[b].quantile(random.uniform(0.6, 0.8))
        rules.append(f"{a} <= {low:.4g} AND {b} > {high:.4g} AND {c} = {frame[c].iloc[random.integers(1000)]}")
    return rules


def timed(editor, action):
    """The time until the result is painted, and the longest for which the window could not answer."""
    moments = [perf_counter()]
    action()
    while not editor.is_settled or editor.proposer.task:
        moments.append(perf_counter())
        QTest.qWait(1)
    QApplication.processEvents()  # Whatever is still to be painted.
    moments.append(perf_counter())
    return moments[-1] - moments[0], np.diff(moments).max()


def edits(editor):
    steps = count(1)

    def threshold():
        box = editor.pane.panel.boxes[0]
        box.histogram.dragged.emit(0, box.condition.comparisons[0][1] * 1.01 + 0.001)

    return {
        "choosing a rule": lambda: editor.pane.view.selectRow(next(steps) + 10),
        "a threshold": threshold,
        "moving a rule": editor.pane.tools.buttons["Up"].click,
        "undo": editor.history.undo,
    }


def measure(name, X, y, n_test=0):
    data, editor = to_orange(X, y), OWRuleListEditor()
    editor.show()
    is_test = np.random.default_rng(0).permutation(len(data)) < n_test
    training = data[~is_test]
    # With a list to start from, each edit is also compared with that, and tested for noise.
    editor.set_model(RuleListLearner(first_rules=drawn_rules(X), max_rules=N_RULES)(training))
    editor.set_data(training)
    editor.set_test_data(data[is_test] if n_test else None)
    print(
        f"Editor, {name}, new data: {{:.2f}} s, longest pause {{:.2f}} s".format(
            *timed(editor, editor.handleNewSignals)
        )
    )
    wait, pause = timed(editor, lambda: editor.change("delete", editor.state.without([N_RULES - 1])))
    print(f"  an edit at once, which waits for the teacher: {wait:.2f} s, longest pause {pause:.2f} s")
    for edit, action in edits(editor).items():
        waits, pauses = np.transpose([timed(editor, action) for _ in range(ROUNDS)])
        print(
            f"  {edit}: median {np.median(waits):.3f} s, worst {waits.max():.3f} s, longest pause {pauses.max():.3f} s"
        )
    for request in ("rules", "shorten"):
        wait, pause = timed(editor, getattr(editor.pane.search_box, f"{request}_button").click)
        print(f"  the search, {request}: {wait:.1f} s, longest pause {pause:.2f} s")
    editor.onDeleteWidget()


def main():
    flights = pd.read_csv(reference.FOLDER / "data" / "large" / "flights.csv.gz")
    X, y = flights.iloc[:, :-1], flights.iloc[:, -1]
    measure("flights", X, y)
    measure("flights with 30% as Test Data", X, y, int(0.3 * len(y)))
    measure("a million rows", *planted(1_000_000)[:2])


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication([])
    main()
