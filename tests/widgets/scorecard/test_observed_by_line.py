"""The columns of observed and predicted figures in the Scorecard Viewer."""

from dataclasses import replace

import numpy as np
import pytest
from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QApplication
from Orange.data import Domain, Table
from Orange.widgets.tests.utils import simulate

from orangecontrib.rulelists import ScorecardLearner, ScorecardModel
from orangecontrib.rulelists.widgets._scorecard import card_evaluation
from orangecontrib.rulelists.widgets._scorecard.card_items import FIRST_POINTS, LINE
from orangecontrib.rulelists.widgets.owscorecardviewer import OWScorecardViewer
from tests.cards import FRAME, TABLES, fitted_card
from tests.survival import patients, survival_table
from tests.widgets.acting import plain, words
from tests.widgets.scorecard_user import User

DATA = TABLES["risk"]
SMOKES = (FRAME.smoker == "still").to_numpy()


def model_of(kind="risk"):
    model = ScorecardModel(fitted_card(kind), TABLES[kind].domain)
    model.instances = TABLES[kind]
    return model


@pytest.fixture
def use(canvas, qtbot):
    return lambda model, data=None, **named: User(canvas, qtbot, model, data, **{"saved": {"show_rates": True}} | named)


def cells(user, line="smoker: still", role=Qt.DisplayRole):
    grid = user.view.grid
    row = [row.name for row in grid.rows].index(line)
    names = [heading.replace("\n", " ") for heading in grid.headings]
    return {name: user.view.items.index(row, k).data(role) for k, name in enumerate(names) if k >= grid.first_count}


def test_it_is_off_at_first_computed_once_and_remembered(use, monkeypatch):
    calls = []
    compute = card_evaluation.line_rates
    monkeypatch.setattr(card_evaluation, "line_rates", lambda *given: calls.append(1) or compute(*given))
    user = use(model_of(), saved=None)
    assert list(cells(user)) == ["Training rows"] and not user.viewer.pane.rates_note.isVisible() and not calls
    user.click("smoker: still", on_box=True)
    user.viewer.rates_button.click()
    assert cells(user)["Training observed"] == f"{np.mean(DATA.Y[SMOKES] == 0):.1%}"
    assert cells(user)["Training predicted"] == f"{fitted_card('risk').predict_proba(FRAME)[SMOKES, 0].mean():.1%}"
    assert "95% CI" in cells(user, role=Qt.ToolTipRole)["Training observed"]
    assert "rate of state = ill" in words(user.viewer.pane.rates_note)
    assert any(map(user.view.items.is_on, user.view.grid.rows))
    user.viewer.cutoff_button.click()
    user.viewer.cutoff_panel.drag_to(0.3)
    assert len(calls) == 1
    assert "Training observed" in cells(use(model_of(), saved=user.saved))


def test_a_wrong_edit_is_marked_on_screen_in_the_copy_and_in_the_report(use):
    user = use(model_of(), editing=True)
    assert "▲" not in cells(user)["Training observed"]
    user.type("smoker: still", FIRST_POINTS, "1")
    marked = cells(user)["Training observed"]
    assert marked.startswith("▲")
    for is_shown in (True, False):
        user.viewer.copy_to_clipboard()
        copied = QApplication.clipboard().mimeData()
        user.viewer.create_report_html()
        for document in (copied.text(), plain(copied.html()), plain(user.viewer.report_html)):
            assert (marked in document) == ("Compare each line" in document) == is_shown
        user.viewer.rates_button.click()


def test_rows_that_tell_nothing(use):
    user = use(model_of(), DATA[~SMOKES])
    assert list(cells(user).values())[3:] == ["0", "–", "–"]
    no_target = DATA.transform(Domain(DATA.domain.attributes))
    user.send("data", no_target)
    assert list(cells(user))[3:] == ["Data rows"]
    user.send("model", ScorecardModel(fitted_card("risk"), DATA.domain))
    assert "no connected rows have the target" in words(user.viewer.pane.rates_note)
    user.send("model", None)
    assert user.viewer.pane.rates_note.isHidden()


def test_each_class_can_be_chosen(use):
    table = TABLES["classes"]
    user = use(model_of("classes"))
    for label, name in enumerate(table.domain.class_var.values):
        simulate.combobox_activate_item(user.viewer.pane.plotted.box, name)
        assert cells(user)["Training observed"].endswith(f"{np.mean(table.Y[SMOKES] == label):.1%}")
        assert f"state = {name} " in words(user.viewer.pane.rates_note)


def test_a_number_and_the_time_to_an_event_say_what_is_observed(use):
    user = use(model_of("number"))
    assert float(cells(user)["Training observed"]) == pytest.approx(TABLES["number"].Y[SMOKES].mean(), abs=0.05)
    assert "observed mean of state" in words(user.viewer.pane.rates_note)
    X, y = patients()
    user = use(ScorecardLearner()(survival_table(X, y)), survival_table(X, y.assign(time=y.time / 100)))
    assert "years (Kaplan-Meier)" in words(user.viewer.pane.rates_note)
    assert cells(user, "stage: III")["Training observed"].endswith("%")
    assert cells(user, "stage: III")["Data observed"] == "–"


def test_adjusted_predictions_are_named_so_and_names_stay_text(use):
    card = fitted_card("risk").with_base_rate("ill", 0.05)
    table = DATA.copy()
    table.domain = Domain(DATA.domain.attributes, DATA.domain.class_var.renamed("<b>state"))
    user = use(ScorecardModel(replace(card, target=replace(card.target, name="<b>state")), table.domain), table)
    assert "Data adjusted" in cells(user)
    said = words(user.viewer.pane.rates_note)
    overall = card.predict_proba(FRAME)[:, 0].mean()
    assert "<b>state = ill" in said and f"{overall:.1%} overall to the observed {np.mean(DATA.Y == 0):.1%}" in said


@pytest.mark.usefixtures("usual_font")
@pytest.mark.parametrize("name", ["titanic", "heart_disease", "housing"])
@pytest.mark.parametrize("panel", ["is_editing", "show_cutoff"])
def test_all_fits_a_small_screen_beside_a_panel(open_viewer, name, panel):
    table = Table(name)
    settings = {"show_rates": True, panel: True}
    view = open_viewer(OWScorecardViewer, (1340, 700), ScorecardLearner()(table[::2]), table[1::2], settings).pane.view
    delegate, width = view.itemDelegate(), view.columnWidth(LINE)
    assert view.grid.headings[-2] == "Data\nobserved" and view.horizontalScrollBar().maximum() == 0
    for line in (line for row in view.grid.rows for line in delegate.label_lines(row, width)):
        assert view.fontMetrics().horizontalAdvance(line.rstrip()) < width - delegate.tick_width
