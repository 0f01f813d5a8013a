"""Defines the Rule List Viewer widget."""

from dataclasses import replace
from functools import partial
from typing import Any

from AnyQt.QtCore import QSignalBlocker, QSize, Qt, QTimer
from AnyQt.QtWidgets import QLabel, QSlider
from Orange.data import Table
from Orange.widgets import gui, widget
from Orange.widgets.settings import Setting

from ..core.evaluation.case import Case, still_needed
from ..core.evaluation.case import failures as failed_conditions
from ..core.evaluation.metrics import shows_bits
from ..core.evaluation.scored_rows import ListRows
from ..core.rendering import text
from ..core.rendering.rule_list import list_sentences
from ..core.rendering.rule_list.list_grid import ListGrid
from ..core.rendering.rule_list.list_phrases import STALE
from ..core.rendering.rule_list.list_printout import list_html
from ..core.rule_list import RuleList
from ..core.runtime.job import Job
from ..orange.applying import BACKGROUND_ROWS, AppliedModel, TableScorer
from ..orange.models import RuleListModel
from ._common.controls import NextStep, adds_to_selection, filled
from ._common.figures import Figure, report_image
from ._common.model_widget import show_notes
from ._common.style import target_colors
from ._common.title_dialog import TitleBar
from ._common.viewer_widget import ViewerWidget
from ._rule_list.curves_panel import rule_curves, training_tally
from ._rule_list.list_case_panel import ListCasePanel
from ._rule_list.list_figure import list_figure
from ._rule_list.list_outputs import AnnotatedRows, rules_table
from ._rule_list.list_pane import ListPane

_NO_MODEL = "Connect the Model output of Rule List or Classy."
_ONLY_DATA = "This viewer shows a model. Connect your data to Rule List, and then Rule List to this viewer."
_CURVES = "Show each rule's Kaplan-Meier curve."
_NO_CURVES = "For Kaplan-Meier curves, connect Data that has the time and the event."
_SMALLEST = QSize(800, 400)


def _rule_keys(rules: RuleList) -> list[str]:
    """Names each rule for the settings.

    Settings name rules by their words, so that they never land on other rules of another list.
    """
    return [f"{rules.target.name}: {text.conditions_text(rule)}" for rule in rules.rules]


