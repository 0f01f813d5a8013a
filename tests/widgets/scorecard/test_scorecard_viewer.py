import copy
import json
import pickle
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from AnyQt.QtCore import QPoint, Qt
from AnyQt.QtGui import QFontMetrics, QImage
from AnyQt.QtWidgets import QApplication, QFileDialog
from Orange.data import Domain
from Orange.preprocess import Impute, Normalize

from orangecontrib.rulelists import ScorecardLearner, ScorecardModel
from orangecontrib.rulelists.estimators import ScorecardClassifier
from orangecontrib.rulelists.widgets._common.cutoff_panel import CutoffChoice
from orangecontrib.rulelists.widgets._common.export_dialog import ExportDialog
from orangecontrib.rulelists.widgets._common.figures import as_pdf, as_svg
from orangecontrib.rulelists.widgets._common.style import PAD, bold
from orangecontrib.rulelists.widgets._scorecard import card_outputs
from orangecontrib.rulelists.widgets._scorecard.card_items import FIRST_POINTS, TITLE, VALUE, CountedGrid
from orangecontrib.rulelists.widgets._scorecard.card_table import CardTable
from orangecontrib.rulelists.widgets._scorecard.curve_plot import CurvePlot
from tests.cards import FRAME, TABLES, bare_card, fitted_card, ladders
from tests.helpers import split
from tests.test_stored import SAMPLES
from tests.widgets.acting import drag, words
from tests.widgets.scorecard_user import User

DATA = TABLES["risk"]


def model_of(kind="risk", card=None, has_rows=True):
    model = ScorecardModel(card or fitted_card(kind), TABLES[kind].domain)
    model.instances = TABLES[kind] if has_rows else None
    return model


@pytest.fixture
def use(canvas, qtbot):
    return lambda *arguments, **named: User(canvas, qtbot, *arguments, **named)


def test_a_case_by_mouse_and_keyboard_and_from_a_row(use, qtbot):
    user = use(model_of(card=bare_card("risk")))
    assert "0 to 9" in user.case
    user.click("smoker: still", on_box=True)
    assert "4 to 9" in user.case and "Incomplete" in user.case
    assert user.output("selected_data") is None
    user.type("age: 40 or less", VALUE, "61")
    assert " 9 94.1% " in user.case and "All values are given" in user.case
    user.type("age: 40 or less", VALUE, "6,5")
    assert "without commas" in user.viewer.message.text()
    user.click("age ≤ 40 AND male = 1", on_box=True)
    assert "follows from age and male" in user.viewer.message.text()
    user.click("smoker: still")
    qtbot.keyClick(user.view, Qt.Key_Up)
    qtbot.keyClick(user.view, Qt.Key_Space)
    assert " 5 50.0% " in user.case
    user.viewer.copy_to_clipboard()
    assert "  age: 61 or more (5)\n" in QApplication.clipboard().text()
    assert use(user.viewer.model, saved=user.saved).case == user.case

    user.send("data", DATA[[20]])
    assert f" {user.viewer.model.totals(DATA[20])} " in user.case
    assert "age is missing" in user.case


@pytest.mark.parametrize("kind", ["risk", "classes", "number"])
def test_outputs(use, qtbot, kind):
    model, data = model_of(kind), TABLES[kind][:100]
    user = use(model, data)
    assert user.output("model") is model
    rows, totals = user.output("annotated_data"), model.totals(data)
    assert rows.get_column("Prediction").tolist() == model(data).tolist()
    assert (
        rows.get_column("Total for high" if totals.ndim > 1 else "Total").tolist()
        == totals.reshape(100, -1)[:, 0].tolist()
    )
    assert all(isinstance(reason, str) for reason in rows.get_column("Reason 3"))
    user.click("smoker: still")
    assert len(user.output("selected_data")) == (FRAME.smoker[:100] == "still").sum()
    plot = user.viewer.pane.plot
    drag(qtbot, plot.viewport(), QPoint(2, 100), QPoint(plot.width() - 2, 100))
    assert len(user.output("selected_data")) == 100
    qtbot.keyClick(plot, Qt.Key_Left, Qt.ShiftModifier)
    assert plot.selection == (0, len(plot.curve.edges) - 3)
    learner = pickle.loads(pickle.dumps(copy.deepcopy(user.output("learner"))))
    assert ladders(learner(TABLES[kind][:300]).scorecard) == ladders(model.scorecard)
    user.viewer.report_html = ""
    user.viewer.send_report()
    assert user.viewer.report_html.count("image/svg+xml") == 2
    user.send("data", data[:0])
    assert user.output("annotated_data") is None
    user.send("model", None)
    assert user.output("model") is user.output("learner") is None


