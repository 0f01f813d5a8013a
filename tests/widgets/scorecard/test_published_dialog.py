from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from AnyQt.QtWidgets import QDialogButtonBox
from Orange.evaluation import AUC, CrossValidation

from orangecontrib.rulelists import ScorecardLearner
from orangecontrib.rulelists.widgets._scorecard.published_dialog import PublishedScoreDialog
from orangecontrib.rulelists.widgets.owscorecard import OWScorecard
from tests.published import CHA2DS2_VASC, CHILD_PUGH, CURB_65, NEWS, WELLS
from tests.widgets.acting import words
from tests.widgets.scorecard_user import User

LINES = "age >= 55: 1\ngender = male: 1\nchest pain = asymptomatic: 2\nexerc ind ang: 1"
RISKS = "\n".join(f"{total}: {5 + 18 * total}%" for total in range(6))


def type_score(user, lines, risks, name=""):
    user.viewer.type_button.click()
    dialog = user.viewer.findChildren(PublishedScoreDialog)[-1]
    dialog.lines.setPlainText(lines)
    dialog.risks.setPlainText(risks)
    dialog.title.setText(name)
    message = dialog.message.text()
    dialog.buttons.button(QDialogButtonBox.Ok).click()
    user.wait()
    return message


def test_a_score_needs_no_input_and_is_saved_with_the_workflow(canvas, qtbot):
    user = User(canvas, qtbot, None)
    assert "Type the risks" in type_score(user, WELLS.lines, "")
    assert user.output("model") is None
    type_score(user, WELLS.lines, WELLS.risks)
    card = user.output("model").scorecard
    assert card.published_risks[:5] == (0.013, 0.013, 0.013, 0.013, 0.162)
    user.viewer.send_report()
    user.viewer.copy_to_clipboard()
    user.viewer.export()
    assert "nan" not in words(user.viewer.pane.case_panel.figures)
    reopened = User(canvas, qtbot, None, saved=user.viewer.settingsHandler.pack_data(user.viewer))
    assert reopened.output("model").scorecard == card
    assert reopened.viewer.typed_score["lines"] == WELLS.lines


@pytest.mark.parametrize("risks", ["", RISKS])
def test_it_is_a_model_like_any_other(canvas, qtbot, heart, risks):
    user = User(canvas, qtbot, None, heart)
    type_score(user, LINES, risks)
    model = user.output("model")
    predicted = model(heart, model.Probs)[:, 1]
    if risks:
        assert predicted == pytest.approx(0.05 + 0.18 * model.totals(heart))
    else:
        assert predicted.mean() == pytest.approx(heart.Y.mean(), abs=1e-3)
    assert "edited" not in words(user.viewer.headline)
    assert AUC(CrossValidation(k=3)(heart, [user.output("learner")]))[0] > 0.8
    reasons = np.transpose([user.output("annotated_data").get_column(f"Reason {k}") for k in (1, 2, 3)])
    assert reasons.tolist() == model.scorecard.reasons(model.raw_table(heart)).to_numpy().tolist()


def test_points_for_the_wrong_class_get_no_risks(canvas, qtbot, heart):
    user = User(canvas, qtbot, None, heart)
    type_score(user, "age < 55: 1\ngender = female: 1", "")
    assert user.output("model") is None
    assert "in reverse" in " ".join(map(str, user.viewer.Error.active))


def test_a_learned_card_comes_back_by_undo(canvas, qtbot, heart):
    learned = ScorecardLearner()(heart)
    user = User(canvas, qtbot, learned, heart)
    type_score(user, LINES, RISKS)
    assert user.output("model").scorecard.n_items == 4 and not user.viewer.question.isVisible()
    user.viewer.history.undo()
    user.wait()
    assert user.output("model") is learned


def test_an_empty_card_offers_a_best_guess(canvas, heart):
    noise = heart[:120].copy()
    with noise.unlocked():
        noise.Y = np.random.default_rng(0).permutation(noise.Y)
    widget = canvas.create_widget(OWScorecard)
    canvas.send(widget.Inputs.data, noise)
    assert not widget.model.scorecard.items and not widget.force_button.isHidden()
    widget.force_button.click()
    canvas.wait_until_finished(widget, timeout=60_000)
    assert widget.model.scorecard.n_items >= 8 and "chance" in str(widget.Warning.could_be_chance)


