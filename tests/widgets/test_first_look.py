"""What each window shows when it first opens, on Orange's own tables."""

import re
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from AnyQt.QtCore import QPoint, Qt
from AnyQt.QtWidgets import QApplication, QToolButton
from Orange.data import Domain, Table
from Orange.widgets.tests.utils import simulate

from benchmarks.tables import to_orange
from orangecontrib.rulelists import RuleListLearner, ScorecardLearner
from orangecontrib.rulelists.core.rendering.rule_list.rule_figures import Field
from orangecontrib.rulelists.widgets._common.controls import ClassBox
from orangecontrib.rulelists.widgets._scorecard.card_items import LINE, VALUE
from orangecontrib.rulelists.widgets.owclassy import OWClassy
from orangecontrib.rulelists.widgets.owclassysteps import OWClassySteps
from orangecontrib.rulelists.widgets.owrulelist import OWRuleList
from orangecontrib.rulelists.widgets.owrulelisteditor import OWRuleListEditor
from orangecontrib.rulelists.widgets.owrulelistviewer import OWRuleListViewer
from orangecontrib.rulelists.widgets.owscorecard import OWScorecard
from orangecontrib.rulelists.widgets.owscorecardviewer import OWScorecardViewer
from orangecontrib.rulelists.widgets.owstability import OWStability
from orangecontrib.rulelists.widgets.owvalidation import OWValidation
from tests.widgets.acting import plain, words

pytestmark = pytest.mark.usefixtures("usual_font")
NAMES = ["zoo", "iris", "titanic", "heart_disease", "housing"]
LEARNERS = [OWRuleList, OWScorecard, OWClassy]
OTHERS = [OWRuleListViewer, OWScorecardViewer, OWRuleListEditor, OWClassySteps, OWStability, OWValidation]
table = cache(Table)


@cache
def list_of(name):
    return RuleListLearner()(table(name))


@cache
def card_of(name):
    return ScorecardLearner()(table(name))


@pytest.fixture
def opened(canvas, qtbot):
    """Sends the inputs, and then opens the window at a size of its own choice."""

    def opening(kind, settings=None, **inputs):
        widget = canvas.create_widget(kind, stored_settings=settings)
        for name, value in inputs.items():
            canvas.send(getattr(widget.Inputs, name), value, *([0] if name == "models" else []))
        widget.show()
        qtbot.waitExposed(widget)
        qtbot.wait(20)
        assert widget.width() <= 1000 and widget.height() <= 620
        if widget.width() >= widget.screen().availableGeometry().width() - 26:  # Off screen, that is very narrow.
            widget.resize(1000, widget.height())
            qtbot.wait(20)
        return widget

    return opening


@pytest.mark.parametrize("kind", LEARNERS + OTHERS)
def test_an_empty_window_says_what_to_connect(opened, kind):
    widget = opened(kind)
    label = getattr(widget, "next_step", None) or widget.result.next_step
    assert label.isVisible() and label.text().startswith("Connect")


def test_a_wrong_connection_gets_the_next_step(opened):
    iris = table("iris")
    learner = opened(OWRuleList, data=iris.transform(Domain(iris.domain.attributes)))
    assert learner.result.next_step.isVisible() and "Select Columns" in learner.result.next_step.text()
    for kind, name in ((OWRuleListViewer, "Rule List"), (OWScorecardViewer, "Scorecard")):
        assert f"Connect your data to {name}," in opened(kind, data=iris).next_step.text()


