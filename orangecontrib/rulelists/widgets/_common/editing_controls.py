"""Defines the controls that both editors have: text boxes, the row of buttons, and the box for a rule."""

import re
from collections.abc import Callable
from typing import Any

from AnyQt.QtCore import QEvent, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QKeySequence, QWheelEvent
from AnyQt.QtWidgets import (
    QAction,
    QComboBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QToolButton,
    QUndoStack,
    QWidget,
)
from orangewidget.utils.combobox import ComboBoxSearch

from ...core.model.rule_parser import RuleTextError
from ...core.model.vocabulary import Vocabulary
from .style import error_color
from .typed_values import error_message

_THEN = re.compile(r"\sthen\s", re.IGNORECASE)
_THEN_IS_COUNTED = "What you typed after THEN was not kept. The outcome is estimated from the rows that the rule takes."


class TextInput(QLineEdit):
    """Edits one line. Unless it holds unfinished typing, it passes the keys for Undo and Redo on to the editor."""

    def event(self, event: QEvent) -> bool:
        may_pass_on = event.type() == QEvent.ShortcutOverride and not self.isModified()
        if may_pass_on and (event.matches(QKeySequence.Undo) or event.matches(QKeySequence.Redo)):
            return False
        return bool(super().event(event))


class _NoWheel:
    """Ignores the mouse wheel, so that scrolling does not change a rule."""

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class NoWheelComboBox(_NoWheel, QComboBox):
    pass


class NoWheelSearchComboBox(_NoWheel, ComboBoxSearch):
    pass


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


class RuleBar(QWidget):
    """Edits a rule's text, like a spreadsheet's formula bar.

    Text with a mistake stays here, and does not reach the list.
    """

    typed = Signal(list)  # The text of each rule. A whole printed list can be pasted.

    def __init__(self, noun: str = "rule", title: str = "") -> None:
        super().__init__()
        self.vocabulary: Vocabulary | None = None
        self._title = QLabel(title)
        self.message = QLabel(textFormat=Qt.PlainText, wordWrap=True, visible=False)
        self.edit = TextInput(
            placeholderText=f"Type a {noun} and press Enter, as in: age >= 65 and colour in {{red, blue}}"
        )
        self.edit.setMaxLength(2**20)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._title, 0, 0)
        layout.addWidget(self.edit, 0, 1)
        layout.addWidget(self.message, 1, 1)
        self.edit.editingFinished.connect(self._on_finished)

    def show_text(self, title: str, words: str) -> None:
        self._title.setText(title)
        self.edit.setText(words)
        self.show_error("")

    def show_error(self, words: str) -> None:
        self.message.setStyleSheet(f"color: {error_color(self.palette()).name()}")
        self.message.setText(words)
        self.message.setVisible(bool(words))

    def _on_finished(self) -> None:
        if not self.edit.isModified() or self.vocabulary is None or not self.edit.text().strip():
            return
        try:
            rules = self.vocabulary.parse_all(self.edit.text())
        except RuleTextError as error:
            self.show_error(error_message(error))
            wrong_word = error.text[error.position :].split(" ")[0]
            self.edit.setSelection(error.position, len(wrong_word))
        else:
            self.edit.setModified(False)
            self.show_error("")
            typed = self.edit.text()
            kept = [self.vocabulary.text(conditions) for conditions in rules]
            if kept:
                self.typed.emit(kept)
            if len(_THEN.findall(typed)) > len(_THEN.findall(" ".join(kept))):  # A name may hold the word too.
                self.show_error(_THEN_IS_COUNTED)
