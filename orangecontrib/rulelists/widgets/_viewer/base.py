"""What the two viewers share: the cut-off, and the ways in which a model leaves for a file or a document."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, TypeVar

from AnyQt.QtCore import QMimeData, Qt
from AnyQt.QtWidgets import QApplication, QPushButton, QWidget
from Orange.data import Table
from Orange.widgets import gui, widget
from Orange.widgets.settings import Setting
from Orange.widgets.utils.concurrent import ConcurrentWidgetMixin

from ...core.model.base import ConditionModel
from ...core.showing import text
from ...core.showing.case import Case
from ...core.showing.flagging import Consequences, RankedRows
from ...core.showing.flagging_table import flagging_html
from ...core.showing.html import as_html
from ...models import OrangeModel
from .._cutoff.choice import CutoffChoice, Ranking
from .._cutoff.panel import CutoffPanel
from .._figures.files import WRITERS
from .controls import fit_to_screen
from .exporting import ExportDialog
from .style import LegibleHints

Model = TypeVar("Model", bound=ConditionModel)


class ViewerWidget(widget.OWWidget, ConcurrentWidgetMixin, openclass=True):  # type: ignore[call-arg]
    class Warning(widget.OWWidget.Warning):
        suspect_data = widget.Msg("{}")
        unused_cutoff = widget.Msg("{} Until then it is not used.")

    want_control_area = False
    graph_name = "figure"
    graph_writers = WRITERS

    # All settings are saved with the workflow alone, as the next viewer will show another model.
    saved_cutoff: dict[str, Any] = Setting({}, schema_only=True)  # This is `cutoff_choice` as plain literals.
    show_cutoff: bool = Setting(False, schema_only=True)
    saved_case: dict[str, Any] = Setting({}, schema_only=True)  # And this is `case`.
    export_folder: str = Setting("", schema_only=True)

    def __init__(self) -> None:
        widget.OWWidget.__init__(self)
        ConcurrentWidgetMixin.__init__(self)
        LegibleHints(self)
        fit_to_screen(self)
        self.data: Table | None = None
        self.case = Case(**self.saved_case)  # What the user has ticked and typed.
        self.cutoff_choice = CutoffChoice.from_literals(self.saved_cutoff)
        self.consequences: dict[str, Consequences] = {}  # Of the cut-off, by the name of the rows.
        self.cutoff_panel = CutoffPanel()
        self.cutoff_panel.chosen.connect(self._on_cutoff_chosen)

    @property
    def shown_model(self) -> OrangeModel | None:
        """The model as it is on screen, which is the one that is sent and exported."""
        raise NotImplementedError

    def on_cutoff_changed(self) -> None:
        raise NotImplementedError

    def take_data(self, data: Table | None) -> None:
        if data is not None and len(data) == 1:  # What was typed for the last case must not hide this one's values.
            self.keep_case(Case())
        self.data = data

    def keep_case(self, case: Case) -> None:
        self.case, self.saved_case = case, asdict(case) if case else {}

    def add_button(self, bar: QWidget, label: str, tip: str, act: Any, setting: str | None = None) -> QPushButton:
        """With a `setting`, the button stays down while that is on."""
        return gui.button(
            bar, self, label, act, tooltip=tip, autoDefault=False, toggleButton=bool(setting), value=setting or ""
        )

    def add_cutoff_button(self, bar: QWidget, act: Any) -> None:
        tip = "Choose whom to act on: by costs, by a budget, or by how many may be missed."
        self.cutoff_button = self.add_button(bar, "Cut-off", tip, act, "show_cutoff")

    def _on_cutoff_chosen(self, choice: CutoffChoice) -> None:
        self.cutoff_choice, self.saved_cutoff = choice, choice.to_literals()
        self.on_cutoff_changed()

    def with_chosen_cutoff(self, model: Model, ranking: Ranking) -> Model:
        """A choice that does not fit this model is kept for one that it does fit."""
        self.Warning.unused_cutoff.clear()
        try:
            cutoff = self.cutoff_choice.cutoff_for(model, ranking)
        except ValueError as error:
            self.Warning.unused_cutoff(str(error))
            return model
        return model.with_cutoff(*cutoff or (None, None))

    def show_consequences(self, where: str, ranked: Mapping[str, RankedRows]) -> None:
        """`where` names the rules or totals that the shown model flags, and `ranked` holds each set of rows."""
        model = self.shown_model.wrapped if self.shown_model else None
        if model is None:
            self.Warning.unused_cutoff.clear()
        has_classes = model is not None and not model.is_numeric
        self.consequences = {name: rows.consequences(model.cutoff) for name, rows in ranked.items()} if model else {}
        self.cutoff_button.setVisible(has_classes)
        self.cutoff_panel.setVisible(has_classes and self.show_cutoff)
        if model and has_classes:
            self.cutoff_button.setText(
                f"Cut-off: {text.cutoff_text(model.cutoff.probability)}" if model.cutoff else "Cut-off"
            )
            self.cutoff_panel.show_cutoff(self.cutoff_choice, model, where, self.consequences)

    @property
    def consequences_html(self) -> str:
        return flagging_html(self.consequences, self.cutoff_choice.costs)

    def put_on_clipboard(self, words: str, html: str, about_case: str) -> None:
        """A word processor takes the tables, and a text editor the words."""
        content, html = QMimeData(), f"<p>{as_html(about_case)}</p>{html}" if about_case else html
        content.setText(words)
        content.setHtml(f'<html><head><meta charset="utf-8"></head><body>{html}{self.consequences_html}</body></html>')
        QApplication.clipboard().setMimeData(content)

    def export(self) -> None:
        if model := self.shown_model:
            preprocessed = any(model.domain[column.name].compute_value for column in model.wrapped.columns)
            dialog = ExportDialog(model.wrapped, preprocessed, self.export_folder, self, len(self.data or ()))
            dialog.setAttribute(Qt.WA_DeleteOnClose)
            dialog.accepted.connect(lambda: setattr(self, "export_folder", dialog.folder))
            dialog.open()

    def onDeleteWidget(self) -> None:
        self.shutdown()
        super().onDeleteWidget()