class OWRuleListViewer(ViewerWidget):
    name = "Rule List Viewer"
    description = "Read a rule list, try it on data or one case, choose a cut-off, and export it."
    icon = "icons/RuleListViewer.svg"
    priority = 20
    keywords = "rule list, viewer, rules, explain, export, excel, sql, cut-off, threshold, costs"

    class Inputs(ViewerWidget.Inputs):
        model = widget.Input("Model", RuleListModel)

    class Outputs(ViewerWidget.Outputs):
        model = widget.Output("Model", RuleListModel, dynamic=False)
        rules = widget.Output("Rules", Table, dynamic=False)

    class Warning(ViewerWidget.Warning):
        stale_counts = widget.Msg(STALE)

    settings_version = 3

    show_options: bool = Setting(False)
    compact: bool = Setting(False, schema_only=True)
    show_plot: bool = Setting(False, schema_only=True)
    show_curves: bool = Setting(True, schema_only=True)
    column_choices: dict[str, bool] = Setting({}, schema_only=True)
    show_case: bool = Setting(False, schema_only=True)
    target_class: str | None = Setting(None, schema_only=True)
    target_is_chosen: bool = Setting(False, schema_only=True)  # Until it is, each list keeps its own.
    selected_rules: list[str] = Setting([], schema_only=True)
    first_pooled_rule: str | None = Setting(None, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.model: RuleListModel | None = None
        # This is `model`, shortened, with the chosen class, title and cut-off.
        self._shown: RuleListModel | None = None
        self._applied: AppliedModel | None = None
        self._training: Any = None  # For the time to an event, the tally of the training rows, if they are at hand.
        self._model_is_new = False
        self._build_panes()
        self._build_bottom_bar()
        self._refresh()

    @classmethod
    def migrate_settings(cls, settings: dict[str, Any], version: int | None) -> None:
        super().migrate_settings(settings, version)
        if (version or 0) < 2:
            settings["target_is_chosen"] = settings.get("target_class") is not None

    def _build_panes(self) -> None:
        check_box = partial(gui.checkBox, None, self, callback=self._refresh)
        compact = check_box("compact", "Compact", tooltip="Put each rule's conditions on one line.")
        show_plot = check_box("show_plot", "Plot bits", tooltip="Show the compression plot.")
        self.pane = ListPane(self, [compact, show_plot])
        self.case_panel = ListCasePanel()
        self.title_bar = TitleBar(self.pane.headline, lambda: self.ask_for_title(self.model and self.model.wrapped))
        self.mainArea.layout().addWidget(self.title_bar)
        beside = gui.hBox(self.mainArea)
        self.mainArea.layout().setStretchFactor(beside, 1)
        self.next_step = NextStep([self.pane])
        filled(beside.layout(), [self.next_step, self.pane, self.case_panel, self.cutoff_panel])
        self.case_panel.edited.connect(self._on_case_edited)
        self.pane.option_toggled.connect(self._on_column_toggled)
        self.pane.rows_changed.connect(self._show_summary)
        self.pane.target.box.activated.connect(self._on_target_changed)
        self.pane.view.selection_edited.connect(self._on_selection_edited)
        self.pane.curves.plot.group_clicked.connect(self._on_curve_clicked)
        self.pane.view.cutoff_dragged.connect(self.cutoff_panel.drag_to)
        self.pane.view.drag_ended.connect(self._commit)

    def _build_bottom_bar(self) -> None:
        self.slider = QSlider(
            Qt.Horizontal, maximum=0, pageStep=1, toolTip="Later rules are merged into the default rule."
        )
        self.slider.setFixedWidth(12 * self.fontMetrics().height())
        self._kept_label = QLabel()
        self.summary = QLabel(textFormat=Qt.PlainText, wordWrap=True, alignment=Qt.AlignRight | Qt.AlignVCenter)
        self.pane.options.title_row.addWidget(self.summary, 1)
        bar = gui.hBox(self.mainArea)
        filled(bar.layout(), [QLabel("Rules to keep:"), self.slider, self._kept_label])
        gui.rubber(bar)
        button = partial(self.add_button, bar)
        self.order_button = button("Restore Order", "", self.pane.view.restore_order)
        self.curves_button = button("Curves", "", self._on_curves_toggled)
        self.curves_button.setCheckable(True)
        self.case_button = button("One Case", "Type one case, and see its rule.", self._on_case_toggled, "show_case")
        self.add_cutoff_button(bar, self._on_cutoff_toggled)
        tip = "Copy the selected rules, or all, as a table and as text. For one case, the text explains the prediction."
        self.copy_button = button("Copy", tip, self.copy_to_clipboard)
        self.add_export_button(bar)
        self.slider.valueChanged.connect(self._on_slider_moved)
        self.slider.sliderReleased.connect(self._commit)
        self.pane.plot.kept_dragged.connect(self.slider.setValue)

    @Inputs.model
    def set_model(self, model: RuleListModel | None) -> None:
        self.model = model
        self._model_is_new = True

    def handleNewSignals(self) -> None:
        self.cancel()
        self.Error.unusable_data.clear()
        self._applied = self._training = None
        if self._model_is_new:
            self._model_is_new = False
            self._fit_settings_to_model()
        model = self.model
        # With no Data input, rules select among the training rows, if the model still has them.
        data = self.data if self.data is not None or model is None else model.instances
        if model is None or data is None:
            self.on_done(None)
            return
        training = model.instances if text.survival_target(model.rule_list) else None
        is_quick = max(len(data), len(training or ())) <= BACKGROUND_ROWS
        if not is_quick:
            self.Warning.suspect_data.clear()
            self._refresh()

        def apply(_job: Job) -> tuple[AppliedModel, Any]:
            applied = TableScorer(data).applied(model)
            return applied, training_tally(model, applied, training)

        self.run(apply, is_quick)

    def on_done(self, result: tuple[AppliedModel, Any] | None) -> None:
        applied, self._training = result or (None, None)
        self._applied = applied
        show_notes(self.Warning.suspect_data, applied.notes if applied else [])
        self._refresh()
        self._commit()

    def on_exception(self, error: Exception) -> None:
        self.Error.unusable_data(str(error))
        self.on_done(None)

    def _fit_settings_to_model(self) -> None:
        """Drops settings that do not apply to the model.

        Saved choices outlive a missing model, which is how every workflow starts.
        """
        rules = self.model.rule_list if self.model else None
        keys = _rule_keys(rules) if rules else [""]
        if rules:
            self.selected_rules = [key for key in self.selected_rules if key in keys]
            self.first_pooled_rule = self.first_pooled_rule if self.first_pooled_rule in keys else None
            if not self.target_is_chosen or self.target_class not in (None, *rules.classes):
                self.target_class = rules.target_class
                self.target_is_chosen = False
        self.Warning.stale_counts(shown=bool(rules and rules.counts_are_stale))
        kept = keys.index(self.first_pooled_rule) if self.first_pooled_rule in keys else len(keys) - 1
        with QSignalBlocker(self.slider):
            self.slider.setMaximum(len(keys) - 1)
            self.slider.setValue(kept)
        self.pane.plot.show_rules(rules if self._has_bits else None)
        self._derive_shown()

    @property
    def _has_bits(self) -> bool:
        return self.model is not None and shows_bits(self.model.rule_list)

    @property
    def _is_plotted(self) -> bool:
        return self.show_plot and self._has_bits

    @property
    def _shows_curves(self) -> bool:
        return self.curves_button.isChecked()

    def _derive_shown(self) -> None:
        # The class comes last: `head` pools the rules of a list with a target class in another way, and the choice
        # of a class must not change a prediction.
        self._shown = self.model.head(self.slider.value()).with_target_class(self.target_class) if self.model else None
        if self._shown:
            rules = self.titled(self._shown).rule_list
            self._shown = self._shown.wrapping(self.with_chosen_cutoff(rules, ListRows.of_training(rules).ranked))
        self.pane.plot.marker.setValue(self.slider.value())

    @property
    def shown_model(self) -> RuleListModel | None:
        return self._shown

    def content_size(self) -> QSize:
        # Curves may still be on their way, from a large table.
        wants_curves = self.show_curves and self.model and text.survival_target(self.model.rule_list)
        if self._shown is None or self.show_cutoff or self.show_case or self._is_plotted or wants_curves:
            return super().content_size()
        n_lines = 14 if self.title_bar.label.isHidden() else 16
        around_table = QSize(30, n_lines * self.fontMetrics().height())
        return (self.pane.view.viewportSizeHint() + around_table).expandedTo(_SMALLEST)

    def on_cutoff_changed(self) -> None:
        self._derive_shown()
        rules = self._shown.rule_list if self._shown else None
        label = rules.shown_class() if rules else None
        if rules and label is not None and rules.classes[label] != self.cutoff_choice.class_name:
            self._choose_class(self.cutoff_choice.class_name)  # Even with no cut-off, the table follows the one box.
        self._refresh()
        if self.pane.view.dragged is None:
            self._commit()

    def on_title_changed(self) -> None:
        self._derive_shown()
        self._refresh()
        self._commit()

    def _on_cutoff_toggled(self) -> None:
        """The two panels take turns, since a small screen has room for one."""
        self.show_case = False
        self._refresh()
        self.make_room_for(self.pane.view)

    def _on_case_toggled(self) -> None:
        self.show_cutoff = False
        self._refresh()
        self.make_room_for(self.pane.view)
        QTimer.singleShot(0, self.case_panel.go_on)  # New boxes cannot take the focus until Qt has shown them.

    def _on_curves_toggled(self) -> None:
        self.show_curves = self._shows_curves
        self.show_case = self.show_cutoff = False
        self._refresh()
        self.make_room_for(self.pane.view)

    def _on_curve_clicked(self, index: int) -> None:
        view = self.pane.view
        view.show_grid(view.grid, {index, *(view.selection if adds_to_selection() else ())} - {-1})
        self._on_selection_edited()

    def _on_case_edited(self, case: Case) -> None:
        self.keep_case(case)
        self._refresh()

    def _on_slider_moved(self, kept: int) -> None:
        if self.model:
            self.first_pooled_rule = _rule_keys(self.model.rule_list)[kept] if kept < self.slider.maximum() else None
            self._derive_shown()
            self._refresh()
            if not self.slider.isSliderDown():
                self._commit()

    def _on_target_changed(self) -> None:
        if self.cutoff_choice.way == "none":  # The cut-off's own box follows this one.
            self.keep_cutoff_choice(replace(self.cutoff_choice, class_name=""))
        self._choose_class(self.pane.target.box.currentData())
        self._refresh()
        self._commit()

    def _choose_class(self, name: str | None) -> None:
        self.target_class = name
        self.target_is_chosen = True
        self._derive_shown()

    def _on_column_toggled(self, option: str, is_on: bool) -> None:
        self.column_choices = self.column_choices | {option: is_on}
        self._refresh()

    def _on_selection_edited(self) -> None:
        if self._shown:
            keys = _rule_keys(self._shown.rule_list)
            self.selected_rules = [keys[index] for index in self.pane.view.selection]
            self._show_summary()
            self.pane.curves.stress(self.pane.view.selection)
            self._commit_rows()

    @property
    def _row(self) -> Case | None:
        """The values on Data, if that is a single row."""
        return self._applied.row if self._applied and self.data is not None else None

    def _grid(self, model: RuleListModel) -> ListGrid:
        rules = model.rule_list
        applied = self._applied if self.data is not None else None
        row = self._row
        test_tally = applied.rows.tally.head(len(rules.rules) - 1) if applied and row is None else None
        case = self.case_panel.whole_case(self.case, row or Case()) if self.show_case else row or Case()
        has_answer = (case or row is not None) and not still_needed(rules, case)
        failures = failed_conditions(rules, case) if has_answer else None
        colors = target_colors(model.domain)
        return ListGrid(
            rules,
            rules.shown_class(),
            colors,
            test_tally,
            failures=failures,
            choices=self.column_choices,
            test_overlap=applied.rows.overlap if applied else "",
            training_life_table=self._training and self._training.head(len(rules.rules) - 1).life_table,
        )

    def _show_curves(self, grid: ListGrid | None) -> None:
        """The curves give way to a side panel, since a small screen has room for only one of them."""
        target = grid and text.survival_target(grid.rules)
        curves = rule_curves(grid, target, self._training) if grid and target else None
        self.curves_button.setVisible(bool(target))
        self.curves_button.setEnabled(curves is not None)
        self.curves_button.setToolTip(_CURVES if curves else _NO_CURVES)
        self.curves_button.setChecked(bool(curves) and self.show_curves and not (self.show_case or self.show_cutoff))
        self.pane.curves.setVisible(self._shows_curves)
        self.pane.curves.plot.show_curves(curves if self.show_curves else None, self.pane.view.selection)

    def _show_panels(self, grid: ListGrid | None) -> None:
        where = ""
        ranked = {}
        if grid and grid.rules.cutoff and grid.target is not None:
            where = list_sentences.flagged_rules(grid.rules)
            ranked = {name: rows.ranked(grid.target) for name, rows in grid.scored_rows.items()}
        self.show_consequences(where, ranked)
        self.case_panel.setVisible(grid is not None and self.show_case)
        if grid and self.show_case:
            self.case_panel.show_case(grid, self.case, self._row or Case())

    def _refresh(self) -> None:
        grid = self._grid(self._shown) if self._shown else None
        keys = _rule_keys(self._shown.rule_list) if self._shown else []
        self.title_bar.show_model(grid.rules if grid else None)
        self._show_panels(grid)
        selection = [index for index, key in enumerate(keys) if key in self.selected_rules]
        self.pane.show_grid(grid, selection, self.compact, self.target_class)
        self._show_curves(grid)
        if self.show_cutoff:  # Its panel has the one box for the target class.
            self.pane.target.hide()
        self.next_step.say("" if grid else _NO_MODEL if self.data is None else _ONLY_DATA)
        for control in (self.slider, self.case_button, self.copy_button, self.export_button):
            control.setEnabled(grid is not None)
        self.controls.show_plot.setVisible(self._has_bits)
        self.pane.plot.setVisible(self._is_plotted)
        most = self.slider.maximum()
        self._kept_label.setText(f"{self.slider.value()} of {most}")
        self._kept_label.setMinimumWidth(self.fontMetrics().horizontalAdvance(f"{most} of {most} "))
        self._show_summary()

    def _show_summary(self) -> None:
        self.order_button.setVisible(self.pane.is_reordered)
        self.summary.setText(self.pane.summary())

    def _commit(self) -> None:
        self.Outputs.model.send(self._shown)
        self.Outputs.rules.send(rules_table(self._shown.rule_list) if self._shown else None)
        self._commit_rows()

    def _commit_rows(self) -> None:
        rows = None
        if self._shown and self._applied and self.pane.view.grid:
            applied = self._applied
            grid = self.pane.view.grid
            rows = AnnotatedRows(
                applied.data,
                applied.rows.result_of_row,
                self._shown,
                grid,
                self.pane.view.selection,
                applied.rows.table.cells,
            )
        self.send_rows(rows)

    @property
    def figure(self) -> Figure | None:
        """What Save Image saves."""
        if not self.pane.view.grid or not self.model:
            return None
        plotted = self.model.rule_list if self._is_plotted else None
        return list_figure(self.pane.view.grid, self.compact, plotted, self.font(), self.pane.curves.parts())

    def copy_to_clipboard(self) -> None:
        if self.pane.view.grid:
            self.put_on_clipboard(*self.pane.clipboard_content())

    def send_report(self) -> None:
        if self.pane.view.grid:
            self.report_raw("Rules", list_html(self.pane.view.grid) + self.consequences_html)
            if curves := self.pane.curves.figure():
                self.report_raw("Curves", report_image(curves))
            if self._is_plotted:
                self.report_plot("Compression", self.pane.plot.panel)
