import numpy as np
import pandas as pd
import pytest
from AnyQt.QtCore import QPoint, QPointF, Qt, QUrl
from AnyQt.QtGui import QWheelEvent
from AnyQt.QtWidgets import QApplication
from hypothesis import given, settings
from hypothesis import strategies as st
from Orange.preprocess import Normalize
from Orange.widgets.tests.utils import simulate

from benchmarks.tables import to_orange
from orangecontrib.rulelists import RuleListModel, export
from orangecontrib.rulelists.core.rendering.rule_list.rule_figures import Field
from orangecontrib.rulelists.widgets._rule_list.editor_state import EditorState
from orangecontrib.rulelists.widgets._rule_list.histogram import _bars
from tests.helpers import AWKWARD, mixed, wording
from tests.widgets.acting import centre, click, column, drag, words
from tests.widgets.editing import DATA, RULES, X, Y, ask, enter, press, saved_settings, sent, tick, written


def test_typed_rules_are_counted_and_sent(canvas, qtbot, edit):
    editor = edit()
    enter(qtbot, editor.pane.bar.edit, "size >= 15 and colour in {red, blue}")
    press(qtbot, editor, "New Rule")
    assert "Add a condition" in column(editor, Field.RULE)[1]
    qtbot.keyClicks(editor.focusWidget(), "colour != red")
    qtbot.keyClick(editor.focusWidget(), Qt.Key_Return)
    first = (X["size"] >= 15) & (X.colour != "green")
    second = ~first & (X.colour != "red")
    assert sent(canvas, editor) == ["size ≥ 15 AND colour in {red, blue}", "colour ≠ red"]
    assert [cell.split(" of ")[1] for cell in column(editor, Field.ROWS)[:2]] == [str(r.sum()) for r in (first, second)]
    assert canvas.get_output(editor.Outputs.selected_data).ids.tolist() == DATA.ids[second].tolist()
    learner = canvas.get_output(editor.Outputs.learner)
    assert learner(DATA).rule_list == canvas.get_output(editor.Outputs.model).rule_list
    assert learner(DATA[:100]).rule_list.rules[0].usage == first[:100].sum()


def test_enter_ends_a_rule_and_the_next_words_are_another(qtbot, edit):
    editor = edit(written())
    click(qtbot, editor, 0)
    for typed in (" and noise > 0", "size > 30", "colour = blue"):
        qtbot.keyClicks(editor.pane.bar.edit, typed)
        qtbot.keyClick(editor.pane.bar.edit, Qt.Key_Return)
    assert editor.state.texts == [f"{RULES[0]} AND noise > 0", "size > 30", "colour = blue", *RULES[1:]]
    editor.history.undo()
    assert editor.pane.bar.edit.text() == ""
    click(qtbot, editor, 1)
    assert editor.pane.bar.edit.text() == "size > 30"


def test_a_mistake_is_pointed_at_and_changes_nothing(canvas, qtbot, edit):
    editor = edit(written())
    click(qtbot, editor, 0)
    enter(qtbot, editor.pane.bar.edit, "size > 3 and color = red")
    assert "Did you mean 'colour'?" in editor.pane.bar.message.text()
    assert editor.pane.bar.edit.selectedText() == "color"
    enter(qtbot, editor.pane.panel.boxes[0].thresholds[0], "twelve")
    assert "For size, type a number alone" in editor.pane.bar.message.text()
    assert (sent(canvas, editor), editor.history.count()) == (RULES, 0)


def test_a_comma_in_a_number_is_named_as_the_mistake(canvas, qtbot, edit):
    editor = edit(written())
    click(qtbot, editor, 0)
    for box, typed in ((editor.pane.panel.boxes[0].thresholds[0], "5,000"), (editor.pane.bar.edit, "size > 1,500")):
        editor.pane.bar.show_error("")
        enter(qtbot, box, typed)
        assert "without commas" in editor.pane.bar.message.text()
    assert sent(canvas, editor) == RULES


