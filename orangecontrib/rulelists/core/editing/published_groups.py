"""Works with a published score's groups of lines. A group holds the lines that test only one column.

In some scores, such as Child-Pugh, even the lowest line of a group has points. A missing value then gets those too.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, compress
from typing import NamedTuple

import numpy as np

from ..model.conditions import Condition, example_cells
from ..model.vocabulary import Vocabulary
from ..table.columns import Cells, Column
from .published_lines import PublishedLine

Group = dict[Condition, Fraction]


def _groups(lines: Sequence[PublishedLine]) -> dict[Column, Group]:
    groups: dict[Column, Group] = {}
    for line in lines:
        first, *more = line.conditions
        if not more:
            groups.setdefault(first.column, {})[first] = line.points
    return groups


def _points(group: Group, cells: Cells) -> list[Fraction]:
    """Adds up the group's points for each cell."""
    met = np.transpose([condition.meets(cells) for condition in group])
    return [sum(compress(group.values(), row), Fraction(0)) for row in met]


def _examples(column: Column, group: Group) -> Cells:
    return example_cells(column, list(group), has_other_values=True)


def _is_on_a_line(group: Group, cells: Cells) -> np.ndarray:
    return np.asarray(np.any([condition.meets(cells) for condition in group], axis=0))


class _Overlap(NamedTuple):
    """Two lines of a group that one value can meet."""

    column: Column
    words: str
    can_be_meant: bool  # One lies within the other, and has points to add.


def _overlaps(lines: Sequence[PublishedLine]) -> Iterator[_Overlap]:
    for column, group in _groups(lines).items():
        cells = _examples(column, group)
        met = {condition: condition.meets(cells) for condition in group if condition.test in ("range", "in")}
        for outer, inner in combinations(sorted(met, key=lambda condition: -met[condition].sum()), 2):
            if (met[inner] & met[outer]).any():
                is_within = not (met[inner] & ~met[outer]).any()
                yield _Overlap(column, f"'{outer.text}' and '{inner.text}'", is_within and bool(group[inner]))


def check_overlaps(lines: Sequence[PublishedLine]) -> None:
    for overlap in _overlaps(lines):
        if not overlap.can_be_meant:
            raise ValueError(f"The lines {overlap.words} overlap. Change one, so that each value is on one line.")


def overlap_notes(lines: Sequence[PublishedLine]) -> list[str]:
    """Names the first two lines of each group that can both count."""
    first: dict[Column, str] = {}
    for overlap in _overlaps(lines):
        first.setdefault(overlap.column, overlap.words)
    advice = "If only one should count, write bands that do not overlap."
    return [f"A row can meet both {words}, and then gets the points of both. {advice}" for words in first.values()]


def possible_totals(lines: Sequence[PublishedLine]) -> set[Fraction]:
    """Adds up the lines in every way. Those of a group are tried together, as its bands exclude each other."""
    choices = [{Fraction(0), line.points} for line in lines if len(line.conditions) > 1]
    choices += [set(_points(group, _examples(column, group))) for column, group in _groups(lines).items()]
    totals = {Fraction(0)}
    for own in choices:
        totals = {total + more for total in totals for more in own}
    return totals


def columns_of_levels(lines: Sequence[PublishedLine], vocabulary: Vocabulary | None) -> dict[Column, bool]:
    """Finds the groups that list values, all with points. Says of each whether it is known to list all of them.

    A group is left out if the column is known to have another value, which then has 0 points.
    """
    found = {}
    for column, group in _groups(lines).items():
        levels = {condition: points for condition, points in group.items() if condition.test != "missing"}
        is_listed = all(c.test == "in" or [sign for sign, _ in c.simplified().comparisons] == ["="] for c in levels)
        if len(levels) < 2 or not is_listed or min(levels.values()) <= 0:
            continue
        known = Cells(column, np.arange(len(column.values)), column.values)
        if vocabulary is not None and not column.values:
            known = vocabulary.cells(column.name)
        if (_is_on_a_line(levels, known) | known.missing).all():
            found[column] = not known.missing.all()
    return found


def with_lowest_points(lines: Sequence[PublishedLine], complete: Sequence[Column]) -> list[PublishedLine]:
    """Gives a missing value the lowest points of its group.

    The groups of the `complete` columns list all values. Should another one occur, it gets the lowest points too.
    """
    lines = list(lines)
    for column, group in _groups(lines).items():
        cells = _examples(column, group)
        is_possible = ~cells.missing & (_is_on_a_line(group, cells) | (column not in complete))
        lowest = min(_points(group, cells.take(is_possible)))
        if lowest <= 0:
            continue
        if column in complete:
            levels = [[condition] for condition in group if condition.test != "missing"]
            lines = [line._replace(points=line.points - lowest * (line.conditions in levels)) for line in lines]
            lines.append(PublishedLine(column.name, [(Condition(column, "present"),)], lowest))
        if (missing := Condition(column, "missing")) not in group:
            lines.append(PublishedLine(column.name, [(missing,)], lowest))
    return lines
