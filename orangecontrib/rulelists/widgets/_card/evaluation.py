"""Fits and tries the card. A `CardState` goes in, and an `Evaluation` with all that is shown of it comes out.

Nothing here touches the window, so it can run in a background thread.
"""

from __future__ import annotations

import threading
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from Orange.data import Table

from ...core.counting.written import RuleMatcher
from ...core.editing.card_editor import CardEditor
from ...core.model.parsing import Vocabulary
from ...core.runtime.job import Job
from ...core.scorecard import Scorecard
from ...core.showing import text
from ...core.showing.card_curve import TRAINING
from ...core.showing.card_rows import ScoredRows
from ...core.showing.card_sentences import size_text, stored_scores
from ...core.showing.case import Case
from ...core.showing.flagging import RankedRows
from ...core.showing.headline import START, Headline, ScoreRow
from ...core.showing.scores import Score, intervals
from ...core.table.columns import Cells
from ...models import ScorecardModel
from ...tables import read_weights, target_problem, training_table
from .._editor.preprocessing import to_compute, with_columns
from .._editor.starting_list import vocabulary_of
from .._viewer.applying import BACKGROUND_ROWS, read_target
from .state import CardState

DATA = "Data"
_MOST_ROWS_AT_ONCE = 250_000  # Once its columns are read, an edit on so many rows holds the window only for a moment.


class TriedTable:
    """A table on which cards are tried. It keeps their columns, and the rows that meet each condition."""

    def __init__(self, data: Table) -> None:
        self.data, self.notes = data, list[str]()
        self._weights = read_weights(data)
        self._cells: dict[str, Cells] = {}
        self._named: dict[str, set[str]] = {}  # How a column is read depends on the values that are asked for.
        self._target: list[Cells | None] = []
        self._matcher = RuleMatcher(self._cells.__getitem__, len(data))

    def scored(self, model: ScorecardModel) -> ScoredRows:
        """Raises `ValueError` if the table lacks a column, or holds something else in it."""
        card, raw = model.scorecard, model.raw_table(self.data, self.notes.append)
        for column, values in card.named_values().items():
            if column.name not in self._cells or not self._named[column.name].issuperset(values):
                is_read_again = column.name in self._cells
                self._cells[column.name], self._named[column.name] = raw.read_as(column, values), set(values)
                if is_read_again:
                    self._matcher = RuleMatcher(self._cells.__getitem__, len(self.data))
        self._target = self._target or [read_target(card, self.data, self.notes.append)]
        return ScoredRows.of(card, self._matcher.meeting, self._target[0], self._weights)

    def first_row(self, card: Scorecard) -> Case:
        return Case.of_row({column: self._cells[column.name] for column in card.columns})


def _as_the_model_reads(data: Table, model: ScorecardModel | None) -> Table:
    return with_columns(data, to_compute(model.domain.variables if model else (), data.domain))


class EditedTable:
    """The training rows, with their columns as the card reads them."""

    def __init__(self, data: Table, basis: Scorecard, model: ScorecardModel | None) -> None:
        if problem := target_problem(data.domain):
            raise ValueError(problem)
        self._data = data
        self._rows = _as_the_model_reads(data, model)
        self.editor = CardEditor(training_table(self._rows, data), basis)

    def model_of(self, card: Scorecard) -> ScorecardModel:
        model = ScorecardModel(card, self._rows.domain, self._data.domain)
        model.instances = self._data
        return model