def test_a_whole_printed_list_can_be_pasted(qtbot, edit):
    editor, printed = edit(), written(["size > 12", "colour = red AND noise ≤ 1"], DATA)
    QApplication.clipboard().setText(str(printed))
    editor.pane.bar.edit.paste()
    qtbot.keyClick(editor.pane.bar.edit, Qt.Key_Return)
    assert editor.state.texts == ["size > 12", "colour = red AND noise ≤ 1"]


def test_a_typed_outcome_is_not_dropped_in_silence(qtbot, edit):
    editor = edit(data=to_orange(X.rename(columns={"noise": "now then again"}), Y))
    enter(qtbot, editor.pane.bar.edit, "size > 12 then no")
    assert editor.evaluation.edited.rule_list.predict(X[X["size"] > 12])[0] == "yes"
    assert "after THEN was not kept" in editor.pane.bar.message.text()
    enter(qtbot, editor.pane.bar.edit, "now then again > 0")
    assert (editor.state.texts, editor.pane.bar.message.text()) == (["size > 12", "now then again > 0"], "")


@pytest.mark.parametrize("target", [["a"] * 100, [1.0, 2.0] * 50])
def test_rows_that_fail_a_condition_are_pale_on_either_side_of_its_line(qtbot, edit, target):
    debts = pd.DataFrame({"debt": [0] * 80 + [10] * 10 + [6000] * 10})
    data = to_orange(debts, pd.Series([*target[:-1], "b" if target[0] == "a" else 9.0], name="y"))
    editor = edit(written(["debt > 0"], data), data)
    click(qtbot, editor, 0)
    histogram, (distribution,) = editor.pane.panel.boxes[0].histogram, editor.evaluation.distributions
    solid, pale = (
        sum(rows for rows, c in _bars(distribution, ["red", "blue"])[0] if (c.alpha() == 255) == k) for k in (1, 0)
    )
    assert (solid, pale) == (10, 80)
    assert "2000" in [label for _, label in distribution.ticks(5)]
    histogram.grab()


@pytest.mark.parametrize("balanced", [False, True])
def test_proposals_give_their_outcome_and_the_buttons_stay_put(qtbot, edit, balanced):
    editor = edit(written(["noise > 2"], balanced=balanced))
    button = editor.pane.search_box.shorten_button
    editor.resize(editor.width(), 50 * editor.fontMetrics().height())  # Room for the offers, whatever the font.
    qtbot.wait(20)
    before = button.mapTo(editor, QPoint()).y()
    ask(qtbot, editor, editor.pane.search_box.rules_button)
    qtbot.wait(20)
    assert abs(button.mapTo(editor, QPoint()).y() - before) <= 2
    proposal, gain = editor.pane.search_box.proposals.toPlainText().splitlines()[:2]
    editor.pane.search_box.proposals.anchorClicked.emit(QUrl("0"))
    assert proposal.endswith(f"THEN {editor.pane.view.grid.cell(1, Field.OUTCOME).text}")
    assert f" in {column(editor, Field.ROWS)[1]} rows" in gain


def test_the_headline_owns_up_to_rules_that_are_left_out(edit):
    editor = edit(written(), to_orange(X.drop(columns="colour"), Y))
    assert "2 rules, and 1 left out" in words(editor.pane.headline)
    assert "at the start, on this data" in words(editor.pane.headline)
    editor.change("delete", editor.state.without([0]))
    assert "#dc3c30" in editor.pane.headline.text()


