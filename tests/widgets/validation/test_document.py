"""Split by, and the one document that Report and Copy give."""

import re

import numpy as np
import pytest
from AnyQt.QtCore import QPointF, Qt
from AnyQt.QtWidgets import QApplication
from Orange.classification import NaiveBayesLearner
from Orange.data import Domain, StringVariable, Table
from scipy.special import expit, logit, softmax

from orangecontrib.rulelists import ScorecardLearner, validate
from orangecontrib.rulelists.widgets._common.title_dialog import TitleDialog
from orangecontrib.rulelists.widgets._validation.tabs import GROUP_PLOT_TAB
from tests.survival import patients, survival_table
from tests.widgets.acting import words
from tests.widgets.loans import NEW, PAST

BRANCHES = np.array(["<b>north", "south", "west"], object)[np.arange(len(NEW)) % 3]
BY_BRANCH = NEW.add_column(StringVariable("branch"), BRANCHES, to_metas=True)
NUMBER = r"(-?\d[\d.]*(?:e-?\d+)?)"


def choose(widget, name):
    index = [getattr(column, "name", None) for column in widget.split_box.model()].index(name)
    widget.split_box.activated.emit(index)
    widget.sent("model")


def copied(widget):
    widget.sent("model")
    widget.copy_to_clipboard()
    content = QApplication.clipboard().mimeData()
    return content.text(), content.html()


def numbers(pattern, text):
    return [float(number) for number in re.search(pattern.replace("#", NUMBER), " ".join(text.split())).groups()]


def test_a_group_sends_its_rows_and_the_split_is_saved(canvas, qtbot, check, model):
    widget = check([model], BY_BRANCH)
    assert not widget.tabs.isTabVisible(GROUP_PLOT_TAB)
    choose(widget, "branch")
    report = validate(model, BY_BRANCH, by="branch")
    assert words(widget.verdict) == report.summary and widget.tabs.currentIndex() == GROUP_PLOT_TAB
    qtbot.wait(50)
    plot = widget.tabs.group_plot
    place = plot.points.mapToScene(QPointF(100 * report.by_group.predicted["south"], 1))
    qtbot.mouseClick(plot.viewport(), Qt.LeftButton, pos=plot.mapFromScene(place))
    assert widget.sent("selected_data").ids.tolist() == BY_BRANCH.ids[1::3].tolist()
    reopened = check([model], BY_BRANCH, widget.settingsHandler.pack_data(widget))
    assert reopened.sent("selected_data").ids.tolist() == BY_BRANCH.ids[1::3].tolist()
    canvas.send(reopened.Inputs.data, NEW)
    assert reopened.sent("selected_data") is None and not reopened.Error.active
    canvas.send(reopened.Inputs.data, BY_BRANCH)
    assert reopened.sent("model") and reopened.tabs.isTabVisible(GROUP_PLOT_TAB)


def test_too_many_groups_leave_the_overall_results(check, model):
    data = NEW.add_column(StringVariable("id"), NEW.ids.astype(str).astype(object), to_metas=True)
    widget = check([model], data, {"split_by": "id"})
    assert widget.sent("model") is model and "at most 50" in str(widget.Error.unusable_data)
    assert words(widget.verdict) == validate(model, NEW).summary


def test_the_document_has_every_part_and_users_words_stay_text(check, model):
    data = BY_BRANCH.copy()
    column = model.wrapped.columns[0].name
    with data.unlocked():
        data.Y[:7] = np.nan
        data.X[:30, data.domain.index(column)] = np.nan
    titled = model.with_title("<u>Loans", note="For <s>adults.")
    text, html = copied(check([titled], data, {"split_by": "branch", "update_kind": "recalibrate"}))
    headings = ["Verdict", "Data", "Model", "Performance", "By group", "Comparison with the training data", "Update"]
    assert re.findall("<h2>(.*?)</h2>", html) == [*headings, "Warnings", "Versions"]
    assert text.startswith("<u>Loans\n\nFor <s>adults.") and "<b>north" in text
    assert not re.search("<u>Loans|<s>adults|<b>north", html) and html.count("<img") == 3
    assert "Left out: 7 with no outcome." in text and f"numpy {np.__version__}" in text
    n_missing = np.isnan(data.get_column(column)[7:]).sum()
    assert re.search(rf"{column} +{n_missing} ", text)


