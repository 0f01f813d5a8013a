"""Defines the dialog in which the user gives a card a lender's scale."""

from typing import Any

from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QDoubleSpinBox, QFormLayout, QLabel

from ...core.evaluation.card_case import total_range
from ...core.model.conditions import number_text
from ...core.model.score_scale import SCALE_LIMITS, LenderScale, is_common, possible_bad_classes
from ...core.rendering.scorecard.card_words import card_words, totals_text
from ...core.scorecard import Scorecard
from ...core.table.columns import one_line

_USUAL = (600, 50, 20)
_INTRODUCTION = "Show the total as a score that is higher for safer cases. Risks and decisions do not change."


class _NumberBox(QDoubleSpinBox):
    """Shows 50 as 50, and not as 50.000."""

    def textFromValue(self, value: float) -> str:
        return number_text(value).replace(".", self.locale().decimalPoint())


class ScaleDialog(QDialog):
    """When it is accepted, `scale` is the chosen one, or None if the user has removed it."""

    def __init__(self, card: Scorecard, parent: Any) -> None:
        super().__init__(parent, windowTitle="Scale")
        self._card = card
        self.scale: LenderScale | None = None
        self.class_box = QComboBox(minimumContentsLength=16)
        self.class_box.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        for name in sorted(possible_bad_classes(card), key=lambda name: is_common(card, name)):
            self.class_box.addItem(one_line(f"{card.target.name} = {name}"), name)
        if card.lender_scale:
            self.class_box.setCurrentIndex(self.class_box.findData(card.lender_scale.bad_class))
        self.class_box.currentIndexChanged.connect(self._refresh)
        self.boxes = []
        for (low, high), value in zip(SCALE_LIMITS.values(), card.lender_scale or _USUAL, strict=False):
            box = _NumberBox(decimals=3)
            box.setRange(low, high)
            box.setValue(value)
            box.valueChanged.connect(self._refresh)
            self.boxes.append(box)
        score_box, odds_box, double_box = self.boxes
        odds_box.setSuffix(" to 1")
        self.meaning = QLabel(textFormat=Qt.PlainText, wordWrap=True, alignment=Qt.AlignTop)
        self.meaning.setMinimumHeight(5 * self.fontMetrics().lineSpacing())

        buttons = QDialogButtonBox(QDialogButtonBox.Ok | QDialogButtonBox.Cancel)
        self.remove_button = buttons.addButton("Remove Scale", QDialogButtonBox.ResetRole)
        self.remove_button.setVisible(card.lender_scale is not None)
        self.remove_button.clicked.connect(self._remove)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout(self)
        form.setFieldGrowthPolicy(QFormLayout.AllNonFixedFieldsGrow)
        form.addRow(QLabel(_INTRODUCTION, wordWrap=True))
        form.addRow("Bad outcome:", self.class_box)
        form.addRow("Base score:", score_box)
        form.addRow("Good-to-bad odds at that score:", odds_box)
        form.addRow("Points to double the odds:", double_box)
        form.addRow(self.meaning)
        form.addRow(buttons)
        self.resize(440, self.sizeHint().height())
        self._refresh()

    def _refresh(self) -> None:
        score, odds, double = (box.value() for box in self.boxes)
        card = self._card.with_scale(score, odds=odds, double=double, bad_class=self.class_box.currentData())
        self.scale = card.lender_scale
        rounding = f"The card's points are multiplied by a whole number, {card.scale.step}."
        scores = f"Scores run from {totals_text(card, total_range(card))}." if card.n_items else ""
        self.meaning.setText(one_line(" ".join([rounding, *card_words(card).scale_meaning(), scores])))

    def _remove(self) -> None:
        self.scale = None
        self.accept()
