"""Takes a scorecard's calculation and the SQL test of each of its items, and gives the lines of one expression."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil
from typing import assert_never

from ..core.model.conditions import Conditions
from ..core.rendering.scorecard.card_reasons import Reason
from ._dialects import Dialect, number_literal
from ._sums import (
    LARGEST_EXPONENT,
    Amount,
    ByClass,
    Calculation,
    Constant,
    Flag,
    Lookup,
    NthReason,
    Points,
    Share,
    Winner,
    may_overflow,
)

Lines = list[str]

# Comparing each class with every later one is the plainest SQL, but it grows with the square of their number.
_MOST_COMPARED_IN_PAIRS = 5
_LONGEST_CHAIN = 100  # SQLite refuses a UNION of over 500 parts, and a sum of 1,000 terms.


@dataclass(frozen=True)
class SumWriter:
    tests: Sequence[str]  # One for each item.
    dialect: Dialect
    column_names: Sequence[str]
    conjunction: Callable[[Conditions], str]

    def lines(self, calculation: Calculation) -> Lines:
        match calculation:
            case Constant(value):
                return [self.dialect.literal(value)]
            case Amount():
                return self._amount(calculation)
            case Lookup():
                return self._lookup(calculation)
            case Winner(contenders) if len(contenders) <= _MOST_COMPARED_IN_PAIRS:
                return self._winner_by_pairs(calculation)
            case Winner() if self.dialect.has_greatest:
                return self._winner_by_greatest(calculation)
            case Winner():
                return self._winner_by_sorting(calculation)
            case Share():
                odds = [_around("EXP(", self._exponent(exponent), ")") for exponent in calculation.exponents()]
                return _around("1 / (", _sum([["1"], *odds]), ")")
            case Flag(share, least, otherwise):
                flagged = f") >= {number_literal(least)} THEN {self.dialect.text(share.own.name)}"
                cases = [*_around("WHEN (", self.lines(share), flagged), *_around("ELSE (", self.lines(otherwise), ")")]
                return _around("CASE", cases, "END")
            case NthReason():
                return self._reason(calculation)
            case ByClass():
                return self._by_class(calculation)
        assert_never(calculation)

    def _reason(self, wanted: NthReason) -> Lines:
        text = self.dialect.text
        coded = list(zip(wanted.ranking, map(text, wanted.codes), strict=True))
        before, between, after = self.dialect.joining
        holding = _joined([[self._if_holds(reason, code)] for reason, code in coded], between, before, after)
        start, width = wanted.span
        cases = [f"  WHEN {code} THEN {text(reason.text)}" for reason, code in coded]
        found = _around(f"CASE SUBSTRING({before}", holding, f"{after}, {start}, {width})")
        return [*found, *cases, f"  ELSE {text('')}", "END"]

    def _if_holds(self, reason: Reason, code: str) -> str:
        """A test may be NULL, and so `unless` has a WHEN of its own, in place of a NOT."""
        nothing = self.dialect.text("")
        unless = f"WHEN {self.conjunction(reason.unless)} THEN {nothing} " if reason.unless else ""
        return f"CASE {unless}WHEN {self.conjunction(reason.conditions) or '1 = 1'} THEN {code} ELSE {nothing} END"

    def _by_class(self, wanted: ByClass) -> Lines:
        """Classes may differ only in case or spaces, which some engines ignore."""
        names = list(wanted.answers)
        subject, literals = self.dialect.exact("(\0)", names) or ("(\0)", list(map(self.dialect.text, names)))
        before, after = subject.split("\0")
        pairs = zip(literals, wanted.answers.values(), strict=True)
        cases = [_around(f"WHEN {name} THEN (", self.lines(answer), ")") for name, answer in pairs]
        return [*_around(f"CASE {before}", self.lines(wanted.prediction), after), *_chained(cases), "END"]

    def _total(self, points: Points) -> Lines:
        """A test that is NULL, as for a missing cell, falls to the ELSE."""
        pairs = zip(self.tests, points, strict=True)
        terms = [f"CASE WHEN {test} THEN {number_literal(worth)} ELSE 0 END" for test, worth in pairs if worth]
        return _sum([[term] for term in terms or ["0"]])

    def _amount(self, amount: Amount) -> Lines:
        lines = self._total(amount.points)
        if amount.factor != 1:
            lines = _around(f"{number_literal(amount.factor)} * (", lines, ")")
        if amount.start:
            lines = [number_literal(amount.start), f"+ {lines[0]}", *lines[1:]]
        if amount.places:
            lines = _around("ROUND(", lines, f", {amount.places})")
        cases = []  # SQLite and older SQL Servers have no GREATEST or LEAST.
        for sign, end in (("<", amount.lowest), (">", amount.highest)):
            if end is not None:
                cases += _around("WHEN (", lines, f") {sign} {number_literal(end)} THEN {number_literal(end)}")
        return [f"CASE {cases[0]}", *cases[1:], *_around("ELSE (", lines, ") END")] if cases else lines

    def _lookup(self, lookup: Lookup) -> Lines:
        total = self._total(lookup.points)
        results = [self.dialect.literal(value) for value in lookup.values]
        if (change := lookup.only_change) is not None:
            return _around("CASE WHEN (", total, f") >= {change} THEN {results[-1]} ELSE {results[0]} END")
        cases = [f"  WHEN {number} THEN {result}" for number, result in enumerate(results)]
        return [*_around("CASE (", total, ")"), *cases, "END"]

    def _exponent(self, exponent: Amount) -> Lines:
        lines = self._amount(exponent)
        most = LARGEST_EXPONENT
        if not may_overflow(exponent):
            return lines
        too_high = _around("WHEN (", lines, f") > {most} THEN {most}")
        too_low = _around("WHEN (", lines, f") < -{most} THEN -{most}")
        return _around("CASE", [*too_high, *too_low, *_around("ELSE (", lines, ")")], "END")

    def _winner_by_pairs(self, winner: Winner) -> Lines:
        """The winner is the first class that no later one beats."""
        cases = []
        for k, contender in enumerate(winner.contenders[:-1]):
            for i, later in enumerate(winner.contenders[k + 1 :]):
                # Totals are whole, so the starts can be moved across and rounded up. That keeps a tie exact.
                lead = contender.lead_over(later)
                cases += _around("AND (" if i else "WHEN (", self._total(lead.points), f") >= {ceil(-lead.start)}")
            cases.append(f"THEN {self.dialect.text(contender.name)}")
        return _around("CASE", [*cases, f"ELSE {self.dialect.text(winner.contenders[-1].name)}"], "END")

    def _ranked(self, winner: Winner) -> list[tuple[str, Lines]]:
        """Each class's name and rank."""
        pairs = zip(winner.contenders, winner.ranks(), strict=True)
        return [(self.dialect.text(contender.name), self._amount(rank)) for contender, rank in pairs]

    def _winner_by_greatest(self, winner: Winner) -> Lines:
        ranked = self._ranked(winner)
        listed = [_around(", (" if k else "(", rank, ")") for k, (_, rank) in enumerate(ranked)]
        cases = [_around("WHEN (", rank, f") THEN {name}") for name, rank in ranked]
        return [*_around("CASE GREATEST(", _chained(listed), ")"), *_chained(cases), "END"]

    def _winner_by_sorting(self, winner: Winner) -> Lines:
        """A subquery with a row for each class. Its own names must hide none of the user's columns."""
        taken = [name.lower() for name in self.column_names]
        prefix = "class"
        while any(name.startswith(prefix) for name in taken):
            prefix += "_x"
        rows = [
            _around(f"SELECT {name} AS {prefix}_name, (", rank, f") AS {prefix}_rank")
            for name, rank in self._ranked(winner)
        ]
        union = _joined(rows, "UNION ALL", "SELECT * FROM (", f") AS {prefix}_part")
        top, limit = self.dialect.first_row
        end = f") AS {prefix}_ranks ORDER BY {prefix}_rank DESC{limit}"
        return _around(f"SELECT{top} {prefix}_name FROM (", union, end)


def _around(before: str, lines: Lines, after: str) -> Lines:
    return [before, *(f"  {line}" for line in lines), after]


def _sum(terms: Sequence[Lines]) -> Lines:
    return _joined(terms, "+", "(", ")")


def _joined(blocks: Sequence[Lines], operator: str, before: str, after: str) -> Lines:
    """Puts an operator between blocks. A long chain is split into groups, each between `before` and `after`."""
    if len(blocks) > _LONGEST_CHAIN:
        groups = (blocks[start : start + _LONGEST_CHAIN] for start in range(0, len(blocks), _LONGEST_CHAIN))
        blocks = [_around(before, _joined(group, operator, before, after), after) for group in groups]
    return _chained([blocks[0], *([f"{operator} {first}", *rest] for first, *rest in blocks[1:])])


def _chained(blocks: Sequence[Lines]) -> Lines:
    return [line for block in blocks for line in block]