def test_editing_undoing_and_saving(use, qtbot):
    model = model_of()
    user = use(model, DATA[:200], editing=True)
    user.type("smoker: still", FIRST_POINTS, "7")
    assert user.card["smoker"]["still"] == 7
    user.type("smoker: still", FIRST_POINTS, "4")
    assert user.output("model") is model
    user.type("smoker: still", FIRST_POINTS, "-1")
    assert "whole numbers from 0" in user.viewer.message.text()
    user.click("age: 61 or more")
    for threshold in ("70", "65"):  # The line stays selected.
        user.enter(user.panel.thresholds[0][1], threshold)
        assert user.viewer.focusWidget() is user.panel.thresholds[0][1]
    assert user.card["age"]["66 or more"] == 5
    assert "color:#dc3c30" not in user.viewer.headline.text().split("Data")[1]
    user.click("smoker: still")
    qtbot.keyClick(user.view, Qt.Key_Delete)
    user.wait()
    assert "smoker" not in user.card
    assert "color:#dc3c30" in user.viewer.headline.text()
    user.enter(user.panel.bar.edit, "pulse > 100")
    assert user.card["pulse"]["101 or more"] > 0
    user.enter(user.panel.bar.edit, "smoker = never")
    assert "write the opposite" in user.viewer.message.text()
    user.press("Undo")
    user.panel.suggest_button.click()
    user.wait()
    qtbot.keyClick(user.panel.suggestions, Qt.Key_Return)
    assert "smoker" in user.card
    user.press("Learn Points")
    user.panel.tools.length.setValue(3)
    user.press("Shorten to")
    assert len(user.output("model").scorecard.items) == 3

    edited, reopened = user.output("model"), use(model, saved=user.saved)
    assert reopened.output("model").predict_proba(DATA).tolist() == edited.predict_proba(DATA).tolist()
    user.send("data", None)
    assert user.output("model") is edited
    while user.viewer.history.canUndo():
        user.press("Undo")
    assert user.output("model") is model
    assert user.saved["saved_state"] == {}


def test_a_new_model_never_discards_edits(use):
    first, second = model_of(), model_of(card=bare_card("risk", {"pulse > 100": 3}))
    user = use(second, editing=True)
    user.send("model", first)
    assert user.output("model") is first
    user.type("smoker: still", FIRST_POINTS, "7")
    mine = user.output("model")
    user.send("model", second)
    assert user.viewer.Warning.new_model.is_shown()
    user.viewer.question.keep_button.click()
    assert user.output("model") is mine
    assert not user.viewer.Warning.active
    reopened = use(second, saved=user.saved)
    assert reopened.card == ladders(mine.scorecard) and not reopened.viewer.Warning.active
    user.press("Undo")
    user.viewer.question.take_button.click()
    assert user.output("model") is second
    user.press("Undo")
    assert user.card == ladders(mine.scorecard)


LOW_RISK = DATA[(DATA.Y == 1) | (np.arange(len(DATA)) % 5 == 0)]  # A fifth of the ill, and all of the others.


@pytest.mark.parametrize("points", [None, "7"])
def test_a_kept_card_is_saved_whole(use, points):
    other = ScorecardLearner(3)(LOW_RISK)
    user = use(model_of(), editing=True)
    user.viewer.cutoff_panel.chosen.emit(CutoffChoice("budget", "state", "ill"))
    user.type("smoker: still", FIRST_POINTS, points or "5")
    user.send("model", other)
    if points is None:  # The question stays, but the card is the first one again.
        user.type("smoker: still", FIRST_POINTS, "4")
    mine = user.output("model").scorecard
    user.viewer.question.keep_button.click()
    for model in (other, None):
        reopened = use(model, saved=user.saved)
        assert reopened.output("model").scorecard == mine and mine.cutoff
        reopened.send("training_data", LOW_RISK)
        assert reopened.output("model").scorecard == mine


