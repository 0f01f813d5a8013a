"""The Rule List Viewer."""

from __future__ import annotations

from typing import Any

from AnyQt.QtCore import QSize, Qt
from AnyQt.QtGui import QColor
from AnyQt.QtWidgets import QApplication, QComboBox, QLabel, QLineEdit, QSlider, QSplitter, QWidget
from Orange.data import Table
from Orange.widgets import gui, widget
from Orange.widgets.settings import Setting
from Orange.widgets.utils.annotated_data import ANNOTATED_DATA_SIGNAL_NAME
from Orange.widgets.utils.concurrent import ConcurrentWidgetMixin
from Orange.widgets.utils.sql import check_sql_input
from orangewidget.io import PngFormat, SvgFormat

from ..core.rule_list import RuleList
from ..core.showing import text
from ..models import RuleListModel
from ._viewer import picture
from ._viewer.compression import CompressionPlot
from ._viewer.exporting import ExportDialog
from ._viewer.reading import Reading, rules_table
from ._viewer.sheet import Sheet
from ._viewer.table import RuleTable

_BACKGROUND_ROWS = 20_000


def _keys(rules: RuleList) -> list[str]:
    """Settings name rules by their words, so that they never land on other rules of another list."""
    return [f"{rules.target.name}: {text.conditions_text(rule)}" for rule in rules.rules]


