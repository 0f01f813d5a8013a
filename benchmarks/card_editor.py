"""How soon the Scorecard Viewer shows an edit, on 100,000 flights. The aim is 0.1 s."""

import os
from itertools import count
from time import perf_counter, thread_time

import numpy as np
import pandas as pd
from AnyQt.QtTest import QTest
from AnyQt.QtWidgets import QApplication

from orangecontrib.rulelists import ScorecardLearner
from orangecontrib.rulelists.core.editing import card_edits
from orangecontrib.rulelists.core.model.card_lines import line_groups
from orangecontrib.rulelists.widgets.owscorecardviewer import OWScorecardViewer

from . import reference
from .tables import to_orange

N_ROWS, N_DATA_ROWS, ROUNDS = 100_000, 30_000, 9


def timed(viewer, action):
    """The time until the result is painted, and how much of it the window's own thread spent computing."""
    clock, processor = perf_counter(), thread_time()
    action()
    while not viewer.is_settled:
        QTest.qWait(1)
    QApplication.processEvents()  # Whatever is still to be painted.
    return perf_counter() - clock, thread_time() - processor


def edits(viewer):
    steps = count(1)

    def ladder(card):
        return next(group for group in line_groups(card) if group.column and group.lines[0].conditions[0].comparisons)

    def points(card):
        return card_edits.with_line_points(card, ladder(card), 0, 10 + next(steps))

    def threshold(card):
        old = ladder(card).lines[0].conditions[0].comparisons[0][1]
        return card_edits.with_threshold(card.items, ladder(card).column, old, old - 1)

    return {
        "points": lambda: viewer.pane.panel.edit("change points", points),
        "a threshold": lambda: viewer.pane.panel.edit("move a threshold", threshold),
        "undo": viewer.history.undo,
        "a tick": lambda: viewer.pane.view.ticked.emit(viewer.pane.view.grid.rows[next(steps) % 2]),
    }


def measure(name, model, data):
    viewer = OWScorecardViewer()
    viewer.is_editing = True
    viewer.show()
    viewer.set_model(model)
    viewer.set_data(data)
    print(f"Card, {name}, {len(model.scorecard.items)} items: {timed(viewer, viewer.handleNewSignals)[0]:.2f} s")
    actions = edits(viewer)
    print(f"  an edit at once, which waits for the teacher: {timed(viewer, actions['points'])[0]:.2f} s")
    for edit, action in actions.items():
        waits, computing = np.transpose([timed(viewer, action) for _ in range(ROUNDS)])
        median, worst = np.median(waits), waits.max()
        print(f"  {edit}: median {median:.3f} s, worst {worst:.3f} s, processor {np.median(computing):.3f} s")
    viewer.onDeleteWidget()


def main():
    flights = pd.read_csv(reference.FOLDER / "data" / "large" / "flights.csv.gz")
    table = to_orange(flights.iloc[:, :-1], flights.iloc[:, -1])
    order = np.random.default_rng(0).permutation(len(table))
    model = ScorecardLearner()(table[order[:N_ROWS]])
    measure(f"{len(model.instances):,} flights", model, None)
    measure(f"with {N_DATA_ROWS:,} more on Data", model, table[order[-N_DATA_ROWS:]])


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication([])
    main()
