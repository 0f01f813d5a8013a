"""The Scorecard Viewer. A model and any data go in. The card, edited or not, a learner and annotated rows come out."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from AnyQt.QtCore import Qt
from AnyQt.QtWidgets import QLabel, QSplitter, QUndoStack
from Orange.base import Learner
from Orange.data import Table
from Orange.widgets import gui, widget
from Orange.widgets.settings import Setting
from Orange.widgets.utils.annotated_data import ANNOTATED_DATA_SIGNAL_NAME
from Orange.widgets.utils.sql import check_sql_input

from ..core.editing.card_edits import with_line_points
from ..core.model.scorecard import Item
from ..core.runtime import compiling
from ..core.runtime.job import Job
from ..core.showing import card_sentences, text
from ..core.showing.card_case import score_case
from ..core.showing.card_curve import TRAINING, case_places, curve_of, cutoff_at
from ..core.showing.card_html import document_tables_html
from ..core.showing.card_printout import card_text
from ..core.showing.card_rows import ScoredRows
from ..core.showing.card_verdict import case_text, verdict
from ..core.showing.case import Case
from ..core.showing.html import headline_html
from ..models import ScorecardModel
from ._card import outputs, printing, typing_in
from ._card.case_panel import CasePanel
from ._card.edit_panel import EditPanel
from ._card.evaluation import DATA, Evaluation, Evaluator
from ._card.layout import VALUE, CardSheet, SheetRow
from ._card.plot import CurvePlot
from ._card.state import CardState
from ._card.table import CardTable
from ._editor.background import TeacherTrainer, run_as_job
from ._editor.history import StateChange
from ._editor.question import NewModelQuestion
from ._figures.card_figure import card_figure, plot_figure
from ._figures.figure import Figure
from ._viewer.base import ViewerWidget
from ._viewer.captions import HeadlineLabel, MessageLabel, TitleLabel
from ._viewer.controls import ClassBox
from ._viewer.style import class_colors
from ._viewer.typed_values import error_message, with_typed_value

_OVERFITTING_CAVEAT = (
    "A card looks better on the rows that it was chosen on. That holds in Test and Score too, as the Learner keeps "
    "these very points. Judge it on other rows, sent to Data."
)
_COLOURS_TIP = " Green or red: the change from the start is more than noise, by a paired test on the same rows."
_NO_MODEL = "Connect a model from Scorecard."
_NO_TRAINING = "This model no longer has its training rows. To edit it, connect them to Training Data."


class OWScorecardViewer(ViewerWidget):
    name = "Scorecard Viewer"
    description = "Read a scorecard, score one case or many, change it, and print it as a form."
    icon = "icons/ScorecardViewer.svg"
    priority = 28
    keywords = (
        "scorecard, viewer, points, risk score, calculator, edit, form, reasons, nomogram, scoring sheet, cut-off"
    )

    class Inputs:
        model = widget.Input("Model", ScorecardModel)
        data = widget.Input("Data", Table, default=True)
        training_data = widget.Input("Training Data", Table)

    class Outputs:
        selected_data = widget.Output("Selected Data", Table)
        annotated_data = widget.Output(ANNOTATED_DATA_SIGNAL_NAME, Table, default=True)
        model = widget.Output("Model", ScorecardModel, dynamic=False)
        learner = widget.Output("Learner", Learner, dynamic=False)

    class Error(widget.OWWidget.Error):
        unusable_data = widget.Msg("{}")

    class Warning(ViewerWidget.Warning):
        new_model = widget.Msg("Another card has arrived. Open the viewer, and choose between it and your edits.")
        stale_counts = widget.Msg(card_sentences.STALE)
        unreadable_edits = widget.Msg("The edits in this workflow could not be read. {}")

    class Information(widget.OWWidget.Information):
        busy = widget.Msg("{}")

    settings_version = 1

    saved_state: dict[str, Any] = Setting({}, schema_only=True)  # This is `state` as plain literals.
    is_editing: bool = Setting(False, schema_only=True)
    plotted_class: str | None = Setting(None, schema_only=True)
    selected_lines: list[str] = Setting([], schema_only=True)
    selected_stretch: list[float] = Setting([], schema_only=True)  # The middles of the plot's first and last bin.

    def __init__(self) -> None:
        super().__init__()
        self.model: ScorecardModel | None = None
        self.training_data: Table | None = None
        self.state = CardState()  # Only `_set_state` replaces it.
        try:
            self.state = CardState.from_literals(self.saved_state)
        except ValueError as error:
            self.Warning.unreadable_edits(str(error))
        self.history = QUndoStack(self)
        self.evaluation: Evaluation | None = None  # While a task runs, it is a step behind `state`.
        self._as_evaluated: Evaluation | None = None  # The same, before the chosen cut-off.
        self._evaluator: Evaluator | None = None
        self._trainer = TeacherTrainer()
        self._model_is_new = False
        self._sent: Any = None  # The model goes out only when this changes, so new Data does not rerun Test and Score.
        self._build()
        self.view.setFocus()
        self._show(None)

    def _build(self) -> None:
        self.question = NewModelQuestion("card", "Keep My Card")
        self.headline, self.title, self.message = HeadlineLabel(), TitleLabel(), MessageLabel()
        self.view, self.case_panel, self.plot = CardTable(self), CasePanel(), CurvePlot()
        self.panel = EditPanel(self.history, self.view)
        self.class_box = ClassBox("The predicted class", "Whose probability is compared with the real rates.")
        self._caveat = QLabel(_OVERFITTING_CAVEAT, wordWrap=True)
        left, right, self._class_row = gui.vBox(None), gui.vBox(None), gui.hBox(None)
        self._class_row.layout().addWidget(QLabel("Plot for:"))
        self._class_row.layout().addWidget(self.class_box, 1)
        for side, parts in (
            (left, (self.title, self.view, self.panel)),
            (right, (self.case_panel, self.plot, self._class_row)),
        ):
            for part in parts:
                side.layout().addWidget(part, int(part in (self.view, self.plot)))
        splitter = QSplitter(Qt.Horizontal, childrenCollapsible=False)
        splitter.addWidget(left)
        splitter.addWidget(right)
        splitter.setSizes([730, 460])
        beside = gui.hBox(self.mainArea)
        main = gui.vBox(beside)
        beside.layout().addWidget(self.cutoff_panel)
        for part in (self.question, self.headline, splitter, self._caveat):
            main.layout().addWidget(part, int(part is splitter))
        bar = gui.hBox(self.mainArea)
        button = partial(self.add_button, bar)
        tip = "Change points and thresholds, and add or remove lines."
        self.edit_button = button("Edit", tip, self._on_edit_toggled, "is_editing")
        bar.layout().addWidget(self.message, 1)
        self.add_cutoff_button(bar, self._on_cutoff_toggled)
        self.copy_button = button(
            "Copy", "Copy the card as tables, and as text after any case.", self.copy_to_clipboard
        )
        self.form_button = button("Paper Form…", "Save one page with tick boxes, as PDF or SVG.", self._save_form)
        self.export_button = button("Export…", "As Excel, SQL, Python, JSON or text.", self.export)

        self.question.answered.connect(self._on_answered)
        self.view.ticked.connect(self._on_ticked)
        # Qt must close a cell's editor before the table is filled again.
        self.view.items.typed.connect(self._on_typed, Qt.QueuedConnection)
        self.view.selection_edited.connect(self._on_lines_selected)
        self.plot.selection_edited.connect(self._on_bins_selected)
        self.plot.cutoff_dragged.connect(self._on_cutoff_dragged)
        self.plot.drag_ended.connect(self._commit)
        self.case_panel.clear_button.clicked.connect(lambda: self._set_case(Case()))
        self.class_box.activated.connect(self._on_class_chosen)
        self.panel.edited.connect(self._on_edited)
        self.panel.restarted.connect(self._start_again)
        self.panel.said.connect(self.message.say)

    @Inputs.model
    def set_model(self, model: ScorecardModel | None) -> None:
        self.model, self._model_is_new = model, True

    @Inputs.data
    @check_sql_input
    def set_data(self, data: Table | None) -> None:
        self.take_data(data)

    @Inputs.training_data
    @check_sql_input
    def set_training_data(self, data: Table | None) -> None:
        self.training_data = data

    def handleNewSignals(self) -> None:
        model_is_new, self._model_is_new = self._model_is_new, False
        # A new card replaces one that was not edited. An edited card stays until the user answers the question.
        if model_is_new and self._has_another_card and not self.state.is_edited:
            self._take_incoming()
        else:
            self._set_state(self.state)

    @property
    def _has_another_card(self) -> bool:
        return self.model is not None and not self.state.knows(self.model)

    def _take_incoming(self) -> None:
        assert self.model is not None
        if self.state.is_edited or self.history.count():
            self.change("take the new card", CardState.of(self.model))
        else:  # There is nothing to go back to.
            self._set_state(CardState.of(self.model))

    def _on_answered(self, take: bool) -> None:
        if take and self.model:
            self._take_incoming()
        elif self.model:
            self.change("keep my card", self.state.keeping_against(self.model))

    def _start_again(self) -> None:
        self.change("start again", CardState.of(self.model) if self.model else CardState(self.state.basis))

    def change(self, name: str, state: CardState) -> None:
        """Every edit comes through here, so every edit can be undone."""
        if state != self.state:
            self.history.push(StateChange(name, self.state, state, self._set_state))

    def _on_edited(self, name: str, items: Sequence[Item]) -> None:
        assert self.evaluation is not None
        if (state := self.state.with_items(items)) == self.state.with_items(self.evaluation.card.items):
            self.message.say("That leaves the card as it is.")
        else:
            self.change(name, state)

    def _training_rows(self) -> Table | None:
        """Without Training Data, they are those of the model that was edited, or else of the new one."""
        tables = [self.training_data, *(model.instances for model in (self.state.model, self.model) if model)]
        return next(filter(None, tables), None)

    def _set_state(self, state: CardState) -> None:
        """Brings the saved setting, the window and the outputs in line with `state`. Undo and Redo call this too."""
        self.state = state = state.linked_to(self.model)
        self.saved_state = state.to_literals()
        self.question.setVisible(self._has_another_card)
        self.Warning.new_model(shown=self._has_another_card)
        self.Error.unusable_data.clear()
        self.cancel()
        training, earlier = self._training_rows(), self._evaluator
        if state.basis is None or (self.model is None and not (state.is_edited and training)):
            self._evaluator = None
            self._trainer.cancel()
            self.on_done(None)
            return
        if earlier is None or not earlier.fits(state, training):
            self._trainer.cancel()
        if earlier is None or not earlier.fits(state, training) or earlier.data is not self.data:
            self._evaluator = Evaluator(state, training, self.data, earlier)
        assert self._evaluator is not None
        if not self._evaluator.is_quick(state):
            self.panel.show_card(None, None)
            self.start(run_as_job, partial(self._evaluator.evaluate, state))
            return
        try:
            with Job() as job:
                evaluation = self._evaluator.evaluate(state, job)
        except ValueError as error:
            self.on_exception(error)
        else:
            self.on_done(evaluation)

    def on_done(self, evaluation: Evaluation | None) -> None:
        self._show(evaluation)
        self._commit()

    def on_exception(self, error: Exception) -> None:
        self.on_done(None)
        self.Error.unusable_data(str(error))

    def on_partial_result(self, status: str) -> None:
        if status and self.task is not None:  # Only a count that waits for the teacher has one.
            self.Information.busy(status if status == compiling.COMPILING else "Fitting the card to its points…")

    @property
    def is_settled(self) -> bool:
        """Whether the window shows the card as it now is."""
        return self.task is None and self.panel.task is None

    def _show(self, evaluation: Evaluation | None) -> None:
        self._as_evaluated = given = evaluation
        if given:
            evaluation = given.with_cutoff_of(
                self.with_chosen_cutoff(given.card, lambda k: given.ranked(k).get(TRAINING))
            )
        self.evaluation, card = evaluation, evaluation.card if evaluation else None
        self.Information.busy.clear()
        notes, problems = (evaluation.notes, evaluation.problems) if evaluation else ([], [])
        self.Warning.suspect_data(text.some_notes(notes), shown=bool(notes))
        self.Error.unusable_data(text.some_notes(problems), shown=bool(problems))
        self.Warning.stale_counts(shown=bool(card and card.counts_are_stale))
        self.headline.show_headline(evaluation.headline if evaluation else None, _OVERFITTING_CAVEAT + _COLOURS_TIP)
        self.title.show_words(*((card_sentences.title(card), card_sentences.instructions(card)) if card else ("", "")))
        for part in (self.copy_button, self.form_button, self.export_button):
            part.setEnabled(card is not None)
        self.case_panel.setVisible(card is not None)
        self._class_row.setVisible(card is not None and not card.has_one_total)
        flagged = card.flagged_class if card else None  # The plot is for the class of a cut-off, which it shows.
        self.class_box.show_classes(
            card.classes if card and not card.has_one_total else (), flagged or self.plotted_class
        )
        self.class_box.setEnabled(flagged is None)
        self._show_cutoff()
        self._show_card()
        self._show_curve()
        self._show_case()
        self._show_editing()

    @property
    def shown_model(self) -> ScorecardModel | None:
        return self.evaluation.model if self.evaluation else None

    def _show_cutoff(self) -> None:
        where, ranked = "", {}
        if self.evaluation and (card := self.evaluation.card).cutoff:
            where = card_sentences.flagged_totals(card) if card.has_one_total else "even if another is likelier"
            ranked = self.evaluation.ranked(card.classes.index(card.cutoff.class_name))
        self.show_consequences(where, ranked)

    def _on_edit_toggled(self) -> None:
        """The two panels take turns, since a small screen has room for one."""
        self.show_cutoff = False
        self._show_cutoff()
        self._show_editing()

    def _on_cutoff_toggled(self) -> None:
        self.is_editing = False
        self._show_editing()
        self._show_cutoff()

    def on_cutoff_changed(self) -> None:
        if self.task is None:  # Otherwise the choice is applied when the task ends.
            self._show(self._as_evaluated)
            if not self.plot.is_dragging:
                self._commit()

    def _on_cutoff_dragged(self, place: float) -> None:
        if self.evaluation and self.plot.curve:
            self.cutoff_panel.drag_to(cutoff_at(self.evaluation.card, self.plot.curve, place))

    def _show_card(self) -> None:
        if (evaluation := self.evaluation) is None:
            self.view.show_sheet(None, ())
            return
        sheet = CardSheet(evaluation.card, evaluation.many_rows, class_colors(evaluation.model.domain.class_var))
        # A line whose threshold was moved has another name, but the same place in its group.
        names = {row.name for row in sheet.rows}
        moved = {row.place for row in self.view.selected_lines if row.name not in names and self.is_editing}
        if self.view.sheet and len(self.view.sheet.rows) == len(sheet.rows):
            self.selected_lines = self.selected_lines + [row.name for row in sheet.rows if row.place in moved]
        self.selected_lines = [name for name in self.selected_lines if name in names]
        self.view.show_sheet(sheet, self.selected_lines)

    def _show_curve(self) -> None:
        curve, bins = None, None
        if self.evaluation:
            curve = curve_of(self.evaluation.card, self.evaluation.many_rows, self.class_box.label)
            bins = tuple(curve.bin_of(np.array(self.selected_stretch)).tolist()) or None
        self.plot.show_curve(curve, bins)

    def _show_case(self) -> None:
        if self.evaluation is None or (sheet := self.view.sheet) is None:
            return
        card, row = sheet.card, self.evaluation.row
        score = score_case(card, case := self.case.over(row))
        self.view.items.set_case(case, score)
        self.case_panel.show_verdict(verdict(card, score), card.classes, sheet.colors, bool(row), bool(self.case))
        ends = (score.totals, score.totals_if_filled)
        self.plot.show_case(*(case_places(card, totals, self.class_box.label) if case else None for totals in ends))

    def _show_editing(self) -> None:
        evaluator, evaluation = self._evaluator, self.evaluation
        can_edit = evaluation is not None and evaluator is not None and evaluator.training is not None
        is_open = self.is_editing and (can_edit or self.state.is_edited)  # Undo and Start Again need no rows.
        self.panel.setVisible(is_open)
        self._caveat.setVisible(is_open)
        self.view.set_editing(is_open and can_edit)
        is_ready = is_open and can_edit and self.task is None
        self.panel.show_card(evaluation.card if evaluation and is_ready else None, evaluator if is_ready else None)
        self.panel.tools.enable(self.state.is_edited, "Start Again")
        self.edit_button.setEnabled(evaluation is not None or self.state.is_edited)
        if is_ready and evaluator and not evaluator.has_teacher:
            compiling.warm_up()
            self._trainer.prepare(evaluator.train_teacher)
        self._show_selection()

    def _show_selection(self) -> None:
        lines, found = self.view.selected_lines, self._output_rows()
        self.panel.show_line(lines[0] if len(lines) == 1 else None)
        if self.evaluation is None:
            kept = " Your edits are kept." if self.state.is_edited else ""
            self.message.say(kept.strip() if self.model else _NO_MODEL + kept)
        elif self.is_editing and self._training_rows() is None:
            self.message.say(_NO_TRAINING, is_error=True)
        elif found and (lines or self.plot.selection):
            where = "on this line" if len(lines) == 1 else "on any of these lines"
            if self.plot.curve and self.plot.selection:
                where = f"with {self.plot.curve.range_text(*self.plot.selection)}"
            n_rows = text.counted(self._is_selected(found[1]).sum(), "row" if self.data else "training row")
            self.message.say(f"Selected: {n_rows} {where}.")
        else:
            self.message.say("")

    def _set_case(self, case: Case) -> None:
        self.keep_case(case)
        self._show_case()
        self._show_selection()

    def _on_ticked(self, row: SheetRow) -> None:
        assert self.view.sheet is not None and self.evaluation is not None
        try:
            self._set_case(typing_in.with_tick(self.view.sheet, self.case, self.evaluation.row, row))
        except ValueError as error:
            self.message.say(str(error), is_error=True)

    def _on_typed(self, row: SheetRow, column: int, words: str) -> None:
        sheet, group = self.view.sheet, row.group
        if sheet is None or row not in sheet.rows:
            return
        try:
            if column == VALUE and row.column:
                self._set_case(with_typed_value(self.case, row.column, words))
            elif group:
                points = typing_in.typed_points(sheet, row, column, words)
                self.panel.edit("change points", lambda card: with_line_points(card, group, row.position, points))
                if self.view.sheet and len(self.view.sheet.rows) < len(sheet.rows):
                    self.message.say("Lines that were worth the same have become one. Undo parts them again.")
        except ValueError as error:
            self.message.say(error_message(error), is_error=True)
            self.view.go_to(row, column)  # So the next try does not land in the next box.

    def _on_lines_selected(self) -> None:
        self.selected_lines, self.selected_stretch = [row.name for row in self.view.selected_lines], []
        self.plot.show_curve(self.plot.curve, None)
        self._show_selection()
        self._commit_rows()

    def _on_bins_selected(self) -> None:
        curve, bins = self.plot.curve, self.plot.selection
        self.selected_stretch = [float(curve.edges[k : k + 2].mean()) for k in bins] if curve and bins else []
        self.selected_lines = []
        self.view.select_lines(())
        self._show_selection()
        self._commit_rows()

    def _on_class_chosen(self) -> None:
        self.plotted_class = self.class_box.currentData()
        self._show_curve()
        self._show_case()
        self._show_selection()
        self._commit_rows()

    def _output_rows(self) -> tuple[Table, ScoredRows] | None:
        """Those on Data. With nothing connected there, they are the training rows."""
        name = TRAINING if self.data is None else DATA
        if self.evaluation is None or name not in self.evaluation.rows:
            return None
        return self.evaluation.tables[name], self.evaluation.rows[name]

    def _is_selected(self, rows: ScoredRows) -> np.ndarray:
        if self.plot.curve and self.plot.selection:
            return outputs.in_bins(rows, self.plot.curve, self.class_box.label, *self.plot.selection)
        return outputs.on_lines(rows, self.selected_lines)

    def _commit(self) -> None:
        model, state = self.evaluation.model if self.evaluation else None, self.state
        source = (state.items, self._evaluator.editing) if self._evaluator and state.is_edited else (state.model,)
        key = (*source, model.scorecard.cutoff) if model else ()
        if key != self._sent:
            self._sent = key
            learner = outputs.learner_output(model) if model else None
            if model and learner:
                learner.name = self.captionTitle or self.name
                model.name = learner.name if state.is_edited else model.name
            self.Outputs.model.send(model)
            self.Outputs.learner.send(learner)
        self._commit_rows()

    def _commit_rows(self) -> None:
        selected = annotated = None
        if self.evaluation and (found := self._output_rows()):
            rows = outputs.annotated_rows(*found, self.evaluation.model.domain.class_var, self._is_selected(found[1]))
            selected, annotated = rows.selected(), rows.annotated()
        self.Outputs.selected_data.send(selected)
        self.Outputs.annotated_data.send(annotated)

    def copy_to_clipboard(self) -> None:
        if self.evaluation:
            card, case = self.evaluation.card, self.case.over(self.evaluation.row)
            about_case = case_text(card, case) if case else ""
            words = "\n\n".join(filter(None, [about_case, card_text(card)]))
            tables = document_tables_html(card, self.evaluation.many_rows)
            self.put_on_clipboard(words, headline_html(self.evaluation.headline) + tables, about_case)

    @property
    def figure(self) -> Figure | None:
        """What Save Image saves."""
        if not (shown := self.evaluation) or not self.plot.curve:
            return None
        return card_figure(shown.card, shown.many_rows, self.plot.curve, shown.headline, self.font())

    def _save_form(self) -> None:
        try:
            path = printing.save_form(self.evaluation.card, self.export_folder, self) if self.evaluation else None
        except OSError as error:
            self.message.say(f"Nothing was saved. {error}", is_error=True)
        else:
            if path:
                self.export_folder = str(path.parent)
                self.message.say(f"Saved {path.name}.")

    def send_report(self) -> None:
        if self.evaluation and self.plot.curve:
            card, font = self.evaluation.card, self.font()
            self.report_raw("Scorecard", printing.report_image(printing.form_figure(card, font)))
            plot = printing.report_image(plot_figure(card, self.plot.curve, font))
            self.report_raw(
                "What a total means", headline_html(self.evaluation.headline) + plot + self.consequences_html
            )
            self.report_caption(_OVERFITTING_CAVEAT)

    def onDeleteWidget(self) -> None:
        self._trainer.shutdown()
        self.panel.shutdown()
        super().onDeleteWidget()
