"""Lays out a scorecard's lines as rows of a grid. Print, HTML, the viewer, the paper form and the workbook draw it."""

from itertools import groupby
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from ...model.card_lines import CardLine, LineGroup, line_groups, line_text, unmet_conditions
from ...model.scorecard import BaseScorecard
from ...table.columns import Column
from .card_sentences import CHANCE_MARK
from .card_words import Risk, card_words, shown_points_text, start_text


class GridRow(NamedTuple):
    """A line of the card. Without a `group` it is the start, or only a heading."""

    title: str  # Only the first row of a column, and the first combination, has one.
    label: str
    points: tuple[float, ...] = ()  # One for each of the grid's `labels`, on the card's scale.
    column: Column | None = None  # Only the first row of a column has one.
    group: LineGroup | None = None
    group_index: int = 0
    position: int = 0

    @property
    def line(self) -> CardLine:
        assert self.group is not None
        return self.group.lines[self.position]

    @property
    def name(self) -> str:
        """The line in words.

        Settings name lines by their words, so that they never land on other lines of another card.
        """
        return line_text(self.group, self.line) if self.group else ""

    @property
    def place(self) -> tuple[int, int] | None:
        return (self.group_index, self.position) if self.group else None

    @property
    def is_pair(self) -> bool:
        return self.group is not None and self.group.column is None


class CardGrid:
    def __init__(self, card: BaseScorecard, with_unmet: bool = False) -> None:
        """Lines that no training row was on are left to the card's notes, unless `with_unmet`."""
        self.card = card
        words = card_words(card)
        self.labels = card.link.labels  # For each column of points, the index of its class.
        self.point_headings = card.link.headings(words.point_heading, "{}")
        self.start = [GridRow("Start", "", self._shown(words.starts))] if words.starts else []
        self.lines: list[GridRow] = []
        left_out = set() if with_unmet else unmet_conditions(card)
        for index, group in enumerate(line_groups(card)):
            for position, line in enumerate(group.lines):
                if line.conditions in left_out:
                    continue
                continues = position or (self.lines and self.lines[-1].is_pair)
                title, column = ("", None) if continues else (group.title, group.column)
                label = f"{line.label} {CHANCE_MARK}" if line.could_be_chance else line.label
                points = self._shown(card.scale.points(line.points))
                self.lines.append(GridRow(title, label, points, column, group, index, position))
        self.rows = self.start + self.lines

    def _shown(self, points: Any) -> tuple[float, ...]:
        return tuple(np.ravel(points)[self.labels].tolist())

    def groups(self) -> list[tuple[str, list[GridRow]]]:
        """The lines of each column, and then all combinations, each with its heading."""
        groups = [list(rows) for _, rows in groupby(self.lines, lambda row: row.is_pair or (row.group_index,))]
        return [(rows[0].title + ": add each that applies" * rows[0].is_pair, rows) for rows in groups]

    def point_texts(self, row: GridRow) -> list[str]:
        return [shown_points_text(self.card, number) if row.group else start_text(number) for number in row.points]

    def texts(self) -> list[list[str]]:
        """Each row's title, label and points."""
        return [[row.title, row.label, *self.point_texts(row)] for row in self.rows]


def risk_runs(card: BaseScorecard, longest: int) -> list[list[Risk]]:
    """Cuts the risks of all totals into runs of about equal length."""
    if not (found := card_words(card).risks()):
        return []
    length = ceil(len(found) / ceil(len(found) / longest))
    return [found[start : start + length] for start in range(0, len(found), length)]
