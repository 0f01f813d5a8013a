import re
import threading

import numpy as np
import pytest
from AnyQt.QtCore import Qt
from Orange import evaluation
from Orange.data import Table
from Orange.widgets.tests import base
from Orange.widgets.tests.utils import simulate

from benchmarks.tables import to_orange
from orangecontrib.rulelists import ClassyLearner, RuleListLearner, ScorecardLearner
from orangecontrib.rulelists.core.runtime import compiling
from orangecontrib.rulelists.widgets.owclassy import OWClassy
from orangecontrib.rulelists.widgets.owrulelist import OWRuleList
from orangecontrib.rulelists.widgets.owrulelisteditor import OWRuleListEditor
from orangecontrib.rulelists.widgets.owscorecard import OWScorecard
from tests.helpers import mixed, tennis
from tests.widgets.acting import plain

every_widget = pytest.mark.parametrize("kind", [OWClassy, OWRuleList, OWScorecard])


class TestClassyByOrangesOwnChecks(base.WidgetTest, base.WidgetLearnerTestMixin):
    def setUp(self):
        ClassyLearner()(Table("zoo"))  # Compiling would outlast the harness's patience.
        self.widget = self.create_widget(OWClassy, stored_settings={"auto_apply": False})
        self.init()
        self.model_class = self.widget.LEARNER.__returns__
        controls = self.widget.controls
        self.parameters = [base.ParameterMapping(name, getattr(controls, name)) for name in ("max_length", "bins")]


class TestRuleListByOrangesOwnChecks(base.WidgetTest, base.WidgetLearnerTestMixin):
    def setUp(self):
        RuleListLearner()(Table("zoo"))
        self.widget = self.create_widget(OWRuleList, stored_settings={"auto_apply": False})
        self.init()
        self.valid_datasets, self.inadequate_dataset = (*self.valid_datasets, *self.inadequate_dataset), ()
        self.model_class = self.widget.LEARNER.__returns__
        self.parameters = [
            base.ParameterMapping("effort", self.widget.controls.effort_index, ["fast", "normal", "thorough"])
        ]


class TestScorecardByOrangesOwnChecks(base.WidgetTest, base.WidgetLearnerTestMixin):
    def setUp(self):
        ScorecardLearner()(Table("zoo"))
        self.widget = self.create_widget(
            OWScorecard, stored_settings={"auto_apply": False, "limit_points": True, "__version__": 2}
        )
        self.init()
        self.valid_datasets, self.inadequate_dataset = (*self.valid_datasets, *self.inadequate_dataset), ()
        self.model_class = self.widget.LEARNER.__returns__
        self.parameters = [base.ParameterMapping("max_points", self.widget.controls.max_points)]


def active(widget):
    return [*widget.Error.active, *widget.Warning.active, *widget.Information.active]


def test_classy_sums_up_and_follows_its_controls(canvas, qtbot, zoo):
    widget = canvas.create_widget(OWClassy)
    canvas.send(widget.Inputs.data, zoo)
    qtbot.waitUntil(lambda: widget.statusMessage() == "4 rules, 55.4% of the bits")
    auc = evaluation.AUC(evaluation.TestOnTrainingData()(zoo, [ClassyLearner()]))[0]
    assert widget.result.summary.text().splitlines() == [
        f"4 rules. In training: accuracy {88 / 101:.1%} ({41 / 101:.1%} with no rules), AUC {auc:.3f}.",
        "Total: 141.6 bits in Classy's code, and 255.5 with no rules.",
        "No rule predicts insect or reptile.",
    ]
    simulate.combobox_activate_item(widget.controls.gain_index, "Absolute")
    widget.controls.support_percent.setValue(20)
    assert canvas.get_output(widget.Outputs.model).rule_list == ClassyLearner(0.2, gain="absolute")(zoo).rule_list


def test_rule_list_follows_its_controls(canvas, qtbot, heart, housing):
    widget = canvas.create_widget(OWRuleList)
    canvas.send(widget.Inputs.data, heart)
    widget.show()
    assert not widget.controls.max_rules.isEnabled()
    for name in ("limit_rules", "limit_conditions", "negations", "balanced"):
        qtbot.keyClick(getattr(widget.controls, name), Qt.Key_Space)
    widget.controls.max_rules.setValue(2)
    for length in ("concise", "detailed"):
        simulate.combobox_activate_item(widget.controls.length_index, length.title())
        expected = RuleListLearner(max_rules=2, max_conditions=3, negations=False, balanced=True, **{length: True})
        assert canvas.get_output(widget.Outputs.model).rule_list == expected(heart).rule_list
        assert canvas.get_output(widget.Outputs.learner).params == expected.params
    canvas.send(widget.Inputs.data, housing)
    assert canvas.get_output(widget.Outputs.model).rule_list.is_numeric
    assert not widget.controls.balanced.isEnabled()