def test_the_published_total_is_shown_and_sent_until_the_points_change(canvas, qtbot, heart):
    user = User(canvas, qtbot, None, heart)
    assert "does not hold yes or no" in type_score(user, "major vessels colored: 2", "")
    type_score(user, "age >= 55: 1.5\ngender = female: -1", "")
    by_hand = 1.5 * (heart.get_column("age") >= 55) - (heart.get_column("gender") == 0)
    assert user.output("annotated_data").get_column("Published score").tolist() == by_hand.tolist()
    assert "Published score" in words(user.viewer.pane.case_panel.figures)
    card = user.output("model").scorecard
    user.viewer.pane.panel.edited.emit("change points", [replace(card.items[0], points=1), *card.items[1:]])
    user.wait()
    assert "Published score" in str(card) and "Published score" not in str(user.output("model"))
    assert "were then changed" in str(user.output("model"))


LIVER = {"bilirubin": 2.5, "albumin": 2.7, "INR": 1.7, "ascites": "mild", "encephalopathy": "none"}
VITALS = {"breaths": 22, "saturation": 93.5, "oxygen": "yes", "temperature": 39.05, "systolic": 100, "pulse": 131}


@pytest.mark.parametrize(
    ("typed", "patient", "by_hand", "risk"),
    [
        (
            CHA2DS2_VASC,
            {"age": 74.5, "sex": "female", "diabetes": "yes", "earlier stroke": "yes"},
            1 + 1 + 1 + 2,
            0.067,
        ),
        (WELLS, {"signs of DVT": "yes", "heart rate": 101, "immobilised": "yes"}, 3 + 1.5 + 1.5, 0.162),
        (CURB_65, {"urea": 7, "breaths": 30, "systolic": 85, "diastolic": 60, "age": 65}, 0 + 1 + 1 + 1, 0.22),
        (CHILD_PUGH, LIVER, 2 + 3 + 2 + 2 + 1, 0.55),
        (CHILD_PUGH, LIVER | {"albumin": np.nan}, 2 + 1 + 2 + 2 + 1, 0.2),
        (NEWS, VITALS, 2 + 2 + 2 + 1 + 2 + 3, 0.2),
    ],
)
def test_five_published_scores_give_the_totals_worked_by_hand(canvas, qtbot, typed, patient, by_hand, risk):
    user = User(canvas, qtbot, None)
    type_score(user, typed.lines, typed.risks)
    card = user.output("model").scorecard
    row = pd.DataFrame([{column.name: "no" for column in card.columns} | patient])
    assert card.published_totals(card.totals(row)).tolist() == [by_hand]
    assert card.predict_proba(row)[0, 1] == pytest.approx(risk)


def test_a_score_has_a_name_and_may_have_a_level_that_the_data_lacks(canvas, qtbot, heart):
    user = User(canvas, qtbot, None, heart)
    assert "has no value 'crushing'" in type_score(user, f"{LINES}\nchest pain = crushing: 1", "")
    assert user.output("model").name == "Published score" and user.output("model").scorecard.n_items == 5
    type_score(user, LINES, RISKS, "Chest pain score")
    reopened = User(canvas, qtbot, None, heart, saved=user.viewer.settingsHandler.pack_data(user.viewer))
    assert [one.output(name).name for one in (user, reopened) for name in ("model", "learner")] == [
        "Chest pain score"
    ] * 4


def test_the_data_shows_that_a_group_lists_all_of_its_values(canvas, qtbot, heart):
    user = User(canvas, qtbot, None, heart)
    vessels = "\n".join(f"major vessels colored = {count}: {count + 1}" for count in range(4))
    type_score(user, f"{vessels}\ngender = female: 1\ngender = male: 2", "")
    by_hand = np.nan_to_num(heart.get_column("major vessels colored")) + heart.get_column("gender") + 2
    assert user.output("model").totals(heart).tolist() == by_hand.tolist()
