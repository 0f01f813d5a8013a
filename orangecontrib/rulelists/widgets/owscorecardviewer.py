"""Defines the Scorecard Viewer widget."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

from AnyQt.QtCore import Qt
from Orange.base import Learner
from Orange.data import Table
from Orange.widgets import gui, widget
from Orange.widgets.settings import Setting
from Orange.widgets.utils.sql import check_sql_input

from ..core.editing.published_score import PublishedText
from ..core.evaluation.case import Case
from ..core.evaluation.scored_rows import OTHER, TRAINING
from ..core.model.score_scale import lender_scale, why_no_scale
from ..core.rendering.score_tables import headline_html
from ..core.rendering.scorecard import card_sentences
from ..core.rendering.scorecard.card_printout import groups_html, lines_html
from ..core.rendering.scorecard.card_words import card_words
from ..core.runtime import compiling
from ..core.scorecard import Scorecard
from ..orange.models import ScorecardModel
from ._common.controls import HeadlineLabel, NextStep, filled, stack
from ._common.editor_widget import Banner
from ._common.figures import Figure, report_image
from ._common.model_widget import show_notes
from ._common.survival_plot import survival_figure
from ._common.title_dialog import TitleBar
from ._common.viewer_widget import ViewerWidget
from ._scorecard import card_outputs
from ._scorecard.card_evaluation import CardEvaluation
from ._scorecard.card_outputs import card_figure, plot_figure
from ._scorecard.card_pane import CardPane, CardSelection
from ._scorecard.card_session import CardSession
from ._scorecard.published_dialog import DEFAULT_NAME, PublishedScoreDialog
from ._scorecard.risk_views import CURVES, PLOT
from ._scorecard.scale_dialog import ScaleDialog

_COLOURS_TIP = " Green or red: the change from the start is significant (paired test, p < 0.05)."
_NO_MODEL = "Connect the Model output of Scorecard, or press Published Score to type one."
_ONLY_DATA = (
    "This viewer shows a model. Connect your data to Scorecard, and then Scorecard to this viewer. "
    "Or press Published Score to type one."
)
_NO_TRAINING = "This model no longer has its training rows. To edit it, connect them to Training Data."
_IS_PUBLISHED = "To change a published score, press Published Score."
_OTHER_ROWS = (
    "The card was not trained on the rows marked Other, so its risks may be wrong for them. "
    "Recalibrate keeps the points, and fits the risks to these rows."
)
_UNREADABLE = "This workflow has edits that cannot be read. They stay in the workflow until you discard them."


class OWScorecardViewer(ViewerWidget, CardSession):
    name = "Scorecard Viewer"
    description = "Read a scorecard, score one case or many, change it, and print it as a form."
    icon = "icons/ScorecardViewer.svg"
    priority = 28
    keywords = (
        "scorecard, viewer, points, risk score, calculator, edit, form, reasons, nomogram, scoring sheet, cut-off, "
        "survival, kaplan-meier, credit score, scale, pmml"
    )

    class Inputs(CardSession.Inputs):
        training_data = widget.Input("Training Data", Table)
        model = widget.Input("Model", ScorecardModel)

    class Outputs(CardSession.Outputs):
        model = widget.Output("Model", ScorecardModel, dynamic=False)
        learner = widget.Output("Learner", Learner, dynamic=False)

    class Warning(ViewerWidget.Warning, CardSession.Warning):
        stale_counts = widget.Msg(card_sentences.STALE)
        other_rows = widget.Msg("The card was not trained on this Training Data. To recalibrate it, open the viewer.")
        no_scale = widget.Msg("The scale is not applied. {}")

    settings_version = 3
    typed_score: dict[str, str] = Setting({}, schema_only=True)  # The text of a published score.

    # The cut-off that the user's aim last gave for the edited card. It serves once that card's rows are gone.
    kept_cutoff: float | None = Setting(None, schema_only=True)
    # The arguments of `with_scale`. An empty list takes the model's own scale away, and None keeps it.
    chosen_scale: list[Any] | None = Setting(None, schema_only=True)
    show_unmet_lines: bool = Setting(False)
    show_rates: bool = Setting(False, schema_only=True)
    is_editing: bool = Setting(False, schema_only=True)
    plotted_class: str | None = Setting(None, schema_only=True)
    selected_lines: list[str] = Setting([], schema_only=True)
    selected_stretch: list[float] = Setting([], schema_only=True)
    shown_tab: str = Setting("", schema_only=True)
    curves_for: str = Setting("", schema_only=True)

    def __init__(self) -> None:
        super().__init__()
        self._build()
        self.set_state(self.state)

    @classmethod
    def migrate_settings(cls, settings: dict[str, Any], version: int | None) -> None:
        super().migrate_settings(settings, version)
        if name := settings.pop("score_name", ""):  # A published score's name is now its card's title.
            settings["typed_score"]["title"] = name
            for key in ("basis", "edited"):
                card = settings.get("saved_state", {}).get(key, {})
                if card.get("history", {}).get("points") in ("published", "edited"):
                    card["title"] = name
        if (version or 0) < 2:  # Settings name lines by their labels, and "a, b, any other" is now "any other (a, b)".
            ticks = settings.get("saved_case", {}).get("ticks", {})
            ticks |= {name: re.sub(r"^(.+), any other$", r"any other (\1)", label) for name, label in ticks.items()}
            lines = settings.get("selected_lines", [])
            lines[:] = [re.sub(r"^(.+?): (.+), any other$", r"\1: any other (\2)", line) for line in lines]

    def _build(self) -> None:
        self.unreadable = Banner(_UNREADABLE)
        self.other_rows = Banner(_OTHER_ROWS)
        self.discard_button = self.unreadable.add_button("Discard the Edits", self.discard_unreadable_edits)
        self.recalibrate_button = self.other_rows.add_button("Recalibrate", self.recalibrate)
        self.headline = HeadlineLabel()
        self.title_bar = TitleBar(self.headline, lambda: self.ask_for_title(self._own_card))
        selection = CardSelection(
            self.selected_lines, self.selected_stretch, self.plotted_class, self.shown_tab, self.curves_for
        )
        self.pane = CardPane(self.history, self.proposer, selection)
        self.pane.shows_rates = self.show_rates
        self.next_step = NextStep([self.pane])
        filled(self.mainArea.layout(), [self.unreadable, self.question, self.other_rows, self.title_bar])
        beside = gui.hBox(self.mainArea)
        self.mainArea.layout().setStretchFactor(beside, 1)
        filled(beside.layout(), [stack([self.next_step, self.pane, self.caveat], [self.pane]), self.cutoff_panel])

        bar = gui.hBox(self.mainArea)
        button = partial(self.add_button, bar)
        tip = "Change points and thresholds, and add or remove lines."
        self.edit_button = button("Edit", tip, self._on_edit_toggled, "is_editing")
        self.type_button = button("Published Score…", "Type a score from a paper, or change it.", self._type_score)
        tip = "Show what was observed on each line, beside what the card predicts for the same rows."
        self.rates_button = button("Observed by Line", tip, self._on_rates_toggled, "show_rates")
        bar.layout().addWidget(self.message, 1)
        tip = "Show the total as a lender's score, such as 600, that is higher for safer cases."
        self.scale_button = button("Scale…", tip, self._ask_for_scale)
        self.add_cutoff_button(bar, self._on_cutoff_toggled)
        self.copy_button = button(
            "Copy", "Copy the card as tables, and as text after any case.", self.copy_to_clipboard
        )
        self.form_button = button("Paper Form…", "Save one page with tick boxes, as PDF or SVG.", self._save_form)
        self.add_export_button(bar)

        self.pane.case_edited.connect(self._on_case_edited)
        self.pane.selection_edited.connect(self._on_selection_edited)
        self.pane.view_chosen.connect(self._show_selection)
        self.pane.cutoff_dragged.connect(self.cutoff_panel.drag_to)
        self.pane.notes.linkActivated.connect(self._toggle_unmet_lines)
        self.pane.said.connect(self.message.say)
        self.pane.plot.drag_ended.connect(self.commit)
        self.pane.panel.edited.connect(self.edit_items)
        self.pane.panel.restarted.connect(self.start_again)

    @Inputs.model
    def set_model(self, model: ScorecardModel | None) -> None:
        self.model = model
        self.model_is_new = True

    @Inputs.training_data
    @check_sql_input
    def set_training_data(self, data: Table | None) -> None:
        self.training_data = data

    def _type_score(self) -> None:
        typed = PublishedText(**self.typed_score)
        typed = typed._replace(title=self.typed_title or typed.title)
        dialog = PublishedScoreDialog(typed, self.training_data or self.data, self)
        dialog.setAttribute(Qt.WA_DeleteOnClose)
        dialog.accepted.connect(lambda: self._on_score_typed(dialog))
        dialog.open()

    def _on_score_typed(self, dialog: PublishedScoreDialog) -> None:
        assert dialog.card is not None
        self.typed_score = dialog.typed._asdict()
        if self.typed_title != dialog.card.title:  # It would hide the title that was typed just now.
            self.typed_title = ""
        self.take_typed_card(dialog.card, dialog.data)

    def _ask_for_scale(self) -> None:
        assert self.evaluation is not None
        if reason := why_no_scale(self.evaluation.card):
            self.message.say(reason, is_error=True)
            return
        dialog = ScaleDialog(self.evaluation.card, self)
        dialog.setAttribute(Qt.WA_DeleteOnClose)
        dialog.accepted.connect(lambda: self._on_scale_chosen(dialog))
        dialog.open()

    def _on_scale_chosen(self, dialog: ScaleDialog) -> None:
        own = self._own_card.lender_scale if self._own_card else None
        self.chosen_scale = None if dialog.scale == own else list(dialog.scale or ())
        self._show_choices()

    def _with_chosen_scale(self, evaluation: CardEvaluation) -> CardEvaluation:
        if self.chosen_scale is None:
            return evaluation
        try:
            scale = lender_scale(evaluation.card, *self.chosen_scale) if self.chosen_scale else None
        except ValueError as error:
            self.Warning.no_scale(str(error))
            return evaluation
        return evaluation.with_scale(scale)

    def show_evaluation(self, evaluation: CardEvaluation | None) -> None:
        self.as_evaluated = given = evaluation
        self.Warning.no_scale.clear()
        if given:
            kept = self.kept_cutoff if self.state.is_edited else None
            chosen = self.with_chosen_cutoff(given.card, lambda label: given.ranked(label).get(TRAINING), kept)
            self.kept_cutoff = chosen.cutoff.probability if chosen.cutoff and self.state.is_edited else None
            evaluation = self._with_chosen_scale(given.with_cutoff_of(chosen))
            if (titled := self.titled(evaluation.model)) is not evaluation.model:
                evaluation = replace(evaluation, model=titled)
        self.evaluation = evaluation
        card = evaluation.card if evaluation else None
        self.Information.busy.clear()
        show_notes(self.Warning.suspect_data, evaluation.notes if evaluation else [])
        self.show_errors()
        self.Warning.stale_counts(shown=bool(card and card.counts_are_stale))
        self.Warning.other_rows(shown=bool(evaluation and self.training_data and OTHER in evaluation.editing))
        self.show_caveat(has_test_data=self.data is not None)
        self.title_bar.show_model(card)
        self.headline.show_headline(evaluation.headline if evaluation else None, self.caveat.text() + _COLOURS_TIP)
        for part in (self.rates_button, self.scale_button, self.copy_button, self.form_button, self.export_button):
            part.setEnabled(card is not None)
        self._show_cutoff()
        self._show_card()

    @property
    def _hides_scale(self) -> bool:
        shown = self.evaluation
        return bool(self.is_editing and shown and shown.card.is_scaled and TRAINING in shown.editing)

    def _show_card(self) -> None:
        shown = self.evaluation.in_plain_points() if self.evaluation and self._hides_scale else self.evaluation
        self.pane.show_evaluation(shown, self.case, self.is_editing)
        self.pane.show_notes(self.show_unmet_lines)
        self._show_editing()

    def _toggle_unmet_lines(self) -> None:
        self.show_unmet_lines = not self.show_unmet_lines
        self.pane.show_notes(self.show_unmet_lines)

    def _on_rates_toggled(self) -> None:
        self.pane.show_rates(self.show_rates)
        self.make_room_for(self.pane.view)

    def show_waiting(self) -> None:
        self.pane.panel.show_card(None, None)

    @property
    def shown_model(self) -> ScorecardModel | None:
        return self.evaluation.model if self.evaluation else None

    @property
    def _own_card(self) -> Scorecard | None:
        """The card before the chosen cut-off and scale, and the typed title."""
        return self.as_evaluated.card if self.as_evaluated else None

    def _show_cutoff(self) -> None:
        where = ""
        ranked = {}
        if self.evaluation and (card := self.evaluation.card).cutoff:
            where = card_words(card).flagged_totals()
            ranked = self.evaluation.ranked(card.classes.index(card.cutoff.class_name))
        self.show_consequences(where, ranked)
        self.pane.show_case_panel(only_with_case=not self.cutoff_panel.isHidden())

    def _on_edit_toggled(self) -> None:
        """The two panels take turns, since a small screen has room for one."""
        self.show_cutoff = False
        self._show_cutoff()
        self._show_card()

    def _on_cutoff_toggled(self) -> None:
        self.is_editing = False
        self._show_card()
        self._show_cutoff()
        self.make_room_for(self.pane.view)

    def on_cutoff_changed(self) -> None:
        self.kept_cutoff = None
        self._show_choices()

    def on_title_changed(self) -> None:
        self._show_choices()

    def _show_choices(self) -> None:
        if self.task is None:  # Otherwise the choice is applied when the task ends.
            self.show_evaluation(self.as_evaluated)
            if not self.pane.plot.is_dragging:
                self.commit()

    def _show_editing(self) -> None:
        evaluation = self.evaluation
        is_locked = self.Warning.unreadable_edits.is_shown()  # A new edit would overwrite the unreadable ones.
        self.unreadable.setVisible(is_locked)
        tables = evaluation.editing if evaluation and not is_locked else {}
        table = tables.get(TRAINING)
        is_open = self.is_editing and (table is not None or self.state.is_edited)  # Undo and Start Again need no rows.
        self.pane.panel.setVisible(is_open)
        self.caveat.setVisible(is_open)
        self.scale_button.setVisible(not is_open)
        self.pane.view.set_editing(is_open and table is not None)
        is_ready = is_open and table is not None and self.task is None
        self.pane.panel.show_card(evaluation.card if evaluation and is_ready else None, table if is_ready else None)
        self.pane.panel.tools.enable(self.state.is_edited, "Start Again")
        self.type_button.setEnabled(not is_locked)
        self.edit_button.setEnabled((evaluation is not None or self.state.is_edited) and not is_locked)
        self.other_rows.setVisible(OTHER in tables and (self.training_data is not None or self.is_editing))
        if is_ready and table and not table.has_teacher:
            compiling.warm_up()
            self.trainer.prepare(table.train_teacher)
        self._show_selection()

    def _show_selection(self) -> None:
        self.selected_lines, self.selected_stretch, self.plotted_class, self.shown_tab, self.curves_for = (
            self.pane.selection
        )
        lines = self.pane.view.selected_lines
        self.pane.panel.show_line(lines[0] if len(lines) == 1 else None)
        is_empty = self.evaluation is None and self.model is None and not self.state.is_edited
        was_empty = self.pane.isHidden()
        self.next_step.say((_NO_MODEL if self.data is None else _ONLY_DATA) * is_empty)
        if was_empty and not is_empty:
            self.pane.view.setFocus()
        if self.evaluation is None:
            self.message.say("Your edits are kept." * self.state.is_edited)
        elif self.is_editing and TRAINING not in self.evaluation.editing:
            or_recalibrate = " Or press Recalibrate." if OTHER in self.evaluation.editing else ""
            reason = _IS_PUBLISHED if self.evaluation.card.published_risks else _NO_TRAINING
            self.message.say(reason + or_recalibrate, is_error=True)
        elif self._hides_scale:
            self.message.say("The scale is hidden while you edit.")
        elif name := self.evaluation.output_name:
            self.message.say(self.pane.selection_text(self.evaluation.rows[name]))
        else:
            self.message.say("")

    def _on_case_edited(self, case: Case) -> None:
        self.keep_case(case)
        self.pane.show_case(case)
        self._show_selection()

    def _on_selection_edited(self) -> None:
        self._show_selection()
        self._commit_rows()

    @property
    def output_name(self) -> str:
        """A published score is named by its title, or else by a renamed widget."""
        caption = super().output_name
        if self.state.edited is None or self.state.edited.history.points == "learned" or not self.typed_score:
            return caption
        return self.typed_title or self.state.edited.title or (DEFAULT_NAME if caption == self.name else caption)

    def commit(self) -> None:
        model = self.evaluation.model if self.evaluation else None
        state = self.state
        key = (model.scorecard, state.model, model.domain, id(model.instances), self.output_name) if model else ()
        self.send_on_change(key, lambda: (model, model and card_outputs.learner_output(model)), state.is_edited)
        self._commit_rows()

    def _commit_rows(self) -> None:
        rows = None
        if (evaluation := self.evaluation) and (name := evaluation.output_name):
            rows = card_outputs.annotated_rows(evaluation, name, self.pane.is_selected(evaluation.rows[name]))
        self.send_rows(rows)

    def copy_to_clipboard(self) -> None:
        if self.evaluation:
            self.put_on_clipboard(*card_outputs.clipboard_content(self.evaluation, self.case, self.pane.rates))

    @property
    def figure(self) -> Figure | None:
        """What Save Image saves."""
        if not (shown := self.evaluation) or not self.pane.plot.curve:
            return None
        views = self.pane.views
        if views.shown_tab == CURVES and views.survival.curves:
            return survival_figure(views.survival.curves, self.font(), views.survival.stressed)
        if views.shown_tab != PLOT:
            return card_outputs.table_figure(shown, self.font())
        return card_figure(shown, self.pane.plot.curve, self.font())

    def _save_form(self) -> None:
        try:
            path = card_outputs.save_form(self.evaluation.card, self.export_folder, self) if self.evaluation else None
        except OSError as error:
            self.message.say(f"Nothing was saved. {error}", is_error=True)
        else:
            if path:
                self.export_folder = str(path.parent)
                self.message.say(f"Saved {path.name}.")

    def send_report(self) -> None:
        if self.evaluation and self.pane.plot.curve:
            card = self.evaluation.card
            font = self.font()
            self.report_raw("Scorecard", report_image(card_outputs.form_figure(card, font)))
            if rates := self.pane.rates:
                self.report_raw("Observed by line", lines_html(card, self.evaluation.many_rows, rates))
            plot = report_image(plot_figure(card, self.pane.plot.curve, font))
            self.report_raw(
                self.pane.plot.curve.name, headline_html(self.evaluation.headline) + plot + self.consequences_html
            )
            for name, curves in self.evaluation.curves.items():
                self.report_raw("", report_image(survival_figure(curves, font)) + groups_html(name, curves))
            self.report_caption(self.caveat.text())
