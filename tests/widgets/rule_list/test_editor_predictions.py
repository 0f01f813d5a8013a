"""What the editor does to a model's predictions, and what it says of them."""

import pickle
import threading
from copy import deepcopy

import numpy as np
import pytest
from AnyQt.QtCore import Qt, QUrl
from Orange.data import Table
from Orange.evaluation import AUC, CrossValidation
from Orange.preprocess import Continuize, Discretize, Impute, Normalize
from Orange.widgets.evaluate.owtestandscore import OWTestAndScore
from Orange.widgets.tests.utils import simulate

from benchmarks.tables import to_orange
from orangecontrib.rulelists import ClassyLearner, RuleListLearner, RuleListModel, export
from orangecontrib.rulelists.core.editing import list_editor as core_editor
from orangecontrib.rulelists.core.rendering.rule_list.list_grid import ListGrid
from orangecontrib.rulelists.core.rendering.rule_list.list_printout import headline
from orangecontrib.rulelists.core.rendering.rule_list.rule_figures import Field
from orangecontrib.rulelists.core.runtime import compiling
from orangecontrib.rulelists.widgets._rule_list.editor_pane import editor_headline
from tests.helpers import mixed
from tests.widgets.acting import click, column, plain, words
from tests.widgets.editing import DATA, RULES, X, Y, ask, enter, press, saved_settings, sent, written

GREEN, RED = "#1a9040", "#dc3c30"
MODELS = {
    "default": RuleListLearner(),
    "classy": ClassyLearner(),
    "concise": RuleListLearner(concise=True),
    "detailed": RuleListLearner(detailed=True),
    "balanced": RuleListLearner(balanced=True),
    "target class": RuleListLearner(target_class="1"),
    "numeric": RuleListLearner(max_rules=5),
    "from JSON": lambda data: RuleListModel(export.from_json(export.to_json(RuleListLearner()(data).rule_list))),
    "shortened": lambda data: RuleListLearner()(data).head(3),
    "normalized": RuleListLearner(preprocessors=[Impute(), Normalize()]),
    "discretized": RuleListLearner(preprocessors=[Discretize()]),
    "continuized": RuleListLearner(preprocessors=[Continuize()]),
    "normalized upstream": lambda data: RuleListLearner()(Normalize()(data)),
}


def predictions(model, data):
    return (model(data) if model.rule_list.is_numeric else model.predict_proba(data)).tolist()


def output(canvas, editor):
    return canvas.get_output(editor.Outputs.model)


def delete_last_rule(editor):
    editor.change("delete", editor.state.without([len(editor.state.rules) - 1]))


@pytest.mark.parametrize("name", MODELS)
def test_an_unedited_list_is_the_model_that_came_in(canvas, edit, heart, housing, name):
    everything = housing if name == "numeric" else heart
    training, other = everything[::2], everything[1::2]
    model = MODELS[name](training)
    expected, editor = predictions(model, everything), edit(model, training, other)
    (own,) = headline(ListGrid(model.rule_list)).score_rows
    test_row, training_row = editor_headline(editor.evaluation).score_rows
    assert training_row.scores == own.scores
    assert all(test_row.baseline[score] == value for score, value in test_row.scores.items())
    assert not editor.Information.active

    for data in (None, training, other):
        canvas.send(editor.Inputs.data, data)
        assert output(canvas, editor).rule_list == model.rule_list
        assert predictions(output(canvas, editor), everything) == expected
        assert not editor.Warning.active
        if editor.evaluation is None:  # A list from JSON has no rows of its own.
            continue
        assert predictions(editor.evaluation.edited.model, everything) == expected
        delete_last_rule(editor)
        # The rules above read raw rows as they did, and give them what they did.
        edited, n_kept = output(canvas, editor), len(editor.state.rules)
        assert edited.apply(everything).tolist() == model.apply(everything).clip(0, n_kept).tolist()
        above = everything[model.apply(everything) < n_kept]
        assert predictions(edited, above) == predictions(model, above)
        editor.history.undo()
        assert predictions(output(canvas, editor), everything) == expected


