"""Lets the user choose how the model is updated."""

from functools import partial

from AnyQt.QtCore import Qt, Signal
from AnyQt.QtWidgets import QGridLayout, QGroupBox, QLabel, QRadioButton

from ...core.rendering.text import shortened
from ...core.table.columns import one_line
from ...orange.models import OrangeModel
from .._common.controls import NumberBox
from .background_work import Update

_CHOICES: dict[Update, tuple[str, str]] = {
    "none": ("No update", "Send the model as it is."),
    "recalibrate": ("Recalibrate to this data", "Keep the points or rules, and fit the predictions to these rows."),
    "base rate": (
        "Set the base rate",
        "Keep the points or rules, and move the risks to a population in which the class has this rate.",
    ),
}


class UpdateBox(QGroupBox):
    chosen = Signal(str, float)  # It carries the kind of update, and the base rate.

    def __init__(self, kind: Update, base_rate: float) -> None:
        super().__init__("Update the model")
        self._kind = kind
        self.buttons = {key: QRadioButton(label, toolTip=tip) for key, (label, tip) in _CHOICES.items()}
        self.rate_box = NumberBox(minimum=0.001, maximum=99.999, suffix="%", accessibleName="Base rate")
        self.rate_box.setValue(100 * base_rate)
        self.rate_box.valueChanged.connect(partial(self._choose, "base rate"))
        self.result = QLabel(textFormat=Qt.PlainText, wordWrap=True)
        grid = QGridLayout(self)
        grid.setVerticalSpacing(2)
        for row, (key, button) in enumerate(self.buttons.items()):
            button.setChecked(key == kind)
            button.clicked.connect(partial(self._choose, key))
            grid.addWidget(button, row, 0, 1, 1 if key == "base rate" else 2)
        grid.addWidget(self.rate_box, 2, 1)
        grid.addWidget(self.result, 3, 0, 1, 2)

    def _choose(self, kind: Update, _value: object = None) -> None:
        self._kind = kind
        self.buttons[kind].setChecked(True)
        self.chosen.emit(kind, round(self.rate_box.value() / 100, 12))

    def show_choices(self, can_be_updated: bool, class_name: str | None, has_time: bool) -> str:
        """Enables the choices that suit the model. If the current one does not, this returns the reason."""
        has_rate = can_be_updated and class_name is not None
        self.buttons["recalibrate"].setEnabled(can_be_updated)
        self.buttons["base rate"].setEnabled(has_rate)
        self.rate_box.setEnabled(has_rate)
        of_class = f" of {shortened(one_line(class_name)).replace('&', '&&')}" if class_name else ""
        self.buttons["base rate"].setText(f"{_CHOICES['base rate'][0]}{of_class}:")
        if self.buttons[self._kind].isEnabled():
            return ""
        if not can_be_updated:
            return "Only a rule list or a scorecard can be updated."
        return f"{'The time to an event' if has_time else 'A number'} has no base rate."

    def show_result(self, updated: OrangeModel | None) -> None:
        self.result.setText(updated.wrapped.origin if updated else "")
        self.result.setVisible(updated is not None)