def test_conditions_are_added_changed_and_removed_with_controls(canvas, qtbot, edit):
    editor = edit(written())
    click(qtbot, editor, 1)
    (colour,) = editor.pane.panel.boxes
    reaching = X.colour[X["size"] <= 12].value_counts()
    assert [colour.values.item(k).text() for k in range(3)] == [
        f"{v}  ({reaching[v]} rows)" for v in sorted(set(X.colour))
    ]
    tick(qtbot, colour, "red")
    assert "One value must stay" in editor.pane.bar.message.text()
    tick(qtbot, colour, "blue")
    simulate.combobox_activate_item(colour.test_box, "is not")
    simulate.combobox_activate_item(editor.pane.panel.add_box, "size")
    size = editor.pane.panel.boxes[1]
    enter(qtbot, size.thresholds[0], "4.5")
    simulate.combobox_activate_item(size.test_box, "between")
    enter(qtbot, size.thresholds[1], "3")
    assert "must be lower" in editor.pane.bar.message.text()
    enter(qtbot, size.thresholds[1], "9")
    assert sent(canvas, editor)[1] == editor.pane.bar.edit.text() == "colour not in {blue, red} AND 4.5 ≤ size ≤ 9"
    qtbot.mouseClick(colour.remove_button, Qt.LeftButton)
    for test, rule in (("<", "size < 4.5"), ("≠", "size ≠ 4.5"), ("is missing", "size is missing")):
        simulate.combobox_activate_item(editor.pane.panel.boxes[0].test_box, test)
        assert sent(canvas, editor)[1] == rule
    qtbot.mouseClick(editor.pane.panel.boxes[0].remove_button, Qt.LeftButton)
    assert (editor.state.texts[1], sent(canvas, editor)) == ("", RULES[::2])


def test_a_dragged_threshold_is_round_and_undone_in_one_step(canvas, qtbot, edit):
    editor = edit(written())
    click(qtbot, editor, 0)
    qtbot.wait(100)  # The panel's scroll bar comes a few events later, and narrows the histogram.
    histogram = editor.pane.panel.boxes[0].histogram
    for start, end in ((12, 5), (5, 15)):
        drag(qtbot, histogram, *(QPoint(round(histogram.x_of(at)), 30) for at in (start, end)))
        assert sent(canvas, editor)[0] == f"size > {end}"
    press(qtbot, editor, "Undo")
    assert sent(canvas, editor)[0] == "size > 5"
    qtbot.keyClick(editor.pane.view, Qt.Key_Z, Qt.ControlModifier)
    assert sent(canvas, editor) == RULES
    press(qtbot, editor, "Redo")
    assert sent(canvas, editor)[0] == "size > 5"


def test_undo_works_from_the_text_and_the_wheel_changes_nothing(canvas, qtbot, edit):
    editor = edit(written())
    click(qtbot, editor, 0)
    editor.pane.bar.edit.setFocus()
    enter(qtbot, editor.pane.bar.edit, "size > 1")
    qtbot.keyClick(editor.pane.bar.edit, Qt.Key_Z, Qt.ControlModifier)
    for box in (editor.pane.panel.add_box, editor.pane.panel.boxes[0].test_box):
        turn = QPointF(5, 5), QPointF(5, 5), QPoint(), QPoint(0, -120)
        QApplication.sendEvent(box, QWheelEvent(*turn, Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False))
    assert sent(canvas, editor) == RULES


def test_the_histogram_holds_the_rows_that_reach_the_rule(qtbot, edit):
    frame = pd.DataFrame({"kids": [0, 1, 1, 2, 2, 2, np.nan, 0], "rich": list("nnnnnnny")})
    data = to_orange(frame, pd.Series(list("aababbaa"), name="y"))
    editor = edit(written(["rich = y", "kids > 0"], data), data)
    click(qtbot, editor, 1)
    (distribution,) = editor.evaluation.distributions
    assert (distribution.sums.tolist(), distribution.missing) == ([[1, 0], [1, 1], [1, 2]], 1)


def test_dates_and_a_numeric_target(canvas, qtbot, edit):
    days = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=366)})
    data = to_orange(days, pd.Series(np.arange(366.0), name="sold"))
    editor = edit(written(["day < 2024-03-01"], data), data)
    click(qtbot, editor, 0)
    enter(qtbot, editor.pane.panel.boxes[0].thresholds[0], "2024-02-01")
    assert (column(editor, Field.ROWS), column(editor, Field.OUTCOME)[0]) == (["31", "335"], "15")
    histogram = editor.pane.panel.boxes[0].histogram
    qtbot.mouseClick(histogram, Qt.LeftButton, pos=QPoint(round(histogram.x_of(data.X[182, 0])), 30))
    assert sent(canvas, editor) == ["day < 2024-07-01"]
    editor.grab()


