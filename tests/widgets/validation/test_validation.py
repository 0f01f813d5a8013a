import json
import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from AnyQt.QtCore import QPointF, Qt
from AnyQt.QtGui import QImage
from AnyQt.QtWidgets import QApplication
from Orange.base import Model
from Orange.classification import NaiveBayesLearner
from Orange.data import DiscreteVariable, Domain, Table
from sklearn.metrics import roc_auc_score

from benchmarks.tables import to_orange
from orangecontrib.rulelists import ClassyLearner, RuleListLearner, ScorecardLearner, export, validate
from orangecontrib.rulelists.core.editing.published_score import PublishedText, published_card
from orangecontrib.rulelists.orange.tables import vocabulary_of
from orangecontrib.rulelists.widgets._common import figures
from orangecontrib.rulelists.widgets._validation.tabs import DRIFT_TAB
from tests.survival import patients, survival_table
from tests.widgets.acting import words
from tests.widgets.loans import NEW, PAST
from tests.widgets.scorecard.test_scorecard_viewer import User


def without_target(data):
    return data.transform(Domain(data.domain.attributes))


def test_it_shows_and_sends_what_the_script_gives(check, model):
    widget, report = check([model]), validate(model, NEW)
    assert words(widget.verdict) == report.summary
    assert widget.sent("scores").X.tolist() == report.scores.to_numpy().tolist()
    assert widget.sent("model") is model and widget.sent("selected_data") is None
    assert widget.minimumSizeHint().width() <= 1000 and widget.minimumSizeHint().height() <= 620


def test_a_point_selects_its_rows_and_the_selection_is_saved(canvas, qtbot, check, model):
    widget = check([model])
    plot, group = widget.tabs.calibration, validate(model, NEW).groups.iloc[-1]
    place = plot.mapFromScene(plot.points.mapToScene(QPointF(100 * group.predicted, 100 * group.observed)))
    qtbot.mouseClick(plot.viewport(), Qt.LeftButton, pos=place)
    rows = widget.sent("selected_data")
    assert (len(rows), rows.Y.mean()) == pytest.approx((group.rows, group.observed))
    assert len(widget.tabs.groups.selectedItems()) == 1
    reopened = check([model], saved=widget.settingsHandler.pack_data(widget))
    assert reopened.sent("selected_data").ids.tolist() == rows.ids.tolist()
    canvas.send(reopened.Inputs.data, NEW[:500])
    assert reopened.sent("selected_data") is None


def test_drift_needs_no_outcomes_and_the_viewers_point_here(check, view, model):
    column = model.wrapped.columns[0].name
    changed = without_target(NEW).copy()
    with changed.unlocked():
        changed.X[:600, changed.domain.index(column)] = np.nan
    widget = check([model], changed)
    assert widget.tabs.currentIndex() == DRIFT_TAB and f"shifted in '{column}'" in words(widget.verdict)
    items = widget.tabs.drift.findItems("missing", Qt.MatchRecursive)
    items[0].setSelected(True)
    assert widget.sent("selected_data").ids.tolist() == changed.ids[:600].tolist()
    assert "Validation" in str(view(model, changed).Warning.suspect_data)
    assert not view(model, NEW).Warning.active


def test_models_are_compared_and_one_bad_model_hides_no_other(check, models, heart):
    bayes = NaiveBayesLearner()(PAST)
    widget = check([models["card"], bayes, ScorecardLearner()(heart)], saved={"update_kind": "recalibrate"})
    first, second = (roc_auc_score(NEW.Y, m(NEW, m.Probs)[:, 1]) for m in (models["card"], bayes))
    assert f"reference {second - first:.3f} (" in words(widget.scores)
    assert "needs the column" in str(widget.Error.unusable_data)
    widget.model_box.activated.emit(1)
    assert widget.sent("model") is bayes and widget.Warning.not_updated.is_shown()


def test_an_update_reaches_the_viewer_and_one_that_fails_sends_nothing(canvas, check, view, model):
    widget = check([model])
    widget.update_box.rate_box.setValue(8)
    moved = widget.sent("model")
    assert moved.wrapped == model.wrapped.with_base_rate("bad", 0.08)
    widget.update_box.buttons["recalibrate"].click()
    recalibrated = widget.sent("model")
    assert "optimistic" in words(widget.scores) and "before the update" in words(widget.verdict)
    rows = widget.sent("annotated_data")
    label = NEW.domain.class_var.values.index("bad")
    for name, source in (("before", model), ("updated", recalibrated)):
        assert rows.get_column(f"Probability of bad ({name})") == pytest.approx(source(NEW, model.Probs)[:, label])
    for updated in (moved, recalibrated):
        viewer = view(updated)
        assert viewer.shown_model(NEW, model.Probs).tolist() == updated(NEW, model.Probs).tolist()
        assert not viewer.Error.active
    canvas.send(widget.Inputs.data, without_target(NEW))
    assert widget.sent("model") is None and "needs the target" in str(widget.Error.unusable_data)


