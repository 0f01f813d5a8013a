"""How long the viewer holds the GUI thread, with 500 rules and a million rows of Data."""

import os
from dataclasses import replace
from time import perf_counter

import numpy as np
from AnyQt.QtTest import QTest
from AnyQt.QtWidgets import QApplication

from orangecontrib.rulelists import ClassyLearner, RuleListModel
from orangecontrib.rulelists.widgets.owrulelistviewer import OWRuleListViewer

from .tables import planted, to_orange


def long_model(data, n_rules=500):
    """Rules of three conditions each, drawn from those of a learned list."""
    rules, random = ClassyLearner()(data[:50_000]).rule_list, np.random.default_rng(0)
    pool = sorted({condition for rule in rules.rules for condition in rule.conditions}, key=str)
    drawn = [replace(rules.rules[0], conditions=tuple(random.choice(pool, 3, replace=False))) for _ in range(n_rules)]
    return RuleListModel(replace(rules, rules=(*drawn, rules.rules[-1])), data.domain)


def longest_pause(viewer, action):
    moments = [perf_counter()]
    action()
    while len(moments) < 5 or viewer.task:
        QTest.qWait(1)
        moments.append(perf_counter())
    return np.diff(moments).max()


def main():
    data, viewer = to_orange(*planted(1_000_000)[:2]), OWRuleListViewer()
    model = long_model(data)
    viewer.show()
    actions = {
        "a new model": lambda: (viewer.set_model(model), viewer.handleNewSignals()),
        "new data": lambda: (viewer.set_data(data), viewer.handleNewSignals()),
        "selecting": lambda: viewer.pane.view.selectRow(3),
        "the slider": lambda: viewer.slider.setValue(490),
        "filtering": lambda: viewer.pane.filter_edit.setText("n1"),
    }
    for name, action in actions.items():
        print(f"Viewer, {name}: the longest pause is {longest_pause(viewer, action):.2f} s")


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication([])
    main()
