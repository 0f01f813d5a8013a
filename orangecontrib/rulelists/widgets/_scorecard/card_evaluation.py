"""Scores the viewer's card on the connected rows.

Nothing here touches the window, so it can run in a background thread.
"""

from __future__ import annotations

import operator
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from Orange.data import Domain, Table

from ...core.editing.card_editor import CardEditor
from ...core.evaluation.case import Case
from ...core.evaluation.cutoffs import RankedRows
from ...core.evaluation.life_table import FollowUp
from ...core.evaluation.line_rates import line_rates
from ...core.evaluation.scored_rows import DATA, OTHER, TRAINING, CardRows
from ...core.evaluation.survival_fitting import check_events, followed_times
from ...core.evaluation.updating import update_doubts
from ...core.learning.training.training_table import TrainingTable
from ...core.model.history import History
from ...core.model.score_scale import LenderScale
from ...core.model.scorecard import SAME_SCALE
from ...core.model.vocabulary import Vocabulary
from ...core.rendering import text
from ...core.rendering.score_tables import Headline, ScoreRow, headline_of
from ...core.rendering.scorecard.card_sentences import NO_POINTS, size_text, stored_scores
from ...core.rendering.scorecard.line_columns import ShownRates
from ...core.rendering.scorecard.risk_groups import RiskGroups, group_curves
from ...core.rendering.survival_curves import SurvivalCurves
from ...core.runtime.job import Job
from ...core.scorecard import Scorecard
from ...orange.applying import BACKGROUND_ROWS, TableScorer
from ...orange.models import ScorecardModel
from ...orange.preprocessing import to_compute, with_columns
from ...orange.tables import class_variable, column_of, target_problem, training_table, vocabulary_of
from .card_state import CardState, has_same_rows

_FITTED_TO_OTHER_ROWS = (
    "This workflow saved your points without their risks. The risks are now fitted to the connected rows, "
    "which are not those that the card was learned from."
)
_MOST_ROWS_AT_ONCE = 250_000  # Once its columns are read, an edit on so many rows holds the window only for a moment.


class CardEditingTable:
    """Rows to which edits of the card `basis` are fitted, with their columns as its `model` reads them."""

    def __init__(self, data: Table, basis: Scorecard, model: ScorecardModel | None) -> None:
        self.data = data
        self._basis = basis
        self._model = model
        self._editor: CardEditor | None = None
        self._reading = threading.Lock()

    def _as_the_model_reads(self, data: Table) -> Table:
        return with_columns(data, to_compute(self._model.domain.variables if self._model else (), data.domain))

    @cached_property
    def domain(self) -> Domain:
        return self._as_the_model_reads(self.data[:1]).domain

    @cached_property
    def vocabulary(self) -> Vocabulary:
        """What a typed line may name. It needs no rows, so it is there at once."""
        return vocabulary_of(self.domain)

    @property
    def has_teacher(self) -> bool:
        return self._editor is not None and self._editor.has_teacher

    def editor(self, job: Job) -> CardEditor:
        """Raises `ValueError` if the rows have another target than the card."""
        with job.holding(self._reading):
            if problem := target_problem(self.data.domain):
                raise ValueError(problem)
            if self._editor is None:
                training = training_table(self._as_the_model_reads(self.data), self.data)
                self._editor = CardEditor(training, _with_followed_times(self._basis, training))
        return self._editor

    def train_teacher(self, job: Job) -> None:
        self.editor(job).examples(job)


def _with_followed_times(card: Scorecard, training: TrainingTable) -> Scorecard:
    """Drops the times that a recalibration to these rows has dropped, so that the card can still be edited."""
    target = text.survival_target(card)
    if target is None or training.times is None:
        return card
    outcomes: Any = training.outcomes
    follow_up = FollowUp.of(outcomes, target.event, training.weights)
    check_events(follow_up, target.name, target.event)
    return replace(card, target=replace(target, times=followed_times(target, follow_up)))


