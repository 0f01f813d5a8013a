"""An `Evaluation` goes in, and its headline and `Sheet` come out, with pins, warnings and rules that are left out."""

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
_COLUMN_CHOICES = {"Caught so far": False, "Interval": False}  # The rule's controls need their room.


def counted_sheet(counted: CountedList, target: int | None) -> Sheet:
    """A sheet of only the rules that are in the model."""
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

    written: Sequence[WrittenRule] = ()
    warnings: Mapping[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, evaluation: Evaluation, target: int | None) -> EditorSheet:
        base, counted = counted_sheet(evaluation.edited, target), evaluation.edited
        rules, test_tally = list(base.rules.rules), counted.test_tally
        if base.rules.is_numeric:
            blank = replace(rules[-1], typical=Moments(), wild=Moments())
        else:
            blank = replace(rules[-1], counts=(0.0,) * len(base.colors))
        for position in counted.problems:
            rules.insert(position, blank)
        if test_tally and counted.problems:
            indices = [counted.model_index(position) for position in counted.problems]
            arrays = test_tally.rows, test_tally.known, test_tally.sums
            rows, known, sums = (np.insert(array, indices, 0, axis=0) for array in arrays)
            test_tally = Tally(rows, known, sums, test_tally.centre)
        return cls(
            rules=replace(base.rules, rules=tuple(rules)),
            target=target,
            colors=base.colors,
            test_tally=test_tally,
            test_name=_TEST_NAME,
            choices=_COLUMN_CHOICES,
            written=evaluation.state.rules,
            warnings=counted.warnings,
        )

    def _is_blank(self, index: int) -> bool:
        return index < len(self.written) and not self.rules.rules[index].conditions

    def _clauses(self, index: int) -> list[Clause]:
        clauses = super()._clauses(index)
        if self._is_blank(index):
            clauses = [Clause(text.keyword(index, len(self)), self.written[index].text or "…")]
        if index in self.warnings:
            clauses.append(Clause("", f"⚠ {self.warnings[index]}", is_flagged=True))
        return clauses

    def _all_columns(self) -> dict[Field, SheetColumn]:
        def marked(name: Field, index: int, cell: Cell) -> Cell:
            if name == Field.NUMBER and index < len(self.written) and self.written[index].is_pinned:
                return cell._replace(aside="pinned")
            return Cell() if name > Field.RULE and self._is_blank(index) else cell

        return {
            name: column._replace(cells=[marked(name, index, cell) for index, cell in enumerate(column.cells)])
            for name, column in super()._all_columns().items()
        }