def test_a_kept_card_for_many_classes_keeps_a_cutoff_that_needs_its_rows(use):
    user = use(model_of("classes"), editing=True)
    user.viewer.cutoff_panel.chosen.emit(CutoffChoice("budget", "state", "high"))
    user.type("smoker: still", FIRST_POINTS, "5")
    mine = user.output("model").scorecard
    assert mine.cutoff and use(None, saved=user.saved).output("model").scorecard == mine


@pytest.mark.parametrize("preprocessor", [Normalize, Impute])
def test_a_kept_card_gets_its_preprocessing_from_another_card_of_the_same_rows(use, preprocessor):
    first, second = (ScorecardLearner(size, preprocessors=preprocessor())(DATA) for size in (4, 2))
    user = use(first, editing=True)
    user.type("smoker: still", FIRST_POINTS, "9")
    user.send("model", second)
    user.viewer.question.keep_button.click()
    reopened = use(second, saved=user.saved)
    assert reopened.output("model").predict_proba(DATA).tolist() == user.output("model").predict_proba(DATA).tolist()
    assert reopened.view.items.is_editing
    if preprocessor is Normalize:  # With no model, raw rows must not pass for normalized ones.
        alone = use(None, saved=user.saved)
        alone.send("training_data", DATA)
        assert "normalized" in str(alone.viewer.Error.unusable_data) and alone.output("annotated_data") is None


def test_a_card_with_class_weights_knows_its_rows_and_stays_weighted(use):
    X, y = split(LOW_RISK)
    user = use(
        ScorecardModel(ScorecardClassifier(class_weight="balanced").fit(X, y).scorecard_), LOW_RISK, editing=True
    )
    assert "(training rows)" in words(user.viewer.headline)
    user.send("training_data", LOW_RISK)
    user.type("smoker: still", FIRST_POINTS, "9")
    card = user.output("model").scorecard
    assert card.class_counts[0] == pytest.approx(card.class_counts[1]) and "weighted" in str(card)


def test_other_rows_change_the_risks_only_when_the_user_recalibrates(use):
    model = model_of()
    user = use(model, editing=True)
    user.send("training_data", LOW_RISK)
    assert user.viewer.Warning.other_rows.is_shown() and user.viewer.recalibrate_button.isVisible()
    assert f"Other {len(LOW_RISK)} rows" in words(user.viewer.headline)

    def mean_risk(data):
        return user.output("model").predict_proba(data)[:, 0].mean()

    user.type("smoker: still", FIRST_POINTS, "5")
    assert mean_risk(DATA) == pytest.approx((DATA.Y == 0).mean(), rel=1e-3)
    edited, lines = user.output("model").scorecard, user.card
    user.viewer.recalibrate_button.click()
    user.wait()
    assert user.card == lines and not user.viewer.Warning.active
    for points in ("5", "4"):  # The first card's points do not bring back its risks.
        user.type("smoker: still", FIRST_POINTS, points)
        assert mean_risk(LOW_RISK) == pytest.approx((LOW_RISK.Y == 0).mean(), rel=1e-3)
    user.press("Undo")
    user.press("Undo")
    assert user.output("model").scorecard == edited


def test_a_card_is_not_edited_on_other_rows(use):
    user = use(model_of(has_rows=False), editing=True)
    user.send("training_data", LOW_RISK)
    assert not user.view.items.is_editing and "Recalibrate" in user.viewer.message.text()
    for rows, cause in ((TABLES["number"], "needs the target 'state'"), (DATA[DATA.Y == 1], "5 rows of each class")):
        user.send("training_data", rows)
        user.viewer.recalibrate_button.click()
        user.wait()
        assert cause in str(user.viewer.Error.unusable_data) and user.output("model") is user.viewer.model


