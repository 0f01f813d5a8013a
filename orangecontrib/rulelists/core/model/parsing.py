"""Rules from text: what `print` shows, and what people type. Nothing is ever evaluated.

A name or a value may hold anything, the word AND too. So the text is not cut into words: at each place, the parser
tries the table's own names and values, the longest first, and goes back if the rest then makes no sense.

A text may hold several rules, such as a whole printed list. What follows a THEN is passed over, and so are the default
rule and the notes. Their wording is not relied on: anything that looks like a rule is either read or an error.
"""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from difflib import get_close_matches
from itertools import islice
from math import isfinite

from ..console import printable
from ..table.columns import Column
from ..table.raw import RawTable
from ..table.spelling import loose_spelling, one_line, plain_spelling
from .conditions import Condition, Conditions
from .thresholds import as_moment

MAX_LENGTH = 100_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MOST_COMPARED = 5_000  # Names or values, in the look for a near one.
_MOST_QUOTED = 60  # Letters of a name or a value, in an error.
_LONGEST_UNKNOWN = 300  # Letters to look through for the end of a name or a value that the table lacks.
_AS_SPACES = str.maketrans(dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " "))
_SIGNS = {"≤": "<=", "≥": ">=", "≠": "!=", "<>": "!=", "==": "=", "=<": "<=", "=>": ">="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "!=": "!="}
_FIELDS = {">": ["above"], ">=": ["at_least"], "<": ["below"], "<=": ["at_most"]}
# Each takes one space at most at its end, as a name or a value may begin with more.
_IF = r"(?:(?:rule )?\d+[.:)]?\s+)?(?:else\s*|el)?if\s"
_START = re.compile(rf"\s*(?:{_IF})?", re.IGNORECASE)
_AND = re.compile(r"\s+(?:and|&&?)(?:\s|\Z)", re.IGNORECASE)
_SIGN = re.compile(r"\s*(<=|>=|<>|!=|==|=<|=>|[<>=≤≥≠]) ?")
_IN = re.compile(r"\s+(not\s+)?in\s*([{\[(])", re.IGNORECASE)
_COMMA = re.compile(r"\s*, ?")
_CLOSE = re.compile(r"\s*[}\])]")
_MISSING = re.compile(r"\s+is\s+(not\s+)?missing\b", re.IGNORECASE)
_END = re.compile(r"\s*\Z")
_THEN = re.compile(r"\s+then(?=\s|\Z)", re.IGNORECASE)
_OR = re.compile(r"\s+or\s", re.IGNORECASE)
_BREAK = re.compile(r"[^\S\r\n]*[\r\n;]|\s+(?=else\s)", re.IGNORECASE)  # It ends a rule that has no THEN.
_BETWEEN_RULES = re.compile(r"[\s;]*")
_LINE = re.compile(r"[^\r\n]*")
_NEXT_IN_LINE = re.compile(r"(?<=\s)(?:else\s+|el)?if\s|(?<=;)", re.IGNORECASE)
_SECOND_THEN = re.compile(r"\bTHEN\b|(?<=;)[^;]*[<>=≤≥≠][^;]*\s(?i:then)\s")
_DEFAULT = re.compile(r"(?:ELSE|ALWAYS)\b(?!\s*[<>=≤≥≠])")
_TEST = re.compile(r"[<>=≤≥≠]|\sis\s+(?:not\s+)?missing\b|\sin\s*[{\[(]", re.IGNORECASE)
# A note may well say "if" or "then". These are the uses that only a rule makes of them.
_RULE_START = re.compile(rf"(?:ELSE\s+)?IF\s|(?i:(?:else\s+|el)if\s|if\s(?>.*?(?:{_TEST.pattern})).*\sthen\s)")
_TEST_THEN = re.compile(rf"(?>.*?(?i:{_TEST.pattern})).*\sTHEN\b")
_WORD_THEN_TEST = re.compile(rf"\s\S*\w\s*(?:{_TEST.pattern})", re.IGNORECASE)
_AFTER_VALUE = re.compile("|".join(form.pattern for form in (_END, _THEN, _AND, _OR, _BREAK)), re.IGNORECASE)
_AFTER_MEMBER = re.compile(r"\s*(?:[,}\])]|\Z)")
_IN_QUOTES = re.compile("|".join(f"{quote}(?:[^{quote}]|{quote}{quote})*{quote}" for quote in "\"'"))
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


def _unquoted(found: re.Match[str]) -> str:
    quote = found[0][0]
    return found[0][1:-1].replace(2 * quote, quote)


