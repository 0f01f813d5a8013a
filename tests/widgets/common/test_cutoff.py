"""Choosing a cut-off in both viewers, and following it to the widgets and files beyond."""

import ast
import pickle

import numpy as np
import openpyxl
import pytest
from AnyQt.QtCore import QPoint, Qt
from AnyQt.QtWidgets import QDialogButtonBox, QFileDialog
from Orange.data import Domain, Table, table_to_frame

from orangecontrib.rulelists import RuleListLearner, ScorecardLearner
from orangecontrib.rulelists.core.rendering.rule_list.rule_figures import Field
from orangecontrib.rulelists.widgets._common.controls import HeadlineLabel
from orangecontrib.rulelists.widgets._common.export_dialog import ExportDialog
from orangecontrib.rulelists.widgets.owrulelist import OWRuleList
from tests.export import engines
from tests.widgets.acting import column, drag, words
from tests.widgets.loans import NEW, PAST

BAD = 1


def type_in(qtbot, viewer, field, number):
    if not viewer.show_cutoff:
        viewer.cutoff_button.click()
    box = viewer.cutoff_panel.boxes[field]
    box.selectAll()
    qtbot.keyClicks(box, str(number))
    qtbot.keyClick(box, Qt.Key_Return)
    qtbot.wait(1)


def flagged(canvas, viewer, data):
    return canvas.get_output(viewer.Outputs.model, widget=viewer)(data) == BAD


def test_costs_choose_it_and_every_output_follows(canvas, qtbot, view, model):
    viewer = view(model)
    assert not viewer.cutoff_panel.isVisible()
    viewer.cutoff_button.click()
    assert canvas.get_output(viewer.Outputs.model, widget=viewer).wrapped.cutoff is None
    type_in(qtbot, viewer, "miss_cost", 5)
    expected, is_bad = model.predict_proba(NEW)[:, BAD] >= 1 / 6, NEW.Y == BAD
    assert flagged(canvas, viewer, NEW).tolist() == expected.tolist()
    annotated = canvas.get_output(viewer.Outputs.annotated_data, widget=viewer)
    assert annotated.get_column("Prediction").tolist() == expected.tolist()
    assert f"{np.mean(expected == is_bad):.1%}" in words(viewer.findChild(HeadlineLabel))

    table, (missed, alarms) = words(viewer.cutoff_panel.table), ((is_bad & ~expected).sum(), (expected & ~is_bad).sum())
    assert f"{expected.sum()} ({expected.mean():.1%}) True positives" in table
    assert f" {missed} Sensitivity" in table
    assert f" {is_bad[expected].mean():.1%} (" in table.partition("PPV")[2].partition("NPV")[0]
    assert f" {5 * missed + alarms} Cost, flagging all" in table
    assert table.endswith(f" {5 * is_bad.sum():,}")
    assert model.wrapped.cutoff is None


def test_a_budget_and_a_sensitivity_hold_in_training(canvas, qtbot, view, model):
    viewer = view(model)
    type_in(qtbot, viewer, "budget", 25)
    assert 0.1 < flagged(canvas, viewer, PAST).mean() <= 0.25
    type_in(qtbot, viewer, "miss_cost", 3)
    assert viewer.cutoff_choice.way == "budget"
    type_in(qtbot, viewer, "most_missed", 30)
    assert 0.7 <= flagged(canvas, viewer, PAST)[PAST.Y == BAD].mean() < 1
    saved = ast.literal_eval(repr(viewer.settingsHandler.pack_data(viewer) | {"savedWidgetGeometry": None}))
    reopened = view(pickle.loads(pickle.dumps(model)), None, saved)
    assert flagged(canvas, reopened, NEW).tolist() == flagged(canvas, viewer, NEW).tolist()
    viewer.cutoff_panel.buttons["none"].click()
    assert flagged(canvas, viewer, NEW).tolist() == (model(NEW) == BAD).tolist()


def test_the_offered_number_can_be_chosen_and_a_comma_is_never_dropped(qtbot, view, models):
    viewer = view(models["list"])
    type_in(qtbot, viewer, "miss_cost", "1,5")
    assert viewer.cutoff_choice.way == "as given"
    type_in(qtbot, viewer, "budget", 20)
    assert (viewer.cutoff_choice.way, viewer.cutoff_choice.miss_cost) == ("budget", 1)


def test_the_line_is_dragged_between_rules_and_along_the_bars(canvas, qtbot, view, models):
    viewer = view(models["list"].with_cutoff("bad", 0.5))
    table, rates = viewer.pane.view, viewer.pane.view.grid.figures.rates
    drag(qtbot, table.viewport(), QPoint(200, table.line_y()), QPoint(200, table.rowViewportPosition(5) + 3))
    assert column(viewer, Field.PREDICTION)[4:6] == ["bad", "good"]
    assert flagged(canvas, viewer, NEW).tolist() == (models["list"].apply(NEW) < 5).tolist()
    drag(qtbot, table.viewport(), QPoint(table.line_x(), 15), QPoint(table.columnViewportPosition(Field.BAR), 15))
    assert flagged(canvas, viewer, NEW).all()
    assert (table.selection, table.grid.figures.rates.tolist()) == ([], rates.tolist())


