"""Workflows, loaded and run by the canvas's own machinery."""

import re
from ast import literal_eval
from importlib.resources import files
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import pytest
from AnyQt.QtCore import QRectF
from Orange.canvas.config import Config
from Orange.evaluation import AUC, R2
from orangecanvas.canvas.scene import CanvasScene
from orangecanvas.registry import WidgetRegistry
from orangecanvas.scheme import Scheme
from orangecanvas.scheme.link import compatible_channels
from orangewidget.utils.signals import LazyValue
from orangewidget.workflow.widgetsscheme import WidgetsScheme
from sklearn.metrics import roc_auc_score

from orangecontrib.rulelists import ClassyLearner, RuleListLearner
from orangecontrib.rulelists.core.rendering.rule_list.rule_figures import Field
from orangecontrib.rulelists.widgets.owrulelistviewer import OWRuleListViewer
from tests.survival import concordance_index
from tests.widgets.acting import words

TUTORIALS = Path(str(files("orangecontrib.rulelists.tutorials")))


@pytest.fixture(scope="module")
def registry(qapp):
    found, config = WidgetRegistry(), Config()
    config.widget_discovery(found).run(config.widgets_entry_points())
    return found


@pytest.fixture
def run(registry, qtbot):
    """Runs a workflow to its end, checks it, and returns its widgets by title."""
    scheme = WidgetsScheme()

    def arrived(link):
        value = scheme.signal_manager.link_contents(link)
        return [v.get_value() if LazyValue.is_lazy(v) else v for v in value.values() if v is not None]

    def settled():
        manager = scheme.signal_manager
        busy = any(manager.is_active(node) or manager.is_invalidated(node) for node in scheme.nodes)
        return not busy and not manager.has_pending() and all(map(arrived, scheme.links))

    def running(path):
        assert 'format="pickle"' not in path.read_text("utf-8")
        scheme.set_runtime_env("basedir", str(path.parent))
        with path.open("rb") as file:
            scheme.load_from(file, registry=registry)
        widgets = {node.title: scheme.widget_for_node(node) for node in scheme.nodes}
        for _ in range(2):
            qtbot.wait(200)
            qtbot.waitUntil(settled, timeout=120_000)
        assert not [title for title, widget in widgets.items() if widget.Error.active]
        return widgets

    yield running
    scheme.clear()
    qtbot.wait(20)


def first_rule_list(widgets):
    assert len(widgets["Selected animals"].input.table) == len(widgets["Distributions"].data) == 20  # The birds.


def first_scorecard(widgets):
    card = widgets["Scorecard Viewer"].evaluation.card
    assert {column.name for column in card.columns} == {"status", "sex", "age"}
    assert all(len(item.conditions) == 1 for item in card.items)


def learning_as_compression(widgets):
    """Each figure in the notes is on a screen."""
    steps, nothing = widgets["Step by step"], widgets["Nothing to learn"]
    assert "255.5" in words(steps.so_far) and "milk = 0 gains more" in words(steps.reason)
    for title, total in (("Most bits per row", "141.6"), ("Most bits at once", "187.9")):
        assert total in words(widgets[title].pane.headline) and widgets[title].pane.plot.isVisibleTo(widgets[title])
    assert widgets["Most bits at once"].pane.view.grid.rules.conditions[0].text == "milk = 0"
    assert "255.5" in words(nothing.so_far) and "no gain is positive" in words(nothing.reason)


def numeric_target(widgets):
    assert 2 < len(widgets["Rule List Viewer"].pane.view.grid) <= 9
    assert not widgets["Rule List Viewer"].compact
    assert R2(next(iter(widgets["Test and Score"].learners.values())).results.value)[0] > 0.65
    assert len(widgets["Predictions"].predictors[0].results.predicted[0]) == 151