@dataclass(frozen=True, eq=False)
class Evaluation:
    model: ScorecardModel
    tables: dict[str, Table]  # The training rows and Data by their names, as far as there are any.
    rows: dict[str, ScoredRows]  # For each of those on which the card can be tried.
    start_rows: dict[str, ScoredRows] | None  # The same for the card from which the edits started. None with no edits.
    row: Case  # From Data, if that is one row.
    notes: list[str]
    problems: list[str]

    @cached_property
    def card(self) -> Scorecard:
        """The model's, read by the class that its points are for."""
        card = self.model.scorecard
        return card if card.points_class is None else card.with_target_class(card.points_class)

    @property
    def many_rows(self) -> dict[str, ScoredRows]:
        """`rows` without a single row, which is shown as the case."""
        return {name: found for name, found in self.rows.items() if name != DATA or not self.row}

    def ranked(self, label: int) -> dict[str, RankedRows]:
        """Each set of rows by its probability of a class. The card's record stands in for absent training rows."""
        found = {name: RankedRows.of_card(rows, label) for name, rows in self.many_rows.items()}
        recorded = None if TRAINING in found else RankedRows.of_record(self.card, label)
        return found if recorded is None else {TRAINING: recorded} | found

    def with_cutoff_of(self, card: Scorecard) -> Evaluation:
        def changed(sets: dict[str, ScoredRows]) -> dict[str, ScoredRows]:
            return {name: replace(rows, card=rows.card.with_cutoff_of(card)) for name, rows in sets.items()}

        if card.cutoff == self.card.cutoff:
            return self
        model = self.model.wrapping(self.model.scorecard.with_cutoff_of(card))
        return replace(
            self, model=model, rows=changed(self.rows), start_rows=self.start_rows and changed(self.start_rows)
        )

    @cached_property
    def headline(self) -> Headline:
        card, is_edited, score_rows = self.card, self.start_rows is not None, []
        for name, found in self.many_rows.items():
            if not found.tally.is_scored:
                continue
            baseline, changes = found.scores_with_no_items, frozenset[Score]()
            if self.start_rows is not None:
                start = self.start_rows.get(name)
                baseline = start.scores if start else dict.fromkeys(found.scores, float("nan"))
                changes = found.real_changes(start) if start else changes
            ends = intervals(found.card, found.outcomes.probabilities if name == DATA else None, found.tally)
            score_rows.append(ScoreRow(name, found.tally.known.sum(), found.scores, baseline, changes, ends))
        title = text.capitalized(size_text(card))
        if score_rows or not (stored := stored_scores(card)):
            baseline_name = START if is_edited else "with no items"
            return Headline(title + ", edited" * is_edited, score_rows, baseline_name, card.cutoff is not None)
        return Headline(title, [ScoreRow(TRAINING, card.class_counts.sum(), stored, stored)], "")


class Evaluator:
    """Evaluates any edits of one card on fixed tables. It takes over the teacher of an `earlier` one, if it fits."""

    def __init__(self, state: CardState, training: Table | None, data: Table | None, earlier: Evaluator | None) -> None:
        assert state.basis is not None
        self._basis, self._model, self.training, self.data = state.basis, state.model, training, data
        self._tables = {name: TriedTable(table) for name, table in ((TRAINING, training), (DATA, data)) if table}
        self._start_rows: dict[str, ScoredRows] = {}
        self.editing: EditedTable | None = earlier.editing if earlier and earlier.fits(state, training) else None
        self._reading = threading.Lock()
        self._has_read = False

    def fits(self, state: CardState, training: Table | None) -> bool:
        return self._basis is state.basis and self._model is state.model and self.training is training

    @property
    def has_teacher(self) -> bool:
        return self.editing is not None and self.editing.editor.has_teacher

    def is_quick(self, state: CardState) -> bool:
        n_rows = sum(len(table.data) for table in self._tables.values())
        can_fit = not state.is_edited or self.has_teacher or self.training is None
        return can_fit and n_rows <= (_MOST_ROWS_AT_ONCE if self._has_read else BACKGROUND_ROWS)

    def edited_table(self, job: Job) -> EditedTable:
        assert self.training is not None
        with job.holding(self._reading):
            self.editing = self.editing or EditedTable(self.training, self._basis, self._model)
        return self.editing

    def train_teacher(self, job: Job) -> None:
        self.edited_table(job).editor.cases(job)

    @cached_property
    def vocabulary(self) -> Vocabulary | None:
        """What a typed line may name. It needs no rows, so it is there at once."""
        if self.training is None or target_problem(self.training.domain):
            return None
        return vocabulary_of(_as_the_model_reads(self.training[:1], self._model).domain)

    def evaluate(self, state: CardState, job: Job) -> Evaluation:
        """Raises `ValueError` if edits cannot be fitted. A table on which the card cannot be tried is left out."""
        model = start = self._model or ScorecardModel(self._basis)
        if state.items is not None:
            if self.training is None:
                raise ValueError("Your edits are kept, but they need the training rows. Connect Training Data.")
            table = self.edited_table(job)
            model = table.model_of(table.editor.count(state.items, job))
            start = self._model or table.model_of(self._basis)
        rows, problems = {}, []
        for name, tried in self._tables.items():
            if state.is_edited and name not in self._start_rows:
                with suppress(ValueError):  # The first card may need a column that the edited one does not.
                    self._start_rows[name] = tried.scored(start)
            try:
                rows[name] = tried.scored(model)
            except ValueError as error:
                problems.append(f"{name}: {error}")
        self._has_read = True
        is_one_row = DATA in rows and len(self._tables[DATA].data) == 1
        row = self._tables[DATA].first_row(model.scorecard) if is_one_row else Case()
        notes = list(dict.fromkeys(self._tables[DATA].notes)) if DATA in self._tables else []
        tables = {name: tried.data for name, tried in self._tables.items()}
        start_rows = dict(self._start_rows) if state.is_edited else None
        evaluation = Evaluation(model, tables, rows, start_rows, row, notes, problems)
        _ = evaluation.headline  # On a large table this takes a while, and here it does not hold the window.
        return evaluation
