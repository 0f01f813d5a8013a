"""The controls for the current rule. Its conditions go in, each gets a box, and edited conditions are signalled."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from AnyQt.QtCore import Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtWidgets import QFrame, QLabel, QScrollArea, QVBoxLayout, QWidget

from ...core.model.conditions import Condition, Conditions
from ...core.model.parsing import Vocabulary
from ...core.table.spelling import one_line
from .condition_box import ConditionBox
from .distribution import Distribution
from .inputs import NoWheelSearchComboBox


class RulePanel(QScrollArea):
    edited = Signal(str, tuple)  # What was done, and the rule's conditions.
    column_chosen = Signal(str)
    refused = Signal(str)
    dragging_changed = Signal(bool)

    def __init__(self) -> None:
        super().__init__(widgetResizable=True, frameShape=QFrame.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.boxes: list[ConditionBox] = []
        self._vocabulary: Vocabulary | None = None
        self._colors: Sequence[str] = ()
        self.hint = QLabel(textFormat=Qt.PlainText, wordWrap=True)
        self.legend = QLabel(textFormat=Qt.RichText, wordWrap=True)
        self.add_box = NoWheelSearchComboBox(minimumContentsLength=16)
        self.add_box.setSizeAdjustPolicy(NoWheelSearchComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.add_box.activated.connect(self._on_column_chosen)
        self.setWidget(QWidget())
        self._layout = QVBoxLayout(self.widget())
        self._layout.setContentsMargins(2, 0, 2, 0)
        self._layout.addWidget(self.add_box)
        self._layout.addWidget(self.legend)
        self._layout.addWidget(self.hint)
        self._layout.addStretch()

    @property
    def conditions(self) -> Conditions:
        return tuple(box.condition for box in self.boxes)

    def set_columns(self, vocabulary: Vocabulary | None, colors: Sequence[str]) -> None:
        self._vocabulary, self._colors = vocabulary, colors
        self.add_box.clear()
        self.add_box.addItems(["Add a condition on…", *map(one_line, vocabulary.names.words if vocabulary else ())])
        self.show_hint("")

    def show_hint(self, words: str) -> None:
        """Shows a sentence in place of a rule's controls."""
        self.show_rule((), ())
        self.add_box.hide()
        self.hint.setText(words)

    def show_rule(self, conditions: Conditions, distributions: Sequence[Distribution]) -> None:
        """A box stays while its column does, so that it keeps the focus and the mouse."""
        self.add_box.show()
        self.hint.clear()
        self.legend.setVisible(bool(conditions))
        kept = 0
        for box, condition, distribution in zip(self.boxes, conditions, distributions, strict=False):
            if box.condition.column != condition.column:
                break
            box.show_condition(condition, distribution)
            kept += 1
        while len(self.boxes) > kept:
            self._drop(self.boxes[-1])
        for condition, distribution in zip(conditions[kept:], distributions[kept:], strict=True):
            self._add(condition, distribution)

    def _add(self, condition: Condition, distribution: Distribution) -> None:
        box = ConditionBox(condition, distribution, self._colors)
        box.edited.connect(self._on_edited)
        box.removed.connect(partial(self._on_removed, box))
        box.refused.connect(self.refused)
        box.histogram.dragging_changed.connect(self.dragging_changed)
        self.boxes.append(box)
        self._layout.insertWidget(len(self.boxes), box)

    def _drop(self, box: ConditionBox) -> None:
        self.boxes.remove(box)
        self._layout.removeWidget(box)
        box.blockSignals(True)  # Losing the focus must not pass for an edit.
        box.hide()
        box.deleteLater()

    def _on_edited(self) -> None:
        self.edited.emit("change a condition", self.conditions)

    def _on_removed(self, box: ConditionBox) -> None:
        self._drop(box)
        self.edited.emit("remove a condition", self.conditions)

    def _on_column_chosen(self, index: int) -> None:
        self.add_box.setCurrentIndex(0)
        if index and self._vocabulary:
            self.column_chosen.emit(self._vocabulary.names.words[index - 1])