def who_is_at_risk(widgets):
    grid = widgets["On held-out rows"].pane.view.grid
    assert grid.cell(0, Field.OUTCOME).text.endswith(("% ill", "% ill*"))
    assert " of " in grid.cell(0, Field.DATA_ROWS).text
    assert grid.figures.rates.tolist() == sorted(grid.figures.rates, reverse=True)
    assert "Probability of ill" in widgets["Patients with their risk"].input.table.domain
    assert widgets["Why this patient?"].pane.view.grid.matched_rule > 0


def beat_the_search(widgets):
    mine, improved = widgets["My rules"], widgets["Improve the search"]
    assert mine.state.texts == ["age > 55"]
    assert "Test" in mine.pane.headline.text()
    assert len(improved.state.rules) == len(widgets["The search"].model.rule_list.rules) - 1
    assert not improved.Warning.active
    assert "Connect" not in mine.caveat.text()
    assert not improved.Information.active
    held_out = improved.test_data
    searched, untouched = (slot.predictor for slot in widgets["Who wins?"].predictors if slot.name != "My rules")
    assert searched.predict_proba(held_out).tolist() == untouched.predict_proba(held_out).tolist()
    auc = roc_auc_score(held_out.Y, searched.predict_proba(held_out)[:, 1])
    assert re.search(rf"{auc:.3f} \(.*\) {auc:.3f} at the start Training", words(improved.pane.headline))
    assert len(widgets["Who wins?"].predictors) == 3


def clinical_score(widgets):
    scorer, calculator = widgets["The score"], widgets["One patient"]
    assert scorer.evaluation.card.points_class == "ill"
    assert "Reason 1" in widgets["Patients with their reasons"].input.table.domain
    assert calculator.pane.case_panel.title.text() == "Row from the Data input"
    assert calculator.shown_model.scorecard.title == "Risk of heart disease"


def which_model_predicts_best(widgets):
    """The notes say who is ahead."""
    heart, titanic = (
        {slot.learner.name: AUC(slot.results.value)[0] for slot in widgets[title].learners.values()}
        for title in ("Scores on heart disease", "Scores on the Titanic")
    )
    assert set(sorted(heart, key=heart.get)[-2:]) == {"Scorecard", "Logistic Regression"}
    assert titanic["Logistic Regression"] < min(titanic["Rule List"], titanic["Scorecard"])


def whom_to_refuse(widgets):
    viewer, results = widgets["The decision"], widgets["Confusion Matrix"].results
    found, costs = viewer.consequences["Data"], viewer.cutoff_choice.costs
    assert viewer.cutoff_panel.isVisibleTo(viewer)
    assert (results.predicted[0].sum(), results.predicted[0] @ results.actual) == (found.flagged, found.caught)
    assert found.cost(costs) < 0.9 * min(found.cost_of_all(costs), found.cost_of_none(costs))
    last = widgets["A refused applicant"]
    row = last.data[0]
    assert last.evaluation.card.lender_scale == (600, 50, 20, "bad")
    assert re.search(rf"{row['Score']}\b.*bad", words(last.pane.case_panel.figures), re.DOTALL)
    assert all(f"{k}. {row[f'Reason {k}']}" in words(last.pane.case_panel.reasons) for k in (1, 2, 3))
    assert row["Reason 3"] != "" and row["Prediction"] == "bad"


def would_another_sample_agree(widgets):
    """The notes say that most columns come back, and few rules."""
    of_list, of_card = (widgets[title].findings.report for title in ("The list", "The card"))
    assert of_list.columns.share[of_list.columns["in model"]].median() >= 0.8 > of_list.rules.share.quantile(0.75)
    assert of_card.rules.share.mean() > of_list.rules.share.mean()
    assert "Deviation" in widgets["Patients"].input.table.domain


def a_second_hospital(widgets):
    said = words(widgets["Validation"].verdict)
    assert all(part in said for part in ("Scorecard:", "about as well", "too high", "shifted in 'age':")), said
    assert "recalibrated" in widgets["The score for hospital B"].evaluation.card.origin


