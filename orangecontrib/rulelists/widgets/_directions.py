"""The control for the way in which each column's points must run. Column names go in, and directions come out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from AnyQt.QtCore import Qt, pyqtSignal
from AnyQt.QtWidgets import QComboBox, QGridLayout, QLabel, QWidget

from ..core.table.spelling import one_line

_WAYS = {0: "Either way", 1: "Only rise", -1: "Only fall"}


def directions_text(directions: Mapping[str, int]) -> str:
    """Such as "Points rise with age, weight; fall with income", or nothing."""
    names = {verb: [n for n in directions if directions[n] == way] for verb, way in (("rise", 1), ("fall", -1))}
    parts = [f"{verb} with {one_line(', '.join(own))}" for verb, own in names.items() if own]
    return f"Points {'; '.join(parts)}" if parts else ""


class DirectionsBox(QWidget):
    """One box picks a column, and another its direction. A line below names all columns that have one."""

    chosen = pyqtSignal(str, int)  # A column's name, and 1, -1 or 0.

    def __init__(self, tip: str) -> None:
        super().__init__(toolTip=tip)
        self.directions: dict[str, int] = {}
        self.column_box, self.way_box = QComboBox(minimumContentsLength=10), QComboBox()
        self.column_box.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        for way, words in _WAYS.items():
            self.way_box.addItem(words, way)
        self.label = QLabel(textFormat=Qt.PlainText, wordWrap=True)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.column_box, 0, 0)
        grid.addWidget(self.way_box, 0, 1)
        grid.addWidget(self.label, 1, 0, 1, 2)
        self.column_box.activated.connect(self._show_way)
        self.way_box.activated.connect(self._on_way_chosen)

    def show_columns(self, names: Sequence[str], directions: Mapping[str, int]) -> None:
        """The column that was picked stays so, if it is among `names`."""
        picked, self.directions = self.column_box.currentData(), dict(directions)
        self.column_box.clear()
        for name in names:
            self.column_box.addItem(one_line(name), name)
        self.column_box.setCurrentIndex(names.index(picked) if picked in names else 0)
        self._show_way()
        self.label.setText(directions_text(directions))
        self.label.setVisible(bool(directions))
        self.setEnabled(bool(names))

    def _show_way(self) -> None:
        self.way_box.setCurrentIndex(self.way_box.findData(self.directions.get(self.column_box.currentData(), 0)))

    def _on_way_chosen(self) -> None:
        self.chosen.emit(self.column_box.currentData(), self.way_box.currentData())