@pytest.mark.parametrize(
    "state", [{"version": 3, "basis": {}}, {"basis": {"format": "orange3-rulelists", "version": 99}}]
)
def test_edits_that_cannot_be_read_stay_until_they_are_discarded(use, state):
    user = use(model_of(), DATA, saved={"saved_state": state, "is_editing": True})
    assert user.saved["saved_state"] == state and not user.view.items.is_editing
    assert "newer" in str(user.viewer.Warning.unreadable_edits)
    user.viewer.discard_button.click()
    assert user.saved["saved_state"] == {} and user.view.items.is_editing and not user.viewer.Warning.active


@pytest.mark.parametrize("version", [1, 2])
def test_stored_settings_predict_as_they_did(use, heart, version):
    stored = json.loads((SAMPLES / f"card-viewer-settings-v{version}.json").read_text("utf-8"))
    user = use(ScorecardLearner(3)(heart), saved=stored["settings"])
    for each in (user, use(None, saved=user.saved)):
        assert each.output("model").predict_proba(heart)[::10, 1] == pytest.approx(stored["probabilities"], rel=1e-4)


def test_the_output_has_the_sums_that_decide(use):
    model = model_of("classes")
    rows = use(model).output("annotated_data")
    sums = np.array([rows.get_column(f"Sum for {name}") for name in model.scorecard.classes], float).T
    assert sums == pytest.approx(model.totals(TABLES["classes"]) + model.scorecard.starts)
    assert sums.argmax(axis=1).tolist() == rows.get_column("Prediction").tolist()


def test_a_model_without_its_rows_and_unusable_tables(use):
    model = model_of("classes", has_rows=False)
    user = use(model, editing=True)
    assert "connect them to Training Data" in user.viewer.message.text()
    assert "Training 600 rows" in words(user.viewer.headline)
    user.send("data", DATA.transform(Domain(DATA.domain.attributes[1:])))
    assert "age" in str(user.viewer.Error.unusable_data)
    assert user.output("model") is model
    user.send("data", None)
    user.send("training_data", TABLES["classes"])
    user.type("smoker: still", FIRST_POINTS + 1, "-4")
    assert user.card["smoker"]["still"] == (3, -4, 0)
    edited = user.output("model").scorecard
    user.send("training_data", None)
    assert user.output("model").scorecard == edited and not user.viewer.Error.active
    user.press("Start Again")
    assert user.output("model") is model


def test_a_preprocessed_card_keeps_its_units(use):
    model = ScorecardLearner(max_items=2, first_items=["smoker = still"], preprocessors=[Normalize()])(DATA)
    user = use(model, DATA, editing=True)
    user.enter(user.panel.bar.edit, "pulse > 0.5")
    edited, normalized = user.output("model"), DATA.transform(model.domain)
    assert edited.scorecard.items[-1].usage == (normalized.get_column("pulse") > 0.5).sum()
    assert user.output("annotated_data").get_column("Total").tolist() == edited.totals(DATA).tolist()
    assert user.output("learner")(DATA).totals(DATA).tolist() == edited.totals(DATA).tolist()
    with pytest.raises(ValueError, match="preprocessed in another way"):
        use(model_of()).output("learner")(normalized)


@pytest.mark.parametrize("kind", ["risk", "classes", "number"])
def test_a_card_with_no_items(use, kind):
    user = use(model_of(kind, bare_card(kind, {})), TABLES[kind][[0]], editing=True)
    user.viewer.grab()
    assert as_pdf(card_outputs.form_figure(user.viewer.evaluation.card, user.viewer.font()))
    assert user.output("annotated_data").get_column("Reason 1").tolist() == [""]


def test_paper_and_export(use, monkeypatch, tmp_path):
    card, name = bare_card("risk"), "<b>&" + "long " * 40
    user = use(model_of(card=card))
    for chosen in card_outputs._FILTERS:
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, c=chosen: (str(tmp_path / "form"), c))
        user.viewer.form_button.click()
    pdf = (tmp_path / "form.pdf").read_bytes()
    assert len(re.findall(rb"/Type /Page\b", pdf)) == 1
    assert b"/FontFile" in pdf and b"/Subtype /Image" not in pdf

    def texts(svg):
        return [node.text for node in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]

    assert {"41–60", "Total", "50.0%", "94.1%"} <= set(texts((tmp_path / "form.svg").read_bytes()))
    renamed = replace(card, target=replace(card.target, name=name))
    assert name.strip() in " ".join(texts(as_svg(card_outputs.form_figure(renamed, user.viewer.font()))))
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "absent" / "form.pdf"), ""))
    user.viewer.form_button.click()
    assert "Nothing was saved" in user.viewer.message.text()
    user.viewer.export_button.click()
    assert "smoker" in user.viewer.findChild(ExportDialog).preview.toPlainText()