def _holds(domain: Domain, card: Scorecard) -> bool:
    """Whether a domain has the card's target, and each of its columns as the card reads it."""
    if {variable.name for variable in domain.class_vars} != set(card.target.column_names):
        return False
    target = class_variable(domain)
    if target is None or (target.name, tuple(getattr(target, "values", ()))) != (card.target.name, card.classes):
        return False
    own = {variable.name: variable for variable in domain.attributes}
    pairs = [(column, column_of(own[column.name])) for column in card.columns if column.name in own]
    is_alike = (here == column and column.recipe in (None, here.recipe) for column, here in pairs)
    return len(pairs) == len(card.columns) and all(is_alike)


def with_preprocessing_of(model: ScorecardModel | None, state: CardState) -> CardState:
    """A workflow saves no preprocessing. Another model can supply it, if its rows then give the first card's counts."""
    basis = state.basis
    if basis is None or state.model is not None or model is None or not model.instances:
        return state
    if not has_same_rows(basis, model.scorecard) or not _holds(model.domain, basis):
        return state
    restored = model.wrapping(basis)
    return replace(state, model=restored) if TableScorer(model.instances).scored(restored).are_training_rows else state


@dataclass(frozen=True, eq=False)
class CardEvaluation:
    model: ScorecardModel
    tables: dict[str, Table]  # The training rows, other rows and Data by their names, as far as there are any.
    rows: dict[str, CardRows]  # For each of those on which the card can be tried.
    start_rows: dict[str, CardRows] | None  # The same for the card from which the edits started. None with no edits.
    row: Case  # From Data, if that is one row.
    notes: list[str]
    problems: list[str]
    editing: dict[str, CardEditingTable]  # For the training rows and the other rows.
    _rates: dict[int, ShownRates] = field(default_factory=dict)  # Copies with another cut-off share these.

    @cached_property
    def card(self) -> Scorecard:
        """The model's, read by the class that its points are for."""
        card = self.model.scorecard
        return card.with_target_class(card.points_class or card.target_class)

    @property
    def many_rows(self) -> dict[str, CardRows]:
        """`rows` without a single row, which is shown as the case."""
        return {name: found for name, found in self.rows.items() if name != DATA or not self.row}

    def ranked(self, label: int) -> dict[str, RankedRows]:
        """Each set of rows by its probability of a class. The card's record stands in for absent training rows."""
        found = {name: rows.ranked(label) for name, rows in self.many_rows.items()}
        recorded = None if TRAINING in found else RankedRows.of_record(self.card, label)
        return found if recorded is None else {TRAINING: recorded} | found

    def rates(self, label: int | None) -> ShownRates:
        """Compares the lines for a class. With no `label`, that is the card's own class, or else the commonest."""
        choices = label, self.card.shown_class(), int(self.card.class_counts.argmax())
        label = next(choice for choice in choices if choice is not None)
        if label not in self._rates:
            found = {name: line_rates(rows, label) for name, rows in self.many_rows.items() if rows.tally.is_scored}
            self._rates[label] = ShownRates(label, found)
        return self._rates[label]

    def with_cutoff_of(self, card: Scorecard) -> CardEvaluation:
        return self if card.cutoff == self.card.cutoff else self._restated(lambda own: own.with_cutoff_of(card))

    def with_scale(self, scale: LenderScale | None) -> CardEvaluation:
        is_same = scale == self.card.lender_scale
        return self if is_same else self._restated(lambda card: replace(card, lender_scale=scale))

    def in_plain_points(self) -> CardEvaluation:
        """Edits are typed in whole points, since each edit can change what a point is worth on a scale."""
        plain = partial(replace, lender_scale=None, published_scale=SAME_SCALE)
        return self._restated(plain) if self.card.is_scaled else self

    def _restated(self, change: Callable[[Any], Scorecard]) -> CardEvaluation:
        """Applies a change that leaves every row's total as it is."""

        def changed(sets: dict[str, CardRows]) -> dict[str, CardRows]:
            return {name: replace(rows, model=change(rows.model)) for name, rows in sets.items()}

        model = self.model.wrapping(change(self.model.scorecard))
        return replace(
            self, model=model, rows=changed(self.rows), start_rows=self.start_rows and changed(self.start_rows)
        )

    @cached_property
    def headline(self) -> Headline:
        title = text.capitalized(size_text(self.card))
        if self.start_rows is not None:
            title += ", edited"
        found = headline_of(title, self.many_rows, self.start_rows, NO_POINTS)
        if found.score_rows or not (stored := stored_scores(self.card)):
            return found
        return Headline(title, [ScoreRow(TRAINING, self.card.class_counts.sum(), stored, stored)], "")

    @cached_property
    def risk_groups(self) -> RiskGroups | None:
        """Only a card for the time to an event has them."""
        return RiskGroups.of(self.card) if text.survival_target(self.card) else None

    @cached_property
    def curves(self) -> dict[str, SurvivalCurves]:
        return group_curves(self.many_rows)

    @property
    def output_name(self) -> str | None:
        """Names the rows that are sent on: those on Data, or else those on Training Data, or else the model's."""
        names = (DATA,) if DATA in self.tables else (OTHER, TRAINING)
        return next((name for name in names if name in self.rows), None)


