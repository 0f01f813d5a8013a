"""Defines the base of both viewers: the title, the cut-off, copying and exporting."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, TypeVar

from AnyQt.QtCore import Qt, QTimer
from AnyQt.QtWidgets import QPushButton, QTableView, QWidget
from Orange.data import Table
from Orange.widgets import gui, widget
from Orange.widgets.settings import Setting

from ...core.evaluation.case import Case
from ...core.evaluation.cutoffs import Consequences, RankedRows
from ...core.evaluation.scored_rows import TRAINING
from ...core.model.base import ConditionModel
from ...core.rendering import text
from ...core.rendering.cutoff_words import CutoffWords, cutoff_words
from ...core.rendering.html import as_html
from ...orange.models import OrangeModel
from .controls import put_on_clipboard, room_on_screen
from .cutoff_panel import CutoffChoice, CutoffPanel, Ranking, in_population
from .export_dialog import ExportDialog
from .figures import WRITERS
from .model_widget import ModelWidget
from .title_dialog import TitleMixin

Model = TypeVar("Model", bound=ConditionModel)
_LAYOUT_MILLISECONDS = 50  # By then, the table has fitted its columns to its new width.


class ViewerWidget(ModelWidget, TitleMixin, openclass=True):  # type: ignore[call-arg]
    class Warning(ModelWidget.Warning):
        unused_cutoff = widget.Msg("{} The cut-off is not used.")

    graph_name = "figure"
    graph_writers = WRITERS

    # All settings are saved with the workflow alone, as the next viewer will show another model.
    saved_cutoff: dict[str, Any] = Setting({}, schema_only=True)  # This is `cutoff_choice` as plain literals.
    show_cutoff: bool = Setting(False, schema_only=True)
    saved_case: dict[str, Any] = Setting({}, schema_only=True)  # And this is `case`.
    export_folder: str = Setting("", schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self.case = Case(**self.saved_case)  # What the user has ticked and typed.
        self.cutoff_choice = CutoffChoice.from_literals(self.saved_cutoff)
        self.consequences: dict[str, Consequences] = {}  # Of the cut-off, by the name of the rows.
        self.cutoff_panel = CutoffPanel()
        self.cutoff_panel.chosen.connect(self._on_cutoff_chosen)

    @classmethod
    def migrate_settings(cls, settings: dict[str, Any], version: int | None) -> None:
        for key, words in settings.pop("calculator_words", {}).items():  # Only the web calculator had a title and note.
            settings[f"typed_{key}"] = words.strip()

    @property
    def shown_model(self) -> OrangeModel | None:
        """The model as it is on screen, which is the one that is sent and exported."""
        raise NotImplementedError

    def on_cutoff_changed(self) -> None:
        raise NotImplementedError

    def take_data(self, data: Table | None) -> None:
        if data is not None and len(data) == 1:  # What was typed for the last case must not hide this one's values.
            self.keep_case(Case())
        super().take_data(data)

    def keep_case(self, case: Case) -> None:
        self.case = case
        self.saved_case = asdict(case) if case else {}

    def add_button(self, bar: QWidget, label: str, tip: str, act: Any, setting: str | None = None) -> QPushButton:
        """Adds a button to a bar. With a `setting`, the button stays down while that is on."""
        return gui.button(
            bar, self, label, act, tooltip=tip, autoDefault=False, toggleButton=bool(setting), value=setting or ""
        )

    def add_cutoff_button(self, bar: QWidget, act: Any) -> None:
        self.cutoff_button = self.add_button(bar, "Cut-off", CutoffWords.button_tip, act, "show_cutoff")

    def add_export_button(self, bar: QWidget) -> None:
        self.export_button = self.add_button(
            bar, "Export…", "As Excel, a web calculator, SQL, Python, JSON or text.", self.export
        )

    def make_room_for(self, table: QTableView) -> None:
        """Widens the window after a side panel has opened, as far as the table needs and the screen allows."""

        def widen() -> None:
            wanted = self.width() + table.horizontalScrollBar().maximum()
            self.resize(min(wanted, max(room_on_screen(self).width(), self.width())), self.height())

        self.fit_to_content()
        QTimer(self, singleShot=True, timeout=widen).start(_LAYOUT_MILLISECONDS)

    def keep_cutoff_choice(self, choice: CutoffChoice) -> None:
        self.cutoff_choice = choice
        self.saved_cutoff = choice.to_literals()

    def _on_cutoff_chosen(self, choice: CutoffChoice) -> None:
        self.keep_cutoff_choice(choice)
        self.on_cutoff_changed()

    def with_chosen_cutoff(self, model: Model, ranking: Ranking, kept: float | None = None) -> Model:
        """A choice that does not fit this model is kept for one that it does fit."""
        self.Warning.unused_cutoff.clear()
        try:
            cutoff = self.cutoff_choice.cutoff_for(model, ranking, kept)
        except ValueError as error:
            self.Warning.unused_cutoff(str(error))
            return model
        return model.with_cutoff(*cutoff or (None, None))

    def show_consequences(self, where: str, ranked: Mapping[str, RankedRows]) -> None:
        """Updates the cut-off panel.

        `where` names the rules or totals that the shown model flags, and `ranked` holds each set of rows.
        """
        model = self.shown_model.wrapped if self.shown_model else None
        if model is None:
            self.Warning.unused_cutoff.clear()
        has_classes = bool(model and model.classes)
        self.consequences = {}
        for name, rows in ranked.items():
            assert model is not None
            if name == TRAINING and not model.counts_match_risks:
                name = f"{name}, weighted"
                rows = in_population(rows, model, model.flagged_class)
            self.consequences[name] = rows.consequences(model.cutoff)
        self.cutoff_button.setVisible(has_classes)
        self.cutoff_panel.setVisible(has_classes and self.show_cutoff)
        if model and has_classes:
            self.cutoff_button.setText(
                f"Cut-off: {text.cutoff_text(model.cutoff.probability)}" if model.cutoff else "Cut-off"
            )
            self.cutoff_button.setToolTip(cutoff_words(model).button_tip)
            self.cutoff_panel.show_cutoff(self.cutoff_choice, model, where, self.consequences)

    @property
    def consequences_html(self) -> str:
        if (model := self.shown_model) is None:
            return ""
        return cutoff_words(model.wrapped).document_html(self.consequences, self.cutoff_choice.chosen_costs)

    def put_on_clipboard(self, words: str, html: str, about_case: str) -> None:
        html = f"<p>{as_html(about_case)}</p>{html}" if about_case else html
        put_on_clipboard(words, html + self.consequences_html)

    def export(self) -> None:
        if model := self.shown_model:
            preprocessed = any(model.domain[column.name].compute_value for column in model.wrapped.columns)
            dialog = ExportDialog(model.wrapped, preprocessed, self.export_folder, self, len(self.data or ()))
            dialog.setAttribute(Qt.WA_DeleteOnClose)
            dialog.accepted.connect(lambda: setattr(self, "export_folder", dialog.folder))
            dialog.open()
