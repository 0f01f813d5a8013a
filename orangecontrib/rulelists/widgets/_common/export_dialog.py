"""Defines the Export dialog, which saves or copies a model in the chosen format."""

from collections.abc import Callable, Sequence
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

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
    QLineEdit,
    QPlainTextEdit,
    QSpinBox,
)

from ... import export
from ...core.model.survival_target import SurvivalTarget, risk_name
from ...core.rendering.scorecard.card_words import card_words
from ...core.rendering.text import event_note, survival_target
from ...core.rule_list import RuleList
from ...core.scorecard import Scorecard
from ...core.table.columns import one_line
from ...export._excel.predict_sheet import MOST_ROWS, USUAL_ROWS
from ...export._pmml import to_pmml
from ...export._reasons import REASON_MEANINGS
from ...export._sql_select import added_columns
from ...export._survival import meanings
from .controls import may_write, show_row


class _Format(NamedTuple):
    label: str
    suffix: str  # Empty if it is only for copying.
    preview: Callable[..., str]


_SELECT = _Format("SQL query with all results", ".sql", export.to_sql)
_FORMATS = [
    _Format("Excel workbook that predicts", ".xlsx", export.to_text),
    _Format("Web calculator", ".html", export.to_text),
    _Format("Excel formula", "", export.to_excel_formula),
    _Format("SQL", ".sql", export.to_sql),
    _SELECT,
    _Format("Python function", ".py", export.to_python),
    _Format("PMML, for a decision engine", ".pmml", to_pmml),
    _Format("JSON, to keep or share the model", ".json", export.to_json),
    _Format("CSV table", ".csv", export.to_csv),
    _Format("Plain text", ".txt", export.to_text),
]
_DIALECTS = {
    "standard": "PostgreSQL, SQLite or DuckDB",
    "sqlserver": "SQL Server",
    "mysql": "MySQL or MariaDB",
    "bigquery": "BigQuery",
    "spark": "Spark",
}
_MOST_ROWS_UNASKED = 10_000  # More would make the workbook slow to write and to open.
_PREVIEW_LETTERS = 20_000


def _outputs(model: RuleList | Scorecard) -> list[tuple[str, dict[str, str]]]:
    """What a program can return: its label, and the export's options."""

    def for_each_class(words: str, output: str, names: Sequence[str]) -> list[tuple[str, dict[str, str]]]:
        return [(f"{words} {one_line(name)}", {"output": output, "target_class": name}) for name in names]

    outputs: list[tuple[str, dict[str, str]]] = [("The prediction", {})]
    if isinstance(model, RuleList):
        outputs.append(("The rule's number", {"output": "rule"}))
        names = [output.name for output in model.target.outputs(model.results, None)]
        interval = model.target.words.interval if "lower" in names else ""
    else:
        by_class = for_each_class("The total for", "total", model.link.class_names)
        outputs += by_class or [("The total", {"output": "total"})]
        interval = card_words(model).interval_name if model.link.has_intervals else ""
    if interval:
        outputs += [(f"The {end} end of the {interval}", {"output": end}) for end in ("lower", "upper")]
    return outputs + for_each_class("The probability of", "probability", model.classes)


def _survival_outputs(model: RuleList | Scorecard, target: SurvivalTarget) -> list[tuple[str, dict[str, str]]]:
    """The risk by the main time comes first."""
    other_risks = map(risk_name, target.other_times)
    flagged = ["flagged"] if model.cutoff else []
    key = "rule" if isinstance(model, RuleList) else "total"
    labels = meanings(target)
    return [(labels[name], {"output": name}) for name in ("probability", *other_risks, "lower", "upper", *flagged, key)]


def _card_outputs(card: Scorecard) -> list[tuple[str, dict[str, str]]]:
    """Lists what a card of any kind can also return."""
    score = {"score": f"The {card.scale.name}"} if card.is_scaled else {}
    return [(label, {"output": name}) for name, label in (score | REASON_MEANINGS).items()]


