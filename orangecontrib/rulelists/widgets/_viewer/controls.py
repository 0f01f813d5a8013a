"""The box for the target class, which several widgets share. Class names go in, and the chosen one comes out."""

from __future__ import annotations

from collections.abc import Sequence

from AnyQt.QtWidgets import QComboBox

from ...core.table.spelling import one_line


class ClassBox(QComboBox):
    """Chooses one of the classes, or none."""

    def __init__(self, none: str, tip: str) -> None:
        super().__init__(minimumContentsLength=14, toolTip=tip)
        self.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.addItem(none)

    def show_classes(self, classes: Sequence[str], chosen: str | None) -> None:
        self.model().removeRows(1, self.count() - 1)
        for name in classes:
            self.addItem(one_line(name), name)
        self.setCurrentIndex(classes.index(chosen) + 1 if chosen in classes else 0)

    @property
    def label(self) -> int | None:
        """The index of the chosen class."""
        return self.currentIndex() - 1 if self.currentIndex() > 0 else None
