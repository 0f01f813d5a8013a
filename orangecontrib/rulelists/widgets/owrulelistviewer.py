"""The Rule List Viewer. A model and any data go in. Annotated rows, the rules and a shortened model come out."""

from __future__ import annotations

from functools import partial
from typing import Any

from AnyQt.QtCore import Qt, QTimer
from AnyQt.QtWidgets import QLabel, QLineEdit, QMenu, QPushButton, QSlider, QSplitter
from Orange.data import Table
from Orange.widgets import gui, widget
from Orange.widgets.settings import Setting
from Orange.widgets.utils.annotated_data import ANNOTATED_DATA_SIGNAL_NAME
from Orange.widgets.utils.sql import check_sql_input

from ..core.rule_list import RuleList
from ..core.showing import list_case, sentences, text
from ..core.showing.case import Case
from ..core.showing.flagging import RankedRows
from ..core.showing.headline import headline
from ..core.showing.html import document_table_html, list_html
from ..core.showing.printout import list_text
from ..core.showing.scores import chosen_by_bits
from ..core.showing.sheet import OPTIONAL, Sheet
from ..core.showing.tally import Tally
from ..models import RuleListModel
from ._cutoff.table import CutoffTable
from ._figures.figure import Figure
from ._figures.list_figure import list_figure
from ._viewer.applying import BACKGROUND_ROWS, AppliedModel
from ._viewer.base import ViewerWidget
from ._viewer.captions import ColumnsLabel, HeadlineLabel, NotesLabel
from ._viewer.case_panel import ListCasePanel
from ._viewer.compression import CompressionPlot
from ._viewer.controls import ClassBox
from ._viewer.outputs import AnnotatedRows, rules_table
from ._viewer.style import class_colors


def _rule_keys(rules: RuleList) -> list[str]:
    """Settings name rules by their words, so that they never land on other rules of another list."""
    return [f"{rules.target.name}: {text.conditions_text(rule)}" for rule in rules.rules]


