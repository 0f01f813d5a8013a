"""The Scorecard Viewer for the time to an event. The card is typed, so no test depends on what a learner chooses."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QApplication
from Orange.data import Domain

from orangecontrib.rulelists import DataWarning, ScorecardModel
from orangecontrib.rulelists.core.editing.published_score import PublishedText
from orangecontrib.rulelists.core.rendering.scorecard.risk_groups import RiskGroups
from orangecontrib.rulelists.widgets._common.figures import as_svg
from orangecontrib.rulelists.widgets._scorecard.card_items import FIRST_POINTS
from orangecontrib.rulelists.widgets._scorecard.card_outputs import form_figure
from orangecontrib.rulelists.widgets._scorecard.published_dialog import PublishedScoreDialog, with_risks
from tests.survival import concordance_index, kaplan_meier, patients, survival_table
from tests.widgets.acting import words
from tests.widgets.scorecard_user import User

X, Y = patients(600)
NEW_X, NEW_Y = patients(300, seed=1)
TRAINING, NEW = survival_table(X, Y), survival_table(NEW_X, NEW_Y)
LINES = "age > 60: 3\nstage = II: 2\nstage = III: 4"
TABLE, PLOT, CURVES = range(3)


def totals(X):
    return np.asarray(3 * (X.age > 60) + 2 * (X.stage == "II") + 4 * (X.stage == "III"))


def observed_risk(y, time=5):
    return 1 - kaplan_meier(y).predict(time)


def followed_until(end):
    return survival_table(NEW_X, NEW_Y.assign(time=NEW_Y.time.clip(upper=end), event=NEW_Y.event * (NEW_Y.time < end)))


def typed_dialog(times):
    return PublishedScoreDialog(PublishedText(lines=LINES, risks=times), TRAINING, None)


def model_for(times="1, 3, 5"):
    model = ScorecardModel(with_risks(typed_dialog(times).card, TRAINING), TRAINING.domain)
    model.instances = TRAINING
    return model


@pytest.fixture
def use(canvas, qtbot):
    return lambda *arguments, **named: User(canvas, qtbot, *arguments, **named)


def test_a_typed_score_gets_the_risks_of_cox_regression(qapp):
    cox = pytest.importorskip("lifelines").CoxPHFitter().fit(Y.assign(total=totals(X)), "time", "event")
    expected = 1 - cox.predict_survival_function(Y.assign(total=totals(X)), [2, 6]).T
    assert model_for("2, 6").predict_risk(TRAINING) == pytest.approx(expected.to_numpy(), abs=0.005)
    for times, reason in (("0: 5%", "cannot be typed"), ("60", "beyond this data's follow-up")):
        dialog = typed_dialog(times)
        assert dialog.card is None and reason in dialog.message.text()


def test_the_table_the_case_the_form_and_the_output_give_the_same_risks(use):
    user = use(model := model_for(), NEW)
    assert f"{concordance_index(NEW_Y.time, -totals(NEW_X), NEW_Y.event):.3f}" in words(user.viewer.headline)
    risks = model.predict_risk(NEW)
    output = user.output("annotated_data")
    columns = [output.get_column(f"Risk by {time}") for time in ("1 year", "3 years", "5 years")]
    assert np.transpose(columns).astype(float) == pytest.approx(risks)

    row = int(np.argmax(totals(NEW_X) == 5))
    expected = [f"{risk:.1%}" for risk in risks[row]]
    table = user.viewer.pane.views.table
    total, *shown, interval, n_training, n_new = (table.item(5, j).text() for j in range(table.columnCount()))
    assert (total, shown) == ("5", expected)
    assert [int(n_training), int(n_new)] == [(totals(X) == 5).sum(), (totals(NEW_X) == 5).sum()]
    user.send("data", NEW[row : row + 1])
    user.viewer.copy_to_clipboard()
    case = user.case + words(user.viewer.pane.case_panel.other_times)
    form = as_svg(form_figure(model.scorecard, user.viewer.font())).decode()
    for place in (case, form, QApplication.clipboard().mimeData().html()):
        assert all(figure in place for figure in [*expected, interval])


def test_curves_and_marks_are_kaplan_meier_estimates_for_the_groups_of_the_output(use, qtbot):
    user = use(model_for(), NEW)
    views = user.viewer.pane.views
    views.tabs.setCurrentIndex(CURVES)
    output = user.output("annotated_data")
    names = output.domain["Risk group"].values
    groups = output.get_column("Risk group")
    assert [curve.name for curve in views.survival.curves.curves] == list(names) and len(names) == 4
    for group, curve in enumerate(views.survival.curves.curves):
        assert curve.at(5)[0] == pytest.approx(observed_risk(NEW_Y[groups == group]))
        assert curve.estimates[2] == pytest.approx(output.get_column("Risk by 5 years")[groups == group].mean())
    assert b"Number at risk" in as_svg(user.viewer.figure)

    curve = views.plot.curve
    n_rows, place, risk = curve.marks(curve.row_sets[0])[0]
    assert (n_rows, place, risk) == pytest.approx(((totals(X) == 0).sum(), 0, observed_risk(Y[totals(X) == 0])))

    last = views.survival.curves.curves[-1]
    qtbot.mouseClick(views.survival.viewport(), Qt.LeftButton, pos=views.survival.point(3, last.at(3)[0]).toPoint())
    assert list(user.output("selected_data").ids) == list(NEW.ids[groups == 3])
    again = use(model_for(), NEW, saved=user.saved)
    assert again.viewer.pane.views.survival.isVisible()
    assert list(again.output("selected_data").ids) == list(NEW.ids[groups == 3])


@pytest.mark.parametrize(
    ("rows", "n_events", "names"),
    [
        ([25, 10, 15, 25, 20, 5], 100, ["Total 0", "Total 1–2", "Total 3", "Total 4+"]),
        ([30, 15, 20, 10, 15, 10], 99, ["Total 0", "Total 1–2", "Total 3+"]),
        ([90, 3, 3, 2, 1, 1], 100, ["Total 0", "Total 1+"]),
        ([99, 1], 100, ["All totals"]),
    ],
)
def test_risk_groups_are_few_and_none_is_tiny(qapp, rows, n_events, names):
    card = model_for().scorecard
    record = card.training._replace(by_output=tuple(enumerate(rows)))
    assert RiskGroups.of(replace(card, training=record, target=replace(card.target, n_events=n_events))).names == names


def test_a_cutoff_flags_rows_and_estimates_its_errors(use):
    tied = NEW_Y.assign(time=np.ceil(NEW_Y.time))
    user = use(model := model_for(), survival_table(NEW_X, tied))
    panel = user.viewer.cutoff_panel
    user.viewer.cutoff_button.click()
    panel.drag_to(0.5)
    is_flagged = model(NEW) >= 0.5
    assert (user.output("annotated_data").get_column("Flagged") == is_flagged).all()
    assert user.output("model")(NEW) == pytest.approx(model(NEW))
    assert f"a total of {totals(NEW_X)[is_flagged].min()} or more" in words(panel.verdict)
    found = user.viewer.consequences["Data"]
    assert found.caught + found.missed == pytest.approx(len(NEW) * observed_risk(tied))
    assert "allow for censoring" in words(panel.footnote) and "allow for censoring" in user.viewer.consequences_html
    assert not panel.class_box.isVisible()


def test_no_risk_is_observed_without_outcomes_or_follow_up(use):
    model = model_for().with_cutoff(None, 0.5)
    model.instances = None
    user = use(model)
    viewer = user.viewer
    views = viewer.pane.views
    views.tabs.setCurrentIndex(CURVES)
    for data in (None, NEW.transform(Domain(NEW.domain.attributes)), followed_until(4)):
        user.send("data", data)
        curve = views.plot.curve
        assert not any(curve.marks(rows) for rows in curve.row_sets)
        assert views.no_curves.isVisible() == (data is None or not data.domain.class_vars)
        assert viewer.figure is not None and not viewer.Error.active
    assert "the follow-up ends at 4 years" in str(viewer.Warning.suspect_data)
    assert "Data: the outcomes by 5 years are not known" in words(viewer.cutoff_panel.footnote)
    user.send("data", survival_table(NEW_X, NEW_Y, time="days"))
    assert "needs the time 'years'" in str(viewer.Warning.suspect_data)


def test_a_card_that_loses_a_time_in_recalibration_can_be_edited(use):
    user = use(model_for("1, 5"), editing=True)
    late = NEW_Y.time > 1.5
    user.send("training_data", survival_table(NEW_X[late], NEW_Y[late]))
    user.send("model", pickle.loads(pickle.dumps(user.output("model"))))
    with pytest.warns(DataWarning, match="1 year"):
        user.viewer.recalibrate_button.click()
    user.wait()
    user.type("stage: III", FIRST_POINTS, "9")
    assert user.card["stage"]["III"] == 9 and user.output("model").scorecard.target.times == (5,)
    assert "cannot tell the risk by 1 year" in str(user.viewer.Warning.suspect_data)


def test_edits_are_saved_learned_and_undone(use):
    user = use(model := model_for(), editing=True)
    user.type("stage: III", FIRST_POINTS, "9")
    edited = user.output("model")
    assert (edited.totals(NEW) == totals(NEW_X) + 5 * (NEW_X.stage == "III")).all()
    assert user.output("learner")(TRAINING).predict_risk(NEW) == pytest.approx(edited.predict_risk(NEW), abs=0.01)
    again = use(None, saved=user.saved)
    assert again.output("model").predict_risk(NEW) == pytest.approx(edited.predict_risk(NEW))
    again.send("model", model)
    assert not again.viewer.question.isVisible()
    again.send("model", model_for("2, 5"))
    assert again.viewer.question.isVisible()
    user.viewer.history.undo()
    assert user.output("model").predict_risk(NEW) == pytest.approx(model.predict_risk(NEW))