def _short(word: str) -> str:
    line = one_line(word)
    return line if len(line) <= _MOST_QUOTED else f"{line[: _MOST_QUOTED - 1]}…"


def _as_seen(word: str) -> str:
    """What someone would type who sees `word`: it has no invisible characters, and only single, ordinary spaces."""
    if not word.isascii():
        word = "".join(c for c in unicodedata.normalize("NFC", word) if unicodedata.category(c) != "Cf")
    return " ".join(word.split())


class _Spellings:
    """Some names or values, by each way of writing them."""

    def __init__(self, words: Sequence[str]) -> None:
        self.words = words
        self._meanings: dict[str, str] = {}
        seen = list(map(_as_seen, words))
        n_alike = Counter(seen)
        for word, look in zip(words, seen, strict=True):
            if look and n_alike[look] == 1 and not (look == word and word.isascii()):
                forms = look, unicodedata.normalize("NFD", look)
                self._meanings |= {spelt: word for form in forms for spelt in (form, _quoted(form), _quoted(form, "'"))}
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
                spelt = text[begin : begin + length]
                if spelt not in self._meanings and not spelt.isascii():
                    spelt = spelt.translate(_AS_SPACES)
                if len(spelt) == length and spelt in self._meanings:
                    yield self._meanings[spelt], begin + length

    def hint(self, typed: str, noun: str) -> str:
        plain = {plain_spelling(word): word for word in self.words[:_MOST_COMPARED]}
        if near := get_close_matches(plain_spelling(typed)[:100], plain, 1, 0.65):
            word = plain[near[0]]
            if _as_seen(word) == _as_seen(typed):
                return f"There is {_short(ascii(word))}, which differs in its spaces or in an invisible character."
            return f"Did you mean '{_short(word)}'?"
        first = [f"'{_short(word)}'" for word in self.words[:8]]
        while len(", ".join(first)) > 2 * _MOST_QUOTED:
            first.pop()
        listed = ", ".join(first) + ", …" * (len(self.words) > len(first))
        return f"The {noun} are {listed}." if self.words else f"There are no {noun}."


def _skip(text: str, start: int) -> int:
    return _SPACE.match(text, start).end()  # type: ignore[union-attr]


def _line_at(text: str, start: int) -> str:
    return _LINE.match(text, start)[0]  # type: ignore[index]


