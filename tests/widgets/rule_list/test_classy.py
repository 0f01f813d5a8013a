"""Classy's search on the canvas, and its code in the editor and the viewer."""

import json
from pathlib import Path

import pytest
from Orange.data import Table

from orangecontrib.rulelists import ClassyLearner, RuleListLearner
from orangecontrib.rulelists.core.rendering.rule_list.rule_figures import Field
from orangecontrib.rulelists.widgets.owclassy import OWClassy
from orangecontrib.rulelists.widgets.owclassysteps import OWClassySteps
from tests.widgets.acting import words

TITANIC = Table("titanic")


def test_a_deleted_rule_costs_what_it_saved(canvas, edit, show):
    model = ClassyLearner()(TITANIC)
    editor = edit(model, TITANIC)
    editor.change("delete", editor.state.without([5]))
    assert "Bits in Classy's code" in words(editor.pane.headline)
    assert "1,624.4 1,623.7 at the start" in words(editor.pane.headline)
    assert Field.BITS in editor.pane.view.grid.fields
    edited = canvas.get_output(editor.Outputs.model, widget=editor)
    again = canvas.get_output(editor.Outputs.learner, widget=editor)(TITANIC)
    assert again.rule_list.total_bits == pytest.approx(edited.rule_list.total_bits)
    assert again(TITANIC, again.Probs) == pytest.approx(edited(TITANIC, edited.Probs))
    assert show(edited, settings={"show_options": True}).controls.show_plot.isVisible()


@pytest.mark.filterwarnings("ignore:Rule .* takes no rows")
def test_a_condition_that_is_no_item_is_marked(canvas, edit, show):
    editor = edit(ClassyLearner()(TITANIC), TITANIC)
    editor.change("add", editor.state.inserted(0, ["sex != male"]))
    assert "Nearest items: 'sex = female'" in editor.evaluation.edited.warnings[0]
    assert "– 1,623.7 at the start" in words(editor.pane.headline)
    edited = canvas.get_output(editor.Outputs.model, widget=editor)
    assert not show(edited, settings={"show_options": True}).controls.show_plot.isVisible()
    assert len(canvas.get_output(editor.Outputs.learner, widget=editor)(TITANIC).rule_list.rules) == 8


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("other", [RuleListLearner(concise=True), ClassyLearner(bins=3)], ids=["concise", "bins"])
def test_totals_in_two_codes_never_stand_together(canvas, edit, other, order):
    iris = Table("iris")
    first, second = [ClassyLearner()(iris), other(iris)][::order]
    editor = edit(first, iris)
    editor.change("delete", editor.state.without([1]))
    canvas.send(editor.Inputs.model, second)
    editor.question.keep_button.click()
    assert words(editor.pane.headline).endswith("– at the start")


def test_the_learner_gives_its_total(canvas):
    widget = canvas.create_widget(OWClassy)
    canvas.send(widget.Inputs.data, TITANIC)
    assert "1,623.7 bits in Classy's code" in " ".join(widget.result.summary.text().split())


def test_stepping_through_zoo(canvas, zoo):
    widget = canvas.create_widget(OWClassySteps)
    canvas.send(widget.Inputs.data, zoo)
    assert "backbone = 0 is chosen" in words(widget.reason) and "milk = 0 gains more in total, 67.5" in words(
        widget.reason
    )
    assert "255.5 → 214.1" in words(widget.so_far)
    for _ in range(3):
        widget.next_button.click()
    widget.table.selectRow(0)
    assert widget.table.item(0, 0).text() == "✓ milk = 0"
    assert len(canvas.get_output(widget.Outputs.selected_data, widget=widget)) == 8
    assert canvas.get_output(widget.Outputs.model, widget=widget).rule_list == ClassyLearner()(zoo).rule_list

    saved = json.loads((Path(__file__).parents[2] / "samples" / "classy-steps-settings-v1.json").read_text("utf-8"))
    assert saved.items() <= widget.settingsHandler.pack_data(widget).items()
    reopened = canvas.create_widget(OWClassySteps, stored_settings=saved)
    canvas.send(reopened.Inputs.data, zoo)
    assert len(canvas.get_output(reopened.Outputs.selected_data, widget=reopened)) == 8
    reopened.next_button.click()
    assert "no gain is positive" in words(reopened.reason) and not reopened.next_button.isEnabled()
    reopened.create_report_html()
    assert "Step 5 of 5" in reopened.report_html


def test_the_steps_follow_the_learner_and_refuse_a_number(canvas, zoo, housing):
    widget = canvas.create_widget(OWClassySteps)
    canvas.send(widget.Inputs.data, zoo)
    canvas.send(widget.Inputs.learner, ClassyLearner(gain="absolute"))
    assert "milk = 0 is chosen" in words(widget.reason)
    canvas.send(widget.Inputs.learner, ClassyLearner(max_rules=1))
    widget.next_button.click()
    assert "maximum number of rules" in words(widget.reason)
    canvas.send(widget.Inputs.data, housing)
    assert "categorical target" in str(widget.Error.unusable_data)
    assert canvas.get_output(widget.Outputs.model, widget=widget) is None