class OWRuleListViewer(ViewerWidget):
    name = "Rule List Viewer"
    description = "Read a rule list, try it on data or one case, choose a cut-off, and export it."
    icon = "icons/RuleListViewer.svg"
    priority = 20
    keywords = "rule list, viewer, rules, explain, export, excel, sql, cut-off, threshold, costs"

    class Inputs:
        model = widget.Input("Model", RuleListModel)
        data = widget.Input("Data", Table)

    class Outputs:
        selected_data = widget.Output("Selected Data", Table, default=True)
        annotated_data = widget.Output(ANNOTATED_DATA_SIGNAL_NAME, Table)
        rules = widget.Output("Rules", Table, dynamic=False)
        model = widget.Output("Model", RuleListModel, dynamic=False)

    class Error(widget.OWWidget.Error):
        unusable_data = widget.Msg("{}")

    class Warning(ViewerWidget.Warning):
        stale_counts = widget.Msg(text.STALE)

    settings_version = 2

    compact: bool = Setting(False, schema_only=True)
    show_plot: bool = Setting(False, schema_only=True)
    column_choices: dict[str, bool] = Setting({}, schema_only=True)
    show_case: bool = Setting(False, schema_only=True)
    target_class: str | None = Setting(None, schema_only=True)
    target_is_chosen: bool = Setting(False, schema_only=True)  # Until it is, each list keeps its own.
    selected_rules: list[str] = Setting([], schema_only=True)
    first_pooled_rule: str | None = Setting(None, schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.model: RuleListModel | None = None
        self._shown: RuleListModel | None = None  # This is `model`, shortened, with the chosen class and cut-off.
        self._applied: AppliedModel | None = None
        self._model_is_new = False
        beside = gui.hBox(self.mainArea)
        self._main, self.case_panel = gui.vBox(beside), ListCasePanel()
        beside.layout().addWidget(self.case_panel)
        beside.layout().addWidget(self.cutoff_panel)
        self.case_panel.edited.connect(self._on_case_edited)
        self._build_top_bar()
        self._build_list()
        self._build_bottom_bar()
        self._refresh()

    @classmethod
    def migrate_settings(cls, settings: dict[str, Any], version: int | None) -> None:
        if (version or 0) < 2:
            settings["target_is_chosen"] = settings.get("target_class") is not None

    def _build_top_bar(self) -> None:
        self.headline = HeadlineLabel()
        self._main.layout().addWidget(self.headline)
        bar = gui.hBox(self._main)
        self.filter_edit = QLineEdit(placeholderText="Filter by column or value…", clearButtonEnabled=True)
        self.target_box = ClassBox("None", "Read each rule as the risk of this class, here and in every export.")
        self._target_label = QLabel("Target class:")
        self.columns_menu = QMenu(self)
        button = QPushButton("Columns", autoDefault=False)
        button.setMenu(self.columns_menu)
        for option in OPTIONAL:
            action = self.columns_menu.addAction(option)
            action.setCheckable(True)
            action.triggered.connect(partial(self._on_column_toggled, option))
        for control in (self.filter_edit, self._target_label, self.target_box, button):
            bar.layout().addWidget(control)
        gui.checkBox(
            bar, self, "compact", "Compact", callback=self._refresh, tooltip="Put each rule's conditions on one line."
        )
        gui.checkBox(bar, self, "show_plot", "Plot bits", callback=self._refresh, tooltip="Show the compression plot.")
        self.filter_edit.textChanged.connect(self._on_filter_changed)
        self.target_box.activated.connect(self._on_target_changed)

    def _build_list(self) -> None:
        self.view, self.plot = CutoffTable(self), CompressionPlot(self)
        self.notes, self.important = NotesLabel(), ColumnsLabel()
        splitter = QSplitter(Qt.Vertical, childrenCollapsible=False)
        upper = gui.vBox(None)
        upper.layout().addWidget(self.view, 1)
        upper.layout().addWidget(self.notes)
        upper.layout().addWidget(self.important)
        splitter.addWidget(upper)
        splitter.addWidget(self.plot)
        splitter.setStretchFactor(0, 1)
        splitter.setSizes([420, 200])
        self._main.layout().addWidget(splitter, 1)
        self.view.selection_edited.connect(self._on_selection_edited)
        self.view.horizontalHeader().sortIndicatorChanged.connect(self._show_summary)
        self.view.cutoff_dragged.connect(self.cutoff_panel.drag_to)
        self.view.drag_ended.connect(self._commit)
        self.important.column_clicked.connect(self._on_column_clicked)

    def _build_bottom_bar(self) -> None:
        self.slider = QSlider(Qt.Horizontal, pageStep=1, toolTip="Later rules are pooled into the default rule.")
        self.slider.setFixedWidth(12 * self.fontMetrics().height())
        self._kept_label, self.summary = QLabel(), QLabel(textFormat=Qt.PlainText, wordWrap=True, indent=12)
        bar = gui.hBox(self.mainArea)
        for control in (QLabel("Rules to keep:"), self.slider, self._kept_label, self.summary):
            bar.layout().addWidget(control, int(control is self.summary))
        button = partial(self.add_button, bar)
        self.order_button = button("Restore Order", "", self.view.restore_order)
        self.case_button = button("One Case", "Type one case, and see its rule.", self._on_case_toggled, "show_case")
        self.add_cutoff_button(bar, self._on_cutoff_toggled)
        tip = "Copy the selected rules, or all, as a table and as text. For one case, the text says why it is so."
        self.copy_button = button("Copy", tip, self.copy_to_clipboard)
        self.export_button = button("Export…", "As Excel, SQL, Python, JSON or text.", self.export)
        self.slider.valueChanged.connect(self._on_slider_moved)
        self.slider.sliderReleased.connect(self._commit)
        self.plot.kept_dragged.connect(self.slider.setValue)

    @Inputs.model
    def set_model(self, model: RuleListModel | None) -> None:
        self.model, self._model_is_new = model, True

    @Inputs.data
    @check_sql_input
    def set_data(self, data: Table | None) -> None:
        self.take_data(data)

    def handleNewSignals(self) -> None:
        self.cancel()
        self.Error.unusable_data.clear()
        self.Warning.suspect_data.clear()
        self._applied = None
        if self._model_is_new:
            self._model_is_new = False
            self._fit_settings_to_model()
        model = self.model
        # With no Data input, rules select among the training rows, if the model still has them.
        data = self.data if self.data is not None or model is None else model.instances
        if model is None or data is None:
            self.on_done(None)
        elif len(data) > BACKGROUND_ROWS:
            self._refresh()
            self.start(lambda _state: AppliedModel.of(model, data))
        else:
            try:
                applied = AppliedModel.of(model, data)
            except ValueError as error:
                self.on_exception(error)
            else:
                self.on_done(applied)

    def on_done(self, applied: AppliedModel | None) -> None:
        self._applied = applied
        if applied and applied.notes:
            self.Warning.suspect_data("\n".join(applied.notes))
        self._refresh()
        self._commit()

    def on_exception(self, error: Exception) -> None:
        self.Error.unusable_data(str(error))
        self.on_done(None)

    def on_partial_result(self, _result: Any) -> None:
        pass

    def _fit_settings_to_model(self) -> None:
        """Saved choices outlive a missing model, which is how every workflow starts."""
        rules = self.model.rule_list if self.model else None
        keys = _rule_keys(rules) if rules else [""]
        if rules:
            self.selected_rules = [key for key in self.selected_rules if key in keys]
            self.first_pooled_rule = self.first_pooled_rule if self.first_pooled_rule in keys else None
            if not self.target_is_chosen or self.target_class not in (None, *rules.classes):
                self.target_class, self.target_is_chosen = rules.target_class, False
        self.Warning.stale_counts(shown=bool(rules and rules.counts_are_stale))
        self.slider.blockSignals(True)
        self.slider.setMaximum(len(keys) - 1)
        self.slider.setValue(keys.index(self.first_pooled_rule) if self.first_pooled_rule in keys else len(keys) - 1)
        self.slider.blockSignals(False)
        self.plot.show_rules(rules if self._has_bits else None)
        self._derive_shown()

    @property
    def _has_bits(self) -> bool:
        return self.model is not None and chosen_by_bits(self.model.rule_list)

    @property
    def _is_plotted(self) -> bool:
        return self.show_plot and self._has_bits

    def _derive_shown(self) -> None:
        # The class comes last: `head` pools the rules of a list with a target class in another way, and the choice
        # of a class must not change a prediction.
        self._shown = self.model.head(self.slider.value()).with_target_class(self.target_class) if self.model else None
        if self._shown:
            rules = self._shown.rule_list
            ranking = partial(RankedRows.of_list, rules, Tally.of_training(rules))
            self._shown = self._shown.wrapping(self.with_chosen_cutoff(rules, ranking))
        self.plot.marker.setValue(self.slider.value())

    @property
    def shown_model(self) -> RuleListModel | None:
        return self._shown

    def on_cutoff_changed(self) -> None:
        self._derive_shown()
        self._refresh()
        if self.view.dragged is None:
            self._commit()

    def _on_cutoff_toggled(self) -> None:
        """The two panels take turns, since a small screen has room for one."""
        self.show_case = False
        self._refresh()

    def _on_case_toggled(self) -> None:
        self.show_cutoff = False
        self._refresh()
        QTimer.singleShot(0, self.case_panel.go_on)  # New boxes cannot take the focus until Qt has shown them.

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
        self.target_class, self.target_is_chosen = self.target_box.currentData(), True
        self._derive_shown()
        self._refresh()
        self._commit()

    def _on_column_toggled(self, option: str, is_on: bool) -> None:
        self.column_choices = self.column_choices | {option: is_on}
        self._refresh()

    def _on_column_clicked(self, name: str) -> None:
        self.filter_edit.setText("" if self.filter_edit.text() == name else name)

    def _on_filter_changed(self, words: str) -> None:
        self.view.set_filter(words)
        self._show_summary()

    def _on_selection_edited(self) -> None:
        if self._shown:
            keys = _rule_keys(self._shown.rule_list)
            self.selected_rules = [keys[index] for index in self.view.selection]
            self._show_summary()
            self._commit_rows()

    @property
    def _row(self) -> Case | None:
        """The values on Data, if that is a single row."""
        return self._applied.row if self._applied and self.data is not None else None

    def _sheet(self, model: RuleListModel) -> Sheet:
        rules, applied, row = model.rule_list, self._applied if self.data is not None else None, self._row
        test_tally = applied.tally.head(len(rules.rules) - 1) if applied and row is None else None
        case = self.case_panel.whole_case(self.case, row or Case()) if self.show_case else row or Case()
        has_answer = (case or row is not None) and not list_case.still_needed(rules, case)
        failures = list_case.failures(rules, case) if has_answer else None
        colors = class_colors(model.domain.class_var)
        return Sheet(rules, rules.shown_class(), colors, test_tally, failures=failures, choices=self.column_choices)

    def _show_panels(self, sheet: Sheet | None) -> None:
        where, ranked = "", {}
        if sheet and sheet.rules.cutoff and sheet.target is not None:
            where = sentences.flagged_rules(sheet.rules)
            ranked = {name: RankedRows.of_list(sheet.rules, tally, sheet.target) for name, tally in sheet.tallies}
        self.show_consequences(where, ranked)
        self.case_panel.setVisible(sheet is not None and self.show_case)
        if sheet and self.show_case:
            self.case_panel.show_case(sheet, self.case, self._row or Case())

    def _refresh(self) -> None:
        sheet = self._sheet(self._shown) if self._shown else None
        keys = _rule_keys(self._shown.rule_list) if self._shown else []
        self._show_panels(sheet)
        self.view.compact = self.compact
        self.view.show_sheet(sheet, [index for index, key in enumerate(keys) if key in self.selected_rules])
        self.headline.show_headline(headline(sheet) if sheet else None)
        self.notes.show_notes(sheet)
        self.important.show_columns(sheet.rules if sheet else None)
        for action, (option, fields) in zip(self.columns_menu.actions(), OPTIONAL.items(), strict=True):
            action.setVisible(bool(sheet and fields[0] in sheet.columns))
            action.setChecked(bool(sheet and sheet.is_on(option)))
        flagged = sheet.rules.flagged_class if sheet else None  # The rules are read by the class of a cut-off.
        self.target_box.show_classes(sheet.rules.classes if sheet else (), flagged or self.target_class)
        self.target_box.setEnabled(flagged is None)
        for control in (self._target_label, self.target_box):
            control.setVisible(bool(sheet and sheet.colors))
        for control in (self.slider, self.case_button, self.copy_button, self.export_button):
            control.setEnabled(sheet is not None)
        self.controls.show_plot.setVisible(self._has_bits)
        self.plot.setVisible(self._is_plotted)
        most = self.slider.maximum()
        self._kept_label.setText(f"{self.slider.value()} of {most}")
        self._kept_label.setMinimumWidth(self.fontMetrics().horizontalAdvance(f"{most} of {most} "))
        self._show_summary()

    def _show_summary(self) -> None:
        sheet, order = self.view.sheet, self.view.order
        reordered = order != sorted(order)
        self.order_button.setVisible(reordered)
        if sheet is None:
            self.summary.setText("Connect a model from Rule List, Classy or Load Rule List.")
            return
        if sheet.matched_rule is not None:
            lines = [sentences.taker(sheet)]
            if sheet.matched_rule > 0:
                lines.append("✗ marks what it fails in earlier rules.")
        else:
            lines = [sentences.coverage(sheet, self.view.selection)] if self.view.selection else []
        if len(order) < len(sheet):
            n_hidden_selected = len(set(self.view.selection) - set(order))
            selected = f", {n_hidden_selected} of them selected" if n_hidden_selected else ""
            lines.append(f"The filter hides {text.counted(len(sheet) - len(order), 'rule')}{selected}.")
        if reordered:
            lines.append("Sorted for reading: the rules still apply in the order of #.")
        if len(sheet) > 1 and (not lines or order != list(range(len(sheet)))):
            lines.append(sentences.FIRST_MATCH)
        self.summary.setText(" ".join(lines))

    def _commit(self) -> None:
        self.Outputs.model.send(self._shown)
        self.Outputs.rules.send(rules_table(self._shown.rule_list) if self._shown else None)
        self._commit_rows()

    def _commit_rows(self) -> None:
        selected = annotated = None
        if self._shown and self._applied and self.view.sheet:
            rows = AnnotatedRows(
                self._applied.data, self._applied.rule_of_row, self._shown, self.view.sheet, self.view.selection
            )
            selected, annotated = rows.selected(), rows.annotated()
        self.Outputs.selected_data.send(selected)
        self.Outputs.annotated_data.send(annotated)

    @property
    def figure(self) -> Figure | None:
        """What Save Image saves."""
        if not self.view.sheet or not self.model:
            return None
        plotted = self.model.rule_list if self._is_plotted else None
        return list_figure(self.view.sheet, self.compact, plotted, self.font())

    def copy_to_clipboard(self) -> None:
        if (sheet := self.view.sheet) is None:
            return
        about_case = ""
        if sheet.matched_rule is not None and not self.view.selection:
            words = about_case = sentences.explanation(sheet)
        elif self.view.selection or self.view.order != list(range(len(sheet))):
            words = sentences.lone_rules(sheet, self.view.selection or self.view.order)
        else:
            words = list_text(sheet)
        self.put_on_clipboard(words, document_table_html(sheet, self.view.selection or self.view.order), about_case)

    def send_report(self) -> None:
        if self.view.sheet:
            self.report_raw("Rules", list_html(self.view.sheet) + self.consequences_html)
            if self._is_plotted:
                self.report_plot("Compression", self.plot.getPlotItem())
