import pytest
from Orange.widgets.tests.base import WidgetTest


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
