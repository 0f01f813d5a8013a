"""Rules from text: what `print` shows, and what people type. Nothing is ever evaluated.

A name or a value may hold anything, the word AND too. So the text is not cut into words: at each place, the parser
tries the table's own names and values, the longest first, and goes back if the rest then makes no sense.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from difflib import get_close_matches
from math import isfinite

from ..console import printable
from ..table.columns import Column
from ..table.raw import RawTable
from ..table.spelling import one_line, plain_spelling
from .conditions import Condition, Conditions
from .thresholds import as_moment

MAX_LENGTH = 100_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MOST_COMPARED = 5_000  # Names or values, in the look for a near one.
_SIGNS = {"≤": "<=", "≥": ">=", "≠": "!=", "<>": "!=", "==": "=", "=<": "<=", "=>": ">="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "!=": "!="}
_FIELDS = {">": ["above"], ">=": ["at_least"], "<": ["below"], "<=": ["at_most"]}
# Each takes one space at most at its end, as a name or a value may begin with more.
_START = re.compile(r"\s*(?:(?:else\s+)?if\s)?", re.IGNORECASE)
_AND = re.compile(r"\s+(?:and|&&?)(?:\s|\Z)", re.IGNORECASE)
_SIGN = re.compile(r"\s*(<=|>=|<>|!=|==|=<|=>|[<>=≤≥≠]) ?")
_IN = re.compile(r"\s+(not\s+)?in\s*([{\[(])", re.IGNORECASE)
_COMMA = re.compile(r"\s*, ?")
_CLOSE = re.compile(r"\s*[}\])]")
_MISSING = re.compile(r"\s+is\s+(not\s+)?missing\b", re.IGNORECASE)
_END = re.compile(r"\s*\Z")
_THEN = re.compile(r"\s+then\s", re.IGNORECASE)
_SPACE = re.compile(r"\s*")
_NUMBER = re.compile(r"\s*([-+−]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)(?![\w.:,-])", re.IGNORECASE)
_MOMENT = re.compile(
    r"""\s*(["']?)(\d{4}-\d\d-\d\d)?(?:[ T]?(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?))?( ?UTC|Z|[-+]\d\d:\d\d)?\1(?![\w:-])"""
)
_WORDS = re.compile(r"""\s*["']?(.*?)["']?(?:\s*[<>=!≤≥≠,}]|\s+(?:and|or|then|in|is|not)\b|\s*\Z)""", re.I | re.S)


class RuleTextError(ValueError):
    """`reason` is one sentence or two, and `position` the index of the letter that it is about."""

    def __init__(self, reason: str, text: str, position: int) -> None:
        before, after = one_line(text[max(position - 60, 0) : position]), one_line(text[position : position + 40])
        super().__init__(f"{reason}\n    {before}{after}\n    {' ' * len(before)}^")
        self.reason, self.text, self.position = reason, text, position

    def __reduce__(self) -> tuple[type, tuple[str]]:  # For the way back from a worker process.
        return ValueError, (str(self),)


def _quoted(word: str, quote: str = '"') -> str:
    return quote + word.replace(quote, 2 * quote) + quote


class _Spellings:
    """Some names or values, by each way of writing them."""

    def __init__(self, words: Sequence[str]) -> None:
        self.words = words
        self._meanings: dict[str, str] = {}
        # Of two that are spelt alike, the later way wins. Quotes come last, so that anything can be said with them.
        for spell in (
            lambda w: printable(one_line(w)),
            lambda w: f'"{one_line(w)}"',
            one_line,
            lambda w: f'"{w}"',
            lambda w: _quoted(w, "'"),
            str,
            _quoted,
        ):
            self._meanings |= {spell(word): word for word in words}
        self._lengths = sorted(set(map(len, self._meanings)), reverse=True)

    def at(self, text: str, start: int) -> Iterator[tuple[str, int]]:
        """Each one that stands at `start`, and where it ends."""
        for begin in range(start, _skip(text, start) + 1):
            for length in self._lengths:
                if begin + length <= len(text) and (spelt := text[begin : begin + length]) in self._meanings:
                    yield self._meanings[spelt], begin + length

    def hint(self, typed: str, noun: str) -> str:
        plain = {plain_spelling(word): word for word in self.words[:_MOST_COMPARED]}
        if near := get_close_matches(plain_spelling(typed)[:100], plain, 1, 0.65):
            return f"Did you mean '{plain[near[0]]}'?"
        listed = ", ".join(f"'{word}'" for word in self.words[:8]) + ", …" * (len(self.words) > 8)
        return f"The {noun} are {listed}." if self.words else f"There are no {noun}."


def _skip(text: str, start: int) -> int:
    return _SPACE.match(text, start).end()  # type: ignore[union-attr]


class Vocabulary:
    """The columns and values that rules may name."""

    def __init__(self, table: RawTable) -> None:
        self.names = _Spellings(list(table.names))
        self._table = table
        self._known: dict[str, tuple[Column, _Spellings]] = {}

    def look_up(self, name: str) -> tuple[Column, _Spellings]:
        if name not in self._known:
            cells = self._table.read(self.names.words.index(name))
            self._known[name] = cells.column, _Spellings(list(cells.values))
        return self._known[name]

    def parse(self, text: str) -> Conditions:
        """Raises `RuleTextError`. An IF in front, and anything from THEN on, are passed over."""
        if len(text) > MAX_LENGTH:
            raise RuleTextError(f"A rule may have {MAX_LENGTH:,} letters at most.", text, MAX_LENGTH)
        return _Parser(text, self).rule()

    def text(self, conditions: Conditions) -> str:
        """Text that parses back to `conditions`: as they print or, where that would mean something else, in quotes."""
        plain = one_line(" AND ".join(condition.text for condition in conditions))
        try:
            if self.parse(plain) == conditions:
                return plain
        except RuleTextError:
            if all(word.isalnum() for c in conditions for word in (*c.column.name.split(), *c.values)):
                return plain  # It names what this table lacks.
        return " AND ".join(map(_in_quotes, conditions))


def _in_quotes(condition: Condition) -> str:
    name = _quoted(condition.column.name)
    if condition.values:
        return f"{name} {condition.test} {{{', '.join(map(_quoted, condition.values))}}}"
    return replace(condition, column=replace(condition.column, name=name)).text


class _Parser:
    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self._text, self._vocabulary = text, vocabulary
        self._furthest = (-1, "")  # The mistake to report is the one that was reached last.

    def _fail(self, position: int, reason: str) -> None:
        if (position := _skip(self._text, position)) > self._furthest[0]:
            self._furthest = position, reason

    def _typed(self, position: int) -> str:
        return _WORDS.match(self._text, position)[1]  # type: ignore[index]

    def rule(self) -> Conditions:
        text, seen = self._text, set()
        starts = dict.fromkeys([0, _START.match(text).end()])  # type: ignore[union-attr]
        pending: list[tuple[int, Conditions]] = [(start, ()) for start in reversed(starts)]
        before_then = None
        while pending:
            start, earlier = pending.pop()
            if start not in seen:
                seen.add(start)
                further = []
                for condition, end in self._conditions(start):
                    found = (*earlier, condition)
                    if _END.match(text, end):
                        return found
                    if _THEN.match(text, end):
                        before_then = before_then or found
                    elif joint := _AND.match(text, end):
                        further.append((joint.end(), found))
                    elif text[_skip(text, end) :][:3].lower() == "or ":
                        self._fail(end, "A rule has no OR. Write two rules, or a set such as colour in {red, blue}.")
                    elif end == len(text) or not (text[end].isalnum() and text[end - 1].isalnum()):
                        self._fail(end, "Expected AND and another condition, or the end of the rule.")
                pending += reversed(further)
        if before_then:
            return before_then
        raise RuleTextError(self._furthest[1], text, self._furthest[0])

    def _conditions(self, start: int) -> Iterator[tuple[Condition, int]]:
        yield from self._from_name(start, None)
        for form in (_MOMENT, _NUMBER):  # As in 18 <= age.
            bound = form.match(self._text, start)
            if bound and bound[0].strip() and (sign := _SIGN.match(self._text, bound.end())):
                yield from self._from_name(sign.end(), (start, _MIRRORED[_SIGNS.get(sign[1], sign[1])]))

    def _from_name(self, start: int, leading: tuple[int, str] | None) -> Iterator[tuple[Condition, int]]:
        text, names = self._text, self._vocabulary.names
        typed = self._typed(start)
        for name, end in names.at(text, start):
            column, values = self._vocabulary.look_up(name)
            if leading:
                yield from self._range(column, end, leading)
            elif gap := _MISSING.match(text, end):
                yield Condition(column, "present" if gap[1] else "missing"), gap.end()
            elif not _SIGN.match(text, end) and not _IN.match(text, end):
                ends_a_word = end == len(text) or text[end].isspace()
                if ends_a_word and (
                    typed == name or not get_close_matches(typed, names.words[:_MOST_COMPARED], 1, 0.8)
                ):
                    self._fail(end, f"Expected a test of '{name}', such as =, <, >=, 'in' or 'is missing'.")
            elif column.kind == "categorical":
                yield from self._categories(column, values, end)
            else:
                yield from self._range(column, end, None)
        if not typed:
            self._fail(start, "Expected a column's name.")
        elif typed not in names.words and _skip(text, start) > self._furthest[0]:
            self._fail(start, f"There is no column '{typed}'. {names.hint(typed, 'columns')}")

    def _categories(self, column: Column, values: _Spellings, start: int) -> Iterator[tuple[Condition, int]]:
        text = self._text

        def value_at(place: int) -> Iterator[tuple[str, int]]:
            yield from values.at(text, place)
            typed = self._typed(place)
            if typed not in values.words:
                known = values.hint(typed, "values")
                reason = f"Column '{column.name}' has no value '{typed}'." if typed else "Expected a value."
                self._fail(place, f"{reason} {known}")

        if sign := _SIGN.match(text, start):
            test = _SIGNS.get(sign[1], sign[1])
            if test not in ("=", "!="):
                self._fail(start, f"Column '{column.name}' holds categories, so test it with =, != or 'in'.")
                return
            for value, end in value_at(sign.end()):
                yield Condition(column, "in" if test == "=" else "not in", (value,)), end
            return
        opening = _IN.match(text, start)
        assert opening
        pending: list[tuple[int, tuple[str, ...]]] = [(opening.end(), ())]
        seen = set()
        while pending:
            place, earlier = pending.pop()
            further = []
            for value, end in () if place in seen else value_at(place):
                members = tuple(dict.fromkeys((*earlier, value)))
                if closing := _CLOSE.match(text, end):
                    yield Condition(column, "not in" if opening[1] else "in", members), closing.end()
                elif comma := _COMMA.match(text, end):
                    further.append((comma.end(), members))
                elif end == len(text) or text[end].isspace():
                    self._fail(end, "Expected a comma, or the } that ends the set.")
            seen.add(place)
            pending += reversed(further)

    def _range(self, column: Column, start: int, leading: tuple[int, str] | None) -> Iterator[tuple[Condition, int]]:
        written, end = [leading] if leading else [], start
        if sign := _SIGN.match(self._text, start):
            written.append((sign.end(), _SIGNS.get(sign[1], sign[1])))
        if column.kind == "categorical" or not written:
            how = (
                "categories, so test it with =, != or 'in'"
                if column.kind == "categorical"
                else "amounts, so compare it"
            )
            self._fail(start, f"Column '{column.name}' holds {how}.")
            return
        comparisons = []
        for place, test in written:
            if (bound := self._bound(column, place)) is None:
                return
            comparisons.append((test, bound[0]))
            end = max(end, bound[1])
        try:
            yield _compared(column, comparisons), end
        except ValueError:
            self._fail(written[-1][0], "No value can lie between these two ends. Write them as in 18 <= age < 65.")

    def _bound(self, column: Column, start: int) -> tuple[float, int] | None:
        number = _NUMBER.match(self._text, start)
        value = float(number[1].replace("−", "-")) if number else float("nan")
        # For a time, a bare number is only what print shows past the calendar. 2024 is no number of seconds.
        if number and isfinite(value) and (column.kind != "time" or as_moment(value) is None):
            return value, number.end()
        found = _MOMENT.match(self._text, start) if column.kind == "time" else None
        if found and (found[2] or (found[3] and column.form == "clock")):
            hours, _, rest = (found[3] or "0:00").partition(":")
            zone = (found[4] or "").replace("UTC", "").strip()
            try:
                moment = datetime.fromisoformat(f"{found[2] or '1970-01-01'} {hours:0>2}:{rest}{zone}")
                return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH).total_seconds(), found.end()
            except (ValueError, OverflowError):
                pass
        examples = {"numeric": "a number such as 1200.5", "clock": "a time such as 09:30"}
        wanted = examples.get(column.kind) or examples.get(column.form, "a date such as 2024-01-31")
        self._fail(start, f"Expected {wanted} for column '{column.name}'.")
        return None


def _compared(column: Column, comparisons: Iterable[tuple[str, float]]) -> Condition:
    ends = [(name, at) for sign, at in comparisons for name in _FIELDS.get(sign, ["at_least", "at_most"])]
    if len(dict(ends)) < len(ends):
        raise ValueError
    unequal = any(sign == "!=" for sign, _ in comparisons)
    return Condition(column, "unequal" if unequal else "range", (), **dict(ends))