def test_rules_are_dragged_duplicated_and_deleted(canvas, qtbot, edit):
    editor, (a, b, c) = edit(written()), RULES
    drag(qtbot, editor.pane.view.viewport(), centre(editor, 2), centre(editor, 0) - QPoint(0, 8))
    assert (sent(canvas, editor), editor.pane.view.selection) == ([c, a, b], [0])
    drag(qtbot, editor.pane.view.viewport(), centre(editor, 1), centre(editor, 3) + QPoint(0, 40))
    assert sent(canvas, editor) == [c, b, a]
    press(qtbot, editor, "Up")
    press(qtbot, editor, "Duplicate")
    assert sent(canvas, editor) == [c, a, a, b]
    assert "Hidden: all its rows go to rules 1 and 2 first" in column(editor, Field.RULE)[2]
    enter(qtbot, editor.pane.bar.edit, "size > 99")
    assert "No row meets this rule" in column(editor, Field.RULE)[2]
    click(qtbot, editor, 0, Qt.ControlModifier)
    qtbot.keyClick(editor.pane.view, Qt.Key_Delete)
    assert sent(canvas, editor) == [a, b]
    for action, rules in zip(editor.pane.tools.start_menu.actions(), ([], RULES), strict=True):
        action.trigger()
        assert sent(canvas, editor) == rules
        assert wording(canvas.get_output(editor.Outputs.learner)(DATA).rule_list)[:-1] == [[rule] for rule in rules]


def test_the_headline_compares_with_the_start_on_test_data_too(qtbot, edit):
    test_x, test_y = mixed(200, seed=1)
    editor = edit(written(RULES[:2]), test=to_orange(test_x, test_y))
    click(qtbot, editor, 1)
    press(qtbot, editor, "Delete")
    for name, x, y in (("Training 300", X, Y), ("Test 200", test_x, test_y)):
        now, start = (
            ((y == "yes") == says).mean() for says in (x["size"] > 12, (x["size"] > 12) | (x.colour == "red"))
        )
        assert f"{name} rows {now:.1%} {start:.1%} at the start" in words(editor.pane.headline)
    assert words(editor.pane.headline).startswith("1 rule Accuracy AUC (95% CI) Test 200 rows")
    assert (editor.pane.headline.text().count("#dc3c30"), editor.pane.headline.text().count("#1a9040")) == (4, 0)


def test_the_search_suggests_finishes_and_shortens(canvas, qtbot, edit):
    editor = edit(written(["noise > 2"]))
    click(qtbot, editor, 0)
    press(qtbot, editor, "Pin")
    ask(qtbot, editor, editor.pane.search_box.rules_button)
    assert "AUC 0.5" in editor.pane.search_box.proposals.toPlainText()
    assert "bits" not in editor.pane.search_box.proposals.toPlainText()
    editor.pane.search_box.proposals.anchorClicked.emit(QUrl("0"))
    assert len(sent(canvas, editor)) == 2
    assert not editor.pane.search_box.proposals.isVisible()

    enter(qtbot, editor.pane.bar.edit, "size <= 12")
    ask(qtbot, editor, editor.pane.search_box.conditions_button)
    editor.pane.search_box.proposals.anchorClicked.emit(QUrl("0"))
    assert sent(canvas, editor)[1].startswith("size ≤ 12 AND colour ")

    editor.change("write", editor.state.inserted(1, ["noise < -1"]))
    click(qtbot, editor, 0)
    ask(qtbot, editor, editor.pane.search_box.finish_button)
    assert "in place of 2" in editor.pane.search_box.status.text()
    assert (canvas.get_output(editor.Outputs.model)(DATA) == DATA.Y).mean() > 0.93
    finished = sent(canvas, editor)
    editor.pane.search_box.length.setValue(1)
    ask(qtbot, editor, editor.pane.search_box.shorten_button)
    assert editor.state.rules == (("noise > 2", True),)
    assert editor.pane.search_box.status.text().startswith("Removed the former rule")
    press(qtbot, editor, "Undo")
    assert sent(canvas, editor) == finished


def test_an_edit_stops_the_search(canvas, qtbot, edit):
    editor = edit(written())
    editor.pane.search_box.finish_button.click()
    assert editor.pane.search_box.stop_button.isVisible()
    editor.change("delete", editor.state.with_texts(RULES[:1]))
    qtbot.wait(300)
    assert (sent(canvas, editor), editor.proposer.task) == (RULES[:1], None)


