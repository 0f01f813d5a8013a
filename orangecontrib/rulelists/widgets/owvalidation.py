"""Defines the Validation widget."""

from collections.abc import Callable
from textwrap import fill
from typing import Any

from AnyQt.QtCore import QSignalBlocker, Qt
from AnyQt.QtWidgets import QComboBox, QFrame, QLabel, QScrollArea
from Orange.base import Model
from Orange.data import Table
from Orange.widgets import gui, widget
from Orange.widgets.settings import Setting
from Orange.widgets.utils.itemmodels import DomainModel
from orangewidget.utils.combobox import ComboBoxSearch

from ..analysis.validation import default_class
from ..core.evaluation.findings import Findings
from ..core.evaluation.weights import WeightKind
from ..core.rendering import validation_text
from ..core.rendering.html import as_html, faint
from ..core.rendering.text import survival_target
from ..core.rendering.validation_verdict import after_update, verdict
from ..core.rendering.validation_words import words_of
from ..core.table.columns import one_line
from ..orange.models import OrangeModel
from ._common import figures
from ._common.controls import ClassBox, Fold, NumberBox, RichLabel, filled, put_on_clipboard, stack
from ._common.model_widget import ModelWidget, show_notes
from ._common.title_dialog import TITLE_TIP, TitleMixin, with_typed_title
from ._validation import background_work
from ._validation.background_work import Comparison, Group
from ._validation.document import document
from ._validation.tabs import GROUP_PLOT_TAB, GROUP_TABLE_TAB, ValidationTabs
from ._validation.update_box import UpdateBox

_NO_INPUT = "Connect a Model, and Data that it has not seen. Without outcomes in the data, only drift is checked."
_NOTHING = Comparison([], None, None, None, [], [])
_WEIGHT_KINDS = {None: "Automatic", "counts": "Counts of rows", "sampling": "Sampling weights"}
_WEIGHTS_TIP = (
    "A count says how many times a row was observed. A sampling weight, as in a survey, says how many people it stands "
    "for. Automatic takes whole numbers for counts."
)
_TIME_TIP = "The risks by this time are tested. It has the unit of the time column, and must be within the follow-up."
_SPLIT_TIP = "Compare the model between groups of rows, such as sites, sexes or months."
_LATEST_TIME = 1e12
_TIME_PLACES = 6
_WIDEST_SCORES = 36  # In line heights.
_HEADING_LETTERS = 14


