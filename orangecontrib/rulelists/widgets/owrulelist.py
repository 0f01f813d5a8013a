"""Defines the Rule List widget."""

from typing import Any, ClassVar

from AnyQt.QtWidgets import QFormLayout
from Orange.widgets import gui
from Orange.widgets.report import bool_str
from Orange.widgets.settings import Setting

from ..core.learning.rule_list.list_settings import EFFORTS
from ..orange.learners import RuleListLearner
from ._common.target_class_widget import TargetClassWidget

_LENGTHS = ("concise", "normal", "detailed")
_LENGTH_TIP = (
    "<p><b>Concise</b>: only rules that shorten the description (MDL). Usually shorter and less accurate.</p>"
    "<p><b>Detailed</b>: many more rules on large, complex data. Usually more accurate.</p>"
)


class OWRuleList(TargetClassWidget):
    name = "Rule List"
    description = "Learn a short IF / ELSE IF / ELSE list for classes, a number or the time to an event."
    icon = "icons/RuleList.svg"
    priority = 10
    keywords = "rule list, decision list, mdl, rules, classification, regression, survival, time to event"

    LEARNER = RuleListLearner
    FOLDED = ("cutoff", "effort", "min_rules", "max_rules", "max_conditions", "negations", "balanced")
    FORCED_SIZE = "rules"
    FORCE_LABEL = "Show the Best Rules Anyway"
    CONTROL_NAMES: ClassVar = {"min_rules": "Minimum number of rules", "max_rules": "Maximum number of rules"}
    settings_version = 2

    effort_index: int = Setting(EFFORTS.index("normal"))
    length_index: int = Setting(_LENGTHS.index("normal"))
    limit_rules: bool = Setting(False)
    max_rules: int = Setting(5)
    force_rules: bool = Setting(False)
    min_rules: int = Setting(4)
    limit_conditions: bool = Setting(False)
    max_conditions: int = Setting(3)
    negations: bool = Setting(True)
    balanced: bool = Setting(False)

    @classmethod
    def migrate_settings(cls, settings: dict[str, Any], version: int | None) -> None:
        if (version or 0) < 2:
            settings["length_index"] = _LENGTHS.index("concise" if settings.pop("concise", False) else "normal")

    def add_controls(self, form: QFormLayout, options: QFormLayout) -> None:
        changed = self.settings_changed
        tip = "Order the rules by the probability of this class, from highest to lowest."
        self.add_target_class(form, options, "None", tip)
        length = gui.comboBox(None, self, "length_index", items=[name.title() for name in _LENGTHS], callback=changed)
        length.setToolTip(_LENGTH_TIP)
        form.addRow("Length:", length)
        effort = gui.comboBox(None, self, "effort_index", items=[e.title() for e in EFFORTS], callback=changed)
        effort.setToolTip("How long to search for a better list.")
        options.addRow("Effort:", effort)
        self.add_limit(options, "force_rules", "min_rules", "Minimum number of rules:")
        self.controls.force_rules.setToolTip("Gives at least this many rules, even if they may be due to chance.")
        self.add_limit(options, "limit_rules", "max_rules", "Maximum number of rules:")
        self.add_limit(options, "limit_conditions", "max_conditions", "Maximum conditions per rule:")
        for value, label, tip in (
            ("negations", "Allow negations (≠, not in)", "Allow conditions such as colour ≠ red."),
            ("balanced", "Balance the classes", "Rare classes count as much as common ones."),
        ):
            options.addRow(gui.checkBox(None, self, value, label, callback=changed, tooltip=tip))

    def show_choices(self) -> None:
        super().show_choices()
        self.controls.balanced.setDisabled(self.has_numeric_target)
        self.controls.balanced.setHidden(self.has_time_to_event)

    def learner_with(self, **shared: Any) -> RuleListLearner:
        return RuleListLearner(
            EFFORTS[self.effort_index],
            _LENGTHS[self.length_index] == "concise",
            self.max_rules if self.limit_rules else None,
            self.max_conditions if self.limit_conditions else None,
            detailed=_LENGTHS[self.length_index] == "detailed",
            negations=self.negations,
            balanced=self.balanced and not self.has_time_to_event,
            min_rules=self.min_rules if self.force_rules else 0,
            **shared,
        )

    def get_learner_parameters(self) -> list[tuple[str, object]]:
        return [
            *self.class_parameters(),
            ("Length", _LENGTHS[self.length_index]),
            ("Effort", EFFORTS[self.effort_index]),
            ("Minimum number of rules", self.min_rules if self.force_rules else "no limit"),
            ("Maximum number of rules", self.max_rules if self.limit_rules else "no limit"),
            ("Maximum conditions per rule", self.max_conditions if self.limit_conditions else "no limit"),
            ("Negations", bool_str(self.negations)),
            *([] if self.has_time_to_event else [("Balanced classes", bool_str(self.balanced))]),
        ]