def test_scorecard_follows_its_controls_and_reports_the_card(canvas, qtbot, heart, housing):
    widget = canvas.create_widget(OWScorecard)
    canvas.send(widget.Inputs.data, heart)
    widget.show()
    for name in ("limit_items", "limit_points", "pairs"):
        qtbot.keyClick(getattr(widget.controls, name), Qt.Key_Space)
    widget.controls.max_points.setValue(3)
    qtbot.keyClicks(widget.controls.first_items, written := "max HR<130; gender = male")
    qtbot.keyClick(widget.controls.first_items, Qt.Key_Return)
    expected, model = ScorecardLearner(5, 3, 1, first_items=[written]), canvas.get_output(widget.Outputs.model)
    assert canvas.get_output(widget.Outputs.learner).params == expected.params
    assert model.scorecard == expected(heart).scorecard
    assert re.match(r"\d columns, \d+ lines. In training: accuracy", widget.result.summary.text())
    qtbot.waitUntil(lambda: "lines, training AUC" in widget.statusMessage())
    widget.create_report_html()
    assert model._repr_html_() in widget.report_html
    assert written in plain(widget.report_html)

    canvas.send(widget.Inputs.data, housing)
    assert "max HR" in str(widget.Error.data_error)
    widget.controls.first_items.selectAll()
    for key in (Qt.Key_Delete, Qt.Key_Return):
        qtbot.keyClick(widget.controls.first_items, key)
    assert canvas.get_output(widget.Outputs.model).scorecard.is_numeric
    assert not active(widget)
    assert not widget.controls.max_points.isEnabled()


@pytest.mark.parametrize(("saved", "in_force"), [(5, None), (3, 3)])
def test_scorecard_settings_version_1_keep_a_limit_that_was_changed(canvas, saved, in_force):
    widget = canvas.create_widget(OWScorecard, stored_settings={"max_points": saved, "__version__": 1})
    assert widget.create_learner().max_points == in_force


def test_messages_name_the_controls_and_leave_the_users_names(canvas, heart):
    settings = {"limit_items": True, "max_items": 1, "first_items": "age > 50; age > 60", "directions": {"age": 1}}
    widget = canvas.create_widget(OWScorecard, stored_settings=settings)
    canvas.send(widget.Inputs.data, heart)
    assert "“Always include” count toward “Maximum number of items”" in str(widget.Error.data_error)
    widget = canvas.create_widget(OWScorecard, stored_settings={"first_items": "max_items > 3"})
    canvas.send(widget.Inputs.data, heart)
    assert "'max_items'" in str(widget.Error.data_error)
    widget = canvas.create_widget(
        OWRuleList, stored_settings={"force_rules": True, "limit_rules": True, "max_rules": 2}
    )
    canvas.send(widget.Inputs.data, heart)
    assert "“Maximum number of rules” (2)" in str(widget.Error.data_error)


@pytest.mark.filterwarnings("ignore:No target_class")
def test_directions_are_chosen_saved_and_set_aside_for_data_that_lacks_them(canvas, heart, zoo):
    widget = canvas.create_widget(OWScorecard)
    canvas.send(widget.Inputs.data, heart)
    box, asked = widget.directions_box, {"age": 1, "max HR": -1}
    for name, way in (
        ("cholesterol", "Only fall"),
        ("age", "Only rise"),
        ("max HR", "Only fall"),
        ("cholesterol", "Either way"),
    ):
        simulate.combobox_activate_item(box.column_box, name)
        simulate.combobox_activate_item(box.way_box, way)
    assert box.label.text() == "Points for class 1 rise with age; fall with max HR"
    reopened = canvas.create_widget(OWScorecard, stored_settings=widget.settingsHandler.pack_data(widget))
    for data, monotonic in ((None, asked), (zoo, None), (heart, asked)):
        canvas.send(reopened.Inputs.data, data)
        assert canvas.get_output(reopened.Outputs.learner).monotonic == monotonic
        assert reopened.Warning.no_such_column.is_shown() == (monotonic is None)
    assert "probability of '1'" in str(reopened.Warning.suspect_data)
    assert "Set “Target class”" in str(reopened.Warning.suspect_data)


@pytest.mark.parametrize("kind", [OWRuleList, OWScorecard])
def test_advice_is_the_last_line_of_the_result(canvas, kind, heart):
    widget = canvas.create_widget(kind)
    canvas.send(widget.Inputs.data, heart)
    model = canvas.get_output(widget.Outputs.model)
    model.advice = "The other model would predict these rows better."
    widget.on_done(model)
    assert widget.result.summary.text().splitlines()[-1] == model.advice


