"""Takes conditions and the addresses of a row's cells, and gives formulas that test those cells."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import assert_never

from ...core.model.conditions import Conditions
from ...core.table.columns import Column
from .._expressions import (
    Among,
    Between,
    Category,
    Except,
    Expression,
    Input,
    IsMissing,
    NotAmong,
    NumberComparison,
    Or,
    TimeComparison,
    ValueTest,
    cell_type,
    lower,
)
from .syntax import Join, call, literal


@dataclass(frozen=True)
class Row:
    """One row of a sheet, which holds a cell for each of a model's columns."""

    cells: Mapping[Column, str]  # Their addresses.
    join: Join

    def conjunction(self, conditions: Conditions) -> str:
        """A formula that is TRUE where all conditions hold."""
        return self.join("AND", [term for condition in conditions for term in self._terms(lower(condition))])

    def wrong_type(self, source: Input) -> list[str]:
        """A formula that is TRUE for a cell that the model would refuse, or none if the column takes any cell."""
        kind, cell = cell_type(source.column), self.cells[source.column]
        if kind in ("number", "time"):  # Excel would rank any text above any number, with no error.
            return [f"AND(LEN({cell})>0,NOT(ISNUMBER({cell})))"]
        if kind == "truth" or source.holds_only_codes:
            return []
        # Excel turns a category such as 1-2 into a date as it is pasted, so an unknown number is a damaged category.
        codes = ",".join(map(literal, source.code_numbers))
        return [f"IF(ISNUMBER({cell}),ISNA(MATCH({cell},{{{codes}}},0)),FALSE)" if codes else f"ISNUMBER({cell})"]

    def _terms(self, expression: Expression) -> list[str]:
        """All of them must hold. Excel takes a blank cell for 0 or for empty text, so most tests need a guard."""
        column = expression.column
        cell = self.cells[column]
        if isinstance(expression, IsMissing):
            return [f"LEN({cell})=0"]
        test, is_filled = expression.test, f"LEN({cell})>0"
        match test:
            case None:
                return [is_filled]
            case Among():  # No category equals a blank cell.
                return [self._value_test(test, column)]
            case NotAmong():
                return [is_filled, self._value_test(test, column)]
        # A range's two ends join the AND of the whole conjunction, which keeps the formula short.
        ends = (test.low, test.high) if isinstance(test, Between) else (test,)
        return [f"ISNUMBER({cell})", *(self._value_test(end, column) for end in ends)]

    def _value_test(self, test: ValueTest, column: Column) -> str:
        cell = self.cells[column]
        match test:
            case Between(low, high):
                return call("AND", [self._value_test(low, column), self._value_test(high, column)])
            case Or(terms):
                return call("OR", [self._value_test(term, column) for term in terms])
            case NumberComparison(sign, threshold) | TimeComparison(sign, threshold):
                value = _seconds(cell, column) if isinstance(test, TimeComparison) else cell
                return f"{value}{sign.replace('!=', '<>')}{literal(threshold)}"
            case Except(comparison, number):
                return call("AND", [self._value_test(comparison, column), f"{cell}<>{literal(number)}"])
            case Among(categories):
                return self.join("OR", [_equals(cell, category, column) for category in categories])
            case NotAmong(categories):
                return f"NOT({self._value_test(Among(categories), column)})"
        assert_never(test)


def _seconds(cell: str, column: Column) -> str:
    """A spreadsheet counts time in days, of which a second is no exact fraction, so this rounds to milliseconds."""
    days = f"N({cell})" if column.form == "clock" else f"(N({cell})-DATE(1970,1,1))"
    return f"ROUND({days}*86400,3)"


def _equals(cell: str, category: Category, column: Column) -> str:
    if not category.text:
        raise ValueError(
            f"A rule names an empty value of column '{column.name}', which a spreadsheet cannot tell from a gap."
        )
    # The = sign would ignore case, and EXACT does not.
    if category.truth_words:
        same_text = call("OR", [f"EXACT(LOWER({cell}),{literal(word)})" for word in category.truth_words])
    else:
        same_text = f"EXACT({cell},{literal(category.text)})"
    if category.number is None:
        return same_text
    # Adding 0 turns TRUE and FALSE into 1 and 0.
    same_number = f"AND(LEN({cell})>0,{cell}+0={literal(category.number)})"
    return f"IF(ISTEXT({cell}),{same_text},{same_number})"
