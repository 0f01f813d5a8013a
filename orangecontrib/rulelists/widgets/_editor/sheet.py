"""An `Evaluation` goes in, and its headline and `Sheet` come out, with pins, warnings and rules that are left out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.model.rules import Moments
from ...core.showing import text
from ...core.showing.headline import START, TEST, Headline, headline
from ...core.showing.scores import Score, chosen_by_bits
from ...core.showing.sheet import Cell, Clause, Field, Sheet, SheetColumn
from ...core.showing.tally import Tally
from .._viewer.style import class_colors
from .evaluation import CountedList, Evaluation
from .state import WrittenRule

# The rule's controls need their room, and the headline has the bits.
_COLUMN_CHOICES = {"Caught so far": False, "Interval": False, "Bits saved": False}


def counted_sheet(counted: CountedList) -> Sheet:
    """A sheet of only the rules that are in the model."""
    rules, colors = counted.rule_list, class_colors(counted.model.domain.class_var)
    return Sheet(rules, rules.shown_class(), colors, counted.on_test.tally if counted.on_test else None, TEST)


def editor_headline(evaluation: Evaluation) -> Headline:
    """The scores of the edited list, beside those of the starting list if there is one."""
    edited, start = evaluation.edited, evaluation.start if evaluation.state.start.texts else None
    found = headline(counted_sheet(edited), counted_sheet(start) if start else None, evaluation.real_changes)
    if start and edited.editor.counts_alone and not chosen_by_bits(edited.rule_list):
        # It is no longer the list that bits chose. Both totals are given in the code of written rules, so they compare.
        for score_row in found.score_rows:
            if score_row.name != TEST:
                score_row.scores[Score.BITS], score_row.baseline[Score.BITS] = edited.bits, start.bits
    if evaluation.left_out:
        found = found._replace(title=f"{found.title}, and {len(evaluation.left_out)} left out")
    if evaluation.start.problems or evaluation.start.mismatch:  # These are not the scores of the list that came.
        found = found._replace(baseline_name=f"{START}, on this data")
    return found


@dataclass(frozen=True, eq=False)
class EditorSheet(Sheet):
    """A rule that cannot be counted stands in `rules` as one with no conditions and no rows."""

    written: Sequence[WrittenRule] = ()
    warnings: Mapping[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, evaluation: Evaluation) -> EditorSheet:
        base, counted = counted_sheet(evaluation.edited), evaluation.edited
        rules, test_tally = list(base.rules.rules), base.test_tally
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
            target=base.target,
            colors=base.colors,
            test_tally=test_tally,
            test_name=TEST,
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
