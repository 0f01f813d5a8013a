"""The Export dialog."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from AnyQt.QtCore import Qt
from AnyQt.QtGui import QFontDatabase
from AnyQt.QtWidgets import (
    QApplication,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QLabel,
    QMessageBox,
    QPlainTextEdit,
)

from ...core.rule_list import RuleList
from ...core.showing.text import one_line
from ...export import _files

_FORMATS: list[tuple[str, str, dict[str, str]]] = [
    ("JSON, to keep or share the model", ".json", {}),
    ("SQL, standard", ".sql", {"dialect": "standard"}),
    ("SQL for MySQL", ".sql", {"dialect": "mysql"}),
    ("SQL for Spark", ".sql", {"dialect": "spark"}),
    ("Python function", ".py", {}),
    ("CSV table", ".csv", {}),
    ("Plain text", ".txt", {}),
]
_PREVIEW_LETTERS = 20_000


class ExportDialog(QDialog):
    def __init__(self, rules: RuleList, preprocessed: bool, folder: str, parent: Any) -> None:
        super().__init__(parent, windowTitle="Export Rule List")
        self._rules, self.folder = rules, folder
        self._outputs: list[tuple[str, dict[str, str]]] = [
            ("The prediction", {}),
            ("The rule's number", {"output": "rule"}),
        ]
        if rules.is_numeric:
            self._outputs += [(f"The {end} end of the 90% interval", {"output": end}) for end in ("lower", "upper")]
        for name in rules.classes:
            self._outputs.append(
                (f"The probability of {one_line(name)}", {"output": "probability", "target_class": name})
            )

        self.format_box, self.output_box = QComboBox(), QComboBox(minimumContentsLength=20)
        self.format_box.addItems([label for label, *_ in _FORMATS])
        self.output_box.addItems([label for label, _ in self._outputs])
        self.output_box.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.preview = QPlainTextEdit(readOnly=True, lineWrapMode=QPlainTextEdit.NoWrap)
        self.preview.setFont(QFontDatabase.systemFont(QFontDatabase.FixedFont))
        self.message = QLabel(textFormat=Qt.PlainText, wordWrap=True)
        self.buttons = QDialogButtonBox(QDialogButtonBox.Save | QDialogButtonBox.Close)
        self.copy_button = self.buttons.addButton("Copy", QDialogButtonBox.ActionRole)

        form = QFormLayout(self)
        form.addRow("Format:", self.format_box)
        form.addRow("It returns:", self.output_box)
        form.addRow(self.preview)
        if preprocessed:
            note = "These rules read preprocessed columns. The export holds the rules, but not the preprocessing."
            form.addRow(QLabel(note, wordWrap=True))
        form.addRow(self.message)
        form.addRow(self.buttons)
        self.format_box.currentIndexChanged.connect(self._refresh)
        self.output_box.currentIndexChanged.connect(self._refresh)
        self.copy_button.clicked.connect(lambda: QApplication.clipboard().setText(self._text))
        self.buttons.accepted.connect(self._save)
        self.buttons.rejected.connect(self.reject)
        self.resize(680, 480)
        self._refresh()

    def _refresh(self) -> None:
        _, self._suffix, options = _FORMATS[self.format_box.currentIndex()]
        is_program = self._suffix in (".sql", ".py")
        self.output_box.setEnabled(is_program)
        self._options = options | (self._outputs[self.output_box.currentIndex()][1] if is_program else {})
        try:
            self._text, problem = _files.render(self._rules, self._suffix, **self._options), ""
        except ValueError as error:
            self._text, problem = "", str(error)
        self.message.setText(problem)
        self.preview.setPlainText(self._text[:_PREVIEW_LETTERS] + "…" * (len(self._text) > _PREVIEW_LETTERS))
        for button in (self.copy_button, self.buttons.button(QDialogButtonBox.Save)):
            button.setEnabled(not problem)

    def _save(self) -> None:
        start = Path(self.folder or Path.home(), f"rules{self._suffix}")
        name, _ = QFileDialog.getSaveFileName(self, "Export Rule List", str(start), f"*{self._suffix}")
        if not name:
            return
        path = Path(name if name.lower().endswith(self._suffix) else name + self._suffix)
        # The file dialog asked only about the name as it was typed.
        unasked = path != Path(name) and path.exists()
        if (
            unasked
            and QMessageBox.question(self, "Export", "A file of that name exists. Replace it?") != QMessageBox.Yes
        ):
            return
        try:
            _files.save(self._rules, path, **self._options)
        except (OSError, ValueError) as error:
            self.message.setText(f"Nothing was saved. {error}")
        else:
            self.folder = str(path.parent)
            self.accept()
