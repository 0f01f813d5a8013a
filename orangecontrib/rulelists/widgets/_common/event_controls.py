"""Defines a learner widget's controls for the time to an event."""

import re
from collections.abc import Sequence

from AnyQt.QtCore import QObject, pyqtSignal
from AnyQt.QtWidgets import QComboBox, QFormLayout, QLineEdit

from ...core.model.conditions import number_text
from ...core.model.survival_target import MOST_TIMES
from ...core.table.columns import one_line
from .controls import ClassBox, show_row

_AUTOMATIC = "Automatic"
_NUMBER = re.compile(r"(\d{1,15}\.?\d*|\.\d+)(e[-+]?\d\d?)?")
_ONE_COMMA = re.compile(r"[\d.]+,[\d.]+")  # 1,5 and 1,825 could each be one number or two.


def typed_times(words: str) -> list[float]:
    """Reads times from the earliest. Raises `ValueError`."""
    groups = [group.strip(",") for group in re.split(r"[\s;]+", words)]
    parts = [part for group in groups for part in group.split(",") if part]
    if any(map(_ONE_COMMA.fullmatch, groups)) or not all(map(_NUMBER.fullmatch, parts)):
        raise ValueError("For “Times”, type numbers of 0 or more, with a space after each comma, such as 0.5, 1, 3.")
    times = sorted(set(map(float, parts)))
    if len(times) > MOST_TIMES:
        raise ValueError(f"For “Times”, type at most {MOST_TIMES} numbers.")
    return times


def times_text(times: Sequence[float]) -> str:
    return ", ".join(map(number_text, times))


class EventControls(QObject):
    """Adds three rows to a form: the event, the times and the main time."""

    event_chosen = pyqtSignal(object)  # None stands for automatic, here and for the main time.
    times_chosen = pyqtSignal(str, object)  # The typed times, and the main time.

    def __init__(self, form: QFormLayout) -> None:
        super().__init__(form)
        self._form = form
        self._typed = ""
        self._automatic_times: Sequence[float] = ()
        self.event_box = ClassBox(_AUTOMATIC, "The value that means that the event happened. The other means censored.")
        self.times_edit = QLineEdit(toolTip=f"The model gives the risk by up to {MOST_TIMES} times, such as 1, 3, 5.")
        self.main_box = QComboBox(toolTip="Predictions, cut-offs and exports use the risk by this time.")
        self._rows = {"Event:": self.event_box, "Times:": self.times_edit, "Main time:": self.main_box}
        for label, field in self._rows.items():
            form.addRow(label, field)
        self.event_box.activated.connect(lambda: self.event_chosen.emit(self.event_box.currentData()))
        self.times_edit.editingFinished.connect(self._on_times_typed)
        self.main_box.activated.connect(self._on_main_time_chosen)

    def set_visible(self, is_shown: bool) -> None:
        for field in self._rows.values():
            show_row(self._form, field, is_shown)

    def show_choices(self, values: Sequence[str], event: str | None, typed: str, main_time: float | None) -> None:
        self.event_box.show_classes(values, event)
        self._typed = typed
        self.times_edit.setText(typed)
        self._show_main_time(main_time)

    def show_automatic(self, event: str | None, times: Sequence[float]) -> None:
        """Shows what the learner has chosen by itself."""
        self._automatic_times = times
        self.event_box.setItemText(0, _AUTOMATIC if event is None else f"{_AUTOMATIC}: {one_line(event)}")
        self.times_edit.setPlaceholderText(f"{_AUTOMATIC}: {times_text(times)}" if times else _AUTOMATIC)
        self._show_main_time(self.main_box.currentData())

    def _times(self) -> list[float]:
        try:
            return typed_times(self._typed) or list(self._automatic_times)
        except ValueError:
            return []

    def _show_main_time(self, main_time: float | None) -> None:
        times = self._times()
        self.main_box.clear()
        self.main_box.addItem(f"Latest: {number_text(times[-1])}" if times else "Latest")
        for time in times:
            self.main_box.addItem(number_text(time), time)
        self.main_box.setCurrentIndex(times.index(main_time) + 1 if main_time in times else 0)

    def _on_times_typed(self) -> None:
        if (typed := self.times_edit.text().strip()) != self._typed:
            self._typed = typed
            self._show_main_time(self.main_box.currentData() if typed else None)
            self.times_chosen.emit(typed, self.main_box.currentData())

    def _on_main_time_chosen(self) -> None:
        """Choosing one of the automatic times fixes them all, since other data would have other times."""
        main_time = self.main_box.currentData()
        typed = self._typed if main_time is None else self._typed or times_text(self._automatic_times)
        self.times_chosen.emit(typed, main_time)