@every_widget
@pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")
def test_messages_come_and_go(canvas, kind):
    widget, (X, y) = canvas.create_widget(kind), mixed()
    for data, message, words, has_model in (
        (to_orange(X), widget.Error.data_error, "Select Columns", False),
        (to_orange(X, y)[:0], widget.Error.data_error, "no rows", False),
        (to_orange(X, y, -np.ones(300)), widget.Error.data_error, "negative", False),
        (to_orange(X, y.where(y.index > 4)), widget.Warning.suspect_data, "Left out 5 rows", True),
        (to_orange(X, y.where(y == "no", "no")), widget.Information.empty_model, "improves the model enough", True),
        (
            to_orange(X[[]], y),
            widget.Information.empty_model,
            "No item" if kind is OWScorecard else "only the default rule",
            True,
        ),
    ):
        canvas.send(widget.Inputs.data, data)
        assert active(widget) == [message]
        assert words in str(message)
        assert (canvas.get_output(widget.Outputs.model) is not None) == has_model
    canvas.send(widget.Inputs.data, None)
    assert not active(widget)


@every_widget
def test_it_fits_in_the_background_and_cancels_when_the_input_changes(canvas, qtbot, monkeypatch, kind, zoo, heart):
    outcomes, real = [], kind.LEARNER.__call__

    def endless_on_zoo(learner, data, progress_callback):
        try:
            while data is zoo:
                progress_callback(0.4, "Compiling for the first time…")
                threading.Event().wait(0.01)
        except Exception:
            outcomes.append(threading.current_thread())
            raise
        return real(learner, data, progress_callback)

    widget = canvas.create_widget(kind)
    qtbot.wait(10)
    monkeypatch.setattr(kind.LEARNER, "__call__", endless_on_zoo)
    canvas.send_signal(widget.Inputs.data, zoo, widget=widget)
    qtbot.waitUntil(lambda: widget.progressBarValue == 40 and "Compiling" in widget.result.summary.text())
    canvas.send(widget.Inputs.data, heart)
    assert canvas.get_output(widget.Outputs.model).domain == heart.domain
    assert len(outcomes) == 1
    assert outcomes[0] is not threading.main_thread()
    assert not widget.Error.active


def test_with_no_rules_one_click_gives_the_best_ones_and_says_they_could_be_chance(canvas, qtbot):
    widget, data = canvas.create_widget(OWRuleList), to_orange(*tennis())
    widget.show()
    assert not widget.force_button.isVisible()
    canvas.send(widget.Inputs.data, data)
    assert active(widget) == [widget.Information.empty_model]
    qtbot.mouseClick(widget.force_button, Qt.LeftButton)
    assert canvas.get_output(widget.Outputs.model)(data).tolist() == data.Y.tolist()
    assert active(widget) == [widget.Warning.could_be_chance]
    assert widget.controls.min_rules.isEnabled()
    assert not widget.force_button.isVisible()


@pytest.mark.parametrize("kind", [OWRuleList, OWScorecard])
def test_a_target_class_is_chosen_saved_and_set_aside_for_data_that_lacks_it(canvas, kind, heart, zoo):
    widget = canvas.create_widget(kind)
    canvas.send(widget.Inputs.data, heart)
    simulate.combobox_activate_item(widget.target_box, "1")
    assert canvas.get_output(widget.Outputs.model).wrapped.target_class == "1"
    assert "bits" not in widget.result.summary.text()
    reopened = canvas.create_widget(kind, stored_settings=widget.settingsHandler.pack_data(widget))
    for data, target_class in ((None, "1"), (zoo, None), (heart, "1")):
        canvas.send(reopened.Inputs.data, data)
        assert canvas.get_output(reopened.Outputs.learner).target_class == target_class
        assert reopened.Warning.no_such_class.is_shown() == (target_class is None)


@every_widget
def test_with_no_target_the_learner_gives_the_reason(canvas, kind):
    widget, data = canvas.create_widget(kind), to_orange(mixed()[0])
    canvas.send(widget.Inputs.data, data)
    assert str(widget.Error.data_error) == kind.LEARNER().incompatibility_reason(data.domain)


@pytest.mark.parametrize("kind", [OWClassy, OWRuleList, OWScorecard, OWRuleListEditor])
def test_compiling_starts_when_the_widget_is_placed(canvas, monkeypatch, kind):
    calls = []
    monkeypatch.setattr(compiling, "warm_up", lambda: calls.append(kind))
    canvas.create_widget(kind)
    assert calls == [kind]