def _time_notes(evaluation: CardEvaluation, basis: Scorecard) -> list[str]:
    """Says what the rows cannot tell about the time to an event."""
    target = text.survival_target(evaluation.card)
    if target is None:
        return []
    original: Any = basis.target
    notes = [
        f"The rows that the risks were fitted to cannot tell the risk by {original.time_text(time)}, so it is left out."
        for time in original.times
        if time not in target.times
    ]
    for name, rows in evaluation.many_rows.items():
        domain = evaluation.tables[name].domain
        lacks_a_column = any(column not in domain for column in target.column_names)
        if rows.table.target is None and domain.class_vars and lacks_a_column:
            notes.append(
                f"{name} is not scored. The card needs the time '{target.time_name}' and the event '{target.name}'."
            )
    for name, curves in evaluation.curves.items():
        if (end := curves.table.times[-1]) < target.main_time:
            notes.append(
                f"{name}: the follow-up ends at {target.time_text(float(f'{end:.4g}'))}, so no risk by "
                f"{target.time_text()} is observed. Check that the times have the same unit as in training."
            )
    return notes


class Tables(NamedTuple):
    """What the widget's inputs offer. Any may be absent."""

    data: Table | None
    training_data: Table | None
    rows_of_new_model: Table | None


class CardEvaluator:
    """Evaluates any edits of one card on fixed tables. It takes over the teachers of an `earlier` one, if they fit.

    The card's own training rows are the first that give the counts which it remembers, of Training Data and the
    rows of its models.
    """

    def __init__(self, state: CardState, inputs: Tables, earlier: CardEvaluator | None) -> None:
        assert state.basis is not None
        self._basis = state.basis
        self._model = state.model
        self._data = TableScorer(inputs.data) if inputs.data else None
        self._inputs = inputs
        possible = [inputs.training_data, self._model.instances if self._model else None, inputs.rows_of_new_model]
        if self._basis.history != History() and not self._basis.published_risks and not any(possible):
            possible.append(inputs.data)  # A typed or an updated card's risks may have been fitted to Data.
        candidates = {id(table): table for table in possible if table}.values()
        self._candidates = [TableScorer(table) for table in candidates]
        kept = earlier._editing if earlier and earlier._is_for_card(state) else {}
        self._editing: dict[int, CardEditingTable] = {
            id(table): kept.get(id(table)) or CardEditingTable(table, self._basis, self._model) for table in candidates
        }
        self._start_rows: dict[TableScorer, CardRows] = {}
        self._has_read = False

    def _is_for_card(self, state: CardState) -> bool:
        return self._basis is state.basis and self._model is state.model

    def fits(self, state: CardState, inputs: Tables) -> bool:
        return self._is_for_card(state) and all(map(operator.is_, self._inputs, inputs))

    def is_quick(self, state: CardState) -> bool:
        n_rows = sum(len(tried.data) for tried in (*self._candidates, self._data) if tried)
        must_fit = state.lacks_risks and self._candidates
        return not must_fit and n_rows <= (_MOST_ROWS_AT_ONCE if self._has_read else BACKGROUND_ROWS)

    def _whole_card(self, state: CardState, job: Job) -> tuple[Scorecard, list[str]]:
        """The edited card and any warning. Edits of release 0.3 get the risks that they had there."""
        assert state.edited is not None
        if not state.lacks_risks:
            return state.edited, []
        if not self._candidates:
            raise ValueError("Your edits are kept, but they need the training rows. Connect Training Data.")
        tried = self._candidates[0]
        card = self._editing[id(tried.data)].editor(job).recalibrate(state.edited, job, as_in_release_0_3=True)
        start = self._scored_by_basis(tried)
        return card, [] if start and start.are_training_rows else [_FITTED_TO_OTHER_ROWS]

    def _scored_by_basis(self, tried: TableScorer) -> CardRows | None:
        if tried not in self._start_rows:
            with suppress(ValueError):  # The first card may need a column that the edited one does not.
                self._start_rows[tried] = tried.scored(self._model or ScorecardModel(self._basis))
        return self._start_rows.get(tried)

    def _model_of(self, card: Scorecard, own: Table | None) -> ScorecardModel:
        """Wraps a card as an Orange model.

        It preprocesses rows as the first model did. Only the card's own rows may add columns to that one's.
        """
        domains = [(self._model.domain, self._model.original_domain)] if self._model else []
        if own is not None and own.domain.class_vars:
            domains.append((self._editing[id(own)].domain, own.domain))
        fitting = (pair for pair in domains if _holds(pair[0], card))
        model = ScorecardModel(card, *next(fitting, ()))
        model.instances = own
        return model

    def _own_rows(self, card: Scorecard) -> TableScorer | None:
        for tried in self._candidates:
            # A preprocessor may have left out some of the learner's rows, and then the counts differ.
            if self._model and tried.data is self._model.instances and card.training == self._basis.training:
                return None if card.counts_are_stale else tried
            with suppress(ValueError):
                if tried.scored(self._model_of(card, tried.data)).are_training_rows:
                    return tried
        return None

    def evaluate(self, state: CardState, job: Job) -> CardEvaluation:
        """A table on which the card cannot be tried is left out."""
        card, notes = self._whole_card(state, job) if state.is_edited else (self._basis, [])
        own = self._own_rows(card)
        model = self._model_of(card, own.data if own else None)
        if self._model and not state.is_edited:
            model = self._model
        other = self._candidates[0] if self._candidates and self._candidates[0] is not own else None
        tables = {name: tried for name, tried in ((TRAINING, own), (OTHER, other), (DATA, self._data)) if tried}
        rows = {}
        problems = []
        row = Case()
        for name, tried in tables.items():
            try:
                if name == DATA:
                    applied = tried.applied(model)
                    rows[name] = applied.rows
                    row = applied.row or row
                    notes = notes + applied.notes
                else:
                    rows[name] = tried.scored(model)
            except ValueError as error:
                if name == DATA or tried.data is self._inputs.training_data:  # A new model's rows need not fit.
                    problems.append(f"{'Data' if name == DATA else 'Training Data'}: {error}")
        if own is not None and TRAINING in rows and (card.is_recalibrated or card.history.has_fitted_risks):
            before = self._scored_by_basis(own)
            doubts = own.doubts(rows[TRAINING].table) + (update_doubts(before) if before else [])
            notes = notes + list(map(str, doubts))
        start_rows = None
        if state.is_edited and not (card.history != History() and state.edited == state.basis):
            start_rows = {name: found for name, tried in tables.items() if (found := self._scored_by_basis(tried))}
        self._has_read = True
        editing = {name: self._editing[id(tables[name].data)] for name in rows if name != DATA}
        data = {name: tried.data for name, tried in tables.items()}
        if self._inputs.data is not None:  # Even if it has no rows, no others are sent on in its place.
            data[DATA] = self._inputs.data
        evaluation = CardEvaluation(model, data, rows, start_rows, row, notes, problems, editing)
        # On a large table these take a while, and here they do not hold the window.
        _ = evaluation.headline, evaluation.curves
        evaluation.notes.extend(_time_notes(evaluation, self._basis))
        return evaluation
