"""A small table for the editor's tests, and what a user does in the editor."""

import ast

from AnyQt.QtCore import QPoint, Qt

from benchmarks.tables import to_orange
from orangecontrib.rulelists import RuleListLearner
from tests.helpers import mixed, wording

X, Y = mixed()
DATA = to_orange(X, Y)
RULES = ["size > 12", "colour = red", "noise > 1"]


def written(rules=RULES, data=DATA, **options):
    return RuleListLearner(first_rules=rules, max_rules=len(rules), **options)(data)


def press(qtbot, editor, name):
    qtbot.mouseClick(editor.pane.tools.buttons[name], Qt.LeftButton)


def enter(qtbot, box, text):
    box.selectAll()
    qtbot.keyClicks(box, text)
    qtbot.keyClick(box, Qt.Key_Return)


def tick(qtbot, box, value):
    (item,) = box.values.findItems(f"{value} ", Qt.MatchStartsWith)
    qtbot.wait(1)
    place = box.values.visualItemRect(item)
    qtbot.mouseClick(box.values.viewport(), Qt.LeftButton, pos=QPoint(place.left() + 8, place.center().y()))


def ask(qtbot, editor, button):
    qtbot.mouseClick(button, Qt.LeftButton)
    qtbot.waitUntil(lambda: editor.proposer.task is None, timeout=120_000)


def sent(canvas, editor):
    return [" AND ".join(rule) for rule in wording(canvas.get_output(editor.Outputs.model).rule_list)[:-1]]


def saved_settings(editor):
    return ast.literal_eval(repr(editor.settingsHandler.pack_data(editor)))