class OWRuleListViewer(widget.OWWidget, ConcurrentWidgetMixin):
    name = "Rule List Viewer"
    description = "Read a rule list, try it on data, select the rows that rules take, and export it."
    icon = "icons/RuleListViewer.svg"
    priority = 20
    keywords = "rule list, viewer, rules, explain, export, sql"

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

    class Warning(widget.OWWidget.Warning):
        suspect_data = widget.Msg("{}")

    want_control_area = False
    graph_name = "picture"
    graph_writers = (PngFormat, SvgFormat)
    settings_version = 1

    compact: bool = Setting(False)
    show_plot: bool = Setting(False)
    export_folder: str = Setting("", schema_only=True)
    target_class: str | None = Setting(None, schema_only=True)
    selected_rules: list[str] = Setting([], schema_only=True)
    first_pooled_rule: str | None = Setting(None, schema_only=True)

    def __init__(self) -> None:
        widget.OWWidget.__init__(self)
        ConcurrentWidgetMixin.__init__(self)
        self.model: RuleListModel | None = None
        self.data: Table | None = None
        self._shown: RuleListModel | None = None  # `model`, as far as the slider keeps it.
        self._reading: Reading | None = None
        self._model_is_new = False
        self._build_top_bar()
        self._build_list()
        self._build_bottom_bar()
        self._refresh()

    def _build_top_bar(self) -> None:
        bar = gui.hBox(self.mainArea)
        self.filter_edit = QLineEdit(placeholderText="Filter by column or value…", clearButtonEnabled=True)
        self.target_box = QComboBox(minimumContentsLength=12, toolTip="Show one class's probability and lift.")
        self.target_box.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self._target_label = QLabel("Target class:")
        for control in (self.filter_edit, self._target_label, self.target_box):
            bar.layout().addWidget(control)
        gui.checkBox(bar, self, "compact", "Compact", callback=self._refresh, tooltip="One line for each rule.")
        gui.checkBox(bar, self, "show_plot", "Plot bits", callback=self._refresh, tooltip="Show the compression plot.")
        self.filter_edit.textChanged.connect(self._on_filter_changed)
        self.target_box.activated.connect(self._on_target_changed)

    def _build_list(self) -> None:
        self.view, self.plot = RuleTable(self), CompressionPlot(self)
        splitter = QSplitter(Qt.Vertical, childrenCollapsible=False)
        upper = gui.vBox(None)
        self.legend = QLabel(textFormat=Qt.RichText, wordWrap=True)
        upper.layout().addWidget(self.view, 1)
        upper.layout().addWidget(self.legend)
        splitter.addWidget(upper)
        splitter.addWidget(self.plot)
        splitter.setStretchFactor(0, 1)
        splitter.setSizes([420, 200])
        self.mainArea.layout().addWidget(splitter, 1)
        self.view.selection_edited.connect(self._on_selection_edited)
        self.view.horizontalHeader().sortIndicatorChanged.connect(self._describe)

    def _build_bottom_bar(self) -> None:
        bar = gui.hBox(self.mainArea)
        self.slider = QSlider(Qt.Horizontal, pageStep=1, toolTip="Later rules are pooled into the default rule.")
        self._kept_label = QLabel()
        for control in (QLabel("Rules to keep:"), self.slider, self._kept_label):
            bar.layout().addWidget(control)
        bar = gui.hBox(self.mainArea)
        self.summary = QLabel(textFormat=Qt.PlainText, wordWrap=True)
        bar.layout().addWidget(self.summary, 1)
        self.order_button = gui.button(bar, self, "Restore Order", self.view.restore_order, autoDefault=False)
        self.copy_button = gui.button(bar, self, "Copy", self.copy_to_clipboard, autoDefault=False)
        self.copy_button.setToolTip("Copy the selected rules, or all of them, as text.")
        self.export_button = gui.button(bar, self, "Export…", self._export, autoDefault=False)
        self.slider.valueChanged.connect(self._on_slider_moved)
        self.slider.sliderReleased.connect(self._commit)
        self.plot.kept_dragged.connect(self.slider.setValue)

    @Inputs.model
    def set_model(self, model: RuleListModel | None) -> None:
        self.model, self._model_is_new = model, True

    @Inputs.data
    @check_sql_input
    def set_data(self, data: Table | None) -> None:
        self.data = data

    def handleNewSignals(self) -> None:
        self.cancel()
        self.Error.unusable_data.clear()
        self.Warning.suspect_data.clear()
        self._reading = None
        if self._model_is_new:
            self._model_is_new = False
            self._adopt_model()
        model = self.model
        # With no Data input, rules select among the training rows, if the model still has them.
        data = self.data if self.data is not None or model is None else model.instances
        if model is None or data is None:
            self.on_done(None)
        elif len(data) > _BACKGROUND_ROWS:
            self._refresh()
            self.start(lambda _state: Reading.of(model, data))
        else:
            try:
                reading = Reading.of(model, data)
            except ValueError as error:
                self.on_exception(error)
            else:
                self.on_done(reading)

    def on_done(self, reading: Reading | None) -> None:
        self._reading = reading
        if reading and reading.notes:
            self.Warning.suspect_data("\n".join(reading.notes))
        self._refresh()
        self._commit()

    def on_exception(self, error: Exception) -> None:
        self.Error.unusable_data(str(error))
        self.on_done(None)

    def on_partial_result(self, _result: Any) -> None:
        pass

    def _adopt_model(self) -> None:
        """Saved choices outlive a missing model, which is how every workflow starts."""
        rules = self.model.rule_list if self.model else None
        keys, classes = (_keys(rules), rules.classes) if rules else ([""], ())
        if rules:
            self.selected_rules = [key for key in self.selected_rules if key in keys]
            self.first_pooled_rule = self.first_pooled_rule if self.first_pooled_rule in keys else None
            self.target_class = self.target_class if self.target_class in classes else None
        self.target_box.clear()
        self.target_box.addItems(["None", *map(text.one_line, classes)])
        self.target_box.setCurrentIndex(classes.index(self.target_class) + 1 if self.target_class in classes else 0)
        self.slider.blockSignals(True)
        self.slider.setMaximum(len(keys) - 1)
        self.slider.setValue(keys.index(self.first_pooled_rule) if self.first_pooled_rule in keys else len(keys) - 1)
        self.slider.blockSignals(False)
        self.plot.show_rules(rules)
        self._shorten()

    def _shorten(self) -> None:
        self._shown = self.model.head(self.slider.value()) if self.model else None
        self.plot.marker.setValue(self.slider.value())

    def _on_slider_moved(self, kept: int) -> None:
        if self.model:
            self.first_pooled_rule = _keys(self.model.rule_list)[kept] if kept < self.slider.maximum() else None
            self._shorten()
            self._refresh()
            if not self.slider.isSliderDown():
                self._commit()

    def _on_target_changed(self, index: int) -> None:
        self.target_class = self.model.rule_list.classes[index - 1] if self.model and index else None
        self._refresh()

    def _on_filter_changed(self, words: str) -> None:
        self.view.set_filter(words)
        self._describe()

    def _on_selection_edited(self) -> None:
        if self._shown:
            keys = _keys(self._shown.rule_list)
            self.selected_rules = [keys[index] for index in self.view.selection]
            self._describe()
            self._commit_rows()

    def _refresh(self) -> None:
        sheet, selection = None, []
        if self._shown:
            rules, target = self._shown.rule_list, self.target_box.currentIndex() - 1
            colors = [QColor(*map(int, rgb)) for rgb in self._shown.domain.class_var.colors] if rules.classes else []
            reading = self._reading if self.data is not None else None
            trial, failures = (reading.tally.trial(rules), reading.failures) if reading else (None, None)
            sheet = Sheet(rules, colors, target if target >= 0 else None, trial, failures)
            selection = [index for index, key in enumerate(_keys(rules)) if key in self.selected_rules]
        self.view.compact = self.compact
        self.view.show_sheet(sheet, selection)
        self.legend.setText(picture.legend_html(sheet) if sheet else "")
        for control in (self.legend, self._target_label, self.target_box):
            control.setVisible(bool(sheet and sheet.colors))
        for control in (self.slider, self.copy_button, self.export_button):
            control.setEnabled(sheet is not None)
        self.plot.setVisible(self.show_plot)
        most = self.slider.maximum()
        self._kept_label.setText(f"{self.slider.value()} of {most}")
        self._kept_label.setMinimumWidth(self.fontMetrics().horizontalAdvance(f"{most} of {most} "))
        self._describe()

    def _describe(self) -> None:
        sheet, order = self.view.sheet, self.view.order
        reordered = order != sorted(order)
        self.order_button.setVisible(reordered)
        if sheet is None:
            self.summary.setText("Connect a model from Rule List, Classy or Load Rule List.")
            return
        lines = [text.footer(sheet.rules)]
        if sheet.taker is not None:
            lines = [
                f"This row is taken by rule {sheet.taker + 1}."
                + " ✗ marks what it fails in earlier rules." * bool(sheet.taker)
            ]
        if len(order) < len(sheet):
            selected = f", {n} of them selected" if (n := len(set(self.view.selection) - set(order))) else ""
            lines.append(f"The filter hides {text.counted(len(sheet) - len(order), 'rule')}{selected}.")
        if reordered:
            lines.append("Sorted for reading: the rules still apply in the order of #.")
        self.summary.setText(" ".join(lines))

    def _commit(self) -> None:
        self.Outputs.model.send(self._shown)
        self.Outputs.rules.send(rules_table(self._shown.rule_list) if self._shown else None)
        self._commit_rows()

    def _commit_rows(self) -> None:
        selected = annotated = None
        if self._shown and self._reading:
            selected, annotated = self._reading.outputs(self._shown, self.view.selection)
        self.Outputs.selected_data.send(selected)
        self.Outputs.annotated_data.send(annotated)

    @property
    def picture(self) -> QWidget | None:
        """What Save Image saves."""
        if not self.view.sheet or not self.model:
            return None
        plotted = self.model.rule_list if self.show_plot else None
        return picture.picture(self.view.sheet, self.compact, plotted, self.palette())

    def copy_to_clipboard(self) -> None:
        if self._shown:
            lines = text.rule_lines(self._shown.rule_list)
            QApplication.clipboard().setText("\n".join([lines[index] for index in self.view.selection] or lines))

    def _export(self) -> None:
        if self._shown:
            model = self._shown
            preprocessed = any(model.domain[column.name].compute_value for column in model.rule_list.columns)
            dialog = ExportDialog(model.rule_list, preprocessed, self.export_folder, self)
            dialog.setAttribute(Qt.WA_DeleteOnClose)
            dialog.accepted.connect(lambda: setattr(self, "export_folder", dialog.folder))
            dialog.open()

    def send_report(self) -> None:
        if self.view.sheet:
            self.report_raw("Rules", picture.report_html(self.view.sheet))
            if self.show_plot:
                self.report_plot("Compression", self.plot.getPlotItem())

    def sizeHint(self) -> QSize:
        return QSize(1100, 620)

    def onDeleteWidget(self) -> None:
        self.shutdown()
        super().onDeleteWidget()