class Vocabulary:
    """The columns and values that rules may name.

    `set_aside` names columns that exist but cannot be tested, each with the end of a sentence that says why.
    If the table `is_sample`, as a fold of a cross-validation is, a rule may name a value that other rows could hold.
    """

    def __init__(self, table: RawTable, set_aside: Mapping[str, str] | None = None, is_sample: bool = False) -> None:
        self.names = _Spellings(list(table.names))
        self.set_aside = {name: why for name, why in (set_aside or {}).items() if table.position(name) is None}
        self.names_set_aside = _Spellings(list(self.set_aside))
        self._table, self._is_sample = table, is_sample
        self._known: dict[str, tuple[Column, _Spellings]] = {}
        self._open: set[str] = set()
        self._untyped: set[str] = set()

    def look_up(self, name: str) -> tuple[Column, _Spellings]:
        if name not in self._known:
            cells = self._table.read(self.names.words.index(name))
            self._known[name] = cells.column, _Spellings(list(cells.values))
            # A frame's column with nothing in it passes for numbers, whatever the other rows hold.
            if (
                self._is_sample
                and cells.column.recipe is None
                and cells.column.kind == "numeric"
                and cells.missing.all()
            ):
                self._untyped.add(name)
            if self._is_sample and (cells.is_open or name in self._untyped):
                self._open.add(name)
        return self._known[name]

    def is_untyped(self, name: str) -> bool:
        """Whether a column is empty in this sample, so that it could hold categories as well as numbers."""
        return name in self._untyped

    def admits(self, name: str, value: str) -> bool:
        """Whether a rule may name a value that the column lacks. One that differs only in case is clearly a slip."""
        return name in self._open and loose_spelling(value) not in map(loose_spelling, self.look_up(name)[1].words)

    def no_value(self, name: str, value: str) -> str:
        """Says that a column lacks a value, and names the nearest that it has."""
        hint = self.look_up(name)[1].hint(value, "values")
        return f"Column '{_short(name)}' has no value '{_short(value)}'. {hint}"

    def parse(self, text: str) -> Conditions:
        """The one rule in `text`. Raises `RuleTextError`, also if there is a second."""
        rules = list(islice(self._rules(text), 2))
        if not rules:
            raise RuleTextError("This is a default rule, which has no conditions. Write one such as age > 60.", text, 0)
        if len(rules) > 1:
            raise RuleTextError("A second rule begins here. Give one rule at a time.", text, rules[1][0])
        return rules[0][1]

    def parse_all(self, text: str) -> list[Conditions]:
        """Every rule in `text`, in order, without the default rule. Raises `RuleTextError`."""
        return [conditions for _, conditions in self._rules(text)]

    def _rules(self, text: str) -> Iterator[tuple[int, Conditions]]:
        """Each rule, with the position at which it starts."""
        if len(text) > MAX_LENGTH:
            raise RuleTextError(f"The text may have {MAX_LENGTH:,} letters at most.", text, MAX_LENGTH)
        start, is_list, has_ended = 0, False, False
        while True:
            try:
                conditions, end = _Parser(text, self).rule(start)
            except RuleTextError:
                line = _line_at(text, _skip(text, start))
                is_default = bool(_DEFAULT.match(line.upper() if start else line))
                is_list, has_ended = is_list or is_default, has_ended or is_default
                is_rule = _RULE_START.match(line) or _TEST_THEN.match(line)
                if is_rule or not (has_ended or (is_list and self._is_note(line))):
                    raise
                end = _skip(text, start) + len(line)
            else:
                yield start, conditions
                if then := _THEN.match(text, end):
                    is_list, end = True, self._end_of_outcome(text, then.end())
            start = _BETWEEN_RULES.match(text, end).end()  # type: ignore[union-attr]
            if start == len(text):
                return

    def _is_note(self, line: str) -> bool:
        """Whether a line among printed rules is prose, and not a rule with a mistake in it."""
        is_like_a_rule = _TEST.search(line) or re.match(_IF, line, re.IGNORECASE) or any(self.names.at(line, 0))
        return line.rstrip().endswith(".") or not is_like_a_rule

    def _end_of_outcome(self, text: str, start: int) -> int:
        """What follows a THEN runs to the end of its line, or to another rule in that line."""
        stop = start + len(_line_at(text, start))
        places = [found.start() for found in _NEXT_IN_LINE.finditer(text, start, stop)]
        for place in places:
            # A class may have an "if" in its name, so that word alone does not begin a rule. ELSE IF always does.
            if text[place : place + 2].lower() == "el":
                return place
            with suppress(RuleTextError):
                _Parser(text, self).rule(place)
                return place
        for place in places:
            if _RULE_START.match(text, place, stop):
                return place  # A rule with a mistake, which is reported once it is read.
        if stray := _SECOND_THEN.search(text, start, stop):
            raise RuleTextError("This line has a second THEN. Put each rule on a line of its own.", text, stray.start())
        return stop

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
        """The name or the value that seems to be meant here, for an error."""
        position = _skip(self._text, position)
        line = _line_at(self._text[position : position + _LONGEST_UNKNOWN], 0)
        if quoted := _IN_QUOTES.match(line):
            return _unquoted(quoted)
        return _WORDS.match(line)[1]  # type: ignore[index]

    def rule(self, first: int) -> tuple[Conditions, int]:
        """The longest rule that begins at `first`, and where its conditions end."""
        text, seen = self._text, set()
        starts = dict.fromkeys([first, _START.match(text, first).end()])  # type: ignore[union-attr]
        pending: list[tuple[int, Conditions]] = [(start, ()) for start in reversed(starts)]
        whole = []
        while pending:
            start, earlier = pending.pop()
            if start not in seen:
                seen.add(start)
                further = []
                for condition, end in self._conditions(start):
                    found = (*earlier, condition)
                    if _END.match(text, end):
                        return found, end
                    if joint := _AND.match(text, end):
                        further.append((joint.end(), found))
                    elif _OR.match(text, end):
                        self._fail(end, "A rule has no OR. Write two rules, or a set such as colour in {red, blue}.")
                    elif _THEN.match(text, end) or _BREAK.match(text, end):
                        whole.append((found, end))
                    else:
                        self._fail(end, "Expected AND and another condition, or the end of the rule.")
                pending += reversed(further)
        if whole:
            return max(whole, key=lambda rule: rule[1])
        self._fail(first, "Expected a condition, such as age > 60.")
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
            column = self._vocabulary.look_up(name)[0]
            if leading:
                yield from self._range(column, end, leading)
            elif gap := _MISSING.match(text, end):
                yield Condition(column, "present" if gap[1] else "missing"), gap.end()
            elif not _SIGN.match(text, end) and not _IN.match(text, end):
                ends_a_word = end == len(text) or text[end].isspace()
                ends_a_word = ends_a_word and not self._set_aside_at(start)
                if ends_a_word and (
                    typed == name or not get_close_matches(typed, names.words[:_MOST_COMPARED], 1, 0.8)
                ):
                    self._fail(end, f"Expected a test of '{_short(name)}', such as =, <, >=, 'in' or 'is missing'.")
            elif column.kind == "categorical":
                yield from self._categories(column, end)
            else:
                yield from self._range(column, end, None)
                if self._vocabulary.is_untyped(name):
                    yield from self._categories(replace(column, kind="categorical", form="plain"), end)
        if _skip(text, start) <= self._furthest[0]:
            return
        if reason := self._set_aside_at(start):
            self._fail(start, reason)
        elif not typed:
            self._fail(start, "Expected a column's name.")
        elif typed not in names.words:
            self._fail(start, f"There is no column '{_short(typed)}'. {names.hint(typed, 'columns')}")

    def _set_aside_at(self, start: int) -> str | None:
        """Why the column that is tested here cannot be, if it is one that was set aside."""
        for name, end in self._vocabulary.names_set_aside.at(self._text, start):
            if any(form.match(self._text, end) for form in (_SIGN, _IN, _MISSING, _AFTER_VALUE)):
                return f"Column '{_short(name)}' {self._vocabulary.set_aside[name]}"
        return None

    def _values(self, column: Column, start: int, after: re.Pattern[str]) -> Iterator[tuple[str, int]]:
        """Each value that can stand at `start`, with `after` behind it, and where it ends."""
        text, values = self._text, self._vocabulary.look_up(column.name)[1]
        known = list(values.at(text, start))
        if whole := [(value, end) for value, end in known if after.match(text, end)]:
            yield from whole
            return
        unknown = list(self._unknown_values(start, after))
        typed = unknown[0][0] if unknown else self._typed(start)
        # A test behind a known value shows that an AND or a brace was forgotten, and not that the value is wrong.
        if not unknown and (cut_short := [(value, end) for value, end in known if text[end].isspace()]):
            yield from cut_short
            return
        self._fail(start, self._vocabulary.no_value(column.name, typed) if typed else "Expected a value.")
        yield from ((value, end) for value, end in unknown if self._vocabulary.admits(column.name, value))

    def _unknown_values(self, start: int, after: re.Pattern[str]) -> Iterator[tuple[str, int]]:
        """What a value that the table lacks could be, the shortest first. It may hold an AND, but no further test."""
        text, start = self._text, _skip(self._text, start)
        if (quoted := _IN_QUOTES.match(text, start)) and after.match(text, quoted.end()):
            yield _unquoted(quoted), quoted.end()
            return
        for end in range(start + 1, min(start + _LONGEST_UNKNOWN, len(text)) + 1):
            if not text[end - 1].isspace() and after.match(text, end):
                if _WORD_THEN_TEST.search(text, start, end):
                    return
                yield text[start:end], end
                if not (_AND.match(text, end) or _OR.match(text, end)):
                    return

    def _categories(self, column: Column, start: int) -> Iterator[tuple[Condition, int]]:
        text = self._text
        if sign := _SIGN.match(text, start):
            test = _SIGNS.get(sign[1], sign[1])
            if test not in ("=", "!="):
                self._fail(start, f"Column '{_short(column.name)}' holds categories, so test it with =, != or 'in'.")
                return
            for value, end in self._values(column, sign.end(), _AFTER_VALUE):
                yield Condition(column, "in" if test == "=" else "not in", (value,)), end
            return
        opening = _IN.match(text, start)
        assert opening
        pending: list[tuple[int, tuple[str, ...]]] = [(opening.end(), ())]
        seen = set()
        while pending:
            place, earlier = pending.pop()
            further = []
            for value, end in () if place in seen else self._values(column, place, _AFTER_MEMBER):
                members = tuple(dict.fromkeys((*earlier, value)))
                if closing := _CLOSE.match(text, end):
                    yield Condition(column, "not in" if opening[1] else "in", members), closing.end()
                elif comma := _COMMA.match(text, end):
                    further.append((comma.end(), members))
                else:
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
            self._fail(start, f"Column '{_short(column.name)}' holds {how}.")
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
        self._fail(start, f"Expected {wanted} for column '{_short(column.name)}'.")
        return None


def _compared(column: Column, comparisons: Iterable[tuple[str, float]]) -> Condition:
    ends = [(name, at) for sign, at in comparisons for name in _FIELDS.get(sign, ["at_least", "at_most"])]
    if len(dict(ends)) < len(ends):
        raise ValueError
    unequal = any(sign == "!=" for sign, _ in comparisons)
    return Condition(column, "unequal" if unequal else "range", (), **dict(ends))