def test_a_typed_title_stays_with_its_model(canvas, check, models):
    widget = check([models["card"], models["card"].with_title("Other")])
    widget.title_button.click()
    dialog = widget.findChild(TitleDialog)
    dialog.title_box.setText("First")
    dialog.note_box.setPlainText("Its note.")
    dialog.accept()
    assert widget.sent("model").wrapped.title == "First"
    widget = check([models["card"], models["card"].with_title("Other")], saved=widget.settingsHandler.pack_data(widget))
    assert [widget.model_box.itemText(place) for place in (0, 1)] == ["First", "Other"]
    widget.model_box.activated.emit(1)
    assert (widget.sent("model").wrapped.title, widget.sent("model").wrapped.note) == ("Other", "")
    widget.remove_model(0)
    widget.handleNewSignals()
    assert widget.sent("model").wrapped.title == "Other"


def test_sampling_weights_leave_the_real_counts_in_the_document(check, model):
    data = Table.from_numpy(BY_BRANCH.domain, NEW.X, NEW.Y, BY_BRANCH.metas, np.where(BRANCHES == "west", 7.5, 1.5))
    text, _ = copied(check([model], data, {"split_by": "branch"}))
    assert f"Without weights, {NEW.Y.sum():.0f} of 1,200 rows have loan = bad." in text
    assert re.search(r"\nwest +857 +400 ", text)


def test_another_models_document_says_what_it_cannot_hold(check):
    text, _ = copied(check([NaiveBayesLearner()(PAST)], saved={"typed_titles": {0: ["Bayes", ""]}}))
    assert text.startswith("Bayes") and "Share this model's file" in text and "AUC" in text


@pytest.mark.parametrize("base_rate", [None, 0.02])
def test_the_equation_gives_the_cards_risks(check, models, base_rate):
    model = models["card"].with_base_rate("bad", base_rate) if base_rate else models["card"]
    intercept, slope = numbers(r"are # \+ # × total", copied(check([model]))[0])
    risks = model(NEW, model.Probs)[:, NEW.domain.class_var.values.index("bad")]
    assert expit(intercept + slope * model.totals(NEW)) == pytest.approx(risks, rel=1e-4)


def test_the_equation_for_several_classes(check):
    iris = Table("iris")
    model = ScorecardLearner()(iris)
    (slope,) = numbers(r"exp\(# × sum\)", copied(check([model], iris))[0])
    sums = model.totals(iris) + model.scorecard.starts
    assert softmax(slope * sums, axis=1) == pytest.approx(model(iris, model.Probs), abs=1e-4)


def test_the_equation_for_a_number(check, housing):
    model = ScorecardLearner()(housing)
    text, _ = copied(check([model], housing))
    (start,) = numbers(r"Predicted MEDV: # \+ total", text)
    assert start + model.totals(housing) == pytest.approx(model(housing))


def test_the_equation_for_the_time_to_an_event(check):
    X, y = patients()
    data = survival_table(X, y)
    model = ScorecardLearner(times=[5])(data)
    slope, hazard = numbers(r"exp\(# × total\).*? is # by", copied(check([model], data))[0])
    risks = 1 - np.exp(-hazard * np.exp(slope * model.totals(data)))
    assert risks == pytest.approx(model.scorecard.predict_risk(X, times=[5])[:, 0], rel=1e-4)


@pytest.mark.parametrize("kind", ["recalibrate", "base rate"])
def test_an_updates_coefficients_give_the_new_risks(check, model, kind):
    widget = check([model], saved={"update_kind": kind})
    intercept, slope = numbers(r"logit\(new risk\) = # \+ # × logit\(old risk\)", copied(widget)[0])
    label = NEW.domain.class_var.values.index("bad")
    old, new = (own(NEW, own.Probs)[:, label] for own in (model, widget.sent("model")))
    assert expit(intercept + slope * logit(old)) == pytest.approx(new, rel=1e-3)


def test_the_document_without_outcomes(check, model):
    data = BY_BRANCH.transform(Domain(NEW.domain.attributes, metas=BY_BRANCH.domain.metas))
    text, html = copied(check([model], data, {"split_by": "branch"}))
    assert "are now flagged" in text and "Flagged" in text and "<h2>Performance" not in html