def test_edits_are_saved_as_text_and_outlive_their_columns(canvas, qtbot, edit):
    editor = edit(written(balanced=True))
    click(qtbot, editor, 0)
    enter(qtbot, editor.pane.bar.edit, "size >= 12.5")
    press(qtbot, editor, "Pin")
    saved, before = (
        saved_settings(editor),
        editor.evaluation.edited.model.rule_list,
    )
    reopened = edit(data=None, saved=saved)
    assert "3 rules is kept" in reopened.next_step.text()
    canvas.send(reopened.Inputs.test_data, DATA[:50])
    canvas.send(reopened.Inputs.data, to_orange(X.drop(columns="colour"), Y))
    assert column(reopened, Field.RULE)[1] == "ELSE IF colour = red ⚠ Left out. There is no column 'colour'."
    assert column(reopened, Field.DATA_ROWS)[1] == ""
    assert "rule 2" in str(reopened.Warning.left_out)
    assert sent(canvas, reopened) == ["size ≥ 12.5", "noise > 1"]
    reopened.pane.search_box.length.setValue(1)
    ask(qtbot, reopened, reopened.pane.search_box.shorten_button)
    assert reopened.state.texts == ["size ≥ 12.5", "colour = red"]
    reopened.history.undo()
    canvas.send(reopened.Inputs.data, DATA)
    canvas.send(reopened.Inputs.model, written(balanced=True))
    assert canvas.get_output(reopened.Outputs.model).rule_list == before
    assert column(reopened, Field.NUMBER)[0] == "1, pinned"
    assert not reopened.Warning.active


def test_a_new_model_never_discards_edits_without_asking(canvas, qtbot, edit):
    editor = edit(written(RULES[:1]))
    canvas.send(editor.Inputs.model, written())
    assert (sent(canvas, editor), editor.question.isVisible()) == (RULES, False)
    click(qtbot, editor, 0)
    press(qtbot, editor, "Delete")
    for rules, button, kept in ((["size > 1"], "keep_button", RULES[1:]), (["size > 2"], "take_button", ["size > 2"])):
        canvas.send(editor.Inputs.model, None)
        canvas.send(editor.Inputs.model, written(rules))
        assert (sent(canvas, editor), editor.Warning.new_model.is_shown()) == (RULES[1:], True)
        qtbot.mouseClick(getattr(editor.question, button), Qt.LeftButton)
        assert (sent(canvas, editor), editor.question.isVisible(), list(editor.state.start.texts)) == (
            kept,
            False,
            rules,
        )
    press(qtbot, editor, "Undo")
    assert sent(canvas, editor) == RULES[1:]


def test_the_whole_state_is_saved_as_one_setting(qtbot, edit):
    editor = edit(written(balanced=True))
    click(qtbot, editor, 1)
    press(qtbot, editor, "Pin")
    simulate.combobox_activate_item(editor.pane.target.box, "no")
    saved = saved_settings(editor)
    assert saved.keys() - {"controlAreaVisible", "savedWidgetGeometry"} == {"saved_state", "__version__"}
    assert edit(saved=saved).state == editor.state
    assert edit().state == EditorState()


@pytest.mark.parametrize("old", [{}, {"rules": [("size > 1", True)], "selection": [0]}])
def test_settings_that_version_1_left_out_take_their_defaults(edit, old):
    state = edit(saved=old | {"__version__": 1}).state
    assert state == EditorState(tuple(old.get("rules", ())), tuple(old.get("selection", ())))


def test_changing_the_target_class_is_undone(qtbot, edit):
    editor = edit(written())
    state, outcomes = editor.state, column(editor, Field.OUTCOME)
    simulate.combobox_activate_item(editor.pane.target.box, "yes")  # It is the commoner class, so never shown unasked.
    assert column(editor, Field.OUTCOME) != outcomes
    press(qtbot, editor, "Undo")
    assert (editor.state, editor.pane.target.box.currentText(), column(editor, Field.OUTCOME)) == (
        state,
        "None",
        outcomes,
    )
    press(qtbot, editor, "Redo")
    assert (editor.pane.target.box.currentText(), editor.state.target_is_chosen) == ("yes", True)


