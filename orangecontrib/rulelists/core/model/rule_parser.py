"""Parses the conditions of one rule. Nothing is ever evaluated.

    rule       = [ "IF" | "ELSE IF" ] condition { "AND" condition }
    condition  = name "is" [ "not" ] "missing"
               | name ( "=" | "!=" ) value
               | name [ "not" ] "in" "{" value { "," value } "}"
               | name sign bound
               | bound sign name [ sign bound ]
    sign       = "<" | "<=" | ">" | ">=" | "=" | "!="
    bound      = number | date | time

A name or a value may hold anything, the word AND too, so the text cannot be cut into tokens first. Instead, each method
of the parser yields every way to read its part at a position, with the position after it. The table's own names and
values are tried longest first. If no way reads the whole rule, the error is the one that was furthest into the text.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from difflib import get_close_matches
from math import isfinite
from typing import NamedTuple, TypeVar

from ..table.columns import Column, one_line
from .conditions import BOUNDS, Condition, Conditions, as_moment
from .table_words import MOST_COMPARED, TableWords, after_spaces, short

_LONGEST_UNKNOWN = 300  # Letters to look through for the end of a name or a value that the table lacks.
_SIGNS = {"≤": "<=", "≥": ">=", "≠": "!=", "<>": "!=", "==": "=", "=<": "<=", "=>": ">="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "!=": "!="}
_BOUNDS_OF_SIGN = {">": ["above"], ">=": ["at_least"], "<": ["below"], "<=": ["at_most"]}

# The grammar's keywords. Each takes one space at most at its end, as a name or a value may begin with more.
IF = r"(?:(?:rule )?\d+[.:)]?\s+)?(?:else\s*|el)?if\s"
THEN = re.compile(r"\s+then(?=\s|\Z)", re.IGNORECASE)
_START = re.compile(rf"\s*(?:{IF})?", re.IGNORECASE)
_AND = re.compile(r"\s+(?:and|&&?)(?:\s|\Z)", re.IGNORECASE)
_OR = re.compile(r"\s+or\s", re.IGNORECASE)
_SIGN = re.compile(r"\s*(<=|>=|<>|!=|==|=<|=>|[<>=≤≥≠]) ?")
_IN = re.compile(r"\s+(not\s+)?in\s*([{\[(])", re.IGNORECASE)
_COMMA = re.compile(r"\s*, ?")
_CLOSE = re.compile(r"\s*[}\])]")
_MISSING = re.compile(r"\s+is\s+(not\s+)?missing\b", re.IGNORECASE)
_END = re.compile(r"\s*\Z")
_BREAK = re.compile(r"[^\S\r\n]*[\r\n;]|\s+(?=else\s)", re.IGNORECASE)  # It ends a rule that has no THEN.

# Its literals.
_IN_QUOTES = re.compile("|".join(f"{quote}(?:[^{quote}]|{quote}{quote})*{quote}" for quote in "\"'"))
_NUMBER = re.compile(r"\s*([-+−]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)(?![\w.:,-])", re.IGNORECASE)
_MOMENT = re.compile(
    r"""\s*(?P<quote>["']?)(?P<date>\d{4}-\d\d-\d\d)?(?:[ T]?(?P<time>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?))?"""
    r"(?P<zone> ?UTC|Z|[-+]\d\d:\d\d)?(?P=quote)(?![\w:-])"
)

# What may follow a value, alone or in a set.
_AFTER_VALUE = re.compile("|".join(form.pattern for form in (_END, THEN, _AND, _OR, _BREAK)), re.IGNORECASE)
_AFTER_MEMBER = re.compile(r"\s*(?:[,}\])]|\Z)")

# For guessing what was meant where the text is wrong.
ANY_TEST = re.compile(r"[<>=≤≥≠]|\sis\s+(?:not\s+)?missing\b|\sin\s*[{\[(]", re.IGNORECASE)
_WORD_THEN_TEST = re.compile(rf"\s\S*\w\s*(?:{ANY_TEST.pattern})", re.IGNORECASE)
_WORDS = re.compile(r"""\s*["']?(.*?)["']?(?:\s*[<>=!≤≥≠,}]|\s+(?:and|or|then|in|is|not)\b|\s*\Z)""", re.I | re.S)
_LINE = re.compile(r"[^\r\n]*")

_Read = TypeVar("_Read")
Readings = Iterator[tuple[Condition, int]]  # Each way to read a condition, with the position after it.


class RuleTextError(ValueError):
    """Reports a mistake in a typed rule.

    `reason` is one sentence or two, and `position` the index of the letter that it is about.
    """

    def __init__(self, reason: str, text: str, position: int) -> None:
        before = one_line(text[max(position - 60, 0) : position])
        after = one_line(text[position : position + 40])
        super().__init__(f"{reason}\n    {before}{after}\n    {' ' * len(before)}^")
        self.reason = reason
        self.text = text
        self.position = position

    def __reduce__(self) -> tuple[type, tuple[str]]:  # For the way back from a worker process.
        return ValueError, (str(self),)


class _Comparison(NamedTuple):
    """`name sign bound`, of which the bound has not been read yet."""

    sign: str
    bound_start: int


def line_at(text: str, start: int) -> str:
    return _LINE.match(text, start)[0]  # type: ignore[index]


def _unquoted(found: re.Match[str]) -> str:
    quote = found[0][0]
    return found[0][1:-1].replace(2 * quote, quote)


def _plain_sign(found: re.Match[str]) -> str:
    return _SIGNS.get(found[1], found[1])


def _each_position_once(pending: list[tuple[int, _Read]]) -> Iterator[tuple[int, _Read]]:
    """Pops positions, each with what was read before it, from a stack to which the caller may add."""
    seen = set()
    while pending:
        start, earlier = pending.pop()
        if start not in seen:
            seen.add(start)
            yield start, earlier


class RuleParser:
    def __init__(self, text: str, words: TableWords) -> None:
        self._text = text
        self._words = words
        self._error_position = -1
        self._error = ""

    def _fail(self, position: int, reason: str) -> None:
        """Notes why one reading ends here. Another may still succeed."""
        position = after_spaces(self._text, position)
        if position > self._error_position:
            self._error_position = position
            self._error = reason

    def rule(self, first: int) -> tuple[Conditions, int]:
        """Reads the longest rule that begins at `first`. Gives its conditions, and the position after them."""
        text = self._text
        # A column may be named "if", so the rule is tried both with and without that word.
        starts = dict.fromkeys([first, _START.match(text, first).end()])  # type: ignore[union-attr]
        pending: list[tuple[int, Conditions]] = [(start, ()) for start in reversed(starts)]
        complete = []
        for start, earlier in _each_position_once(pending):
            longer = []
            for condition, end in self._condition(start):
                conditions = (*earlier, condition)
                if _END.match(text, end):
                    return conditions, end
                if joint := _AND.match(text, end):
                    longer.append((joint.end(), conditions))
                elif _OR.match(text, end):
                    self._fail(end, "A rule has no OR. Write two rules, or a set such as colour in {red, blue}.")
                elif THEN.match(text, end) or _BREAK.match(text, end):
                    complete.append((conditions, end))
                else:
                    self._fail(end, "Expected AND and another condition, or the end of the rule.")
            pending += reversed(longer)
        if complete:
            return max(complete, key=lambda reading: reading[1])
        self._fail(first, "Expected a condition, such as age > 60.")
        raise RuleTextError(self._error, text, self._error_position)

    def _condition(self, start: int) -> Readings:
        for column, end in self._name(start):
            yield from self._test(column, start, end)
        self._explain_name(start)
        for literal in (_MOMENT, _NUMBER):  # As in 18 <= age.
            bound = literal.match(self._text, start)
            if bound and bound[0].strip() and (sign := _SIGN.match(self._text, bound.end())):
                leading = _Comparison(_MIRRORED[_plain_sign(sign)], start)
                for column, end in self._name(sign.end()):
                    yield from self._comparisons(column, end, [leading])
                self._explain_name(sign.end())

    def _name(self, start: int) -> Iterator[tuple[Column, int]]:
        for name, end in self._words.names.at(self._text, start):
            yield self._words.look_up(name)[0], end

    def _test(self, column: Column, name_start: int, start: int) -> Readings:
        """Reads what follows a column's name."""
        if missing := _MISSING.match(self._text, start):
            yield Condition(column, "present" if missing[1] else "missing"), missing.end()
        elif not _SIGN.match(self._text, start) and not _IN.match(self._text, start):
            self._explain_absent_test(column.name, name_start, start)
        elif column.kind == "categorical":
            yield from self._categories(column, start)
        else:
            yield from self._comparisons(column, start, [])
            if self._words.is_untyped(column.name):
                yield from self._categories(replace(column, kind="categorical", form="plain"), start)

    def _categories(self, column: Column, start: int) -> Readings:
        if opening := _IN.match(self._text, start):
            for members, end in self._members(column, opening.end()):
                yield Condition(column, "not in" if opening[1] else "in", members), end
            return
        sign = _SIGN.match(self._text, start)
        assert sign
        if _plain_sign(sign) not in ("=", "!="):
            self._explain_kind(column, start)
            return
        for value, end in self._value(column, sign.end(), _AFTER_VALUE):
            yield Condition(column, "in" if _plain_sign(sign) == "=" else "not in", (value,)), end

    def _members(self, column: Column, first: int) -> Iterator[tuple[tuple[str, ...], int]]:
        """Reads the values of a set, and its closing brace."""
        pending: list[tuple[int, tuple[str, ...]]] = [(first, ())]
        for start, earlier in _each_position_once(pending):
            longer = []
            for value, end in self._value(column, start, _AFTER_MEMBER):
                members = tuple(dict.fromkeys((*earlier, value)))
                if closing := _CLOSE.match(self._text, end):
                    yield members, closing.end()
                elif comma := _COMMA.match(self._text, end):
                    longer.append((comma.end(), members))
                else:
                    self._fail(end, "Expected a comma, or the } that ends the set.")
            pending += reversed(longer)

    def _value(self, column: Column, start: int, after: re.Pattern[str]) -> Iterator[tuple[str, int]]:
        """Reads a value that is followed by `after`."""
        text = self._text
        known = list(self._words.look_up(column.name)[1].at(text, start))
        if whole := [(value, end) for value, end in known if after.match(text, end)]:
            yield from whole
            return
        unknown = list(self._unknown_value(start, after))
        # A test behind a known value shows that an AND or a brace was forgotten, and not that the value is wrong.
        if not unknown and (cut_short := [(value, end) for value, end in known if text[end].isspace()]):
            yield from cut_short
            return
        typed = unknown[0][0] if unknown else self._typed_word(start)
        self._fail(start, self._words.no_value(column.name, typed) if typed else "Expected a value.")
        yield from ((value, end) for value, end in unknown if self._words.admits(column.name, value))

    def _unknown_value(self, start: int, after: re.Pattern[str]) -> Iterator[tuple[str, int]]:
        """Reads a value that the table lacks, the shortest first. It may hold an AND, but no further test."""
        text = self._text
        start = after_spaces(text, start)
        if (in_quotes := _IN_QUOTES.match(text, start)) and after.match(text, in_quotes.end()):
            yield _unquoted(in_quotes), in_quotes.end()
            return
        for end in range(start + 1, min(start + _LONGEST_UNKNOWN, len(text)) + 1):
            if text[end - 1].isspace() or not after.match(text, end):
                continue
            if _WORD_THEN_TEST.search(text, start, end):
                return
            yield text[start:end], end
            if not (_AND.match(text, end) or _OR.match(text, end)):
                return

    def _comparisons(self, column: Column, start: int, leading: list[_Comparison]) -> Readings:
        """Reads any comparison after a column's name, and joins it to that which stood before the name."""
        comparisons = leading
        if sign := _SIGN.match(self._text, start):
            comparisons = [*leading, _Comparison(_plain_sign(sign), sign.end())]
        if column.kind == "categorical" or not comparisons:
            self._explain_kind(column, start)
            return
        thresholds = []
        end = start
        for comparison in comparisons:
            if (bound := self._bound(column, comparison.bound_start)) is None:
                return
            thresholds.append((comparison.sign, bound[0]))
            end = max(end, bound[1])
        try:
            yield _range(column, thresholds), end
        except ValueError:
            reason = "No value can lie between these two ends. Write them as in 18 <= age < 65."
            self._fail(comparisons[-1].bound_start, reason)

    def _bound(self, column: Column, start: int) -> tuple[float, int] | None:
        if number := _NUMBER.match(self._text, start):
            value = float(number[1].replace("−", "-"))
            # For a time, a bare number is only what print shows past the calendar. 2024 is no number of seconds.
            if isfinite(value) and (column.kind != "time" or as_moment(value) is None):
                return value, number.end()
        moment = _MOMENT.match(self._text, start) if column.kind == "time" else None
        if moment and (seconds := _seconds(moment, column)) is not None:
            return seconds, moment.end()
        wanted = "a number such as 1200.5"
        if column.kind == "time":
            wanted = "a time such as 09:30" if column.form == "clock" else "a date such as 2024-01-31"
        self._fail(start, f"Expected {wanted} for column '{short(column.name)}'.")
        return None

    def _typed_word(self, start: int) -> str:
        """Guesses the name or the value that is meant here, for an error."""
        start = after_spaces(self._text, start)
        line = line_at(self._text[start : start + _LONGEST_UNKNOWN], 0)
        if in_quotes := _IN_QUOTES.match(line):
            return _unquoted(in_quotes)
        return _WORDS.match(line)[1]  # type: ignore[index]

    def _why_set_aside(self, start: int) -> str | None:
        """Says why the column that is named here cannot be tested, if it is one that was set aside."""
        for name, end in self._words.names_set_aside.at(self._text, start):
            if any(form.match(self._text, end) for form in (_SIGN, _IN, _MISSING, _AFTER_VALUE)):
                return f"Column '{short(name)}' {self._words.set_aside[name]}"
        return None

    def _explain_name(self, start: int) -> None:
        """Notes what is wrong with the name at `start`, unless some reading got past it."""
        if after_spaces(self._text, start) <= self._error_position:
            return
        names = self._words.names
        typed = self._typed_word(start)
        if reason := self._why_set_aside(start):
            self._fail(start, reason)
        elif not typed:
            self._fail(start, "Expected a column's name.")
        elif typed not in names.words:
            self._fail(start, f"There is no column '{short(typed)}'. {names.hint(typed, 'columns')}")

    def _explain_absent_test(self, name: str, start: int, end: int) -> None:
        """Notes that a test must follow the name, unless that is only the beginning of another name."""
        ends_a_word = end == len(self._text) or self._text[end].isspace()
        if not ends_a_word or self._why_set_aside(start):
            return
        typed = self._typed_word(start)
        if typed == name or not get_close_matches(typed, self._words.names.words[:MOST_COMPARED], 1, 0.8):
            self._fail(end, f"Expected a test of '{short(name)}', such as =, <, >=, 'in' or 'is missing'.")

    def _explain_kind(self, column: Column, start: int) -> None:
        how = "categories, so test it with =, != or 'in'" if column.kind == "categorical" else "amounts, so compare it"
        self._fail(start, f"Column '{short(column.name)}' holds {how}.")


def _seconds(moment: re.Match[str], column: Column) -> float | None:
    """Converts a date or a time to seconds since 1970. None if it is not a valid one for the column."""
    if not moment["date"] and not (moment["time"] and column.form == "clock"):
        return None
    hours, _, rest = (moment["time"] or "0:00").partition(":")
    zone = (moment["zone"] or "").replace("UTC", "").strip()
    try:
        parsed = datetime.fromisoformat(f"{moment['date'] or '1970-01-01'} {hours:0>2}:{rest}{zone}")
        return parsed.replace(tzinfo=parsed.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return None


def _range(column: Column, thresholds: Sequence[tuple[str, float]]) -> Condition:
    """Joins comparisons into one condition. Raises `ValueError` if they contradict or repeat each other."""
    bounds = [(name, at) for sign, at in thresholds for name in _BOUNDS_OF_SIGN.get(sign, ["at_least", "at_most"])]
    if len(dict(bounds)) < len(bounds):
        raise ValueError
    is_unequal = any(sign == "!=" for sign, _ in thresholds)
    return Condition(column, "unequal" if is_unequal else "range", (), *map(dict(bounds).get, BOUNDS))