def the_next_quarter(widgets):
    assert "shifted in 'monthly income':" in words(widgets["Validation"].verdict)
    assert "Probability of bad" in widgets["Applicants with their risk"].input.table.domain


def the_time_to_an_event(widgets):
    """The notes name the times, and say that the card ranks the held-out patients better."""
    held_out = widgets["Validation"].data
    models = [widgets[title].model for title in ("Scorecard", "Rule List")]
    assert {(model.wrapped.target.event, model.wrapped.target.times) for model in models} == {("dead", (1, 3, 5))}
    of_card, of_list = (concordance_index(held_out.Y[:, 0], -model(held_out), held_out.Y[:, 1]) for model in models)
    assert of_card > of_list > 0.6
    assert f"{of_card:.2f}" in words(widgets["Validation"].verdict)
    assert not [title for title, widget in widgets.items() if widget.Warning.active]


@pytest.mark.usefixtures("usual_font")
@pytest.mark.parametrize("path", sorted(TUTORIALS.glob("*.ows")), ids=lambda path: path.stem)
def test_a_workflow_fits_a_small_screen_and_no_labels_overlap(path, registry):
    """Beside Orange's toolbox, a screen of 1366 by 768 leaves about 960 by 600 for the canvas."""
    notes = [QRectF(*literal_eval(note.get("rect"))) for note in ElementTree.parse(path).iter("text")]
    scheme, scene = Scheme(), CanvasScene()
    with path.open("rb") as file:
        scheme.load_from(file, registry=registry)
    scene.set_registry(registry)
    scene.set_scheme(scheme)
    labels = [item.captionTextItem.sceneBoundingRect() for item in scene.node_items()]
    assert all(box.right() <= 960 and box.bottom() <= 600 for box in notes + labels)
    assert not [pair for pair in combinations(labels + notes, 2) if pair[0].intersects(pair[1])]
    scene.clear_scene()


def test_the_workflows_explain_auc_once_and_give_ill_one_colour():
    saved = "".join(path.read_text("utf-8") for path in TUTORIALS.glob("*.ows"))
    assert saved.count("0.5 is random") == 1
    assert saved.count("CategoriesMapping") == saved.count("[('0', 'healthy'), ('1', 'ill')]") > 0


def test_the_demo_opens_a_workflow_that_exists():
    demo = Path(__file__).parents[2] / "scripts" / "demo.py"
    if not demo.exists():
        pytest.skip("The tests run outside the checkout.")
    assert (TUTORIALS / re.search(r'"([^"]+\.ows)"', demo.read_text("utf-8"))[1]).exists()


@pytest.mark.filterwarnings("ignore:combo 'class_selection' is empty")  # Test and Score's own, on a numeric target.
@pytest.mark.parametrize("path", sorted(TUTORIALS.glob("*.ows")), ids=lambda path: path.stem)
def test_example_workflow(run, path, tmp_path):
    # As in an Orange that speaks another language, where no channel has its English name.
    foreign = tmp_path / path.name
    foreign.write_text(path.read_text("utf-8").replace('_channel="', '_channel="translated '), "utf-8")
    globals()[path.stem[3:].replace("-", "_")](run(foreign))


def test_workflow_version_1(run):
    widgets = run(Path(__file__).parents[1] / "samples" / "workflow-v1.ows")
    assert len(widgets["Rule List"].data) == 2201
    assert (
        widgets["Rule List"].learner.params
        == RuleListLearner("fast", True, 4, 2, negations=False, balanced=True).params
    )
    assert widgets["Classy"].learner.params == ClassyLearner(0.1, 2, "absolute", 3).params
    assert [widgets[title].model.name for title in ("Rule List", "Classy")] == ["mine", "paper"]
    viewer = widgets["Rule List Viewer"]
    assert (viewer.pane.view.selection, viewer.slider.value(), viewer.pane.target.box.currentText()) == ([0], 3, "no")
    assert (viewer.compact, viewer.show_plot, viewer.export_folder) == (True, True, "exports")