def test_another_target_class_drops_the_proposals(qtbot, edit):
    editor = edit(written(["noise > 2"]))
    ask(qtbot, editor, editor.pane.search_box.rules_button)
    assert editor.pane.search_box.proposals.isVisible()
    simulate.combobox_activate_item(editor.pane.target.box, "no")
    assert not editor.pane.search_box.proposals.isVisible()


@pytest.mark.parametrize("balanced", [False, True])
@pytest.mark.parametrize("rules", [RULES, ["size > 1"]])
def test_keeping_my_rules_changes_no_prediction(canvas, qtbot, edit, rules, balanced):
    editor, other = edit(written(balanced=balanced)), written(rules, balanced=not balanced)
    editor.change("delete", editor.state.without([0]))
    mine, outcomes = canvas.get_output(editor.Outputs.model).rule_list, column(editor, Field.OUTCOME)
    canvas.send(editor.Inputs.model, other)
    assert editor.question.isVisible()
    qtbot.mouseClick(editor.question.keep_button, Qt.LeftButton)
    assert canvas.get_output(editor.Outputs.model).rule_list == mine
    canvas.send(editor.Inputs.data, DATA)
    for each in (editor, edit(other, saved=saved_settings(editor))):
        assert canvas.get_output(each.Outputs.model).rule_list == mine
        assert canvas.get_output(each.Outputs.learner).balanced == balanced
        assert (column(each, Field.OUTCOME), each.question.isVisible()) == (outcomes, False)
    editor.pane.tools.start_menu.actions()[1].trigger()
    assert canvas.get_output(editor.Outputs.model).rule_list == other.rule_list


@pytest.mark.parametrize("n_rows", [300, 30_000])
def test_undoing_a_new_list_restores_the_balance_and_asks_again(canvas, qtbot, edit, n_rows):
    data = to_orange(*mixed(n_rows))
    editor = edit(written(), data)
    state, mine = editor.state, canvas.get_output(editor.Outputs.model).rule_list
    canvas.send(editor.Inputs.model, written(["size > 1"], balanced=True))
    assert (editor.state.balanced, editor.question.isVisible()) == (True, False)
    editor.history.undo()
    qtbot.waitUntil(lambda: editor.is_settled, timeout=60_000)
    assert (editor.state, canvas.get_output(editor.Outputs.model).rule_list) == (state, mine)
    canvas.send(editor.Inputs.data, data)
    assert (editor.state, editor.question.isVisible()) == (state, True)
    editor.history.redo()
    qtbot.waitUntil(lambda: editor.is_settled, timeout=60_000)
    assert canvas.get_output(editor.Outputs.model).rule_list.is_balanced
    assert not editor.question.isVisible()


def test_inputs_that_do_not_fit_are_named(canvas, edit):
    editor = edit(written())
    for signal, value, message, reason in (
        (editor.Inputs.test_data, to_orange(X[["size"]], Y), editor.Warning.suspect_data, "needs the column 'colour'"),
        (editor.Inputs.data, Normalize()(DATA), editor.Warning.other_model, "other preprocessing"),
        (editor.Inputs.data, to_orange(X, Y.rename("other")), editor.Warning.other_model, "predicts 'answer'"),
        (editor.Inputs.data, to_orange(X), editor.Error.unusable_data, "no target"),
        (editor.Inputs.data, DATA[:0], editor.Error.unusable_data, "no rows"),
    ):
        canvas.send(signal, value)
        assert reason in str(message)
        assert canvas.get_output(editor.Outputs.model).rule_list == editor.model.rule_list
        assert (canvas.get_output(editor.Outputs.learner) is None) == bool(editor.Error.active)
    assert editor.state.texts == RULES


def test_a_file_edited_by_hand_is_counted_again(canvas, edit):
    stale = export.from_json(export.to_json(written().rule_list).replace("12.0", "15.0", 1))
    editor = edit(RuleListModel(stale))
    assert editor.Information.stale_counts.is_shown()
    assert canvas.get_output(editor.Outputs.model).rule_list == written(["size > 15", *RULES[1:]]).rule_list


