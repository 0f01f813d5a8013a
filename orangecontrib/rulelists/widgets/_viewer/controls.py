"""Controls that several widgets share: the box for a class, and a panel beside the model."""

from __future__ import annotations

from collections.abc import Sequence

from AnyQt.QtCore import QSize, Qt
from AnyQt.QtWidgets import QComboBox, QFrame, QScrollArea, QVBoxLayout, QWidget

from ...core.table.spelling import one_line

_PANEL_DIGITS = 46  # A side panel is as wide as so many digits.
_WINDOW, _AROUND_WINDOW = QSize(1340, 720), QSize(26, 48)  # The second is for the frame and the title.


def fit_to_screen(window: QWidget, widest: int = _WINDOW.width()) -> None:
    """Sets the size at which a window first opens. Qt would cut a size hint down to two thirds of a small screen."""
    room = window.screen().availableGeometry().size() - _AROUND_WINDOW
    window.resize(QSize(widest, _WINDOW.height()).boundedTo(room))


class ClassBox(QComboBox):
    """Chooses one of the classes. If `none` is given, it labels a first entry that stands for no class."""

    def __init__(self, none: str | None, tip: str) -> None:
        super().__init__(minimumContentsLength=14 if none else 6, toolTip=tip)
        self.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.addItems([none] if none else [])
        self._first_class = self.count()

    def show_classes(self, classes: Sequence[str], chosen: str | None) -> None:
        self.model().removeRows(self._first_class, self.count() - self._first_class)
        for name in classes:
            self.addItem(one_line(name), name)
        self.setCurrentIndex(classes.index(chosen) + self._first_class if chosen in classes else 0)

    @property
    def label(self) -> int | None:
        """The index of the chosen class."""
        return self.currentIndex() - self._first_class if self.currentIndex() >= self._first_class else None


class SidePanel(QScrollArea):
    """Its parts go into `column`. It keeps its width, and scrolls on a short screen."""

    def __init__(self) -> None:
        super().__init__(widgetResizable=True, frameShape=QFrame.NoFrame, visible=False)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarAsNeeded)
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * _PANEL_DIGITS))
        self.setWidget(QWidget())
        self.column = QVBoxLayout(self.widget())
        self.column.setContentsMargins(6, 2, 2, 0)
