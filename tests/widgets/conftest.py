import pytest
from Orange.widgets.tests.base import WidgetTest

from orangecontrib.rulelists.widgets.owrulelistviewer import OWRuleListViewer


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
def show(canvas, qtbot):
    def shown(model, data=None, settings=None):
        viewer = canvas.create_widget(OWRuleListViewer, stored_settings=settings)
        viewer.resize(1300, 700)
        viewer.show()
        qtbot.waitExposed(viewer)
        canvas.send(viewer.Inputs.data, data)
        canvas.send(viewer.Inputs.model, model)
        qtbot.wait(1)
        return viewer

    return shown
