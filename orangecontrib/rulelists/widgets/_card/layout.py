"""The card as the rows and columns of a table. A card and its counts go in, and a `CardSheet` comes out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...core.scorecard import Scorecard
from ...core.showing import text
from ...core.showing.card_lines import CardLine, LineGroup, line_groups, line_text
from ...core.showing.card_rows import ScoredRows
from ...core.showing.card_sentences import points_text, start_text
from ...core.table.columns import Column
from ...core.table.spelling import one_line

TITLE, VALUE, LINE, FIRST_POINTS = range(4)  # The table's columns. After the points come the counts of rows.


class SheetRow(NamedTuple):
    """A line of the card. Without a `group`, it is the start, or a column that counts only together with another."""

    title: str  # Only the first row of a group has one.
    label: str
    column: Column | None = None  # The case's value for this column is typed here.
    group: LineGroup | None = None
    group_index: int = 0
    position: int = 0

    @property
    def line(self) -> CardLine:
        assert self.group is not None
        return self.group.lines[self.position]

    @property
    def name(self) -> str:
        """Settings name lines by their words, so that they never land on other lines of another card."""
        return line_text(self.group, self.line) if self.group else ""

    @property
    def place(self) -> tuple[int, int] | None:
        return (self.group_index, self.position) if self.group else None

    @property
    def is_pair(self) -> bool:
        return self.group is not None and self.group.column is None


class CardSheet:
    def __init__(self, card: Scorecard, counted: Mapping[str, ScoredRows], colors: Sequence[str]) -> None:
        """`counted` holds each set of rows by its name, and `colors` the colour of each class."""
        self.card, self.colors, self._counted = card, colors, list(counted.values())
        self.labels = [0] if card.has_one_total else np.flatnonzero(card.class_counts).tolist()
        of_points = [card.classes[label] for label in self.labels] if not card.has_one_total else ["Points"]
        self.headings = ["Column", "This case", "Line", *(["Amount"] if card.is_numeric else of_points)]
        self.headings[FIRST_POINTS:] = [one_line(name).replace(" ", "\n", 1) for name in self.headings[FIRST_POINTS:]]
        self.first_count = len(self.headings)
        self.headings += [f"{name}\nrows" for name in counted]
        groups = line_groups(card)
        lines = [
            SheetRow("" if place else group.title, line.label, None if place else group.column, group, index, place)
            for index, group in enumerate(groups)
            for place, line in enumerate(group.lines)
        ]
        with_ladders = {group.column for group in groups}
        self.rows = [
            *([SheetRow("Start", "every case")] if card.points_class is None else []),
            *(row for row in lines if not row.is_pair),
            *(SheetRow(c.name, "counts only in the lines below", c) for c in card.columns if c not in with_ladders),
            *(row for row in lines if row.is_pair),
        ]
        points = np.concatenate([[0], *(np.ravel(row.line.points) for row in lines)])
        self.lowest, self.highest = float(points.min()), float(points.max())

    def is_points(self, column: int) -> bool:
        return FIRST_POINTS <= column < self.first_count

    def label_at(self, column: int) -> int:
        """The class whose points a column holds."""
        return int(self.labels[column - FIRST_POINTS])

    def points(self, row: SheetRow, column: int) -> float:
        return float(np.ravel(row.line.points)[self.label_at(column)])

    def share(self, row: SheetRow, column: int) -> float:
        """Of all rows, for a column of counts."""
        return self._count(row, column) / (float(self._counted[column - self.first_count].tally.rows.sum()) or 1)

    def _count(self, row: SheetRow, column: int) -> float:
        return self._counted[column - self.first_count].rows_by_line[row.group_index][row.position]

    def text(self, row: SheetRow, column: int) -> str:
        """The case's values are not the sheet's to know."""
        if column < FIRST_POINTS:
            return (row.title, "", row.label)[column]
        if row.group is None:
            is_start = row.column is None and self.is_points(column)
            return start_text(self.card.starts[self.label_at(column)]) if is_start else ""
        if self.is_points(column):
            return points_text(self.card, self.points(row, column))
        return text.count_text(self._count(row, column))
