"""Each figure in the viewer, against one worked out by hand."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from AnyQt.QtCore import QRectF, Qt
from AnyQt.QtGui import QImage, QPainter
from AnyQt.QtWidgets import QApplication
from Orange.widgets.tests.utils import simulate

from benchmarks.tables import to_orange
from orangecontrib.rulelists import RuleListLearner, RuleListModel, export
from orangecontrib.rulelists.core.rendering.axes import Scale
from orangecontrib.rulelists.core.rendering.rule_list.list_grid import ListGrid
from orangecontrib.rulelists.core.rendering.rule_list.rule_figures import Field
from orangecontrib.rulelists.widgets._common.export_dialog import ExportDialog
from orangecontrib.rulelists.widgets._common.figures import as_svg
from orangecontrib.rulelists.widgets._rule_list.bars import tick_labels
from tests.widgets.acting import click, column, plain, words

RULES = ["rate > 20", "rate > 10 and rated = no"]


def loans(*counts, classes=("bad", "good")):
    """So many of each class for each of `RULES`, and for the default rule."""
    kinds = [(25, "yes"), (15, "no"), (5, "no")]
    rows = [
        (*kind, name)
        for kind, pair in zip(kinds, counts, strict=True)
        for name, count in zip(classes, pair, strict=True)
        for _ in range(count)
    ]
    frame = pd.DataFrame(rows, columns=["rate", "rated", "loan"])
    return to_orange(frame.iloc[:, :2], frame.loan)


TRAINING, HELD_OUT = loans((20, 80), (20, 180), (10, 690)), loans((2, 48), (10, 40), (8, 392))


def counted(data=TRAINING, **settings):
    """Its probabilities come from its counts alone, so that they can be worked out by hand."""
    model = RuleListLearner(first_rules=RULES, max_rules=2, **settings)(data)
    rules = model.rule_list
    recounted = (rules.target.rule(rule.conditions, rule.model_bits, np.array(rule.counts)) for rule in rules.rules)
    model.rule_list = replace(rules, rules=tuple(recounted))
    return model


def shown(viewer):
    return [field for field in Field if not viewer.pane.view.isColumnHidden(field)]


def test_a_list_that_always_predicts_one_class_is_read_by_the_rare_one(canvas, qtbot, show):
    viewer = show(counted(), HELD_OUT)
    # (20 + ½) / (100 + 1), over 50 / 1000.
    assert column(viewer, Field.OUTCOME)[::2] == ["20.3% bad, 4.1× the base rate", "1.5% bad, 0.30× the base rate"]
    assert column(viewer, Field.ROWS) == ["20 of 100, 20.0%", "20 of 200, 10.0%", "10 of 700, 1.4%"]
    assert column(viewer, Field.DATA_ROWS) == ["▼ 2 of 50, 4.0%", "10 of 50, 20.0%", "8 of 400, 2.0%"]
    assert column(viewer, Field.CAUGHT)[:2] == ["40.0% of bad, in 10.0% of rows", "80.0% of bad, in 30.0% of rows"]
    assert column(viewer, Field.DATA_CAUGHT)[:2] == ["10.0% of bad, in 10.0% of rows", "60.0% of bad, in 20.0% of rows"]
    assert "loan = bad in 5.0% of the training rows" in words(viewer.pane.notes)
    assert "No rule predicts bad" in words(viewer.pane.notes)
    click(qtbot, viewer, 0)
    click(qtbot, viewer, 1, Qt.ControlModifier)
    assert viewer.summary.text() == (
        "Rules 1 and 2 take 30.0% of the training rows and 80.0% of the bad ones; "
        "20.0% of the Data rows and 60.0% of the bad ones."
    )
    selected = canvas.get_output(viewer.Outputs.selected_data)
    assert selected.get_column("Probability of bad").tolist() == pytest.approx([20.5 / 101] * 50 + [20.5 / 201] * 50)
    annotated = canvas.get_output(viewer.Outputs.annotated_data)
    assert annotated[-1]["Rule"] == f"Rule {column(viewer, Field.NUMBER)[-1]}"


def test_the_choice_of_no_target_class_is_kept(canvas, show):
    viewer = show(counted().with_target_class("good"))
    assert column(viewer, Field.OUTCOME)[0] == "79.7% good, 0.84× the base rate"
    simulate.combobox_activate_item(viewer.pane.target.box, "None")
    reopened = show(counted().with_target_class("good"), settings=viewer.settingsHandler.pack_data(viewer))
    assert column(reopened, Field.OUTCOME)[0] == "20.3% bad, 4.1× the base rate"
    assert canvas.get_output(reopened.Outputs.model).rule_list.target_class is None


def test_two_classes_read_as_one_scale_beside_the_prediction(show):
    viewer = show(counted(loans((53, 47), (49, 51), (10, 90))))
    assert column(viewer, Field.OUTCOME) == ["53.0% bad", "49.0% bad", "10.4% bad"]
    assert column(viewer, Field.PREDICTION) == ["bad", "good", "good"]
    assert shown(viewer)[3:] == [Field.PREDICTION, Field.OUTCOME, Field.BAR, Field.ROWS]


def test_the_target_class_goes_with_the_model(canvas, show):
    model = counted()
    viewer = show(model)
    assert canvas.get_output(viewer.Outputs.model) is model
    viewer.slider.setValue(1)
    before = canvas.get_output(viewer.Outputs.model)
    simulate.combobox_activate_item(viewer.pane.target.box, "good")
    after = canvas.get_output(viewer.Outputs.model)
    assert (after.rule_list.target_class, model.rule_list.target_class) == ("good", None)
    assert after(TRAINING, after.Probs).tolist() == before(TRAINING, before.Probs).tolist()
    viewer.export_button.click()
    dialog = viewer.findChild(ExportDialog)
    assert dialog.output_box.currentText() == "The probability of good"
    simulate.combobox_activate_item(dialog.format_box, "Plain text")
    assert "THEN 79.7% good" in dialog.preview.toPlainText()
    dialog.reject()


def test_what_is_caught_adds_up_in_the_order_shown(show):
    viewer = show(counted())
    viewer.pane.view.sortByColumn(Field.ROWS, Qt.DescendingOrder)
    assert column(viewer, Field.CAUGHT) == [
        "20.0% of bad, in 70.0% of rows",
        "60.0% of bad, in 90.0% of rows",
        "100.0% of bad, in 100.0% of rows",
    ]
    viewer.create_report_html()  # A report has the true order.
    assert "80.0% of bad" in viewer.report_html
    viewer.pane.view.restore_order()
    viewer.pane.filter_edit.setText("rated")
    assert column(viewer, Field.CAUGHT) == ["40.0% of bad, in 20.0% of rows", "60.0% of bad, in 90.0% of rows"]


def test_the_headline_follows_the_slider(show):
    viewer = show(counted(), HELD_OUT)
    # For each rule: its bad rows, times the good ones below it and half of its own.
    training = (20 * (870 + 40) + 20 * (690 + 90) + 10 * 345) / (50 * 950)
    held_out = (2 * (432 + 24) + 10 * (392 + 20) + 8 * 196) / (20 * 480)
    assert re.sub(r" \(.*?\)", "", words(viewer.pane.headline)) == (  # The interval has tests of its own.
        f"2 rules AUC Accuracy Training 1,000 rows {training:.3f} 0.500 with no rules 95.0% 95.0% with no rules "
        f"Data 500 rows {held_out:.3f} 0.500 with no rules 96.0% 96.0% with no rules"
    )
    viewer.slider.setValue(1)
    assert f"{(20 * 910 + 30 * 435) / (50 * 950):.3f}" in words(viewer.pane.headline)
    assert f"{(2 * 456 + 18 * 216) / (20 * 480):.3f}" in words(viewer.pane.headline)


def test_columns_come_on_request(show):
    viewer = show(counted())
    assert shown(viewer) == [Field.NUMBER, Field.FLOW, Field.RULE, Field.OUTCOME, Field.BAR, Field.ROWS, Field.CAUGHT]
    actions = {action.text(): action for action in viewer.pane.columns_menu.actions() if action.isVisible()}
    assert "Typical error" not in actions
    for name in ("Interval", "Flow"):
        actions[name].trigger()
    reopened = show(counted(), settings=viewer.settingsHandler.pack_data(viewer))
    assert (Field.INTERVAL in shown(reopened), Field.FLOW in shown(reopened)) == (True, False)


@pytest.mark.parametrize(("method", "has_bits"), [("search", False), ("written", False), ("concise", True)])
def test_bits_appear_only_for_a_list_that_they_chose(canvas, show, method, has_bits):
    model = RuleListModel(replace(counted().rule_list, method=method))
    viewer = show(model, settings={"show_options": True, "show_plot": True, "column_choices": {"Bits saved": True}})
    viewer.create_report_html()
    assert {
        Field.BITS in shown(viewer),
        "Bits" in words(viewer.pane.headline),
        "Bits" in viewer.report_html,
        any(action.isVisible() and "Bits" in action.text() for action in viewer.pane.columns_menu.actions()),
        viewer.pane.plot.isVisible(),
        viewer.controls.show_plot.isVisible(),
        "bits saved" in canvas.get_output(viewer.Outputs.rules).domain,
    } == {has_bits}


def test_a_narrow_window_drops_pictures_and_keeps_every_figure(qtbot, show):
    viewer = show(counted(), HELD_OUT)
    wide = shown(viewer)
    for width in range(viewer.width(), 0, -20):  # Where it gets too narrow depends on the font.
        viewer.resize(width, 500)
        qtbot.wait(5)
        viewer.pane.view.relayout()
        if Field.BAR not in shown(viewer):
            break
    assert shown(viewer) == [field for field in wide if field not in (Field.FLOW, Field.BAR)]
    assert viewer.pane.view.horizontalHeader().length() <= viewer.pane.view.viewport().width()


def test_a_balanced_list_says_so_and_shows_real_rates(canvas, show):
    viewer = show(counted(balanced=True))
    assert "This list is balanced" in words(viewer.pane.notes)
    rate = (20 + 0.5 / 1.9) / (200 + 0.5 / 1.9 + 0.5 / 0.1)  # The classes weigh 1.9 and 0.1.
    assert column(viewer, Field.OUTCOME)[1] == f"{rate:.1%} bad, {rate / 0.05:.1f}× the base rate"
    assert column(viewer, Field.PREDICTION) == ["bad", "bad", "good"]
    assert f"rows {(40 / 50 + 690 / 950) / 2:.1%} 50.0%" in words(viewer.pane.headline)
    assert words(viewer.pane.headline).endswith(f"{730 / 1000:.1%} 95.0% with no rules")
    assert canvas.get_output(viewer.Outputs.rules)[1]["real rate(bad)"] == pytest.approx(rate)


def test_a_tooltip_says_why_the_probability_is_not_the_count(show):
    rules = counted(loans((0, 20), (20, 180), (10, 690))).rule_list
    taught = replace(rules, rules=(replace(rules.rules[0], probabilities=(0.1, 0.9)), *rules.rules[1:]))
    for some, reason in ((rules, "2.4%.*smoothed"), (taught, "10.0%.*smoothed")):
        tip = show(RuleListModel(some)).pane.view.model().index(0, Field.ROWS).data(Qt.ToolTipRole)
        assert re.search(f"The observed rate is 0.0%, and the estimate is {reason}", plain(tip), re.DOTALL)


def test_an_estimate_far_from_its_count_is_explained_in_every_view(qtbot, show):
    model = counted(loans((3, 0), (20, 180), (10, 690)))  # 3.5 / 4, beside 3 of 3.
    viewer, footnote = show(model), f"* Far from the observed rate. {ListGrid(model.rule_list).smoothing_note}"
    assert [cell.split(",")[0] for cell in column(viewer, Field.OUTCOME)] == ["87.5% bad*", "10.2% bad", "1.5% bad"]
    assert footnote in words(viewer.pane.notes)
    assert "Far from the observed rate" in as_svg(viewer.figure).decode()
    viewer.create_report_html()
    assert footnote in plain(viewer.report_html)
    for row, is_marked in ((None, True), (0, True), (1, False)):
        if row is not None:
            click(qtbot, viewer, row)
        viewer.copy_to_clipboard()
        assert (footnote in QApplication.clipboard().text()) == is_marked
    show(model, model.instances[:1]).copy_to_clipboard()
    assert footnote in QApplication.clipboard().text()


@pytest.mark.parametrize(
    ("rate", "rated", "missing"),
    [(np.nan, np.nan, "rate and rated are"), (15, np.nan, "rated is"), (5, np.nan, None), (25, np.nan, None)],
)
def test_a_row_that_missing_cells_led_to_its_rule_is_incomplete(show, rate, rated, missing):
    row = TRAINING[:1].copy()
    with row.unlocked():
        row.X[0] = rate, rated
    viewer = show(counted(), row)
    viewer.copy_to_clipboard()
    for said in (words(viewer.pane.notes), QApplication.clipboard().text()):
        assert f"Incomplete: {missing} missing." in said if missing else "Incomplete" not in said
    assert ("Incomplete" in column(viewer, Field.RULE)[-1]) == bool(missing)


def test_a_click_on_a_column_shows_only_its_rules(qtbot, show):
    viewer = show(counted())
    rate, rated = counted().rule_list.importances(["rate", "rated"])
    assert words(viewer.pane.important) == f"Column importance: rate {rate:.1%} rated {rated:.1%}"
    left = viewer.fontMetrics().horizontalAdvance(f"Column importance:   rate {rate:.1%}   ra")
    place = viewer.pane.important.rect().center()
    place.setX(left)
    for numbers in (["2", "3"], ["1", "2", "3"]):
        qtbot.mouseClick(viewer.pane.important, Qt.LeftButton, pos=place)
        assert column(viewer, Field.NUMBER) == numbers
        qtbot.wait(1)


def test_copy_explains_one_row(show):
    show(counted(), TRAINING[[150]]).copy_to_clipboard()
    assert QApplication.clipboard().text().splitlines() == [
        "For this row: 10.2% bad, 2.0× the base rate (loan = bad in 20 of 200 training rows).",
        "Rule 2 applies, because the row has rate > 10 AND rated = no.",
        "Rule 1 is tried first, but needs rate > 20, and it is 15.",
        "Probabilities are smoothed, because counts from few rows are unreliable.",
    ]


def test_a_mark_stands_beside_the_mean_that_it_is_about(canvas, show):
    x = pd.DataFrame({"x": [0] * 40 + [1] * 40})
    y = pd.Series([9000.0, 11000] * 20 + [19000, 21000] * 20, name="price")
    model = RuleListLearner(first_rules=["x < 1"], max_rules=1)(to_orange(x, y))
    viewer = show(model, to_orange(x, (y - 3000 * x.x).rename("price")))
    assert column(viewer, Field.OUTCOME) == ["10,000", "20,000"]
    assert column(viewer, Field.DATA_MEAN) == ["10,000", "▼ 17,000"]
    assert column(viewer, Field.DATA_ERROR) == ["1,000", "3,200"]
    assert f"Training 80 rows {1 - 1 / 26:.3f} 0.000 with no rules 1,000 5,100 with no rules" in words(
        viewer.pane.headline
    )
    row, first = canvas.get_output(viewer.Outputs.annotated_data)[0], model.rule_list.rules[0]
    assert [row[name] for name in ("Prediction", "90% from", "90% to")] == [first.mean, *first.interval]


def test_a_long_tail_does_not_crush_the_axis(show):
    y = pd.Series(np.random.default_rng(0).lognormal(0, 1, 20_000), name="wage")
    model = RuleListLearner(first_rules=["x > 0"], max_rules=1)(to_orange(pd.DataFrame({"x": y.index % 2}), y))
    assert show(model).pane.view.grid.figures.scale.high < y.max() / 5


@pytest.mark.parametrize("width", [60, 130, 400])
def test_axis_labels_never_overprint(qapp, width):
    image, scale = QImage(9, 9, QImage.Format_RGB32), Scale(12_789, 755_000)
    painter = QPainter(image)
    boxes = [box for _, box, _ in tick_labels(painter, QRectF(0, 0, width, 20), scale.ticks, scale)]
    painter.end()
    assert len(boxes) > width // 150
    assert not any(a.intersects(b) for a in boxes for b in boxes if a is not b)


def test_a_class_like_a_formula_is_marked_only_for_spreadsheets(canvas, show):
    model = counted(loans((90, 10), (20, 180), (10, 690), classes=("-1", "1")))
    assert canvas.get_output(show(model).Outputs.rules)[0]["prediction"] == "-1"
    assert ",'-1," in export.to_csv(model.rule_list)


def test_a_file_edited_by_hand_is_said_to_be(show):
    rules = export.from_json(export.to_json(counted().rule_list).replace("20.0", "22.0", 1))
    viewer = show(RuleListModel(rules))
    assert "edited by hand" in str(viewer.Warning.stale_counts)
    assert "edited by hand" in str(rules)
    assert not show(counted()).Warning.active
