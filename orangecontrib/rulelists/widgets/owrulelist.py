"""The Rule List widget. Data goes in, and the default learner and its model come out."""

from __future__ import annotations

from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QFormLayout
from Orange.widgets import gui
from Orange.widgets.report import bool_str
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Msg

from ..core.search.settings import EFFORTS
from ..learners import RuleListLearner
from . import _learner
from ._viewer.controls import ClassBox


class OWRuleList(_learner.LearnerWidget):
    name = "Rule List"
    description = "Learn a short IF / ELSE IF / ELSE list for a categorical or numeric target, with nothing to tune."
    icon = "icons/RuleList.svg"
    priority = 10
    keywords = "rule list, decision list, mdl, rules, classification, regression"

    LEARNER = RuleListLearner

    class Warning(_learner.LearnerWidget.Warning):
        no_such_class = Msg("This data has no class '{}', so the list has no target class.")

    effort_index: int = Setting(EFFORTS.index("normal"))
    concise: bool = Setting(False)
    limit_rules: bool = Setting(False)
    max_rules: int = Setting(5)
    force_rules: bool = Setting(False)
    min_rules: int = Setting(4)
    limit_conditions: bool = Setting(False)
    max_conditions: int = Setting(3)
    negations: bool = Setting(True)
    balanced: bool = Setting(False)
    target_class: str | None = Setting(None, schema_only=True)

    def add_controls(self, form: QFormLayout) -> None:
        changed = self.settings_changed
        self.target_box = ClassBox("None", "List the rows that are likeliest to be of this class first.")
        self.target_box.activated.connect(self._on_target_changed)
        self._show_classes()
        form.addRow("Target class:", self.target_box)
        effort = gui.comboBox(None, self, "effort_index", items=[e.title() for e in EFFORTS], callback=changed)
        effort.setToolTip("How long to look for a better list.")
        form.addRow("Effort:", effort)
        for switch, value, label in (
            ("force_rules", "min_rules", "Always give rules, at least:"),
            ("limit_rules", "max_rules", "Limit the rules to:"),
            ("limit_conditions", "max_conditions", "Limit conditions per rule to:"),
        ):
            spin = gui.spin(
                None, self, value, 1, 1000, callback=changed, alignment=Qt.AlignRight, keyboardTracking=False
            )
            check = gui.checkBox(None, self, switch, label, callback=changed)
            spin.setEnabled(check.isChecked())
            check.toggled.connect(spin.setEnabled)
            form.addRow(check, spin)
        for value, label, tip in (
            ("concise", "Concise: only rules that pay for themselves", "A shorter list, and a little less accurate."),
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

    def _show_classes(self) -> None:
        """With no data there is only the saved class, which the Learner output still needs."""
        classes = [] if self.target_class is None else [self.target_class]
        if self.data is not None:
            classes = self.data.domain.class_var.values if self.data.domain.has_discrete_class else []
        self.target_box.show_classes(classes, self.target_class)
        self.target_box.setEnabled(bool(classes) or self.target_class is not None)
        self.Warning.no_such_class(self.target_class, shown=self.target_class not in (None, *classes))

    def _on_target_changed(self) -> None:
        self.target_class = self.target_box.currentData()
        self._show_classes()
        self.settings_changed()

    def _force_rules(self) -> None:
        if self.limit_rules:
            self.min_rules = min(self.min_rules, self.max_rules)
        self.force_rules = True
        self.apply_as(self._UPDATE, unconditional=True)

    def _send_model(self) -> None:
        self.force_button.setVisible(self.Information.no_rules.is_shown() and not self.force_rules)
        super()._send_model()

    def handleNewSignals(self) -> None:
        self.controls.balanced.setDisabled(self.data is not None and self.data.domain.has_continuous_class)
        before = self.target_box.currentData()
        self._show_classes()
        if self.target_box.currentData() != before:
            self.learner = None  # The base class then makes a new one.
        super().handleNewSignals()

    def create_learner(self) -> RuleListLearner:
        return RuleListLearner(
            EFFORTS[self.effort_index],
            self.concise,
            self.max_rules if self.limit_rules else None,
            self.max_conditions if self.limit_conditions else None,
            negations=self.negations,
            balanced=self.balanced,
            min_rules=self.min_rules if self.force_rules else 0,
            target_class=self.target_box.currentData(),
            preprocessors=self.preprocessors,
        )

    def get_learner_parameters(self) -> list[tuple[str, object]]:
        return [
            ("Target class", self.target_box.currentText()),
            ("Effort", EFFORTS[self.effort_index]),
            ("Fewest rules", self.min_rules if self.force_rules else "no limit"),
            ("Most rules", self.max_rules if self.limit_rules else "no limit"),
            ("Most conditions per rule", self.max_conditions if self.limit_conditions else "no limit"),
            ("Concise", bool_str(self.concise)),
            ("Negations", bool_str(self.negations)),
            ("Balanced classes", bool_str(self.balanced)),
        ]