def test_awkward_names_and_values_pass_through_the_controls(canvas, qtbot, edit):
    frame = pd.DataFrame({name: np.arange(16) for name in AWKWARD} | {"a is b AND c": AWKWARD * 2})
    editor = edit(data=to_orange(frame, pd.Series(list("ab" * 8), name="y")))
    press(qtbot, editor, "New Rule")
    for index in range(1, 10):
        simulate.combobox_activate_index(editor.pane.panel.add_box, index)
    for box in editor.pane.panel.boxes[:8]:
        enter(qtbot, box.thresholds[0], "3")
    for row in range(8):
        editor.pane.panel.boxes[8].values.item(row).setCheckState(Qt.Checked)
    *numbers, values = canvas.get_output(editor.Outputs.model).rule_list.rules[0].conditions
    assert [(condition.column.name, condition.above) for condition in numbers] == [(name, 3) for name in AWKWARD]
    assert set(values.values) == set(AWKWARD)
    editor.create_report_html()
    assert "<b>a&" not in editor.report_html


def test_many_rows_are_counted_in_the_background_and_no_edit_is_lost(canvas, qtbot, edit):
    x, y = mixed(30_000)
    data = to_orange(x, y.where(y.index > 9))
    editor = edit(written(), data)
    click(qtbot, editor, 0)
    qtbot.waitUntil(lambda: editor.is_settled, timeout=60_000)
    box = editor.pane.panel.boxes[0]
    for threshold in (13.0, 14.0, 15.0):
        box.histogram.dragged.emit(0, threshold)
    assert editor.task is not None
    editor.pane.tools.buttons["Down"].click()
    box.histogram.dragged.emit(0, 1.0)  # These controls are still those of the rule's old place.
    qtbot.waitUntil(lambda: editor.is_settled, timeout=60_000)
    assert sent(canvas, editor) == ["colour = red", "size > 15", "noise > 1"]
    taken = (x.colour != "red") & (x["size"] > 15)
    assert canvas.get_output(editor.Outputs.selected_data).ids.tolist() == data.ids[taken].tolist()


def test_undoing_any_edits_restores_the_start(canvas, edit):
    editor = edit(written())
    start, first_state = editor.evaluation.edited.model.rule_list, editor.state

    def type_rule(k):
        editor.pane.bar.typed.emit([f"size > {k}"])

    def change_condition(k):
        for box in editor.pane.panel.boxes[k % 2 :][:1]:
            simulate.combobox_activate_index(box.test_box, k % box.test_box.count())

    def button(name):
        return lambda _: editor.pane.tools.buttons[name].click()

    steps = [
        *map(button, ("New Rule", "Duplicate", "Delete", "Up", "Down", "Pin", "Undo", "Redo")),
        type_rule,
        change_condition,
        lambda k: (
            editor.pane.panel.add_box.isVisible()
            and simulate.combobox_activate_index(editor.pane.panel.add_box, 1 + k % 3)
        ),
        lambda k: [box.remove_button.click() for box in editor.pane.panel.boxes[:1]],
        lambda k: editor.pane.view.rule_moved.emit(k % 4, k // 4),
        lambda k: editor.pane.tools.start_menu.actions()[k % 2].trigger(),
        lambda k: simulate.combobox_activate_index(editor.pane.target.box, k % 3),
    ]

    @settings(max_examples=15)
    @given(st.lists(st.tuples(st.sampled_from(steps), st.integers(0, 11), st.integers(0, 3)), min_size=3, max_size=8))
    def undone(edits):
        editor.history.clear()
        for step, k, row in edits:
            editor.pane.view.selectRow(row)
            step(k)
        last_state, made = editor.state.with_selection(()), editor.history.index()
        editor.history.setIndex(0)
        assert editor.state.with_selection(()) == first_state
        assert canvas.get_output(editor.Outputs.model).rule_list == start == editor.model.rule_list
        editor.history.setIndex(made)
        assert editor.state.with_selection(()) == last_state
        editor.history.setIndex(0)

    undone()
