"""Defines the Classy widget."""

from typing import ClassVar

from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QFormLayout
from Orange.widgets import gui
from Orange.widgets.settings import Setting

from ..core.learning.classy.classy_search import GAINS, MAX_BINS
from ..orange.learners import ClassyLearner
from ._common.learner_widget import LearnerWidget


class OWClassy(LearnerWidget):
    name = "Classy"
    description = "Learn a rule list from frequent patterns, exactly as in the Classy paper."
    icon = "icons/Classy.svg"
    priority = 30
    keywords = "classy, rule list, decision list, mdl, rules"

    LEARNER = ClassyLearner
    FOLDED = ("min_support", "max_length", "gain", "bins")
    CONTROL_NAMES: ClassVar = {"min_support": "Minimum support", "max_length": "Maximum length"}

    support_percent: float = Setting(5.0)
    max_length: int = Setting(4)
    gain_index: int = Setting(0)
    bins: int = Setting(5)

    def add_controls(self, _form: QFormLayout, options: QFormLayout) -> None:
        common = {"callback": self.settings_changed, "alignment": Qt.AlignRight, "keyboardTracking": False}
        support = gui.doubleSpin(None, self, "support_percent", 0.1, 100, 0.5, decimals=1, **common)
        support.setSuffix(" %")
        length = gui.spin(None, self, "max_length", 1, 10, **common)
        gain = gui.comboBox(None, self, "gain_index", items=[g.title() for g in GAINS], callback=self.settings_changed)
        bins = gui.spin(None, self, "bins", 2, MAX_BINS, **common)
        for label, control, tip in (
            ("Minimum support:", support, "A pattern must cover this share of the rows of some class."),
            ("Maximum length:", length, "The maximum number of conditions in one rule."),
            ("Gain:", gain, "Choose each rule by the bits it saves per row (normalized), or in all (absolute)."),
            ("Bins:", bins, "The maximum number of intervals for a numeric column."),
        ):
            control.setToolTip(tip)
            options.addRow(label, control)

    def create_learner(self) -> ClassyLearner:
        settings = self.support_percent / 100, self.max_length, GAINS[self.gain_index], self.bins
        return ClassyLearner(*settings, preprocessors=self.preprocessors)

    def get_learner_parameters(self) -> list[tuple[str, object]]:
        return [
            ("Minimum support", f"{self.support_percent:g}%"),
            ("Maximum length", self.max_length),
            ("Gain", GAINS[self.gain_index]),
            ("Bins", self.bins),
        ]