def test_workflow_version_2(run):
    widgets = run(Path(__file__).parents[1] / "samples" / "workflow-v2.ows")
    learner, viewer, editor = (widgets[title] for title in ("Rule List", "Rule List Viewer", "Rule List Editor"))
    assert (learner.learner.target_class, learner.learner.min_rules) == ("yes", 2)
    assert (viewer.pane.target.box.currentText(), viewer.compact) == ("None", True)
    assert (Field.FLOW in viewer.pane.view.grid.fields, Field.LENGTH in viewer.pane.view.grid.fields) == (False, True)
    assert list(editor.state.rules) == [
        ("sex = female AND status ≠ third", True),
        ("deck = A", False),
        ("age = child", False),
    ]
    assert (editor.pane.view.selection, editor.pane.target.box.currentText()) == ([2], "no")
    assert [rule.usage for rule in editor.evaluation.edited.model.rule_list.rules] == [274, 95, 1832]
    assert editor.evaluation.edited.model.rule_list.is_balanced
    assert "at the start" in words(editor.pane.headline)


def test_version_2_of_the_learners_settings(run):
    widget = run(Path(__file__).parents[1] / "samples" / "learner-workflow-v2.ows")["Rule List"]
    assert widget.learner.params == RuleListLearner("fast", max_rules=60, detailed=True).params


def test_an_edited_list_saved_by_release_0_2(run):
    editor = run(Path(__file__).parents[1] / "samples" / "editor-workflow-0.2.ows")["Rule List Editor"]
    texts = ["status ≠ third AND sex = female", "age = child", "sex = female", "status = first"]
    assert list(editor.state.rules) == list(zip(texts, [True, False, False, False], strict=True))
    assert list(editor.state.start.texts) == [texts[0], *texts[2:]]
    assert (editor.pane.view.selection, editor.pane.target.box.currentText()) == ([1], "yes")
    assert editor.state.target_is_chosen
    rules = editor.evaluation.edited.model.rule_list
    assert rules.is_balanced
    # The release itself gave these figures. It took each probability from the count alone, without the teacher.
    assert [rule.usage for rule in rules.rules] == [274, 95, 165, 175, 1492]
    probabilities = [0.9624911594, 0.6326480163, 0.6406405265, 0.5030365713, 0.3273239271]
    assert [rule.probabilities[1] for rule in rules.rules] == pytest.approx(probabilities, abs=0.06)
    assert not editor.Warning.active


def test_the_canvas_links_only_rule_lists_to_the_viewer(registry):
    widgets = {widget.name: widget for widget in registry.widgets()}
    model_input = next(signal for signal in widgets["Rule List Viewer"].inputs if signal.name == "Model")
    linkable = {
        name: any(compatible_channels(output, model_input) for output in widgets[name].outputs)
        for name in ("Rule List", "Classy", "Load Rule List or Scorecard", "Load Model", "Tree", "CN2 Rule Induction")
    }
    assert list(linkable.values()) == [True, True, True, True, False, False]


def test_a_target_class_saved_by_version_1_counts_as_chosen(canvas):
    for saved, chosen in (("no", True), (None, False)):
        viewer = canvas.create_widget(OWRuleListViewer, stored_settings={"target_class": saved, "__version__": 1})
        assert viewer.target_is_chosen == chosen


def test_all_widgets_have_their_signals_in_one_order(registry):
    inputs = ["Data", "Training Data", "Test Data", "Preprocessor", "Model", "Learner"]
    outputs = ["Selected Data", "Data", "Model", "Learner"]
    ours = [widget for widget in registry.widgets() if "rulelists" in widget.qualified_name]
    assert len(ours) >= 9
    for widget in ours:
        names = [signal.name for signal in widget.inputs]
        assert names == sorted(names, key=inputs.index), widget.name
        names = [signal.name for signal in widget.outputs if signal.name in outputs]
        assert names in (sorted(names, key=outputs.index), ["Learner", "Model"]), widget.name  # Orange's learners.
