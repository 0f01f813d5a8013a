"""The list's viewer and editor for the time to an event. lifelines gives the reference figures."""

import ast
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from AnyQt.QtCore import Qt

from orangecontrib.rulelists import DataWarning, RuleListLearner, export
from orangecontrib.rulelists.core.editing.kept_updates import recalibrated_like
from orangecontrib.rulelists.core.evaluation.life_table import FollowUp
from orangecontrib.rulelists.core.rendering.rule_list.rule_figures import Field
from orangecontrib.rulelists.core.rendering.survival_curves import SurvivalCurves
from orangecontrib.rulelists.orange.models import RuleListModel
from orangecontrib.rulelists.widgets._common.figures import as_svg
from tests.survival import concordance_index, kaplan_meier, patients, survival_table
from tests.widgets.acting import column, words
from tests.widgets.editing import ask, enter, written

X, Y = patients(500)
NEW_X, NEW_Y = patients(300, seed=1)
DATA = survival_table(X, Y)
NEW = survival_table(NEW_X, NEW_Y)
RULES = ["age > 60 and stage = III", "age > 60", "stage = III"]


@pytest.fixture(scope="module")
def model():
    return written(RULES, DATA, times=[1, 3, 6], main_time=3)


def observed_risks(y, times):
    return 1 - kaplan_meier(y).survival_function_at_times(times).to_numpy()


def c_index(model, table, y):
    return f"{concordance_index(y.time, -model(table), y.event):.3f}"


@pytest.mark.parametrize("n_kept", [3, 1])
def test_a_list_of_any_length_shows_the_figures_of_its_rows(canvas, show, model, n_kept):
    viewer = show(model, NEW)
    viewer.slider.setValue(n_kept)
    shown = canvas.get_output(viewer.Outputs.model)
    headline = words(viewer.pane.headline)
    assert (
        f"500 rows {c_index(shown, DATA, Y)}" in headline and f"300 rows {c_index(shown, NEW, NEW_Y)} (0." in headline
    )
    rule_of_row = shown.rule_list.apply(NEW_X)
    curves = viewer.pane.curves.plot.curves
    assert len(curves.curves) == n_kept + 1
    for index, curve in enumerate(curves.curves):
        own = NEW_Y[rule_of_row == index]
        assert curve.times[-1] == min(own.time.max(), curves.end)
        np.testing.assert_allclose(curve.risks[0], observed_risks(own, curve.times), atol=1e-12)
        assert curves.numbers_at_risk([curve], [0, 4]) == [str(len(own)), str((own.time >= 4).sum())]
        expected = f"{own.event.sum()} / {len(own)}, {observed_risks(own, [3])[0]:.1%} by 3 years"
        assert column(viewer, Field.DATA_ROWS)[index] == expected
    rows = canvas.get_output(viewer.Outputs.annotated_data)
    assert rows.domain["Rule"].is_discrete and (rows.get_column("Rule") == rule_of_row).all()
    np.testing.assert_allclose(rows.get_column("Risk by 6 years").astype(float), shown.predict_risk(NEW, [6])[:, 0])


def test_a_long_curve_is_thinned_and_its_numbers_at_risk_stay_exact(model):
    random = np.random.default_rng(0)
    y = pd.DataFrame({"time": random.exponential(4, 20_000), "event": random.random(20_000) < 0.7})
    y.loc[:9, "time"] = 0.3
    table = FollowUp(y.time.to_numpy(), y.event.to_numpy(), np.ones(len(y))).life_table(np.zeros(len(y), int), 2)
    curves = SurvivalCurves.of(table, ["all", "none"], model.rule_list.target, "", np.zeros((2, 3)), 1)
    (curve,) = curves.curves
    assert curves.numbers_at_risk([curve], [3 * 0.1, *range(15)]) == [
        f"{(y.time >= t).sum():,}" for t in (0.3, *range(15))
    ]
    assert len(curve.times) < 1100 and not curve.marks.any()
    np.testing.assert_allclose([curve.at(time)[0] for time in (1, 3, 6)], observed_risks(y, [1, 3, 6]), atol=2e-4)