@pytest.mark.parametrize("name", ["zoo", "housing", "heart"])
def test_every_tab_is_handed_over(check, name, request):
    data = request.getfixturevalue(name)
    model = ScorecardLearner()(data[::2])
    model.name = "<b>mine</b>"
    widget = check([model], data[1::2])
    for index in filter(widget.tabs.isTabVisible, range(4)):
        widget.tabs.setCurrentIndex(index)
        assert QImage.fromData(figures.as_svg(widget.figure)).height() > 100
        assert figures.as_pdf(widget.figure).startswith(b"%PDF")
    widget.copy_to_clipboard()
    copied = QApplication.clipboard().mimeData()
    assert words(widget.verdict) in copied.text() and "&lt;b&gt;mine" in copied.html()
    widget.create_report_html()
    assert "<img" in widget.report_html and "<b>mine" not in widget.report_html


def test_bad_input_clears_the_outputs(canvas, check, model):
    widget = check([model])
    renamed = Domain(NEW.domain.attributes, DiscreteVariable("loan", ("repaid", "default")))
    for data, cause in ((Table.from_numpy(renamed, NEW.X, NEW.Y), "no class"), (NEW[:0], "no rows")):
        canvas.send(widget.Inputs.data, data)
        assert cause in str(widget.Error.unusable_data) and widget.sent("annotated_data") is None
    canvas.send(widget.Inputs.data, NEW[NEW.Y == 0])
    assert "only one class" in words(widget.verdict) and not widget.Error.active
    widget.grab()


def test_from_one_hospital_to_another_and_into_a_database(shared, check, view):
    frames = [
        pd.read_csv(shared.FOLDER / "data" / "two-hospitals" / f"{name}.csv.gz") for name in ("germany", "rotterdam")
    ]
    germany, rotterdam = (to_orange(frame.iloc[:, :-1], frame.relapse) for frame in frames)
    widget = check([ScorecardLearner()(germany)], rotterdam)
    assert "too high" in words(widget.verdict)
    widget.update_box.buttons["recalibrate"].click()
    card = view(widget.sent("model"), None).shown_model.scorecard
    database = sqlite3.connect(":memory:")
    frames[1].to_sql("patients", database)
    (mean,) = database.execute(f"SELECT AVG({export.to_sql(card, 'probability')}) FROM patients").fetchone()
    database.close()
    assert mean == pytest.approx(np.mean(frames[1].relapse == "yes"), abs=1e-4)


@pytest.mark.parametrize("learner", [RuleListLearner(max_rules=5), ClassyLearner()], ids=["list", "classy"])
def test_an_edit_keeps_a_base_rate(canvas, edit, learner):
    """Editing and then moving the rate gives what moving and then editing does."""
    model, results = learner(PAST), []
    for start in (model, model.with_base_rate("bad", 0.02)):
        editor = edit(start, PAST)
        assert not editor.Information.other_rows.is_shown()
        editor.change("delete", editor.state.without([1]))
        results.append(canvas.get_output(editor.Outputs.model, widget=editor).rule_list)
    assert results[1].probabilities == pytest.approx(results[0].with_base_rate("bad", 0.02).probabilities)
    assert "base rate of 2%" in export.to_csv(results[1]) and "Bits" not in words(editor.pane.headline)


def test_an_edited_card_still_says_how_it_was_updated(canvas, qtbot, models):
    user = User(canvas, qtbot, models["card"].with_base_rate("bad", 0.02), saved={"is_editing": True})
    user.viewer.pane.panel.edited.emit("remove", user.output("model").scorecard.items[:-1])
    user.wait()
    card = user.output("model").scorecard
    assert card.n_items == 7 and "base rate of 2%" in card.origin
    assert card.class_counts.tolist() == models["card"].scorecard.class_counts.tolist()
    weights = np.where(PAST.Y == 1, 0.02 / PAST.Y.mean(), 0.98 / (1 - PAST.Y.mean()))
    risks = user.output("model").predict_proba(PAST)[:, 1]
    assert np.average(risks, weights=weights) == pytest.approx(0.02, rel=0.1)


def test_the_base_rate_stays_with_its_class(check, model):
    widget = check([model])
    widget.update_box.rate_box.setValue(8)
    widget.class_box.setCurrentText("good")
    widget.class_box.activated.emit(0)
    assert widget.sent("model").wrapped == model.wrapped.with_base_rate("bad", 0.08)


