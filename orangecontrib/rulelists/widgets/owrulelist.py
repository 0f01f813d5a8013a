"""The Rule List widget. Data goes in, and the default learner and its model come out."""

from __future__ import annotations

from typing import Any

from AnyQt.QtWidgets import QFormLayout
from Orange.widgets import gui
from Orange.widgets.report import bool_str
from Orange.widgets.settings import Setting

from ..core.search.settings import EFFORTS
from ..learners import RuleListLearner
from . import _learner

_LENGTHS = ("concise", "normal", "detailed")
_LENGTH_TIP = (
    "<p><b>Concise</b>: only rules that pay for themselves. Usually much shorter, and less accurate.</p>"
    "<p><b>Detailed</b>: far more rules where the data has much to tell, and more accurate.</p>"
)


class OWRuleList(_learner.TargetClassWidget):
    name = "Rule List"
    description = "Learn a short IF / ELSE IF / ELSE list for a categorical or numeric target, with nothing to tune."
    icon = "icons/RuleList.svg"
    priority = 10
    keywords = "rule list, decision list, mdl, rules, classification, regression"

    LEARNER = RuleListLearner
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

    def add_controls(self, form: QFormLayout) -> None:
        changed = self.settings_changed
        self.add_target_class(form, "None", "List the rows that are likeliest to be of this class first.")
        length = gui.comboBox(None, self, "length_index", items=[name.title() for name in _LENGTHS], callback=changed)
        length.setToolTip(_LENGTH_TIP)
        form.addRow("Length:", length)
        effort = gui.comboBox(None, self, "effort_index", items=[e.title() for e in EFFORTS], callback=changed)
        effort.setToolTip("How long to look for a better list.")
        form.addRow("Effort:", effort)
        self.add_limit(form, "force_rules", "min_rules", "Always give rules, at least:")
        self.add_limit(form, "limit_rules", "max_rules", "Limit the rules to:")
        self.add_limit(form, "limit_conditions", "max_conditions", "Limit conditions per rule to:")
        for value, label, tip in (
            ("negations", "Allow negations (≠, not in)", "Without them, a rule names only the values that it takes."),
            ("balanced", "Balance the classes", "Rare classes count as much as common ones."),
        ):
            form.addRow(gui.checkBox(None, self, value, label, callback=changed, tooltip=tip))

    def add_main_layout(self) -> None:
        super().add_main_layout()
        self.controls.force_rules.setToolTip("The best rules, even where they could be chance.")
        self.force_button = gui.button(
            self.result_box, self, "Show the Best Rules Anyway", self._force_rules, autoDefault=False, visible=False
        )

    def show_choices(self) -> None:
        super().show_choices()
        self.controls.balanced.setDisabled(self.has_numeric_target)

    def _force_rules(self) -> None:
        if self.limit_rules:
            self.min_rules = min(self.min_rules, self.max_rules)
        self.force_rules = True
        self.apply_as(self._UPDATE, unconditional=True)

    def _send_model(self) -> None:
        self.force_button.setVisible(self.Information.empty_model.is_shown() and not self.force_rules)
        super()._send_model()

    def create_learner(self) -> RuleListLearner:
        return RuleListLearner(
            EFFORTS[self.effort_index],
            _LENGTHS[self.length_index] == "concise",
            self.max_rules if self.limit_rules else None,
            self.max_conditions if self.limit_conditions else None,
            detailed=_LENGTHS[self.length_index] == "detailed",
            negations=self.negations,
            balanced=self.balanced,
            min_rules=self.min_rules if self.force_rules else 0,
            target_class=self.target_box.currentData(),
            cutoff=self.cutoff,
            preprocessors=self.preprocessors,
        )

    def get_learner_parameters(self) -> list[tuple[str, object]]:
        return [
            *self.class_parameters(),
            ("Length", _LENGTHS[self.length_index]),
            ("Effort", EFFORTS[self.effort_index]),
            ("Fewest rules", self.min_rules if self.force_rules else "no limit"),
            ("Most rules", self.max_rules if self.limit_rules else "no limit"),
            ("Most conditions per rule", self.max_conditions if self.limit_conditions else "no limit"),
            ("Negations", bool_str(self.negations)),
            ("Balanced classes", bool_str(self.balanced)),
        ]