def test_a_risk_is_marked_where_hazards_are_not_proportional(show):
    is_early = np.arange(400) < 200
    times = np.where(is_early, np.where(np.arange(400) % 2, 0.5, 10), np.linspace(-8, 10, 400))
    y = pd.DataFrame({"time": times, "event": times < 10})
    viewer = show(written(["early = 1"], survival_table(pd.DataFrame({"early": is_early * 1.0}), y), times=[0.6, 9]))
    assert column(viewer, Field.OTHER_TIME)[0].endswith("*") and "rule 1 had 50.0% by 0.6 years" in words(
        viewer.pane.notes
    )
    assert "50.0% by 0.6 years" in viewer.pane.view.model().index(0, 0).data(Qt.ToolTipRole)


def test_a_stated_risk_never_reads_as_a_certainty(model, tmp_path):
    rules = model.rule_list
    certain = rules.with_probabilities(np.array([[0, 1], *rules.probabilities[1:]]))
    export.save(certain, tmp_path / "list.html")
    for said in (str(certain), (tmp_path / "list.html").read_text("utf-8")):
        assert "99.9%" in said and not re.search(r"(?<!–)(?<!u2013)100\.0", said)  # An interval may end there.


def test_the_viewer_says_what_its_rows_cannot_tell(canvas, show, model):
    short = NEW_Y.assign(time=NEW_Y.time.clip(upper=2), event=NEW_Y.event * (NEW_Y.time <= 2))
    viewer = show(RuleListModel(model.rule_list), survival_table(NEW_X, short))
    assert all(cell.endswith("short follow-up") for cell in column(viewer, Field.DATA_ROWS))
    assert "%" not in "".join(column(viewer, Field.ROWS))
    canvas.send(viewer.Inputs.data, NEW[:, :3])
    assert not viewer.curves_button.isEnabled() and not viewer.pane.curves.isVisible()
    canvas.send(viewer.Inputs.model, model)
    assert viewer.pane.curves.isVisible() and "training rows" in viewer.pane.curves.plot.curves.title


def test_rules_that_were_moved_in_a_file_have_no_training_c_index(model):
    stored = json.loads(export.to_json(model.rule_list))
    stored["rules"][:3] = stored["rules"][2::-1]
    assert "C-index 0." in str(model) and "C-index 0." not in str(export.from_json(json.dumps(stored)))


def test_a_click_on_a_curve_selects_its_rule_and_figures_have_the_curves(canvas, qtbot, show, model):
    viewer = show(model.with_cutoff("dead", 0.5))
    plot = viewer.pane.curves.plot
    place = plot.point(4, plot.curves.curves[1].at(4)[0]).toPoint()
    qtbot.mouseClick(plot.viewport(), Qt.LeftButton, pos=place)
    assert len(canvas.get_output(viewer.Outputs.selected_data)) == ((X.age > 60) & (X.stage != "III")).sum()
    assert list(plot.stressed) == [1] and "of the events" in viewer.summary.text()
    assert ["flagged" in cell for cell in column(viewer, Field.OUTCOME)] == list(
        model.rule_list.predictions[:, 1] >= 0.5
    )
    drawn = as_svg(viewer.figure).decode()
    assert "Number at risk" in drawn and "Predicts" not in drawn and "Base rate" not in drawn
    assert viewer.pane.target.isHidden()


