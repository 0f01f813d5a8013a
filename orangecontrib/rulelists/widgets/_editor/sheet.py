"""The viewer's sheet, with the editor's marks and with the rules that cannot be counted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.model.rules import Moments
from ...core.showing import text
from ...core.showing.headline import START, Headline, headline
from ...core.showing.sheet import Cell, Clause, Field, Sheet, SheetColumn
from ...core.showing.tally import Tally
from .._viewer.style import class_colors
from .evaluation import CountedList, Evaluation
from .state import WrittenRule

_TEST_NAME = "Test"
_CHOICES = {"Caught so far": False, "Interval": False}  # The room goes to the rule's controls.


def counted_sheet(counted: CountedList, target: int | None) -> Sheet:
    """Only the rules that are in the model."""
    model = counted.model
    return Sheet(model.rule_list, target, class_colors(model.domain.class_var), counted.test_tally, _TEST_NAME)


def editor_headline(evaluation: Evaluation, target: int | None) -> Headline:
    """The scores of the edited list, beside those of the starting list if there is one."""
    start = counted_sheet(evaluation.start, target) if evaluation.state.start.texts else None
    found = headline(counted_sheet(evaluation.edited, target), start, with_bits=True)
    if evaluation.left_out:
        found = found._replace(title=f"{found.title}, and {len(evaluation.left_out)} left out")
    if evaluation.start.problems:  # These are not the scores that the list had when it came.
        found = found._replace(baseline_name=f"{START}, on this data")
    return found


@dataclass(frozen=True, eq=False)
class EditorSheet(Sheet):
    """A rule that cannot be counted stands in `rules` as one with no conditions and no rows."""

    lines: Sequence[WrittenRule] = ()
    warnings: Mapping[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, evaluation: Evaluation, target: int | None) -> EditorSheet:
        plain, counted = counted_sheet(evaluation.edited, target), evaluation.edited
        rules, test_tally, places = (
            list(plain.rules.rules),
            counted.test_tally,
            [counted.model_index(position) for position in counted.problems],
        )
        if plain.rules.is_numeric:
            blank = replace(rules[-1], typical=Moments(), wild=Moments())
        else:
            blank = replace(rules[-1], counts=(0.0,) * len(plain.colors))
        for position in counted.problems:
            rules.insert(position, blank)
        if test_tally and places:
            rows, known, sums = (
                np.insert(part, places, 0, axis=0) for part in (test_tally.rows, test_tally.known, test_tally.sums)
            )
            test_tally = Tally(rows, known, sums, test_tally.centre)
        shown = replace(plain.rules, rules=tuple(rules))
        return cls(
            shown,
            target,
            plain.colors,
            test_tally,
            _TEST_NAME,
            None,
            _CHOICES,
            evaluation.state.rules,
            counted.warnings,
        )

    def _is_blank(self, index: int) -> bool:
        return index < len(self.lines) and not self.rules.rules[index].conditions

    def _clauses(self, index: int) -> list[Clause]:
        clauses = super()._clauses(index)
        if self._is_blank(index):
            clauses = [Clause(text.keyword(index, len(self)), self.lines[index].text or "…")]
        return clauses + ([Clause("", f"⚠ {self.warnings[index]}", True)] if index in self.warnings else [])

    def _all_columns(self) -> dict[Field, SheetColumn]:
        def marked(name: Field, index: int, cell: Cell) -> Cell:
            if name == Field.NUMBER and index < len(self.lines) and self.lines[index].is_pinned:
                return cell._replace(aside="pinned")
            return Cell() if name > Field.RULE and self._is_blank(index) else cell

        return {
            name: column._replace(cells=[marked(name, index, cell) for index, cell in enumerate(column.cells)])
            for name, column in super()._all_columns().items()
        }