@pytest.mark.parametrize(
    ("kind", "start", "viewer"),
    [
        (OWRuleList, "IF status ≠ third AND age = child THEN survived = yes", "Rule List Viewer"),
        (OWScorecard, "Points for survived = yes status second 0", "Scorecard Viewer"),
    ],
)
def test_a_learner_shows_its_first_lines_and_remembers_its_fold(opened, kind, start, viewer):
    widget = opened(kind, data=table("titanic"))
    assert words(widget.result.first_lines).startswith(start) and viewer in words(widget.result.viewer_hint)
    assert widget.target_box.isVisible() and not widget.controls.use_cutoff.isVisible()
    assert widget.options.button.text() == "Options"
    widget.options.button.click()
    getattr(widget.controls, f"force_{widget.FORCED_SIZE}").click()
    again = opened(kind, widget.settingsHandler.pack_data(widget), data=table("titanic"))
    assert again.controls.use_cutoff.isVisible() and again.options.button.text() == "Options (1 changed)"


@pytest.mark.parametrize("name", NAMES)
def test_then_stands_next_to_its_conditions(opened, name):
    for kind in (OWRuleListViewer, OWRuleListEditor):
        widget = opened(kind, model=list_of(name))
        view = widget.pane.view
        assert view.horizontalScrollBar().maximum() == 0
        widget.resize(1300, 700)
        view.relayout()
        assert view.columnWidth(Field.RULE) <= view.rule_painter.natural_width(view.grid, Field.RULE)


def test_a_short_list_gets_a_small_window_that_shows_all_of_it(opened):
    viewer = opened(OWRuleListViewer, model=list_of("titanic"))
    assert viewer.content_size().width() < 900 and viewer.height() < 550
    assert viewer.pane.view.verticalScrollBar().maximum() == 0


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("panel", ["is_editing", "show_unmet_lines", "show_cutoff", None])
def test_no_line_of_a_card_is_cut_short(opened, name, panel):
    view = opened(OWScorecardViewer, {panel: True} if panel else None, model=card_of(name)).pane.view
    delegate, width = view.itemDelegate(), view.columnWidth(LINE)
    for row in view.grid.rows:
        lines = delegate.label_lines(row, width)
        assert "".join(lines).replace(" ", "") == row.label.replace(" ", "")
        assert all(view.fontMetrics().horizontalAdvance(line.rstrip()) < width - delegate.tick_width for line in lines)
    has_many_classes_beside_a_panel = panel == "show_cutoff" and name in ("zoo", "iris")
    assert view.horizontalScrollBar().maximum() == 0 or has_many_classes_beside_a_panel


def test_a_line_for_missing_values_appears_when_it_is_needed(opened, canvas):
    viewer = opened(OWScorecardViewer, model=card_of("titanic"))
    view = viewer.pane.view

    def in_sight():
        return [row.name for k, row in enumerate(view.grid.rows) if "missing" in row.name and not view.isRowHidden(k)]

    assert in_sight() == [] and "If a value is missing, add: status (+" in words(viewer.pane.notes)
    viewer.pane.notes.linkActivated.emit("#")
    assert {"status: missing", "sex: missing"} <= set(in_sight()) and viewer.show_unmet_lines
    viewer.pane.notes.linkActivated.emit("#")
    for n_rows in (1, 5):  # One row is the case, and more are counted.
        rows = table("titanic")[:n_rows].copy()
        with rows.unlocked():
            rows.X[0, 0] = np.nan
        canvas.send(viewer.Inputs.data, rows)
        assert in_sight() == ["status: missing"]


def choose(qtbot, label):
    menu = QApplication.activePopupWidget()
    (action,) = (action for action in menu.actions() if action.text() == label)
    centre = menu.actionGeometry(action).center()
    for step in range(8):  # A menu ignores a click until the mouse has moved.
        qtbot.mouseMove(menu.windowHandle(), centre - QPoint(step, 0))
    qtbot.mouseClick(menu, Qt.LeftButton, pos=centre)


def test_a_case_is_chosen_from_drop_downs(opened, qtbot):
    viewer = opened(OWRuleListViewer, {"show_case": True}, model=list_of("titanic"))
    arrows = {button.accessibleName(): button for button in viewer.case_panel.findChildren(QToolButton)}
    for name, value in (("status", "third"), ("age", "adult"), ("sex", "female"), ("status", "first")):
        arrows[f"Values of {name}"].click()
        choose(qtbot, value)
    assert "survived = yes" in words(viewer.case_panel.answer) and "rule 2" in words(viewer.case_panel.answer)