def type_on(user, *entries):
    """Wherever the keyboard is. Each entry is some words, and the key that ends them."""
    for typed, key in entries:
        for letter in typed:
            user.qtbot.keyClicks(user.viewer.focusWidget(), letter)
        if key:
            user.qtbot.keyClick(user.viewer.focusWidget(), key)
        for _ in range(2):  # Qt queues the closing of the box, and that queues its words.
            QApplication.processEvents()


def test_a_case_is_typed_from_box_to_box(use, qtbot):
    user = use(model_of(card=bare_card("risk", {"age > 40": 3, "pulse > 100": 2, "smoker = still": 1})))
    assert user.viewer.focusWidget() is user.view
    user.click("age: 41 or more")
    type_on(user, ("61", Qt.Key_Return), ("90 bpm", Qt.Key_Return))
    assert user.viewer.message.text() == "For pulse, type a number alone, such as 120 or 2.5."
    type_on(user, ("90", Qt.Key_Tab), ("still", Qt.Key_Backtab), ("110", Qt.Key_Return))
    assert user.viewer.case.values == {"age": 61, "pulse": 110, "smoker": "still"}


def test_typing_outlasts_a_refresh_and_no_change_is_called_none(use):
    user = use(model_of(), editing=True)
    user.click("smoker: still")
    type_on(user, ("1", None))
    user.send("data", DATA[:50])
    type_on(user, ("2", Qt.Key_Return))
    user.wait()
    assert user.card["smoker"]["still"] == 12
    user.press("Learn Points")
    assert "learned again" in user.viewer.message.text()
    user.press("Learn Points")
    assert "does not change" in user.viewer.message.text()


def test_a_narrow_card_cuts_no_name_within_a_word(qtbot):
    card, view = bare_card("classes"), CardTable()
    grid = CountedGrid(card, {}, ["red"] * 3)
    grid.headings[FIRST_POINTS], grid.rows[1] = "Conservative", grid.rows[1]._replace(title="Neighborhood")
    qtbot.addWidget(view)
    view.resize(300, 300)
    view.show()
    view.show_grid(grid, ())
    assert view.items.headerData(FIRST_POINTS, Qt.Horizontal) == "Conservative"
    assert view.items.headerData(VALUE, Qt.Horizontal).split() == ["This", "case"]
    assert view.columnWidth(TITLE) - 2 * PAD >= QFontMetrics(bold(view.font())).horizontalAdvance("Neighborhood")


@pytest.mark.usefixtures("usual_font")
def test_the_plot_and_the_figures_fit_their_room(use):
    viewer = use(model_of(card=bare_card("risk")), DATA).viewer
    curve = viewer.pane.plot.curve
    narrow, wide = CurvePlot(), CurvePlot()
    for plot, width in ((narrow, 200), (wide, 900)):
        plot.setFixedSize(width, 300)
        plot.show_curve(curve, None)
    assert narrow.legend(curve) == ["The card", "Training", "Data"] and not narrow.probabilities
    assert wide.legend(curve)[-1] == "Data, observed rate" and dict(wide.probabilities)[5] == "50.0%"
    sizes = []
    for width in (600, 220):
        viewer.pane.case_panel.resize(width, 200)
        sizes.append(int(re.search(r"(\d+)pt", viewer.pane.case_panel.figures.text())[1]))
    assert sizes[0] > sizes[1]


def test_the_saved_plot_needs_no_vector_effect(use):
    svg = as_svg(use(model_of().with_cutoff(model_of().scorecard.points_class, 0.3), DATA).viewer.figure)
    images = [QImage.fromData(one) for one in (svg, svg.replace(b"non-scaling-stroke", b"none"))]
    usual, plain = (np.frombuffer(image.bits().asstring(image.sizeInBytes()), np.uint8) for image in images)
    assert b"<image" not in svg
    assert (usual != plain).mean() < 0.01