def test_version_1_of_the_settings(check):
    saved = json.loads((Path(__file__).parents[2] / "samples" / "validation-settings-v1.json").read_text("utf-8"))
    model = RuleListLearner(first_rules=["past arrears = yes"], max_rules=1)(PAST)
    widget = check([model], saved=saved)
    assert widget.sent("model").rule_list == model.rule_list.with_base_rate("bad", 0.08)
    assert widget.tabs.currentIndex() == 1
    assert len(widget.sent("selected_data")) == NEW.get_column("past arrears").sum()


class BrokenModel(Model):
    name = "broken"

    def predict(self, X):
        raise KeyError("no such weight")


def test_the_chosen_model_stays_when_another_goes_or_fails(canvas, check, models):
    bayes = NaiveBayesLearner()(PAST)
    widget = check([bayes, models["list"], models["card"]])
    widget.model_box.activated.emit(1)
    for model in (None, BrokenModel(PAST.domain), widget.Inputs.models.closing_sentinel):
        canvas.send(widget.Inputs.models, model, 0)
        assert widget.sent("model") is models["list"] and len(set(widget.sent("scores").get_column("model"))) == 2
        errors = [str(error) for error in widget.Error.active]
        assert errors == (["broken: 'no such weight'"] if isinstance(model, BrokenModel) else [])
    canvas.send(widget.Inputs.models, None, 1)
    assert widget.sent("model") is None and "brings no model" in words(widget.verdict) and "AUC" in words(widget.scores)
    canvas.send(widget.Inputs.models, models["list"], 1)
    assert widget.sent("model") is models["list"] and not widget.Error.active


def test_the_user_says_what_the_weights_are(canvas, check, model):
    widget = check([model])
    assert not widget.weights_box.isVisible()
    weighted = Table.from_numpy(NEW.domain, NEW.X, NEW.Y, W=np.arange(len(NEW)) % 3 + 1.0)
    canvas.send(widget.Inputs.data, weighted)
    assert widget.weights_box.isVisible() and "read as counts" in words(widget.verdict)
    widget.weights_box.activated.emit(2)
    expected = validate(model, weighted, weight_kind="sampling").scores.to_numpy().tolist()
    assert widget.sent("scores").X.tolist() == expected
    widget.update_box.buttons["recalibrate"].click()
    assert f"recalibrated to {len(NEW):,} rows" in str(widget.sent("model"))
    reopened = check([model], weighted, widget.settingsHandler.pack_data(widget))
    assert "read as sampling" in words(reopened.verdict) and reopened.weights_box.currentIndex() == 2


def with_lost_outcomes(data):
    return Table.from_numpy(data.domain, data.X, np.where(np.arange(len(data)) % 4, data.Y, np.nan))


def test_missing_outcomes_are_named_in_every_widget(canvas, qtbot, check, view, models):
    data = with_lost_outcomes(NEW)
    for widget in (check([models["card"]], data), view(models["card"], data), view(models["list"], data)):
        assert "25% of the data" in str(widget.Warning.suspect_data)
    viewer = view(models["card"], None)
    canvas.send(viewer.Inputs.training_data, data)
    viewer.recalibrate_button.click()
    assert viewer.shown_model.scorecard.is_recalibrated and "25% of the data" in str(viewer.Warning.suspect_data)


def test_an_edit_after_a_recalibration_does_not_bring_back_a_base_rate(canvas, qtbot, models):
    user = User(canvas, qtbot, models["card"].with_base_rate("bad", 0.02), saved={"is_editing": True})
    canvas.send(user.viewer.Inputs.training_data, NEW)
    user.viewer.recalibrate_button.click()
    user.viewer.pane.panel.edited.emit("remove", user.output("model").scorecard.items[:-1])
    user.wait()
    edited = user.output("model")
    assert edited.scorecard.n_items == 7 and edited.predict_proba(NEW)[:, 1].mean() == pytest.approx(NEW.Y.mean(), 1e-3)
    assert edited.scorecard.origin == f"The predictions were recalibrated to {len(NEW):,} rows (intercept and slope)."


def test_the_editor_says_when_an_update_is_gone(canvas, edit, models):
    editor = edit(models["list"].recalibrated(NEW), PAST)
    editor.change("delete", editor.state.without([1]))
    assert canvas.get_output(editor.Outputs.model, widget=editor).rule_list.is_recalibrated
    assert not editor.Warning.lost_update.is_shown()
    editor.change("estimate again", editor.state.estimated_again())
    assert not canvas.get_output(editor.Outputs.model, widget=editor).rule_list.origin
    assert editor.Warning.lost_update.is_shown()