def test_a_drop_down_gives_the_very_category_whatever_its_name(opened, qtbot):
    choices = {
        '"missing"': "missing",
        "?": "?",
        "a": "a",
        "A": "A",
        '" b"': " b",
        "b": "b",
        "x&&y": "x&y",
        "missing": None,
    }
    X = pd.DataFrame({"kind": list(choices.values()) * 50})
    with warnings.catch_warnings(action="ignore"):  # These names look like typing errors.
        model = ScorecardLearner()(to_orange(X, pd.Series(np.arange(400.0) % 8, name="y")))
    viewer = opened(OWScorecardViewer, model=model)
    view = viewer.pane.view
    for label, value in choices.items():
        qtbot.mouseClick(view.viewport(), Qt.LeftButton, pos=view.visualRect(view.items.index(1, VALUE)).center())
        choose(qtbot, label)
        assert viewer.case.values == {"kind": value}


def test_the_cut_off_has_one_target_class_and_only_costs_that_were_chosen(opened):
    viewer = opened(OWRuleListViewer, {"show_options": True, "show_cutoff": True}, model=list_of("titanic"))
    (box,) = (box for box in viewer.findChildren(ClassBox) if box.isVisible())
    simulate.combobox_activate_item(box, "no")
    assert viewer.pane.view.grid.cell(0, Field.OUTCOME).text.endswith("% no")
    viewer.cutoff_button.click()
    assert viewer.pane.target.box.isVisible() and viewer.pane.target.box.currentText() == "no"
    simulate.combobox_activate_item(viewer.pane.target.box, "yes")
    assert box.currentText() == "yes"
    viewer.cutoff_panel.drag_to(0.3)
    assert "Sensitivity" in viewer.consequences_html and "cost" not in viewer.consequences_html.lower()
    viewer.cutoff_panel.boxes["miss_cost"].setValue(5)
    assert "A false negative costs 5" in plain(viewer.consequences_html)
    simulate.combobox_activate_item(box, "no")
    viewer.cutoff_panel.buttons["none"].click()
    assert box.currentText() == "no" and viewer.pane.view.grid.cell(0, Field.OUTCOME).text.endswith("% no")


def test_validation_leads_with_few_scores(opened):
    data, model = table("titanic"), card_of("titanic")
    widget = opened(OWValidation, data=data, models=model)
    assert re.findall("AUC|Brier|Observed|slope|KS|Cut-off|PPV", words(widget.scores)) == ["AUC", "Observed", "slope"]
    widget.all_scores.button.click()
    assert all(name in words(widget.scores) for name in ("Brier", "KS", "Cut-off", "PPV"))
    with_cutoff = opened(OWValidation, {"show_all_scores": False}, data=data, models=model.with_cutoff("yes", 0.3))
    assert "Sensitivity" in words(with_cutoff.scores) and "Brier" not in words(with_cutoff.scores)


def test_steps_works_out_the_gain_of_the_selected_candidate(opened):
    steps = opened(OWClassySteps, data=table("zoo"))
    assert [steps.table.item(0, column).text().strip() for column in (1, 2)] == ["invertebrate", "10 of 18"]
    # The paper's own part of 10 and 8 rows takes 32.46 bits.
    assert "It takes 32.5 bits 10 invertebrate and 8 insect" in words(steps.sum)
    for row in range(steps.table.rowCount()):
        steps.table.selectRow(row)
        whole, taken, left, saved = map(float, re.findall(r"[\d.]+\d", words(steps.sum).split("saved:")[1])[:4])
        assert whole - taken - left == pytest.approx(saved, abs=0.11)
        assert steps.table.item(row, 3).text().strip() == str(saved)