def test_preprocessed_data_and_sparse_data_serve_as_raw_data_does(canvas, edit):
    numbers = to_orange(X[["size", "noise"]], Y)
    model = RuleListLearner(preprocessors=[Normalize()])(numbers)
    found = []
    for data in (numbers, numbers.transform(model.domain), numbers.to_sparse()):
        editor = edit(model, data)
        assert editor.evaluation.edited.rule_list == model.rule_list
        editor.change("add", editor.state.inserted(0, ["noise > 1"]))
        found.append(predictions(output(canvas, editor), numbers))
    assert found[0] == found[1] == found[2]


def test_a_list_that_cannot_be_counted_here_still_goes_out_whole_until_it_is_edited(canvas, qtbot, edit):
    editor = edit(written(), to_orange(X.drop(columns="colour"), Y))
    assert (sent(canvas, editor), editor.Warning.counted_otherwise.is_shown()) == (RULES, True)
    press(qtbot, editor, "Estimate Again")
    assert (sent(canvas, editor), editor.Warning.counted_otherwise.is_shown()) == (RULES[::2], False)
    assert editor.Warning.left_out.is_shown()


def test_a_list_is_estimated_anew_on_other_data_only_when_asked(canvas, qtbot, edit):
    model, other = written(), to_orange(*mixed(200, seed=1))
    assert not edit(model).pane.tools.buttons["Estimate Again"].isVisible()
    editor = edit(model, other)
    assert editor.Information.other_rows.is_shown()
    press(qtbot, editor, "Estimate Again")
    assert not editor.Information.other_rows.is_shown()
    for each in (editor, edit(model, other, saved=saved_settings(editor))):
        assert output(canvas, each).rule_list == written(data=other).rule_list
    press(qtbot, editor, "Undo")
    assert output(canvas, editor).rule_list == model.rule_list


@pytest.mark.parametrize("is_edited", [False, True])
@pytest.mark.parametrize("name", ["default", "classy", "balanced", "numeric", "target class", "normalized"])
def test_disconnecting_and_reopening_change_no_prediction(canvas, edit, heart, housing, name, is_edited):
    data = housing if name == "numeric" else heart
    model = MODELS[name](data[::2])
    editor = edit(model, data)
    if is_edited:
        delete_last_rule(editor)
    mine, saved = output(canvas, editor), saved_settings(editor)
    canvas.send(editor.Inputs.model, None)
    reopened = edit(None, data, saved=saved)
    if name == "normalized":  # A workflow cannot store preprocessing, so the model must come again.
        assert "other preprocessing" in str(reopened.Warning.other_model)
        canvas.send(reopened.Inputs.model, MODELS[name](data[::2]))
    for each in (editor, reopened):
        assert output(canvas, each).rule_list == mine.rule_list
        assert predictions(output(canvas, each), data) == predictions(mine, data)
        assert not each.Warning.active


@pytest.mark.parametrize("has_data", [False, True])
@pytest.mark.parametrize(
    ("old", "new"), [("normalized", "classy"), ("concise", "normalized"), ("default", "target class")]
)
def test_keeping_my_rules_keeps_their_units_and_their_way_of_estimating(canvas, qtbot, edit, heart, old, new, has_data):
    editor = edit(MODELS[old](heart), heart if has_data else None)
    delete_last_rule(editor)
    mine, other = output(canvas, editor), MODELS[new](heart[::2])
    canvas.send(editor.Inputs.model, other)
    qtbot.mouseClick(editor.question.keep_button, Qt.LeftButton)
    assert output(canvas, editor).rule_list == mine.rule_list
    assert predictions(output(canvas, editor), heart) == predictions(mine, heart)
    assert predictions(editor.evaluation.start.model, heart) == predictions(other, heart)
    editor.pane.tools.start_menu.actions()[1].trigger()
    assert output(canvas, editor).rule_list == other.rule_list


def test_the_same_rules_with_other_probabilities_are_another_list(canvas, edit):
    editor, other = edit(written()), written(data=DATA[:150])
    canvas.send(editor.Inputs.model, other)
    assert output(canvas, editor).rule_list == other.rule_list
    delete_last_rule(editor)
    canvas.send(editor.Inputs.model, written())
    assert editor.question.isVisible()


