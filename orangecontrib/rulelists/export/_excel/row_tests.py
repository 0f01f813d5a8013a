"""Takes conditions and a row's cells, and gives formulas that test those cells."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import assert_never

from ...core.model.conditions import Conditions
from ...core.table.columns import Column, loose_spelling
from .. import _expressions as nodes
from .cells import DAY, AddStep, InputCell
from .worksheet import Join, array_literal, call, literal


@dataclass(frozen=True)
class Row:
    """One row of a sheet, which holds a cell for each of a model's columns."""

    cells: Mapping[Column, InputCell]  # In the order of the model's columns.
    join: Join
    # For a formula that several others use. The single formula has no hidden cells, and repeats it.
    keep: AddStep = str

    def conjunction(self, conditions: Conditions) -> str:
        """A formula that is TRUE where all conditions hold."""
        return self.join("AND", [term for condition in conditions for term in self._terms(nodes.lower(condition))])

    @property
    def no_column(self) -> int:
        """A number after that of every column, so that MIN passes it over."""
        return len(self.cells) + 1

    def missing_value_that_fails(self, conditions: Conditions) -> str:
        """Writes the number, from 1, of the first missing column, if the conditions fail only for that reason.

        Otherwise it gives `no_column`.
        """
        numbers = {column: number for number, column in enumerate(self.cells, 1)}
        needed = dict.fromkeys(condition.column for condition in conditions if condition.test != "missing")
        if not needed:
            return str(self.no_column)
        first_missing = self.join(
            "MIN", [f"IF({self.cells[c].is_missing},{numbers[c]},{self.no_column})" for c in needed]
        )
        if len({condition.column for condition in conditions}) == 1:  # No other cell can rule the conditions out.
            return first_missing
        could_hold = [self.join("OR", [self.cells[c.column].is_missing, self.conjunction((c,))]) for c in conditions]
        return f"IF({self.join('AND', could_hold)},{first_missing},{self.no_column})"

    def _terms(self, expression: nodes.Expression) -> list[str]:
        """All of them must hold. Excel takes a blank cell for 0 or for empty text, so most tests need a guard."""
        column = expression.column
        cell = self.cells[column]
        if isinstance(expression, nodes.IsMissing):
            return [cell.is_missing]
        test = expression.test
        is_filled = cell.is_filled
        match test:
            case None:
                return [is_filled]
            case nodes.Among(categories) if all(loose_spelling(category.text).strip("?") for category in categories):
                return [self._value_test(test, column)]  # None of these categories is like a missing value.
            case nodes.Among() | nodes.NotAmong():
                return [is_filled, self._value_test(test, column)]
        # A range's two ends join the AND of the whole conjunction, which keeps the formula short.
        ends = (test.low, test.high) if isinstance(test, nodes.Between) else (test,)
        return [f"ISNUMBER({cell.value})", *(self._value_test(end, column) for end in ends)]

    def _value_test(self, test: nodes.ValueTest, column: Column) -> str:
        cell = self.cells[column].value
        match test:
            case nodes.Between(low, high):
                return call("AND", [self._value_test(low, column), self._value_test(high, column)])
            case nodes.Or(terms):
                return call("OR", [self._value_test(term, column) for term in terms])
            case nodes.NumberComparison(sign, threshold) | nodes.TimeComparison(sign, threshold):
                value = _seconds(cell, column) if isinstance(test, nodes.TimeComparison) else cell
                return f"{value}{sign.replace('!=', '<>')}{literal(threshold)}"
            case nodes.Except(comparison, number):
                return call("AND", [self._value_test(comparison, column), f"{cell}<>{literal(number)}"])
            case nodes.Among(categories):
                return self.join("OR", [_equals(self.cells[column], category) for category in categories])
            case nodes.NotAmong(categories):
                return f"NOT({self._value_test(nodes.Among(categories), column)})"
        assert_never(test)


def _seconds(cell: str, column: Column) -> str:
    """Converts a cell to seconds.

    A spreadsheet counts time in days, of which a second is no exact fraction, so this rounds to milliseconds.
    """
    days = f"N({cell})" if column.form == "clock" else f"(N({cell})-DATE(1970,1,1))"
    return f"ROUND({days}*{DAY},3)"


def _equals(cell: InputCell, category: nodes.Category) -> str:
    source = cell.source
    value = cell.value
    # The = sign would ignore case, and in some programs accents. EXACT does not.
    tests = []
    if category.truth_words:
        tests.append(f"OR(EXACT({cell.folded},{array_literal(category.truth_words)}))")
    elif loose_spelling(category.text) in source.loose_names:
        tests += [f"EXACT({cell.folded},{literal(spelling)})" for spelling in cell.folding.spellings(category.text)]
    # Programs differ on the lower case of a few letters, such as İ, so the exact spelling is tested too.
    if not tests or not category.text.isascii():
        tests.append(f"EXACT({value},{literal(category.text)})")
    same_text = call("OR", tests)
    if category.number is None:
        return same_text
    # Adding 0 turns TRUE and FALSE into 1 and 0.
    same_number = f"AND(LEN({value})>0,{value}+0={literal(category.number)})"
    return f"IF(ISTEXT({value}),{same_text},{same_number})"