class OWValidation(ModelWidget, TitleMixin):
    name = "Validation"
    description = "Test whether a model still holds on new data: its ranking, its calibration, and drift."
    icon = "icons/Validation.svg"
    priority = 28
    keywords = (
        "validation, external, calibration, recalibrate, drift, psi, monitoring, decision curve, brier, subgroup, "
        "fairness, tripod"
    )

    class Inputs(ModelWidget.Inputs):
        models = widget.MultiInput("Model", Model)

    class Outputs(ModelWidget.Outputs):
        model = widget.Output("Model", Model, dynamic=True)
        scores = widget.Output("Scores", Table, dynamic=False)

    class Warning(ModelWidget.Warning):
        not_updated = widget.Msg("{} The model is sent unchanged.")

    graph_name = "figure"
    graph_writers = figures.WRITERS
    settings_version = 1

    show_all_scores: bool = Setting(False)
    chosen: int = Setting(0, schema_only=True)
    target_class: str | None = Setting(None, schema_only=True)
    update_kind: background_work.Update = Setting("none", schema_only=True)
    base_rate: float = Setting(0.05, schema_only=True)
    base_rate_class: str | None = Setting(None, schema_only=True)  # It stays when another class is looked at.
    weight_kind: WeightKind | None = Setting(None, schema_only=True)  # None reads them as they look.
    time: float | None = Setting(None, schema_only=True)  # None stands for the model's main time.
    split_by: str | None = Setting(None, schema_only=True)  # It stays while the data lacks that column.
    tab: int = Setting(0, schema_only=True)
    typed_titles: dict[int, list[str]] = Setting({}, schema_only=True)  # A title and a note, by the model's position.
    typed_title = typed_note = ""  # These are the chosen model's.
    selection: list[Group] = Setting([], schema_only=True)
    selection_key: list[Any] = Setting([], schema_only=True)  # The selection holds only for these groups.

    def __init__(self) -> None:
        super().__init__()
        self.models: list[Model | None] = []
        self.comparison = _NOTHING
        self._cache: dict[int, Findings] = {}
        self._chosen_model: Model | None = None
        self._main_time: float | None = None
        self._build()
        self._run()

    def _build(self) -> None:
        self.verdict = RichLabel(wordWrap=True, margin=4, alignment=Qt.AlignTop)
        self.scores = RichLabel(margin=4, alignment=Qt.AlignTop)
        self.scores_note = RichLabel(wordWrap=True, margin=4, alignment=Qt.AlignTop)
        for label in (self.verdict, self.scores):
            label.setTextInteractionFlags(Qt.TextSelectableByMouse)
        self._scores_area = QScrollArea(widgetResizable=True, frameShape=QFrame.NoFrame)
        self._scores_area.setWidget(self.scores)
        self.update_box = UpdateBox(self.update_kind, self.base_rate)
        self.update_box.chosen.connect(self._on_update_chosen)
        self.tabs = ValidationTabs()
        self.tabs.selected.connect(self._select)
        self.tabs.tabBarClicked.connect(lambda index: setattr(self, "tab", index))
        self.model_box = QComboBox(minimumContentsLength=12, toolTip="The verdict and the outputs are for this model.")
        self.model_box.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.model_box.activated.connect(self._on_model_chosen)
        self.class_label = QLabel("Target class:", indent=8)
        self.class_box = ClassBox(None, "The class whose probability is validated, against all others.")
        self.class_box.activated.connect(self._on_class_chosen)
        self.time_label = QLabel("Risk by time:", indent=8)
        self.time_box = NumberBox(maximum=_LATEST_TIME, toolTip=_TIME_TIP, accessibleName="Time")
        self.time_box.setDecimals(_TIME_PLACES)
        self.time_box.valueChanged.connect(self._on_time_chosen)
        self.weights_label = QLabel("Weights:", indent=8)
        self.weights_box = QComboBox(toolTip=_WEIGHTS_TIP)
        self.weights_box.addItems(list(_WEIGHT_KINDS.values()))
        self.weights_box.setCurrentText(_WEIGHT_KINDS[self.weight_kind])
        self.weights_box.activated.connect(self._on_weights_chosen)
        self.split_box = ComboBoxSearch(minimumContentsLength=10, toolTip=_SPLIT_TIP, accessibleName="Split by")
        self.split_box.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.split_box.setModel(
            DomainModel((DomainModel.ATTRIBUTES, DomainModel.METAS), placeholder="(None)", parent=self)
        )
        self.split_box.activated.connect(self._on_split_chosen)

        self.all_scores = Fold(self, "show_all_scores", "All scores")
        self.all_scores.button.toggled.connect(self._show_scores)
        self._left = stack([self._scores_area, self.all_scores, self.scores_note, self.update_box], [self.scores_note])
        self._left.layout().setStretch(0, 1000)  # The scores take all the height that they need first.
        middle = gui.hBox(None)
        middle.layout().addWidget(stack([self.tabs]), 1)
        middle.layout().addWidget(self._left)
        results = stack([self.verdict, middle], [middle])
        self.add_results(results)
        bar = gui.hBox(self.mainArea)
        filled(bar.layout(), [QLabel("Model:"), self.model_box, self.class_label, self.class_box])
        filled(bar.layout(), [self.time_label, self.time_box, self.weights_label, self.weights_box])
        filled(bar.layout(), [QLabel("Split by:", indent=8), self.split_box])
        gui.rubber(bar)
        self.title_button = gui.button(bar, self, "Title…", self._ask_for_title, tooltip=TITLE_TIP, autoDefault=False)
        tip = "Copy the whole report, for a word processor."
        self.copy_button = gui.button(bar, self, "Copy", self.copy_to_clipboard, tooltip=tip, autoDefault=False)

    @Inputs.models
    def set_model(self, index: int, model: Model | None) -> None:
        self.models[index] = model

    @Inputs.models.insert
    def insert_model(self, index: int, model: Model | None) -> None:
        if index <= self.chosen < len(self.models):
            self.chosen += 1
        if index < len(self.models):
            self.typed_titles = {place + (place >= index): words for place, words in self.typed_titles.items()}
        self.models.insert(index, model)

    @Inputs.models.remove
    def remove_model(self, index: int) -> None:
        if index <= self.chosen < len(self.models):
            self.chosen = self.chosen - 1 if index < self.chosen else 0
        self.models.pop(index)
        if self.models:  # The only model's title waits for the next one, as it does in a viewer.
            kept = ((place, words) for place, words in self.typed_titles.items() if place != index)
            self.typed_titles = {place - (place > index): words for place, words in kept}

    def handleNewSignals(self) -> None:
        self._cache = {}
        self._run()

    def _on_model_chosen(self, index: int) -> None:
        self.chosen = index
        self.handleNewSignals()

    def _on_class_chosen(self) -> None:
        self.target_class = self.class_box.currentData()
        self.handleNewSignals()

    def _on_time_chosen(self, time: float) -> None:
        is_main = self._main_time is not None and time == round(self._main_time, _TIME_PLACES)
        self.time = None if is_main else time
        self.handleNewSignals()

    def _show_time(self, model: Model | None) -> float | None:
        """Shows the time in the place of the class, if the model is for the time to an event. Returns that time."""
        target = survival_target(model.wrapped) if isinstance(model, OrangeModel) else None
        for part in (self.time_label, self.time_box):
            part.setVisible(target is not None)
        for part in (self.class_label, self.class_box):
            part.setVisible(target is None)
        if target is None:
            return None
        self._main_time = target.main_time
        time = target.main_time if self.time is None else self.time
        with QSignalBlocker(self.time_box):
            self.time_box.setValue(time)
        return time

    def _on_weights_chosen(self, index: int) -> None:
        self.weight_kind = list(_WEIGHT_KINDS)[index]  # type: ignore[assignment]
        self.handleNewSignals()

    def _on_split_chosen(self, index: int) -> None:
        self.split_by = getattr(self.split_box.model()[index], "name", None)
        if self.split_by is not None and self.tab != GROUP_TABLE_TAB:
            self.tab = GROUP_PLOT_TAB
        self.handleNewSignals()

    def _show_split(self) -> str | None:
        """Lists the columns of the data. Returns the chosen one, if it is among them."""
        columns = self.split_box.model()
        columns.set_domain(None if self.data is None else self.data.domain)
        names = [getattr(column, "name", None) for column in columns]
        name = self.split_by if self.split_by in names else None
        self.split_box.setCurrentIndex(names.index(name))
        return name

    def _ask_for_title(self) -> None:
        self.ask_for_title(getattr(self.models[self.model_box.currentIndex()], "wrapped", None))

    def on_title_changed(self) -> None:
        self.typed_titles = self.typed_titles | {self.model_box.currentIndex(): [self.typed_title, self.typed_note]}
        self.handleNewSignals()

    def _titled_models(self) -> list[Model | None]:
        return [
            with_typed_title(model, *self.typed_titles.get(place, ("", "")))
            if isinstance(model, OrangeModel)
            else model
            for place, model in enumerate(self.models)
        ]

    def _on_update_chosen(self, kind: background_work.Update, base_rate: float) -> None:
        if self.update_kind != "base rate" or self.base_rate_class is None:
            self.base_rate_class = self.class_box.currentData()
        self.update_kind = kind
        self.base_rate = base_rate
        self._run()

    def _run(self) -> None:
        self.cancel()
        # The saved choices stay, since the models of a workflow arrive one by one.
        chosen = self.chosen if self.chosen < len(self.models) else 0
        models = self._titled_models()
        model = self._chosen_model = models[chosen] if models else None
        self.typed_title, self.typed_note = self.typed_titles.get(chosen, ("", ""))
        split_by = self._show_split()
        # If the chosen model is absent, the others are still shown.
        leading = model or next(filter(None, self.models), None)
        classes = getattr(leading and leading.domain.class_var, "values", ())
        class_name = self.target_class if self.target_class in classes else leading and default_class(leading)
        for part in (self.weights_label, self.weights_box):
            part.setVisible(self.data is not None and self.data.has_weights())
        self.model_box.clear()
        self.model_box.addItems(list(map(one_line, background_work.model_names(models))))
        self.model_box.setCurrentIndex(chosen)
        self.model_box.setEnabled(len(self.models) > 1)
        self.class_box.show_classes(classes, class_name)
        self.class_box.setEnabled(bool(classes))
        rate_class = self.base_rate_class if self.update_kind == "base rate" and classes else None
        time = self._show_time(leading)
        rate_class = (rate_class or class_name) if classes else None
        obstacle = self.update_box.show_choices(isinstance(model, OrangeModel), rate_class, time is not None)
        self.Warning.not_updated(obstacle, shown=bool(obstacle and model))
        if leading is None:
            self.on_done(_NOTHING)
            return
        self.next_step.say("")
        self.verdict.setText(_large("Validating…"))
        self.copy_button.setEnabled(False)
        request = background_work.Request(
            tuple(models),
            self.data,
            chosen,
            class_name,
            self.update_kind,
            rate_class,
            self.base_rate,
            self.weight_kind,
            time,
            split_by,
        )
        self.start(background_work.compare_models, request, self._cache)

    def on_exception(self, error: Exception) -> None:
        self.on_done(_NOTHING._replace(errors=[str(error) or type(error).__name__]))

    def on_done(self, comparison: Comparison) -> None:
        self.comparison = comparison
        shown = comparison.shown
        show_notes(self.Error.unusable_data, comparison.errors)
        show_notes(self.Warning.suspect_data, validation_text.all_notes(comparison.models, with_doubts=True))
        is_updated = comparison.output is not None and comparison.output is not self._chosen_model
        self.verdict.setText(_verdict_html(comparison))
        self.next_step.say("" if comparison.models else " ".join(comparison.errors) or _NO_INPUT)
        self._show_scores()
        self.update_box.show_result(comparison.output if is_updated else None)
        for button in (self.title_button, self.copy_button):
            button.setEnabled(shown is not None)
        self.tabs.show_models(comparison.models, shown)
        applying = [index for index in range(self.tabs.count()) if self.tabs.isTabVisible(index)]
        self.tabs.setVisible(bool(applying))
        if applying:
            self.tabs.setCurrentIndex(self.tab if self.tab in applying else applying[0])
        if shown is not None and (key := background_work.groups_key(shown)) != self.selection_key:
            self.selection = []
            self.selection_key = key
        self._select([(number, line) for number, line in self.selection])
        self.Outputs.model.send(comparison.output)
        self.Outputs.scores.send(background_work.scores_table(comparison.models))

    def _show_scores(self) -> None:
        shown = self.comparison.shown or next(iter(self.comparison.models), None)
        scores = shown.scores if shown else {}
        main = validation_text.main_scores(self.comparison.models)
        folded = {validation_text.SCORES[name][0] for name in scores if name not in main}
        self.all_scores.setVisible(bool(folded))
        rows = self.comparison.score_rows
        if not self.show_all_scores:
            rows = [row for row in rows if row[0] not in folded and (row[0] != "Cut-off" or "ppv" in main)]
        if len(self.comparison.models) > 1:  # With each interval below its value, more models fit side by side.
            rows = [[label, *(cell.replace(" (", "\n(") for cell in cells)] for label, *cells in rows]
            rows = [list(map(_narrow, row)) if row[0] in ("", "Cut-off") else row for row in rows]
        rows = [[cell.replace(", optimistic", ",\noptimistic") for cell in row] for row in rows]
        self.scores.setText(validation_text.rows_html(rows, 1) if scores else "")
        self.scores_note.setText(
            faint(as_html(validation_text.score_note(shown, self.show_all_scores))) if shown else ""
        )
        meanings = [words_of(shown).scores[name] for name in scores] if shown else []
        self.scores.setToolTip("".join(f"<p><b>{label}</b>: {meaning}</p>" for label, meaning in meanings))
        line = self.fontMetrics().height()
        needed = self.scores.sizeHint()
        self._scores_area.setMaximumHeight(needed.height() + line)  # That leaves room for a scroll bar.
        self._left.setFixedWidth(
            min(max(needed.width() + line, self.update_box.sizeHint().width()), _WIDEST_SCORES * line)
        )

    def _select(self, selection: list[Group]) -> None:
        self.selection = selection
        self.tabs.select(selection)
        shown = self.comparison.shown
        updated = self.comparison.updated
        if self.task is None:  # Otherwise the groups may be those of other data.
            self.send_rows(background_work.rows_of_groups(self.data, shown, updated, selection) if shown else None)

    @property
    def figure(self) -> figures.Figure | None:
        """The current tab, for Save Image."""
        return self.tabs.figure(self.tabs.currentIndex(), self.font()) if self.tabs.isVisibleTo(self) else None

    def _document(self, as_image: Callable[[figures.Figure], str]) -> validation_text.Passage | None:
        model = self._chosen_model
        if self.comparison.shown is None or self.task is not None:  # The results may be those of other inputs.
            return None
        title, note = self.typed_title, self.typed_note
        if isinstance(model, OrangeModel):
            title, note = model.wrapped.title, model.wrapped.note

        def image(tab: int) -> str:
            return as_image(self.tabs.figure(tab, self.font())) if self.tabs.isTabVisible(tab) else ""

        return document(self.comparison, model, self.data, title, note, image)

    def copy_to_clipboard(self) -> None:
        if report := self._document(figures.pasted_image):
            put_on_clipboard(*report)

    def send_report(self) -> None:
        if report := self._document(figures.report_image):
            self.report_raw(report.html)
        else:
            self.report_caption("There are no results yet.")


def _verdict_html(comparison: Comparison) -> str:
    if comparison.shown is None:
        return as_html(" ".join(comparison.errors) or _NO_INPUT)
    findings, advice = verdict(comparison.shown)
    name = f"<b>{as_html(comparison.shown.name)}:</b> " if len(comparison.models) > 1 else ""
    lines = [name + as_html(" ".join(findings)), _large(f"<b>{as_html(advice)}</b>") if advice else ""]
    if comparison.updated:
        lines.append(faint(as_html(after_update(comparison.shown, comparison.updated))))
    return "<br>".join(filter(None, lines))


def _narrow(words: str) -> str:
    return fill(words, _HEADING_LETTERS, break_long_words=False)


def _large(html: str) -> str:
    return f'<span style="font-size:large">{html}</span>'