def test_the_line_is_dragged_across_the_totals(canvas, qtbot, view, models):
    viewer = view(models["card"].with_cutoff("bad", 0.5))
    plot = viewer.pane.plot
    drag(qtbot, plot.viewport(), QPoint(round(plot.cutoff_x()), 150), QPoint(round(plot.x_of(4.4)), 150))
    assert flagged(canvas, viewer, NEW).tolist() == (models["card"].totals(NEW) >= 5).tolist()
    assert "a total of 5 or more" in words(viewer.cutoff_panel.verdict)
    assert plot.selection is None


def test_a_choice_never_lands_on_another_target(canvas, qtbot, view, model, heart):
    viewer = view(model, None)
    type_in(qtbot, viewer, "miss_cost", 5)
    other = (RuleListLearner if hasattr(model, "rule_list") else ScorecardLearner)()(heart)
    canvas.send(viewer.Inputs.model, other)
    assert canvas.get_output(viewer.Outputs.model, widget=viewer).wrapped.cutoff is None
    assert "loan = bad" in str(viewer.Warning.unused_cutoff)
    canvas.send(viewer.Inputs.model, model)
    assert viewer.shown_model.wrapped.cutoff == ("bad", 1 / 6)
    assert not viewer.Warning.active


def test_rows_with_no_target_are_only_counted(qtbot, view, model):
    viewer = view(model.with_cutoff("bad", 0.2), NEW.transform(Domain(NEW.domain.attributes)))
    assert viewer.consequences["Data"][:2] == (len(NEW), (model.predict_proba(NEW)[:, BAD] >= 0.2).sum())
    assert not viewer.consequences["Data"].is_scored
    assert viewer.cutoff_button.text() == "Cut-off: 20%"


@pytest.mark.parametrize("learner", [RuleListLearner, ScorecardLearner])
def test_one_of_many_classes_is_flagged(canvas, qtbot, view, learner):
    iris = Table("iris")
    viewer = view(model := learner()(iris), iris)
    viewer.cutoff_button.click()
    viewer.cutoff_panel.class_box.setCurrentIndex(BAD)
    viewer.cutoff_panel.class_box.activated.emit(BAD)
    type_in(qtbot, viewer, "probability", 99.5)
    assert flagged(canvas, viewer, iris).tolist() == (model.predict_proba(iris)[:, BAD] >= 0.995).tolist()
    assert viewer.consequences["Data"].flagged == flagged(canvas, viewer, iris).sum() < 50


def test_an_edited_card_and_its_learner_keep_it(canvas, qtbot, view, models):
    viewer = view(models["card"])
    type_in(qtbot, viewer, "miss_cost", 5)
    viewer.pane.panel.edited.emit("edit", viewer.evaluation.card.items[1:])
    qtbot.waitUntil(lambda: viewer.is_settled, timeout=60_000)
    edited, learner = (canvas.get_output(o, widget=viewer) for o in (viewer.Outputs.model, viewer.Outputs.learner))
    assert len(edited.scorecard.items) < len(models["card"].scorecard.items)
    assert edited.scorecard.cutoff == learner(NEW).scorecard.cutoff == ("bad", 1 / 6)


def test_an_edited_list_and_its_learner_keep_it(canvas, qtbot, edit, models):
    editor = edit(models["list"].with_cutoff("bad", 0.2), PAST)
    editor.change("delete", editor.state.without([0]))
    for probability in (0.2, 0.3):
        canvas.send(editor.Inputs.model, models["list"].with_cutoff("bad", probability))
        qtbot.waitUntil(lambda: editor.is_settled, timeout=60_000)
        edited, learner = (canvas.get_output(o, widget=editor) for o in (editor.Outputs.model, editor.Outputs.learner))
        assert len(edited.rule_list.rules) < len(models["list"].rule_list.rules)
        assert edited.rule_list.cutoff == learner(NEW).rule_list.cutoff == ("bad", probability)


def test_the_learner_widget_passes_it_on_only_with_a_class(canvas):
    for name, expected in ((None, None), ("bad", 0.167)):
        saved = {"target_class": name, "use_cutoff": True, "cutoff_percent": 16.7}
        assert canvas.create_widget(OWRuleList, stored_settings=saved).create_learner().cutoff == expected


def exported(qtbot, viewer, path, monkeypatch):
    """Sets the lender's costs, and presses Export and Save with no other choice."""
    type_in(qtbot, viewer, "miss_cost", 5)
    viewer.export_button.click()
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
    viewer.findChild(ExportDialog).buttons.button(QDialogButtonBox.Save).click()
    return openpyxl.load_workbook(path)


@pytest.mark.engines
def test_the_lenders_job_ends_in_a_workbook_that_flags_the_viewers_rows(qtbot, view, model, tmp_path, monkeypatch):
    viewer, path = view(model), tmp_path / "decision.xlsx"
    book = exported(qtbot, viewer, path, monkeypatch)
    sheet = book["Predict"]
    first = openpyxl.utils.cell.coordinate_to_tuple(sheet.sheet_view.selection[-1].activeCell)[1]
    engines.paste(sheet, table_to_frame(NEW), first)
    book.save(path)
    columns = engines.recalculated([path])[0]["Predict"].iter_cols(max_col=4, values_only=True)
    predicted = next(cells for cells in columns if cells[0] == "Prediction")
    assert predicted.count("bad") == viewer.consequences["Data"].flagged > (model(NEW) == BAD).sum()
    assert predicted.count("bad") + predicted.count("good") == len(NEW) > 1000
    assert f" {predicted.count('bad')} (" in words(viewer.cutoff_panel.table)