class ExportDialog(QDialog):
    def __init__(
        self, rules: RuleList | Scorecard, preprocessed: bool, folder: str, parent: Any, n_rows: int = 0
    ) -> None:
        """The workbook starts with formulas for `n_rows`, so that the user's own table fits."""
        is_card = isinstance(rules, Scorecard)
        super().__init__(parent, windowTitle="Export Scorecard" if is_card else "Export Rule List")
        self._rules = rules
        self.folder = folder
        target = survival_target(rules)
        self._outputs = _survival_outputs(rules, target) if target else _outputs(rules)
        self._outputs[1:1] = _card_outputs(rules) if isinstance(rules, Scorecard) else []
        # A formula cannot hold a comment.
        self._formula_notes = [one_line(event_note(target))] if target else []
        self._noun = "scorecard" if is_card else "rules"

        self.format_box = QComboBox()
        self.output_box = QComboBox(minimumContentsLength=20)
        self.format_box.addItems([chosen.label for chosen in _FORMATS])
        self.output_box.addItems([label for label, _ in self._outputs])
        self.dialect_box = QComboBox()
        for dialect, label in _DIALECTS.items():
            self.dialect_box.addItem(label, dialect)
        self.table_edit = QLineEdit("my_table", placeholderText="table, or schema.table")
        self.rows_box = QSpinBox(minimum=1, maximum=MOST_ROWS, singleStep=USUAL_ROWS, showGroupSeparator=True)
        self.rows_box.setValue(min(max(ceil(n_rows / USUAL_ROWS), 1) * USUAL_ROWS, _MOST_ROWS_UNASKED))
        if (shown := rules.shown_class()) is not None and rules.cutoff is None:  # A cut-off is for the prediction.
            usual = {"output": "probability", "target_class": rules.classes[shown]}
            self.output_box.setCurrentIndex(next((i for i, (_, own) in enumerate(self._outputs) if own == usual), 0))
        self.table_box = QComboBox()
        self.table_box.addItems(["The lines, as on the card", "The items, which add up to the lines"])
        self.output_box.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.preview = QPlainTextEdit(readOnly=True, lineWrapMode=QPlainTextEdit.NoWrap)
        self.preview.setFont(QFontDatabase.systemFont(QFontDatabase.FixedFont))
        self.message = QLabel(textFormat=Qt.PlainText, wordWrap=True)
        self.buttons = QDialogButtonBox(QDialogButtonBox.Save | QDialogButtonBox.Close)
        self.copy_button = self.buttons.addButton("Copy", QDialogButtonBox.ActionRole)

        self._form = form = QFormLayout(self)
        form.addRow("Format:", self.format_box)
        form.addRow("Database:", self.dialect_box)
        form.addRow("Table:", self.table_edit)
        form.addRow("Room for rows:", self.rows_box)
        form.addRow("Rows:", self.table_box)
        form.addRow("It returns:", self.output_box)
        form.addRow(self.preview)
        if preprocessed:
            note = (
                f"The model reads preprocessed columns. The export holds the {self._noun}, but not the preprocessing."
            )
            form.addRow(QLabel(note, wordWrap=True))
        form.addRow(self.message)
        form.addRow(self.buttons)
        for box in (self.format_box, self.dialect_box, self.output_box, self.table_box):
            box.currentIndexChanged.connect(self._refresh)
        self.table_edit.textChanged.connect(self._refresh)
        self.copy_button.clicked.connect(lambda: QApplication.clipboard().setText(self._text))
        self.buttons.accepted.connect(self._save)
        self.buttons.rejected.connect(self.reject)
        self.resize(680, 480)
        self._refresh()

    def _refresh(self) -> None:
        chosen = _FORMATS[self.format_box.currentIndex()]
        self._suffix = chosen.suffix
        is_program = chosen.suffix in (".sql", ".py", "") and chosen is not _SELECT
        applying = {
            self.output_box: is_program,
            self.dialect_box: chosen.suffix == ".sql",
            self.table_edit: chosen is _SELECT,
            self.rows_box: chosen.suffix == ".xlsx",
            self.table_box: chosen.suffix == ".csv" and isinstance(self._rules, Scorecard),
        }
        for box, applies in applying.items():
            show_row(self._form, box, applies)
        self._options: dict[str, Any] = dict(self._outputs[self.output_box.currentIndex()][1]) if is_program else {}
        if chosen.suffix == ".sql":
            self._options["dialect"] = self.dialect_box.currentData()
        if chosen is _SELECT:
            self._options |= {"output": "all", "table": self.table_edit.text().strip()}
        if chosen.suffix == ".csv":
            self._options["lines"] = self.table_box.currentIndex() == 0
        try:
            self._text, message = chosen.preview(self._rules, **self._options), self._instructions()
        except ValueError as error:
            self._text = ""
            message = str(error)
        self.message.setText(message)
        is_too_long = len(self._text) > _PREVIEW_LETTERS
        self.preview.setPlainText(self._text[:_PREVIEW_LETTERS] + "…" if is_too_long else self._text)
        self.preview.setLineWrapMode(QPlainTextEdit.NoWrap if self._suffix else QPlainTextEdit.WidgetWidth)
        self.copy_button.setEnabled(bool(self._text) and self._suffix not in (".xlsx", ".html"))
        self.buttons.button(QDialogButtonBox.Save).setEnabled(bool(self._text and self._suffix))

    def _instructions(self) -> str:
        if self._suffix == ".xlsx":
            return f"The workbook holds the {self._noun}, and a sheet on which you paste rows to get their predictions."
        if self._suffix == ".html":
            hint = "" if self._rules.title else " To give it a title, click Add title in the viewer."
            return f"This is one file for any browser. It works offline, and holds no training rows.{hint}"
        if "table" in self._options:
            names = ", ".join(column.name for column in added_columns(self._rules, None))
            return f"The query gives the table's own columns, and then these: {names}."
        if self._suffix:
            return ""
        headings = ", ".join(one_line(column.name) for column in self._rules.columns)
        usage = f"Paste it into row 2 and fill down. From A1, the headings must be: {headings or 'any'}."
        return " ".join([usage, *self._formula_notes])

    def _save(self) -> None:
        start = Path(self.folder or Path.home(), self._noun + self._suffix)
        name, _ = QFileDialog.getSaveFileName(self, self.windowTitle(), str(start), f"*{self._suffix}")
        if not name:
            return
        path = Path(name if name.lower().endswith(self._suffix) else name + self._suffix)
        if not may_write(path, name, self, "Export"):
            return
        options = dict(self._options)
        # Left to itself, the export gives a very large model fewer rows than usual.
        if self._suffix == ".xlsx" and self.rows_box.value() != USUAL_ROWS:
            options["rows"] = self.rows_box.value()
        try:
            export.save(self._rules, path, **options)
        except (OSError, ValueError) as error:
            self.message.setText(f"Nothing was saved. {error}")
        else:
            self.folder = str(path.parent)
            self.accept()
