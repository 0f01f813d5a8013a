"""A row of an editor's buttons. Their names, keys and actions go in, with the history for Undo and Redo."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from AnyQt.QtCore import Qt
from AnyQt.QtGui import QKeySequence
from AnyQt.QtWidgets import QAction, QHBoxLayout, QToolButton, QUndoStack, QWidget


class ButtonRow(QWidget):
    def __init__(self, history: QUndoStack) -> None:
        super().__init__()
        self._history = history
        self.buttons: dict[str, QToolButton] = {}
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(0, 0, 0, 0)
        self._row.setSpacing(3)

    def _add(self, name: str, tip: str, act: Callable[[], None], scope: QWidget | None = None, *keys: Any) -> None:
        """Keys work while `scope` has the focus, or anywhere in the window if it is this row."""
        action = QAction(name, self, toolTip=tip)
        action.triggered.connect(lambda: act())
        self.buttons[name] = button = QToolButton()
        button.setDefaultAction(action)
        self._row.addWidget(button)
        if scope:
            action.setShortcuts([QKeySequence(key) for key in keys])
            action.setShortcutContext(Qt.WindowShortcut if scope is self else Qt.WidgetShortcut)
            scope.addAction(action)

    def _add_undo_and_redo(self) -> None:
        history = self._history
        self._add("Undo", "", history.undo, self, QKeySequence.Undo)
        self._add("Redo", "", history.redo, self, QKeySequence.Redo)
        history.indexChanged.connect(self._show_history)
        self._show_history()

    def _show_history(self) -> None:
        for name, step in (("Undo", self._history.undoText()), ("Redo", self._history.redoText())):
            self.buttons[name].defaultAction().setEnabled(bool(step))
            self.buttons[name].defaultAction().setToolTip(f"{name}: {step or 'nothing'}")
