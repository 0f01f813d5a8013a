import pytest
from Orange.widgets.tests.base import WidgetTest

from orangecontrib.rulelists import RuleListLearner, ScorecardLearner
from orangecontrib.rulelists.core.runtime import compiling
from orangecontrib.rulelists.core.runtime.job import Job
from orangecontrib.rulelists.widgets.owrulelisteditor import OWRuleListEditor
from orangecontrib.rulelists.widgets.owrulelistviewer import OWRuleListViewer
from orangecontrib.rulelists.widgets.owscorecardviewer import OWScorecardViewer
from tests.widgets.editing import DATA
from tests.widgets.loans import NEW, PAST


@pytest.fixture
def canvas(qtbot):
    """Orange's own harness for creating widgets and passing signals, for use in plain test functions."""

    class Harness(WidgetTest):
        widget = None

        def runTest(self):
            raise NotImplementedError

        def send(self, signal, value, *keys):
            self.send_signal(signal, value, *keys, widget=signal.widget)
            self.wait_until_finished(signal.widget, timeout=60_000)

    Harness.setUpClass()
    harness = Harness()
    yield harness
    harness.tearDown()
    Harness.tearDownClass()


@pytest.fixture
def open_viewer(canvas, qtbot):
    def opened(kind, size, model, data, settings):
        viewer = canvas.create_widget(kind, stored_settings=settings)
        viewer.resize(*size)
        viewer.show()
        qtbot.waitExposed(viewer)
        canvas.send(viewer.Inputs.data, data)
        canvas.send(viewer.Inputs.model, model)
        qtbot.wait(1)
        return viewer

    return opened


@pytest.fixture
def show(open_viewer):
    def shown(model, data=None, settings=None):
        return open_viewer(OWRuleListViewer, (1300, 700), model, data, settings)

    return shown


@pytest.fixture
def edit(canvas, qtbot):
    with Job() as job:  # Until the kernels are compiled, even a small table is counted in the background.
        compiling.load(compiling.SEARCH, job)

    def opened(model=None, data=DATA, test=None, saved=None):
        editor = canvas.create_widget(OWRuleListEditor, stored_settings=saved)
        editor.show()
        qtbot.waitExposed(editor)
        editor.activateWindow()
        inputs = editor.Inputs
        canvas.send_signals([(inputs.data, data), (inputs.test_data, test), (inputs.model, model)], widget=editor)
        qtbot.wait(1)
        qtbot.waitUntil(lambda: editor.is_settled, timeout=60_000)
        return editor

    return opened


@pytest.fixture(scope="session")
def models():
    """A list and a card for the lender."""
    return {"list": RuleListLearner(target_class="bad", max_rules=8)(PAST), "card": ScorecardLearner(8)(PAST)}


@pytest.fixture(params=["list", "card"])
def model(request, models):
    return models[request.param]


@pytest.fixture
def view(open_viewer):
    """Opens the viewer that suits a model, as large as a small screen allows."""

    def opened(model, data=NEW, saved=None):
        kind = OWRuleListViewer if hasattr(model, "rule_list") else OWScorecardViewer
        return open_viewer(kind, (1340, 720), model, data, saved)

    return opened


@pytest.fixture
def usual_font(qapp):
    """Windows' 9 points at 96 dots to the inch. Off screen, Qt 5 would use 12 at 100."""
    before, font = qapp.font(), qapp.font()
    font.setPointSizeF(9 * 96 / qapp.primaryScreen().logicalDotsPerInch())
    qapp.setFont(font)
    yield
    qapp.setFont(before)