def test_the_target_class_goes_in_and_out_and_changes_no_prediction(canvas, edit):
    model = written()
    editor = edit(RuleListModel(model.rule_list.with_target_class("yes"), model.domain))
    assert editor.pane.target.box.currentText() == output(canvas, editor).rule_list.target_class == "yes"
    delete_last_rule(editor)
    before = predictions(output(canvas, editor), DATA)
    canvas.send(editor.Inputs.model, RuleListModel(model.rule_list.with_target_class("no"), model.domain))
    assert (editor.pane.target.box.currentText(), editor.question.isVisible()) == ("no", False)
    for choice, name in (("None", None), ("yes", "yes")):
        simulate.combobox_activate_item(editor.pane.target.box, choice)
        assert output(canvas, editor).rule_list.target_class == name
        assert canvas.get_output(editor.Outputs.learner)(DATA).rule_list.target_class == name
        assert predictions(output(canvas, editor), DATA) == before
    editor.create_report_html()
    assert "% yes" in plain(editor.report_html)


def test_the_class_that_is_merely_shown_is_no_target_class(canvas, edit):
    editor = edit(written(balanced=True))
    delete_last_rule(editor)
    assert "% yes" in column(editor, Field.OUTCOME)[0]
    assert (editor.pane.target.box.currentText(), output(canvas, editor).rule_list.target_class) == ("None", None)
    assert "⚠" not in "".join(column(editor, Field.RULE))
    assert edit(saved={"target_class": "no", "__version__": 1}).state.target_class is None


def test_the_search_speaks_of_the_target_class_and_a_hand_edit_that_breaks_the_order_is_marked(qtbot, edit, heart):
    editor = edit(written(["gender = male"], heart, target_class="1"), heart)
    ask(qtbot, editor, editor.pane.search_box.finish_button)
    assert "that would make the probability of class 1 rise" in editor.pane.search_box.status.text()
    editor.change("write", editor.state.with_texts(["major vessels colored > 1"]))
    ask(qtbot, editor, editor.pane.search_box.rules_button)
    offered = editor.pane.search_box.proposals.toPlainText()
    assert ("% class 1" in offered, "right in" in offered) == (True, False)
    editor.pane.search_box.proposals.anchorClicked.emit(QUrl("0"))
    assert "⚠" not in "".join(column(editor, Field.RULE))
    editor.change("write", editor.state.with_texts(["thal = normal", "", "age > 200", "chest pain != asymptomatic"]))
    marks = [cell.partition("⚠ Out of order: ")[2] for cell in column(editor, Field.RULE)]
    assert marks == ["", "", "", "its probability is above rule 1's.", "its probability is above rule 4's."]


def test_a_small_edit_is_not_coloured_and_a_large_one_is(qtbot, edit):
    editor = edit(written(), test=to_orange(*mixed(200, seed=1)))
    click(qtbot, editor, 0)
    enter(qtbot, editor.pane.bar.edit, "size > 12.2")
    test_row, _ = editor_headline(editor.evaluation).score_rows
    assert all(test_row.baseline[score] != value for score, value in test_row.scores.items())
    assert (GREEN in editor.pane.headline.text(), RED in editor.pane.headline.text()) == (False, False)
    editor = edit(written(["noise > 1"]))
    enter(qtbot, editor.pane.bar.edit, "size > 12")
    assert (editor.pane.headline.text().count(GREEN), editor.pane.headline.text().count(RED)) == (2, 0)


@pytest.mark.parametrize("name", ["default", "classy", "concise"])
def test_bits_appear_only_for_lists_that_bits_chose(qtbot, edit, heart, name):
    editor, has_bits = edit(MODELS[name](heart), heart), name != "default"
    assert ("Bits" in words(editor.pane.headline)) == has_bits
    editor.change("delete", editor.state.with_texts(editor.state.texts[:1]))
    assert ("Bits" in words(editor.pane.headline)) == has_bits
    ask(qtbot, editor, editor.pane.search_box.rules_button)
    offered = editor.pane.search_box.proposals.toPlainText()
    assert ("AUC" in offered, " bits" in offered) == (True, has_bits)


