"""Asks whether to keep the edited list or take a new model's, and signals the answer."""

from __future__ import annotations

from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtWidgets import QFrame, QHBoxLayout, QLabel, QPushButton


class NewModelQuestion(QFrame):
    """In the window and not a dialog, as a model can arrive while a workflow loads, or many times in a row."""

    answered = Signal(bool)  # Whether to take the new list.

    def __init__(self, noun: str = "list", keep: str = "Keep My Rules") -> None:
        super().__init__(visible=False)
        self.setStyleSheet("NewModelQuestion { background: rgba(255, 200, 0, 70); border-radius: 3px }")
        self.keep_button = QPushButton(keep, autoDefault=False)
        self.take_button = QPushButton(f"Take the New {noun.title()}", autoDefault=False)
        row = QHBoxLayout(self)
        row.addWidget(QLabel(f"Another {noun} has arrived. Which one do you want?", wordWrap=True), 1)
        row.addWidget(self.keep_button)
        row.addWidget(self.take_button)
        self.keep_button.clicked.connect(lambda: self.answered.emit(False))
        self.take_button.clicked.connect(lambda: self.answered.emit(True))
