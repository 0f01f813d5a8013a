"""Typing a title and a note, and what becomes of them in the viewers and the editors."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest
from AnyQt.QtWidgets import QApplication, QFileDialog

from orangecontrib.rulelists import ScorecardLearner, export
from orangecontrib.rulelists.widgets._common.export_dialog import ExportDialog
from orangecontrib.rulelists.widgets._common.figures import as_svg
from orangecontrib.rulelists.widgets._common.title_dialog import TitleDialog
from orangecontrib.rulelists.widgets._scorecard.card_items import FIRST_POINTS
from orangecontrib.rulelists.widgets._scorecard.paper_form import A4_RATIO, PaperForm
from orangecontrib.rulelists.widgets._scorecard.published_dialog import PublishedScoreDialog
from orangecontrib.rulelists.widgets.owloadrulelist import OWLoadRuleList
from tests.published import WELLS
from tests.widgets.acting import plain, words
from tests.widgets.editing import DATA, RULES, press, written
from tests.widgets.scorecard_user import User

SAMPLES = Path(__file__).parents[2] / "samples"


def type_title(viewer, title=None, note=None):
    viewer.title_bar.link.linkActivated.emit("#")
    dialog = viewer.findChildren(TitleDialog)[-1]
    if title is not None:
        dialog.title_box.setText(title)
    if note is not None:
        dialog.note_box.setPlainText(note)
    dialog.accept()


def sent_words(canvas, widget):
    model = canvas.get_output(widget.Outputs.model, widget=widget).wrapped
    return model.title, model.note


def test_typed_words_replace_the_models_own_and_are_saved(canvas, view, model):
    viewer = view(model.with_title("Own", note="Its note"))
    assert words(viewer.title_bar.label).split() == ["Own", "Its", "note"]
    type_title(viewer, "<b>Typed")
    assert sent_words(canvas, viewer) == ("<b>Typed", "Its note") and "&lt;b&gt;Typed" in viewer.title_bar.label.text()
    again = view(model.with_title("Next", note="Another note"), saved=viewer.settingsHandler.pack_data(viewer))
    assert sent_words(canvas, again) == ("<b>Typed", "Another note")
    type_title(again, "", "Mine")
    assert sent_words(canvas, again) == ("Next", "Mine")


def test_with_no_title_there_is_only_a_link(canvas, view, model):
    viewer = view(model)
    assert viewer.title_bar.label.isHidden() and words(viewer.title_bar.link) == "Add title"
    canvas.send(viewer.Inputs.model, None)
    assert not viewer.title_bar.link.isVisible()


def test_all_that_leaves_a_viewer_has_them(view, model, tmp_path, monkeypatch):
    viewer = view(model)
    type_title(viewer, "Loans & risk", "For new customers.")
    viewer.cutoff_panel.drag_to(0.2)
    viewer.copy_button.click()
    copied = QApplication.clipboard().mimeData()
    drawn = " ".join(ElementTree.fromstring(as_svg(viewer.figure)).itertext())
    for text in (copied.text(), plain(copied.html())):
        assert text.strip().startswith("Loans & risk") and text.count("For new customers.") == 1
    assert "Loans & risk" in drawn and "For new customers." in drawn
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "risk"), ""))
    viewer.export()
    dialog = viewer.findChild(ExportDialog)
    dialog.format_box.setCurrentText("Web calculator")
    dialog.buttons.accepted.emit()
    page = (tmp_path / "risk.html").read_text("utf-8")
    assert all(words in page for words in ("<h1>Loans &amp; risk</h1>", "For new customers.", "cut-off of 20%"))


def test_the_calculators_words_of_release_0_4_become_the_title_and_note(canvas, view, model):
    viewer = view(model, saved={"calculator_words": {"title": "Old", "note": "A\nB"}, "__version__": 2})
    assert sent_words(canvas, viewer) == ("Old", "A\nB")


@pytest.mark.parametrize("n_lines", [1, 80])
def test_the_form_has_them_and_fits_its_page(qapp, models, n_lines):
    card = models["card"].scorecard.with_title("Loan score " + "心" * n_lines, note="For new customers.\n" * n_lines)
    form = PaperForm(card, qapp.font())
    marks = form._page.marks
    texts = [mark.words for mark in marks]
    assert texts[0].startswith("Loan score") and "Points for loan = bad" in texts
    assert texts.count("For new customers.") == n_lines
    assert max(mark.y + mark.height for mark in marks) < 0.9 * A4_RATIO * form.width


def test_the_list_editor_keeps_them_and_follows_a_new_title(canvas, qtbot, edit):
    model = written(RULES, DATA)
    editor = edit(model.with_title("First", note="Note"))
    editor.change("remove", editor.state.without([0]))
    for step in ("Undo", "Redo"):
        assert sent_words(canvas, editor) == ("First", "Note")
        press(qtbot, editor, step)
    canvas.send(editor.Inputs.model, model.with_title("Second"))
    assert sent_words(canvas, editor) == ("Second", "") and not editor.question.isVisible()
    assert len(canvas.get_output(editor.Outputs.model).rule_list.rules) == len(RULES)


def test_the_card_editor_keeps_them_and_follows_a_new_title(canvas, qtbot, heart):
    model = ScorecardLearner(4)(heart)
    user = User(canvas, qtbot, model.with_title("First", note="Note"), editing=True)
    user.type("chest pain: asymptomatic", FIRST_POINTS, "9")
    edited = user.card
    for step in ("Undo", "Redo"):
        assert sent_words(canvas, user.viewer) == ("First", "Note")
        user.press(step)
    user.send("model", model.with_title("Second"))
    assert sent_words(canvas, user.viewer) == ("Second", "") and not user.viewer.question.isVisible()
    assert user.card == edited and user.viewer.state.is_edited


def type_score(user, title):
    user.viewer.type_button.click()
    dialog = user.viewer.findChildren(PublishedScoreDialog)[-1]
    dialog.lines.setPlainText(WELLS.lines)
    dialog.risks.setPlainText(WELLS.risks)
    dialog.title.setText(title)
    dialog.accept()
    user.wait()


def test_the_title_that_was_typed_last_names_a_published_score(canvas, qtbot):
    user = User(canvas, qtbot, None)
    type_score(user, "Wells")
    type_title(user.viewer, "Wells 2")
    assert user.output("model").name == user.output("model").scorecard.title == "Wells 2"
    type_score(user, "Wells 3")
    assert user.output("model").name == user.output("model").scorecard.title == "Wells 3"


def test_a_stored_name_of_a_score_becomes_its_title(canvas, qtbot):
    saved = json.loads((SAMPLES / "card-viewer-named-score-v2.json").read_text("utf-8"))
    user = User(canvas, qtbot, None, saved=saved)
    assert user.output("model").name == user.output("model").scorecard.title == "Wells score"
    assert user.viewer.typed_score["title"] == "Wells score"


def test_the_loader_sends_and_shows_the_title(canvas):
    path = SAMPLES / "card-titled-v5.json"
    loader = canvas.create_widget(OWLoadRuleList, stored_settings={"path": str(path)})
    loader.reload()
    assert sent_words(canvas, loader) == (export.load(path).title, export.load(path).note)
    assert "Heart score" in loader._about.text()
