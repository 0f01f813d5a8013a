"""The learner widgets, and Orange's Predictions, with the time to an event."""

import numpy as np
import pytest
from AnyQt.QtCore import Qt
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, Table, TimeVariable
from Orange.preprocess import Discretize, EntropyMDL
from Orange.widgets.evaluate.owpredictions import OWPredictions
from Orange.widgets.tests.utils import simulate

from orangecontrib.rulelists import ScorecardLearner
from orangecontrib.rulelists.widgets._common.event_controls import typed_times
from orangecontrib.rulelists.widgets.owclassy import OWClassy
from orangecontrib.rulelists.widgets.owclassysteps import OWClassySteps
from orangecontrib.rulelists.widgets.owrulelist import OWRuleList
from orangecontrib.rulelists.widgets.owscorecard import OWScorecard
from tests.survival import concordance_index, patients, survival_table
from tests.widgets.acting import plain

X, Y = patients(400)
DATA = survival_table(X, Y)


def messages(widget):
    return " ".join(str(message) for message in (*widget.Error.active, *widget.Warning.active))


def type_times(qtbot, widget, words):
    edit = widget.event_controls.times_edit
    edit.setText(words)
    qtbot.keyClick(edit, Qt.Key_Return)


@pytest.mark.parametrize("kind", [OWRuleList, OWScorecard])
def test_the_event_and_the_times_are_shown_chosen_and_saved(canvas, qtbot, kind, zoo):
    widget = canvas.create_widget(kind, stored_settings={"target_class": "alive", "balanced": True})
    controls = widget.event_controls
    canvas.send(widget.Inputs.data, DATA)
    assert widget.target_box.isHidden() and not messages(widget)
    shown = controls.event_box.currentText(), controls.times_edit.placeholderText(), controls.main_box.currentText()
    assert shown == ("Automatic: dead", "Automatic: 1, 3, 5", "Latest: 5")

    simulate.combobox_activate_item(controls.main_box, "3")
    target = canvas.get_output(widget.Outputs.model).wrapped.target
    assert (target.event, target.times, target.main_time) == ("dead", (1, 3, 5), 3)
    type_times(qtbot, widget, "2,5")
    assert "space after each comma" in messages(widget)
    assert canvas.get_output(widget.Outputs.learner) is canvas.get_output(widget.Outputs.model) is None
    type_times(qtbot, widget, "4, 2.5")
    simulate.combobox_activate_item(controls.event_box, "alive")
    widget.controls.use_cutoff.click()
    model = canvas.get_output(widget.Outputs.model).wrapped
    assert (model.target.times, model.target.main_time, model.cutoff) == ((2.5, 4), 4, ("alive", 0.5))
    widget.create_report_html()
    assert "Event: alive" in plain(widget.report_html) and "class" not in plain(widget.report_html)

    reopened = canvas.create_widget(kind, stored_settings=widget.settingsHandler.pack_data(widget))
    assert reopened.create_learner()(DATA).wrapped == model  # It has no data, as in front of Test and Score.
    widget.target_class = None
    canvas.send(widget.Inputs.data, zoo)
    assert controls.times_edit.isHidden() and not widget.target_box.isHidden()
    assert canvas.get_output(widget.Outputs.model).wrapped.target.kind == "categorical"


def test_written_items_and_directions(canvas):
    settings = {"first_items": "stage = III", "directions": {"age": -1}, "limit_items": True, "max_items": 2}
    widget = canvas.create_widget(OWScorecard, stored_settings=settings)
    canvas.send(widget.Inputs.data, DATA)
    texts = [condition.text for condition in widget.model.scorecard.conditions]
    assert "stage = III" in texts and len(widget.model.scorecard.items) <= 2
    assert not [text for text in texts if text.startswith(("age >", "age ≥"))]  # Risk truly rises with age.
    assert widget.directions_box.label.text() == "Points for the event fall with age"


def test_typed_times():
    assert typed_times("5;1, 0.5") == [0.5, 1, 5] and typed_times("1,3,5") == [1, 3, 5] and not typed_times("")
    for words in ("1,825", "0,5; 1", "-1", "nan", "5 years", "1 2 3 4"):
        with pytest.raises(ValueError, match="Times"):
            typed_times(words)


@pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")
def test_bad_targets_get_a_message(canvas):
    time, event = DATA.domain.class_vars
    three = np.column_stack([Y.time, np.arange(len(Y)) % 3])
    marked = survival_table(X, Y.assign(event=1 - Y.event), values=("dead", "living"), marked=True)
    leaking = Domain([*marked.domain.attributes, marked.domain["years"]], marked.domain["status"])

    def with_targets(*targets, outcomes=DATA.Y):
        return Table.from_numpy(Domain(DATA.domain.attributes, targets), DATA.X, outcomes)

    widget = canvas.create_widget(OWScorecard)
    for data, expected in (
        (with_targets(time, ContinuousVariable("died")), "0 and 1, make it categorical"),
        (with_targets(TimeVariable("seen", have_date=1), event), "'seen' holds dates"),
        (with_targets(time, DiscreteVariable("end", tuple("abc")), outcomes=three), "more than two values"),
        (with_targets(time, DiscreteVariable("end", tuple("ab"))), "choose it as Event."),
        (marked.transform(leaking), "'years' is marked as a survival time"),
        (marked, "add-on takes status = living for the event"),
    ):
        canvas.send(widget.Inputs.data, data)
        assert expected in messages(widget)


def test_a_preprocessor_that_needs_one_target_is_named():
    with pytest.raises(ValueError, match="such as Entropy-MDL"):
        ScorecardLearner(preprocessors=[Discretize(EntropyMDL())])(DATA)


@pytest.mark.parametrize("kind", [OWClassy, OWClassySteps])
def test_classy_names_the_other_learners(canvas, kind):
    widget = canvas.create_widget(kind)
    canvas.send(widget.Inputs.data, DATA)
    assert "Use Rule List or Scorecard" in messages(widget)


def test_predictions_scores_a_model_for_its_own_event(canvas):
    y = Y.assign(event=1 - Y.event, time=Y.time.mask(Y.index < 30))
    plain_table = survival_table(X, y, values=("0", "1"))
    weights = 1 + np.arange(len(y)) % 3
    data = Table.from_numpy(plain_table.domain, plain_table.X, plain_table.Y, W=weights.astype(float))
    model = ScorecardLearner(target_class="0")(plain_table[30:])
    widget = canvas.create_widget(OWPredictions)
    canvas.send(widget.Inputs.data, data)
    canvas.send(widget.Inputs.predictors, model, 1)
    rows = np.arange(30, len(y)).repeat(weights[30:])
    expected = concordance_index(Y.time[rows], -model(data)[rows], Y.event[rows])
    scores = widget.score_table.model
    assert (scores.columnCount(), scores.item(0, 3).text()) == (4, f"{expected:.3f}")