def test_inputs_that_come_during_a_failing_edit_are_taken(canvas, qtbot, view, models):
    many = NEW[np.arange(25_000) % len(NEW)]
    viewer = view(models["card"], many)
    reversed_score = PublishedText("loan", "bad", "good", "past arrears = no: 1")
    viewer.take_typed_card(published_card(reversed_score, vocabulary_of(NEW.domain), NEW.domain.class_var.values), many)
    assert viewer.task is not None
    other = ScorecardLearner(2)(PAST)
    canvas.send_signals([(viewer.Inputs.data, NEW[:500]), (viewer.Inputs.model, other)], widget=viewer)
    qtbot.waitUntil(lambda: viewer.is_settled, timeout=60_000)
    assert len(canvas.get_output(viewer.Outputs.annotated_data, widget=viewer)) == 500
    assert viewer.shown_model.scorecard == other.scorecard and "in reverse" in str(viewer.Error.unusable_data)


def test_a_budget_is_for_the_population_of_the_base_rate(view, model):
    choice = {"way": "budget", "target": "loan", "class_name": "bad", "budget": 0.2}
    viewer = view(model.with_base_rate("bad", 0.9), saved={"saved_cutoff": choice})
    weights = np.where(PAST.Y == 1, 0.9 / PAST.Y.mean(), 0.1 / (1 - PAST.Y.mean()))
    flagged = np.average(viewer.shown_model(PAST) == 1, weights=weights)
    counts = viewer.consequences["Training, weighted"]
    assert 0 < flagged <= 0.2 and counts.flagged / counts.rows == pytest.approx(flagged)


def test_the_baseline_of_a_cutoff_is_named_and_does_not_flatter(view, model):
    viewer = view(model.with_cutoff("bad", 0.05))
    headline = viewer.headline if hasattr(viewer, "headline") else viewer.pane.headline
    assert f"{1 - NEW.Y.mean():.1%} if always predicting good" in words(headline)


def test_the_decision_curve_is_drawn_when_all_risks_are_above_its_thresholds(check, models):
    widget = check([models["list"].with_base_rate("bad", 0.99999)])
    assert widget.comparison.shown.predicted.min() > 0.99
    low, high = widget.tabs.decision_curve.ci.getItem(0, 0).viewRange()[0]
    assert low < high <= 100


@pytest.fixture(scope="module")
def timed_models():
    training = survival_table(*patients())
    return ScorecardLearner(times=[5], cutoff=0.4)(training), RuleListLearner(times=[3])(training)


FOLLOWED = survival_table(*patients(600, seed=1))


def test_the_time_is_chosen_and_saved_and_one_beyond_the_follow_up_leaves_the_rest(canvas, check, timed_models):
    card = timed_models[0]
    widget = check([card], FOLLOWED)
    assert widget.time_box.value() == 5 and not widget.class_box.isVisible() and "PPV" in words(widget.scores)
    widget.time_box.setValue(50)
    assert widget.sent("model") is card and "beyond" in str(widget.Error.unusable_data)
    assert "C-index" in words(widget.scores) and "Brier" not in words(widget.scores)
    assert widget.tabs.currentIndex() == DRIFT_TAB and widget.time_box.isVisible()
    widget.time_box.setValue(2.5)
    report = validate(card, FOLLOWED, time=2.5)
    assert widget.sent("scores").X.tolist() == report.scores.to_numpy().tolist()
    assert words(widget.verdict) == report.summary and not widget.Error.active
    reopened = check([card], FOLLOWED, widget.settingsHandler.pack_data(widget))
    risks = reopened.sent("annotated_data").get_column("Risk by 2.5 years")
    assert risks.tolist() == card.predict_risk(FOLLOWED, [2.5])[:, 0].tolist()


def test_models_for_a_time_are_compared_at_one_time_and_recalibrated(check, timed_models):
    widget = check(timed_models, FOLLOWED, {"update_kind": "base rate"})
    assert widget.sent("model") is timed_models[0] and "no base rate" in str(widget.Warning.not_updated)
    assert widget.sent("scores").X[-4:].tolist() == validate(timed_models[1], FOLLOWED, time=5).scores.values.tolist()
    widget.update_box.buttons["recalibrate"].click()
    assert widget.sent("model").wrapped == timed_models[0].recalibrated(FOLLOWED).wrapped
    assert "C-index difference reference" in words(widget.scores) and not widget.Error.active


def test_a_recalibration_says_which_time_it_drops(check):
    card = ScorecardLearner(times=[2, 10], main_time=2)(survival_table(*patients()))
    widget = check([card], FOLLOWED[FOLLOWED.Y[:, 0] < 8], {"update_kind": "recalibrate"})
    assert widget.sent("model").wrapped.target.times == (2,)
    assert "no longer states the risk by 10 years" in words(widget.verdict)
