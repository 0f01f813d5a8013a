"""What both viewers say about the rows on Data."""

import pickle

import numpy as np

from orangecontrib.rulelists.widgets._common.controls import HeadlineLabel
from tests.widgets.acting import words
from tests.widgets.loans import NEW, PAST


def test_training_rows_are_called_so_and_get_no_interval(view, model):
    stored = pickle.loads(pickle.dumps(model))  # It no longer has its rows, but only their counts.
    for each, data, said in (
        (model, PAST[:500], "(training rows)"),
        (model, PAST.concatenate([PAST[:50], NEW]), "(some are training rows)"),
        (stored, PAST[::-1], "(training rows)"),
    ):
        headline = words(view(each, data).findChild(HeadlineLabel))
        assert said in headline and "interval" not in headline
    headline = words(view(model, NEW).findChild(HeadlineLabel))
    assert "training rows" not in headline and "95% CI" in headline


def test_rows_that_lack_a_needed_value_are_marked_and_counted(canvas, view, model):
    name = model.wrapped.columns[0].name
    data, is_blank = NEW.copy(), np.arange(len(NEW)) % 2 == 0
    with data.unlocked():
        data.X[is_blank, data.domain.index(name)] = np.nan
    viewer = view(model, data)
    marks = canvas.get_output(viewer.Outputs.annotated_data, widget=viewer).get_column("Missing values")
    is_marked = np.array([name in mark.split(", ") for mark in marks])
    assert not is_marked[~is_blank].any()
    # Any row that would be treated otherwise with the value filled in must be marked.
    has_changed = model.predict_proba(data)[:, 0] != model.predict_proba(NEW)[:, 0]
    assert has_changed.any() and is_marked[has_changed].all()
    assert f"'{name}' is missing in 50.0%" in str(viewer.Warning.suspect_data)
    assert f"{is_marked.sum():,} rows" in str(viewer.Warning.suspect_data)
    assert not view(model, NEW).Warning.active


def test_the_status_bar_counts_the_rows_on_data(view, model):
    viewer = view(model, NEW[:25])
    assert [partial.summary for partial in viewer.input_summaries["Data"].values()] == [25]
