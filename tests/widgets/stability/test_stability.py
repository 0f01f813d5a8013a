import pytest
from Orange.classification import TreeLearner
from Orange.data import DiscreteVariable, Domain, Table
from Orange.preprocess import Remove

from orangecontrib.rulelists import ClassyLearner, RuleListLearner, ScorecardLearner, stability
from orangecontrib.rulelists.widgets.owstability import OWStability
from tests.analysis.test_stability import TABLE
from tests.helpers import AWKWARD
from tests.widgets.acting import plain, words


@pytest.fixture
def start(canvas):
    def started(learner, data=TABLE, repeats=6):
        widget = canvas.create_widget(OWStability, stored_settings={"repeats": repeats})
        widget.show()
        canvas.send_signal(widget.Inputs.data, data, widget=widget, wait=-1)
        widget.set_learner(learner)
        widget.handleNewSignals()
        return widget

    return started


def finished(qtbot, widget):
    qtbot.waitUntil(lambda: widget.task is None, timeout=120_000)
    return widget


@pytest.mark.parametrize(("learner", "name"), [(RuleListLearner, "zoo"), (ScorecardLearner, "housing")])
def test_it_shows_and_sends_what_the_script_gives(canvas, qtbot, start, learner, name, request):
    data = request.getfixturevalue(name)
    widget, report = finished(qtbot, start(learner(), data)), stability(learner(), data, repeats=6)
    assert words(widget.summary) == report.summary
    for output in ("columns", "conditions", "rules"):
        table = canvas.get_output(getattr(widget.Outputs, output), widget=widget)
        assert table.get_column("share").tolist() == getattr(report, output).share.tolist()
    assert canvas.get_output(widget.Outputs.scores, widget=widget).X.tolist() == report.scores.to_numpy().tolist()
    rows = canvas.get_output(widget.Outputs.annotated_data, widget=widget)
    assert rows.get_column("Deviation").tolist() == report.rows.deviation.tolist()
    assert rows.get_column("Prediction").tolist() == learner()(data)(data).tolist()
    for index, view in enumerate(widget.views):
        widget.tabs.setCurrentIndex(index)
        widget.grab()
        assert view.table.rowCount()
    assert widget.views[1].table.item(0, 1).text() == f"{report.conditions.share.iloc[0]:.1%}"


def test_results_fill_in_and_it_stops_and_goes_on(canvas, qtbot, start):
    widget = start(RuleListLearner(), repeats=300)
    qtbot.waitUntil(lambda: widget.findings is not None, timeout=120_000)
    assert widget.task is not None
    assert widget.views[0].table.rowCount() >= 2
    widget.stop_button.click()
    n_done = len(canvas.get_output(widget.Outputs.scores, widget=widget))
    assert f"Stopped after {n_done} of 300" in str(widget.Warning.stopped)
    widget.repeats = n_done + 2
    widget.stop_button.click()
    expected = stability(RuleListLearner(), TABLE, repeats=n_done + 2)
    assert finished(qtbot, widget).findings.report.scores.equals(expected.scores)
    assert not widget.Warning.active


def test_bad_input_gives_its_cause_and_no_outputs(canvas, qtbot, start):
    widget = finished(qtbot, start(ClassyLearner()))
    canvas.send(widget.Inputs.data, TABLE.transform(Domain(TABLE.domain.attributes)))
    assert "no target" in str(widget.Error.unusable_data)
    assert canvas.get_output(widget.Outputs.columns, widget=widget) is None
    canvas.send(widget.Inputs.learner, TreeLearner())
    assert "needs Rule List, Scorecard or Classy" in str(widget.Error.unusable_data)
    canvas.send(widget.Inputs.learner, None)
    assert (widget.next_step.text().startswith("Connect"), list(widget.Error.active)) == (True, [])


def test_names_stay_text_in_the_sentence_and_the_report(qtbot, start):
    first, *others = TABLE.domain.attributes
    renamed = TABLE.copy()
    renamed.domain = Domain([first.copy(name=AWKWARD[0]), *others], TABLE.domain.class_var)
    widget = finished(qtbot, start(ClassyLearner(), renamed))
    widget.create_report_html()
    assert AWKWARD[0] in words(widget.summary)
    assert plain(widget.report_html).count(AWKWARD[0]) >= 3


def test_a_model_with_no_items(canvas, qtbot, start):
    widget = finished(
        qtbot, start(ScorecardLearner(), TABLE.transform(Domain(TABLE.domain.attributes[2:], TABLE.domain.class_var)))
    )
    assert words(widget.summary).startswith("The model has no items")
    assert len(canvas.get_output(widget.Outputs.rules, widget=widget)) == 0


def test_a_viewers_learner_gets_no_verdict(canvas, qtbot, start, view, models):
    viewer = view(models["card"])
    widget = finished(qtbot, start(canvas.get_output(viewer.Outputs.learner, widget=viewer), viewer.data))
    assert "Connect the Learner of Rule List, Scorecard or Classy" in str(widget.Error.unusable_data)
    assert widget.findings is None


def test_each_row_keeps_its_predicted_class_whatever_it_is_called(canvas, qtbot, start):
    iris = Table("iris")
    region = DiscreteVariable("region", ("unused", "EU", "NA", "AS"))
    data = Table.from_numpy(Domain(iris.domain.attributes, region), iris.X, iris.Y + 1)
    learner = RuleListLearner(preprocessors=[Remove(class_flags=Remove.RemoveUnusedValues)])
    widget = finished(qtbot, start(learner, data))
    rows = canvas.get_output(widget.Outputs.annotated_data, widget=widget)
    assert (rows.get_column("Prediction") == data.Y).mean() > 0.9
