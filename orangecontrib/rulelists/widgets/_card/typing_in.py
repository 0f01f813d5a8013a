"""What a tick or some typed points do to a case or to a line. Words that cannot be read raise `ValueError`."""

from __future__ import annotations

from typing import Any

from ...core.showing import text
from ...core.showing.card_case import score_case
from ...core.showing.case import Case
from ...core.showing.sheet import shortened
from ...core.table.columns import Column
from .._viewer.typed_values import typed_number
from .layout import CardSheet, SheetRow

_POINTS = Column("points", "numeric")


def with_tick(sheet: CardSheet, case: Case, of_row: Case, row: SheetRow) -> Case:
    """A second click takes a tick back. A line of several conditions goes from yes to no, and then to open."""
    assert row.group is not None
    if row.group.column is not None:
        name = row.group.column.name
        is_on = score_case(sheet.card, case.over(of_row)).is_on[row.group_index][row.position]
        return case.without(name) if is_on else case.with_tick(name, row.label)
    unanswered = case.with_pair(row.label, None).over(of_row)
    if score_case(sheet.card, unanswered).is_on[row.group_index][0] is not None:
        names = text.listed(list(dict.fromkeys(shortened(c.column.name) for c in row.line.conditions)))
        raise ValueError(f"This line follows from {names}. Change that answer instead.")
    return case.with_pair(row.label, {None: True, True: False, False: None}[case.pairs.get(row.label)])


def typed_points(sheet: CardSheet, row: SheetRow, column: int, words: str) -> Any:
    """The line's points, with those in one column replaced."""
    number = typed_number(_POINTS, words)
    if sheet.card.has_one_total:
        return number
    return tuple(number if label == sheet.label_at(column) else old for label, old in enumerate(row.line.points))
