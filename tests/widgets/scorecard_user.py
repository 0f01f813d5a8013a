"""Works the Scorecard Viewer with the mouse and the keyboard."""

import ast

from AnyQt.QtCore import QPoint, Qt
from AnyQt.QtWidgets import QLineEdit

from orangecontrib.rulelists.widgets._scorecard.card_items import LINE
from orangecontrib.rulelists.widgets.owscorecardviewer import OWScorecardViewer
from tests.cards import ladders
from tests.widgets.acting import words


class User:
    def __init__(self, canvas, qtbot, model, data=None, saved=None, editing=False):
        self.canvas, self.qtbot = canvas, qtbot
        self.viewer = viewer = canvas.create_widget(OWScorecardViewer, stored_settings=saved)
        self.view, self.panel = viewer.pane.view, viewer.pane.panel
        viewer.show()
        qtbot.waitExposed(viewer)
        viewer.activateWindow()
        self.send("data", data)
        self.send("model", model)
        if editing:
            viewer.edit_button.click()

    def wait(self):
        self.qtbot.wait(1)
        self.qtbot.waitUntil(lambda: self.viewer.is_settled, timeout=60_000)

    def send(self, name, value):
        self.canvas.send_signal(getattr(self.viewer.Inputs, name), value, widget=self.viewer, wait=-1)
        self.wait()

    def output(self, name):
        return self.canvas.get_output(getattr(self.viewer.Outputs, name), widget=self.viewer)

    def click(self, line, column=LINE, on_box=False):
        row = [row.name for row in self.view.grid.rows].index(line)
        rect = self.view.visualRect(self.view.items.index(row, column))
        point = QPoint(rect.left() + 10 if on_box else rect.right() - 10, rect.center().y())
        self.qtbot.mouseClick(self.view.viewport(), Qt.LeftButton, pos=point)

    def enter(self, edit, text):
        edit.setFocus()
        edit.selectAll()
        self.qtbot.keyClicks(edit, text)
        self.qtbot.keyClick(edit, Qt.Key_Return)
        self.qtbot.wait(5)
        self.wait()

    def type(self, line, column, text):
        self.click(line, column)
        self.enter(next(edit for edit in self.view.findChildren(QLineEdit) if edit.isVisible()), text)

    def press(self, name):
        self.panel.tools.buttons[name].click()
        self.wait()

    @property
    def case(self):
        return f"{words(self.viewer.pane.case_panel.figures)} {self.viewer.pane.case_panel.caution.text()}"

    @property
    def card(self):
        return ladders(self.output("model").scorecard)

    @property
    def saved(self):
        settings = self.viewer.settingsHandler.pack_data(self.viewer)
        return ast.literal_eval(repr(settings))
