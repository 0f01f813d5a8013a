import pytest

from orangecontrib.rulelists.widgets.owvalidation import OWValidation
from tests.widgets.loans import NEW


@pytest.fixture
def check(canvas, qtbot):
    def opened(models, data=NEW, saved=None):
        widget = canvas.create_widget(OWValidation, stored_settings=saved)
        widget.resize(1340, 720)
        widget.show()
        for key, model in enumerate(models):
            canvas.send(widget.Inputs.models, model, key)
        canvas.send(widget.Inputs.data, data)
        qtbot.wait(1)
        widget.sent = lambda name: canvas.get_output(getattr(widget.Outputs, name), widget=widget, wait=60_000)
        return widget

    return opened