def test_an_edited_list_is_scored_truly_and_keeps_its_times(canvas, qtbot, edit, model):
    editor = edit(model, DATA, NEW)
    editor.change("edit", editor.state.moved(2, 0).inserted(1, ["no such column > 1"]))
    qtbot.waitUntil(lambda: editor.is_settled, timeout=60_000)
    edited = canvas.get_output(editor.Outputs.model)
    headline = words(editor.pane.headline)
    assert f"500 rows {c_index(edited, DATA, Y)}" in headline and f"300 rows {c_index(edited, NEW, NEW_Y)}" in headline
    older = (X.age > 60) & (X.stage != "III")
    assert column(editor, Field.ROWS)[3].endswith(f"{observed_risks(Y[older], [3])[0]:.1%} by 3 years")
    assert column(editor, Field.DATA_ROWS)[1:3] == ["", "none"]
    np.testing.assert_allclose(edited.predict_risk(DATA)[older], model.predict_risk(DATA)[older])
    with pytest.warns(DataWarning, match="takes no training rows"):
        target = canvas.get_output(editor.Outputs.learner)(NEW).rule_list.target
    assert (target.event, target.times, target.main_time) == ("dead", (1, 3, 6), 3)
    assert editor.pane.target.isHidden() and editor.pane.event_choice.isHidden()
    reopened = edit(None, DATA, saved={"saved_state": ast.literal_eval(repr(editor.saved_state)), "__version__": 2})
    np.testing.assert_allclose(canvas.get_output(reopened.Outputs.model).predict_risk(NEW), edited.predict_risk(NEW))


def test_an_edit_keeps_the_slope_of_a_recalibration_on_the_log_hazards(model):
    def log_hazards(rules):
        return np.log(-np.log(rules.probabilities[:, 0]))

    start = model.recalibrated(NEW).rule_list
    start = replace(start, history=start.history._replace(recalibration=start.history.recalibration._replace(slope=2)))
    edited = written(["stage = III", "stage = II"], DATA, times=[1, 3, 6], main_time=3).rule_list
    old_usage, usage = (np.array([rule.usage for rule in rules.rules]) for rules in (start, edited))
    moved = recalibrated_like(start, old_usage, edited, ())
    assert np.diff(log_hazards(moved)) == pytest.approx(2 * np.diff(log_hazards(edited)))
    mean_risk = np.average(start.probabilities[:, 1], weights=old_usage)
    assert np.average(moved.probabilities[:, 1], weights=usage) == pytest.approx(mean_risk)


def test_without_a_model_the_user_chooses_the_event(canvas, qtbot, edit):
    table = survival_table(X, Y.assign(event=1 - Y.event), values=("A", "B"))
    editor = edit(None, table)
    assert "taken to be status = B" in str(editor.Warning.suspect_data)
    qtbot.keyClick(editor.pane.event_choice.box, Qt.Key_Up)
    enter(qtbot, editor.pane.bar.edit, "age > 60")
    qtbot.waitUntil(lambda: editor.is_settled, timeout=60_000)
    assert not editor.Warning.suspect_data.is_shown()
    assert column(editor, Field.ROWS)[0].startswith(f"{Y.event[X.age > 60].sum()} /")
    assert canvas.get_output(editor.Outputs.learner)(table).rule_list.target.event == "A"
    ask(qtbot, editor, editor.pane.search_box.conditions_button)
    assert "stage" in editor.proposer.proposals[0].words and "C-index" in editor.proposer.proposals[0].gain


def test_the_histogram_shows_the_hazard_and_not_the_share_of_events(qtbot, edit):
    """The first group has the higher hazard, but so short a follow-up that fewer of its rows have the event."""
    is_first = np.arange(600) < 300
    lives = np.random.default_rng(0).exponential(np.where(is_first, 2, 6))
    followed = np.where(is_first, 0.7, 12)
    y = pd.DataFrame({"time": np.minimum(lives, followed), "event": lives <= followed})
    table = survival_table(pd.DataFrame({"group": np.where(is_first, "a", "b")}), y)
    editor = edit(RuleListLearner(max_rules=0)(table), table)
    editor.change("add", editor.state.inserted(0, ["group = a"]))
    qtbot.waitUntil(lambda: editor.is_settled, timeout=60_000)
    first, second = editor.evaluation.distributions[0].shades
    assert y.event[is_first].mean() < y.event[~is_first].mean() and first.lightness() < second.lightness()
