"""The controls for a cut-off, above a table of what follows. A model and its counts go in, and a choice comes out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from AnyQt.QtCore import Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtGui import QKeyEvent, QValidator
from AnyQt.QtWidgets import QDoubleSpinBox, QGridLayout, QLabel, QRadioButton, QToolTip

from ...core.model.base import ConditionModel
from ...core.showing import text
from ...core.showing.flagging import Consequences
from ...core.showing.flagging_table import FOOTNOTE, MEANINGS, flagging_rows
from ...core.showing.html import as_html, faint
from ...core.showing.sheet import shortened
from .._viewer.captions import RichLabel
from .._viewer.controls import ClassBox, SidePanel
from .choice import CutoffChoice, Way

# For each way: its label, its tip, and the field of the choice that its box sets.
_WAYS: dict[Way, tuple[str, str, str]] = {
    "none": ("No cut-off", "Each row gets its likeliest class.", ""),
    "costs": ("By the two costs below", "Flag a row wherever that is expected to cost less than leaving it.", ""),
    "budget": ("Flag the top", "Flag no more than this share of the training rows.", "budget"),
    "misses": ("Miss at most", "Miss no more than this share of the class, in the training rows.", "most_missed"),
    "probability": ("From a probability of", "Type it here, or drag the purple line.", "probability"),
}
_COSTS = {"miss_cost": "A miss costs", "false_alarm_cost": "A false alarm costs"}
_LEAST_COST, _MOST_COST = 0.001, 1e12
_PROMPT = "Choose whom to act on. Those rows are flagged: the model then predicts this class for them."


class _NumberBox(QDoubleSpinBox):
    """It shows no zeros that say nothing, and scrolling past it changes nothing."""

    def __init__(self, **properties: Any) -> None:
        super().__init__(decimals=3, keyboardTracking=False, alignment=Qt.AlignRight, **properties)
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 13))

    def textFromValue(self, value: float) -> str:
        return str(super().textFromValue(value).rstrip("0").removesuffix(self.locale().decimalPoint()))

    def validate(self, words: str, position: int) -> Any:
        """Qt would drop a comma in silence, and so read 1,5 as 15."""
        if self.locale().groupSeparator() in words:
            return QValidator.Intermediate, words, position
        return super().validate(words, position)

    def fixup(self, words: str) -> str:
        """Qt calls this for words that it will not take, just before it puts the old number back."""
        least, example = self.textFromValue(self.minimum()), self.textFromValue(2.5)
        advice = f"Type a number from {least}, with no sign between its thousands, such as 5000 or {example}."
        QToolTip.showText(self.mapToGlobal(self.rect().bottomLeft()), advice)
        return words

    def keyPressEvent(self, event: QKeyEvent) -> None:
        before, is_readable = self.value(), self.hasAcceptableInput()
        super().keyPressEvent(event)
        if event.key() in (Qt.Key_Return, Qt.Key_Enter) and is_readable and self.value() == before:
            self.valueChanged.emit(before)  # The number that was offered has been chosen, just as a new one would be.

    def wheelEvent(self, event: Any) -> None:
        event.ignore()


class CutoffPanel(SidePanel):
    chosen = Signal(object)  # It carries the new `CutoffChoice`.

    def __init__(self) -> None:
        super().__init__()
        self._choice = CutoffChoice()  # As it is shown, so with the class and the way filled in.
        self.class_box = ClassBox(None, "The class to look for.")
        self.class_box.activated.connect(lambda: self._choose(class_name=self.class_box.currentData()))
        self.buttons: dict[Way, QRadioButton] = {}
        self.boxes: dict[str, QDoubleSpinBox] = {}
        grid = QGridLayout()
        grid.setVerticalSpacing(1)
        grid.setColumnStretch(1, 1)
        grid.addWidget(QLabel("<b>Whom to flag as</b>"), 0, 0)
        grid.addWidget(self.class_box, 0, 1, 1, 2)
        for row, (way, (label, tip, field)) in enumerate(_WAYS.items(), 1):
            self.buttons[way] = button = QRadioButton(label, toolTip=tip)
            button.clicked.connect(partial(self._on_way_clicked, way))
            grid.addWidget(button, row, 0, 1, 2 if field else 3)
            if field:
                self.boxes[field] = box = _NumberBox(maximum=100, suffix="%", toolTip=tip, accessibleName=label)
                box.valueChanged.connect(partial(self._on_share_typed, way, field))
                grid.addWidget(box, row, 2)
        for row, (field, label) in enumerate(_COSTS.items(), len(_WAYS) + 1):
            self.boxes[field] = box = _NumberBox(minimum=_LEAST_COST, maximum=_MOST_COST, accessibleName=label)
            box.valueChanged.connect(partial(self._on_cost_typed, field))
            grid.addWidget(QLabel(label), row, 0, 1, 2)
            grid.addWidget(box, row, 2)
        self.verdict, self.table = RichLabel(wordWrap=True), RichLabel()
        meanings = "".join(f"<b>{name}</b>: {meaning}<br>" for name, meaning in MEANINGS.items())
        self.table.setToolTip(f"<p>{meanings}</p>")
        self._footnote = RichLabel(wordWrap=True)
        self.column.addLayout(grid)
        self.column.addSpacing(6)
        for part in (self.verdict, self.table, self._footnote):
            self.column.addWidget(part)
        self.column.addStretch()

    def _choose(self, **changes: Any) -> None:
        self.chosen.emit(replace(self._choice, **changes))

    def _on_way_clicked(self, way: Way) -> None:
        self._choose(way=way)

    def _on_share_typed(self, way: Way, field: str, percent: float) -> None:
        self._choose(way=way, **{field: round(percent / 100, 12)})

    def _on_cost_typed(self, field: str, cost: float) -> None:
        """Costs also price a cut-off that was chosen in another way, so they choose one only if there is none."""
        self._choose(way="costs" if self._choice.way == "none" else self._choice.way, **{field: cost})

    def drag_to(self, probability: float) -> None:
        if (self._choice.way, self._choice.probability) != ("probability", probability):
            self._choose(way="probability", probability=probability)

    def show_cutoff(
        self, choice: CutoffChoice, model: ConditionModel, where: str, counts: Mapping[str, Consequences]
    ) -> None:
        """`model` has the cut-off that is in force, and `where` names the rules or totals that it flags."""
        way, name = choice.way, model.flagged_class or choice.class_in(model)
        if model.cutoff is None or way == "as given":
            way = "probability" if model.cutoff else "none"
        probability = model.cutoff.probability if model.cutoff else choice.probability
        self._choice = shown = replace(
            choice, way=way, target=model.target.name, class_name=name, probability=probability
        )
        self.class_box.show_classes(model.classes, name)
        self.buttons[way].setChecked(True)
        for field, box in self.boxes.items():
            box.blockSignals(True)
            box.setValue(getattr(shown, field) if field in _COSTS else round(100 * getattr(shown, field), 2))
            box.blockSignals(False)
        if model.cutoff is None:
            self.verdict.setText(faint(_PROMPT))
        else:
            said = f"It predicts {shortened(text.class_text(name))} from {text.cutoff_text(probability)}: {where}."
            self.verdict.setText(f"<b>{as_html(said)}</b>{faint(as_html(_remark(shown, counts)))}")
        self.table.setText(_table_html(flagging_rows(counts, shown.costs)) if counts else "")
        self._footnote.setText(faint(FOOTNOTE) if any(found.is_scored for found in counts.values()) else "")


def _remark(choice: CutoffChoice, counts: Mapping[str, Consequences]) -> str:
    """Why the figures may not be those that were asked for."""
    if choice.way == "budget" and counts:
        training = next(iter(counts.values()))
        if training.flagged < (choice.budget - 0.01) * training.rows:
            return " The next rows share one probability, and together they would pass your budget."
    return " That holds in training, and new rows may differ." if choice.way in ("budget", "misses") else ""


def _table_html(rows: list[list[str]]) -> str:
    def row_html(name: str, cells: list[str]) -> str:
        above = "padding-top:5px" if name in ("Sensitivity", "Cost") else ""
        figures = "".join(f'<td align="right" style="padding-left:8px;{above}">{cell}</td>' for cell in cells)
        return f'<tr><td style="{above}">{name}</td>{figures}</tr>'

    lines = "".join(row_html(name, cells if name else [f"<b>{c}</b>" for c in cells]) for name, *cells in rows)
    return f'<table width="100%" cellspacing="0" style="white-space:nowrap">{lines}</table>'
