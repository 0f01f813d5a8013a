"""Qt's text and combo boxes, changed so that they keep neither the Undo key nor the mouse wheel for themselves."""

from __future__ import annotations

from AnyQt.QtCore import QEvent
from AnyQt.QtGui import QKeySequence, QWheelEvent
from AnyQt.QtWidgets import QComboBox, QLineEdit
from orangewidget.utils.combobox import ComboBoxSearch


class TextInput(QLineEdit):
    """Unless it holds unfinished typing, it passes the keys for Undo and Redo on to the editor."""

    def event(self, event: QEvent) -> bool:
        may_pass_on = event.type() == QEvent.ShortcutOverride and not self.isModified()
        if may_pass_on and (event.matches(QKeySequence.Undo) or event.matches(QKeySequence.Redo)):
            return False
        return bool(super().event(event))


class _NoWheel:
    """Scrolling past it must not change a rule."""

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class NoWheelComboBox(_NoWheel, QComboBox):
    pass


class NoWheelSearchComboBox(_NoWheel, ComboBoxSearch):
    pass
