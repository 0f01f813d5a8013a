import json
from pathlib import Path

import numpy as np
import pytest
from AnyQt.QtCore import Qt

from orangecontrib.rulelists import ScorecardLearner, ScorecardModel
from orangecontrib.rulelists.widgets._scorecard.card_items import FIRST_POINTS
from orangecontrib.rulelists.widgets._scorecard.scale_dialog import ScaleDialog
from tests.cards import fitted_card
from tests.widgets.acting import words
from tests.widgets.loans import NEW, PAST
from tests.widgets.scorecard_user import User


@pytest.fixture(scope="module")
def model():
    return ScorecardLearner(max_items=6, max_conditions=1, target_class="bad", cutoff=0.25)(PAST)


def open_dialog(user):
    user.viewer.scale_button.click()
    return user.viewer.findChildren(ScaleDialog)[-1]


def test_the_chosen_scale_is_shown_sent_and_saved(canvas, qtbot, model):
    user = User(canvas, qtbot, model, NEW)
    dialog = open_dialog(user)
    dialog.boxes[0].setValue(700)
    assert "At a score of 700" in dialog.meaning.text()
    dialog.accept()
    expected = model.with_scale(700)
    assert user.output("model").scorecard == expected.scorecard
    rows = user.output("annotated_data")
    assert rows.get_column("Score").tolist() == expected.scores(NEW).tolist()
    assert all("(-" in reason for reason in rows.get_column("Reason 1") if reason)
    assert user.case.startswith("Score")
    user.viewer.send_report()
    assert User(canvas, qtbot, model, saved=user.saved).output("model").scorecard == expected.scorecard


def test_the_score_rises_along_the_plot_and_selects_its_rows(canvas, qtbot, model):
    user = User(canvas, qtbot, model.with_scale(600), NEW)
    plot = user.viewer.pane.plot
    assert plot.x_of(0) > plot.x_of(5)
    qtbot.keyClick(plot, Qt.Key_Left)  # This begins at the right end, with the highest score.
    best = model.with_scale(600).scores(NEW).max()
    assert set(user.output("selected_data").get_column("Score")) == {best}
    assert f"a score of {best}" in words(user.viewer.message)


def test_a_models_own_scale_can_be_removed_and_does_not_land_on_the_next_model(canvas, qtbot, model):
    user = User(canvas, qtbot, model.with_scale(500, double=40))
    open_dialog(user).accept()
    user.send("model", model)
    assert user.output("model").scorecard.lender_scale is None
    user.send("model", model.with_scale(500, double=40))
    open_dialog(user).remove_button.click()
    assert user.output("model").scorecard == model.scorecard


def test_edits_are_in_plain_points_and_the_output_keeps_the_scale(canvas, qtbot, model):
    user = User(canvas, qtbot, model.with_scale(600), editing=True)
    line = next(row for row in user.view.grid.rows if row.points[0] > 0)
    user.type(line.name, FIRST_POINTS, "9")
    assert user.card[line.group.title][line.line.label] == 9
    card = user.output("model").scorecard
    assert card.lender_scale == (600, 50, 20, "bad")
    user.viewer.edit_button.click()
    assert next(row for row in user.view.grid.rows if row.name == line.name).points == (9 * card.scale.step,)


def test_a_card_that_cannot_have_the_scale_says_why(canvas, qtbot, model):
    saved = json.loads((Path(__file__).parents[2] / "samples" / "card-viewer-settings-v3.json").read_text("utf-8"))
    user = User(canvas, qtbot, model, saved=saved)
    assert np.array_equal(user.output("model").scores(NEW), model.with_scale(700, odds=20, double=40).scores(NEW))
    user.send("model", ScorecardModel(fitted_card("classes")))
    assert "a total for each class" in str(user.viewer.Warning.no_scale)
    user.viewer.scale_button.click()
    assert "a total for each class" in words(user.viewer.message)


def test_a_card_for_the_good_class_gets_a_score_that_is_higher_for_safer_rows(canvas, qtbot):
    user = User(canvas, qtbot, ScorecardLearner(max_items=4, target_class="good")(PAST))
    open_dialog(user).accept()
    scores = user.output("model").scores(NEW)
    is_bad = NEW.domain.class_var.to_val("bad") == NEW.Y
    assert scores[is_bad].mean() < scores[~is_bad].mean()