def test_the_learner_never_reads_a_threshold_as_a_z_score(canvas, edit):
    learner = canvas.get_output(edit(written()).Outputs.learner)
    for normalized in (Normalize()(DATA), Discretize()(DATA)):
        with pytest.raises(ValueError, match="Column 'size' is preprocessed in another way"):
            learner(normalized)
    assert learner(Impute()(DATA)).rule_list.rules[0].usage == (X["size"] > 12).sum()
    scoring = canvas.create_widget(OWTestAndScore)
    canvas.send(scoring.Inputs.preprocessor, Normalize())
    canvas.send(scoring.Inputs.train_data, DATA)
    canvas.send(scoring.Inputs.learner, learner, 0)
    assert "Column 'size' is preprocessed in another way" in str(
        next(iter(scoring.learners.values())).results.exception
    )


def test_the_learner_of_a_preprocessed_list_repeats_the_preprocessing(canvas, edit, heart):
    model = MODELS["normalized"](heart)
    made = canvas.get_output(edit(model, None).Outputs.learner)
    assert b"widgets" not in pickle.dumps(made)
    for learner in (made, deepcopy(made), pickle.loads(pickle.dumps(made)), type(made)(**made.params)):
        assert learner(heart[:150]).apply(heart).tolist() == model.apply(heart).tolist()
    assert AUC(CrossValidation(k=2)(heart, [made], suppresses_exceptions=False))[0] > 0.8
    with pytest.raises(ValueError, match="preprocessed in another way"):
        made(Normalize()(heart[:150]))


@pytest.fixture
def teachers(monkeypatch):
    """The thread of each teacher that is trained. Training waits until `teachers.may_finish` is set."""

    class Threads(list):
        may_finish = threading.Event()

    threads, real = Threads(), core_editor.RuleEstimator

    def slow(counter, groups, negations, job):
        threads.append(threading.current_thread())
        while not threads.may_finish.wait(0.01):
            job.tick()
        return real(counter, groups, negations, job)

    monkeypatch.setattr(core_editor, "RuleEstimator", slow)
    return threads


def test_one_teacher_is_trained_early_and_serves_every_edit(canvas, qtbot, edit, teachers):
    teachers.may_finish.set()
    editor = edit(written())
    qtbot.waitUntil(lambda: editor.evaluation.edited.editor.is_ready, timeout=60_000)
    delete_last_rule(editor)
    assert editor.is_settled
    simulate.combobox_activate_item(editor.pane.target.box, "yes")
    canvas.send(editor.Inputs.test_data, DATA[:50])
    delete_last_rule(editor)
    assert len(teachers) == 1
    assert teachers[0] is not threading.main_thread()


def test_the_window_does_not_wait_for_a_compile(canvas, qtbot, edit, teachers, monkeypatch):
    model = written()
    monkeypatch.setattr(compiling, "is_quick", lambda _: False)
    editor = edit(model)
    assert output(canvas, editor).rule_list == model.rule_list  # An unedited list needs no teacher.
    qtbot.waitUntil(lambda: bool(teachers))
    delete_last_rule(editor)
    qtbot.waitUntil(lambda: "Compiling" in str(editor.Information.busy) and editor.Information.busy.is_shown())
    delete_last_rule(editor)
    teachers.may_finish.set()
    qtbot.waitUntil(lambda: editor.is_settled, timeout=60_000)
    assert (sent(canvas, editor), editor.Information.busy.is_shown()) == (RULES[:1], False)


def test_new_data_stops_the_old_teacher(canvas, qtbot, edit, teachers):
    editor = edit(written())
    qtbot.waitUntil(lambda: len(teachers) == 1)
    canvas.send(editor.Inputs.data, DATA[:200])
    qtbot.waitUntil(lambda: len(teachers) == 2)


def test_a_balanced_list_read_by_one_of_three_classes_keeps_its_weights(canvas, edit):
    iris = Table("iris")[np.r_[:70, 100:140]]
    model = RuleListLearner(balanced=True)(iris)
    editor = edit(RuleListModel(model.rule_list.with_target_class("Iris-setosa"), model.domain), Table("iris"))
    delete_last_rule(editor)
    assert output(canvas, editor).rule_list.target.class_weights == model.rule_list.target.class_weights
