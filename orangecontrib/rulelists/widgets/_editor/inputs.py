"""Qt's own inputs, without two habits that go against the editor."""

from __future__ import annotations

from AnyQt.QtCore import QEvent
from AnyQt.QtGui import QKeySequence, QWheelEvent
from AnyQt.QtWidgets import QComboBox, QLineEdit
from orangewidget.utils.combobox import ComboBoxSearch


class TextInput(QLineEdit):
    """With no typing of its own to take back, it leaves Undo and Redo to the list."""

    def event(self, event: QEvent) -> bool:
        is_asked = event.type() == QEvent.ShortcutOverride and not self.isModified()
        if is_asked and (event.matches(QKeySequence.Undo) or event.matches(QKeySequence.Redo)):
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
