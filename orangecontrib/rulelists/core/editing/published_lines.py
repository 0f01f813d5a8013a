"""Reads the lines of a published score, in the words of a paper.

    line = part { ( "and" | "or" ) part } ":" points
    part = condition [ unit ]                                 as in  age >= 75 years
         | name number "-" number [ unit ]                    as in  age 65-74, or age 65 to under 75
         | name ( "over" | "under" | …) number [ unit ]       as in  age over 64
         | name number ( "+" | "or more" | "or less" )        as in  age 75+
         | name                                               as in  diabetes, which means diabetes = yes

With no data, a line that tests nothing is one question, as in "stroke or TIA". Only AND and OR in capitals divide it.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..model.conditions import Condition, Conditions
from ..model.rule_parser import RuleTextError
from ..model.table_words import quoted
from ..model.vocabulary import Vocabulary
from ..table.columns import Cells, Column, is_number, loose_heading, truth
from ..table.raw import RawTable
from .published_bands import joined_bands
from .published_numbers import NUMBER, UNIT, one_unit, with_decimal_points

_LINE = re.compile(rf"(.+?)\s*[:\t]\s*({NUMBER})(?:\s*points?)?")
_SIGN = r"[<>≤≥≠=]=?|!=|\s(?:not\s+)?in(?=\s*\{)|\sis(?=\s+(?:not\s+)?missing$)"
_TEST = re.compile(rf"(?:{NUMBER}\s*[<>≤≥]=?\s*)?(.+?)\s*({_SIGN})\s*(.*)")
_OPEN_BANDS = {
    sign: re.compile(rf"(?:\s*(?:{typed}|(?<![<>!])=)\s*|(?<![<>≤≥≠=\s])\s+)({NUMBER})({UNIT})?(?:{words})({UNIT}\b)?")
    for sign, typed, words in (
        (">=", "≥|>=", r"\+| (?:or|and) (?:more|older|over|above|higher)\b"),
        ("<=", "≤|<=", r" (?:or|and) (?:less|fewer|younger|under|below|lower)\b"),
    )
}
_WITH_UNIT = re.compile(rf"(.*[<>≤≥]=?\s*{NUMBER})({UNIT})")
_WITH_STRAY_END = re.compile(rf".*[<>≤≥]=?\s*({NUMBER})(?![.\d])\s*([^<>≤≥]+)")
_BAND = re.compile(rf"([^<>≤≥≠=]+?)\s+(>|over )?\s*({NUMBER})\s*(?:-|to)\s*(<|under )?\s*({NUMBER})({UNIT})?")
_SIGN_OF_WORDS = {
    **dict.fromkeys(["over", "above", "older than", "more than", "greater than", "higher than"], ">"),
    **dict.fromkeys(["under", "below", "younger than", "less than", "fewer than", "lower than"], "<"),
    "at least": ">=",
    "at most": "<=",
    "up to": "<=",
}
_IN_WORDS = re.compile(rf"([^<>≤≥≠=]+?)\s+((?i:{'|'.join(_SIGN_OF_WORDS)}))\s+({NUMBER})({UNIT})?")
_BETWEEN = re.compile(rf"\bbetween ({NUMBER}) and ({NUMBER})")
_PLAIN_SIGNS = str.maketrans("−‐‑‒–—⩾≧⩽≦", "------≥≥≤≤")
_JOINT = re.compile(r"\s+(and|or)\s+", re.IGNORECASE)
_DIGITS = re.compile(r"\d+(?:\.(\d+))?")
_YES_NO = ("no", "yes")


class PublishedLine(NamedTuple):
    words: str
    alternatives: list[Conditions]  # A row must meet at least one of them.
    points: Fraction

    @property
    def conditions(self) -> list[Condition]:
        return [condition for alternative in self.alternatives for condition in alternative]


def text_lines(text: str) -> list[str]:
    """Splits text that may be pasted from a paper, which has its own dashes and signs."""
    return [line.strip() for line in text.translate(_PLAIN_SIGNS).splitlines() if line.strip()]


def read_lines(text: str, vocabulary: Vocabulary | None) -> list[PublishedLine]:
    """Raises `ValueError`. With no `vocabulary`, the columns are guessed from the text."""
    typed = []
    for line in text_lines(text):
        if not (found := _LINE.fullmatch(line)):
            raise ValueError(f"In '{line}': end the line with a colon and its points, as in age >= 65: 1")
        is_name = vocabulary is not None and found[1] in vocabulary.names.words
        typed.append((found[1] if is_name else _in_plain_form(found[1]), Fraction(found[2].replace(",", "."))))
    if not typed:
        raise ValueError("Type one line for each condition, as in age >= 65: 1")
    vocabulary = vocabulary or _guessed_vocabulary([words for words, _ in typed])
    lines = [PublishedLine(words, _alternatives(words, vocabulary), points) for words, points in typed]
    changed = dict(pair for column in columns_of(lines) for pair in _settled(column, lines))
    return [line._replace(alternatives=[tuple(changed[c] for c in one) for one in line.alternatives]) for line in lines]


def _in_plain_form(words: str) -> str:
    """Rewrites the phrases whose "and" or "or" joins no conditions."""
    words = _BETWEEN.sub(r"\1 to \2", with_decimal_points(words))
    for sign, open_band in _OPEN_BANDS.items():
        words = open_band.sub(rf" {sign} \1\2\3", words)
    return words


def columns_of(lines: Sequence[PublishedLine]) -> list[Column]:
    return list(dict.fromkeys(condition.column for line in lines for condition in line.conditions))


def _settled(column: Column, lines: Sequence[PublishedLine]) -> Iterator[tuple[Condition, Condition]]:
    """Pairs each of a column's conditions with its last form, which has the column's one unit and leaves no gap."""
    own = [(condition, line.words) for line in lines for condition in line.conditions if condition.column == column]
    conditions = [condition for condition, _ in own]
    unit = one_unit(column.name, (c.column.unit for c in conditions if c.column.unit))
    places: dict[float, int] = {}
    for condition, words in own:
        for digits in _DIGITS.finditer(words):
            if (number := float(digits[0])) in (abs(at) for _, at in condition.comparisons):
                places[number] = max(len(digits[1] or ""), places.get(number, 0))
    return zip(conditions, joined_bands(replace(column, unit=unit), conditions, places), strict=True)


def _as_condition(part: str) -> tuple[str, str]:
    """Rewrites a band as a condition, and takes off any unit. Gives both."""
    if band := _BAND.fullmatch(part):
        name, over, low, under, high, unit = band.groups("")
        return f"{low} {'<' if over else '<='} {name} {'<' if under else '<='} {high}", unit.strip()
    if found := _IN_WORDS.fullmatch(part):
        name, words, number, unit = found.groups("")
        return f"{name} {_SIGN_OF_WORDS[words.lower()]} {number}", unit.strip()
    return (found[1], found[2].strip()) if (found := _WITH_UNIT.fullmatch(part)) else (part, "")


def _may_be_one_level(before: str, joint: str, after: str) -> bool:
    """In "pain = mild or severe", the last word may be a value of pain, or a question of its own."""
    test = _TEST.fullmatch(before)
    return bool(test and test[2] == "=" and not joint.isupper() and not _TEST.fullmatch(after))


class _TypedTest(NamedTuple):
    """What one part of a line tells about its column."""

    name: str
    values: list[str]  # Those that it asks for, or rules out.
    is_comparison: bool
    has_words: bool  # It names something other than one number.


def _parts(words: str) -> list[str]:
    """Divides a line whose columns are not known yet into its conditions."""
    pieces = _JOINT.split(words)
    parts = [_as_condition(piece)[0] for piece in pieces[::2]]
    joints = pieces[1::2]
    if not any(map(_TEST.fullmatch, parts)) and not any(map(str.isupper, joints)):
        return [words]
    if any(map(_may_be_one_level, parts, joints, parts[1:])):
        raise ValueError(
            f"In '{words}': write several values as a set, as in pain in {{mild, severe}}. "
            "To join two columns, write AND or OR in capitals."
        )
    return parts


def _bare(word: str) -> str:
    return word.strip().strip("\"'")


def _typed_test(part: str) -> _TypedTest:
    """Reads one part of a line. A name alone is a question with the answer yes or no."""
    test = _TEST.fullmatch(part)
    name, sign, rest = map(_bare, test.groups() if test else (part, "=", "yes"))
    is_comparison = any(mark in part for mark in "<>≤≥")
    if is_comparison or sign == "is":
        return _TypedTest(name, [], is_comparison, has_words=False)
    values = list(map(_bare, rest.strip("{}").split(",")))
    return _TypedTest(name, values, is_comparison, has_words=not is_number(rest))


def _tests_by_name(lines: list[str]) -> dict[str, list[_TypedTest]]:
    """Gathers the tests of each column, and checks the names."""
    tests: dict[str, list[_TypedTest]] = {}
    spellings: dict[str, str] = {}
    for words in lines:
        for test in map(_typed_test, _parts(words)):
            if not any(map(str.isalpha, test.name)):
                raise ValueError(f"In '{words}': begin each condition with the name of its column.")
            first_spelling = spellings.setdefault(loose_heading(test.name), test.name)
            if first_spelling != test.name:
                raise ValueError(f"Spell '{first_spelling}' and '{test.name}' in the same way.")
            tests.setdefault(test.name, []).append(test)
    return tests


def _guessed_column(name: str, tests: list[_TypedTest]) -> Cells:
    """Makes a column with no rows. It is numeric if it is compared with a number, or if no test names a word."""
    if any(test.is_comparison for test in tests) or not any(test.has_words for test in tests):
        return Cells(Column(name, "numeric"), np.zeros(0))
    named = list(dict.fromkeys(value for test in tests for value in test.values))
    if set(named) <= set(_YES_NO):
        return Cells(Column(name, "categorical", "boolean", _YES_NO), np.zeros(0, int), _YES_NO)
    return Cells(Column(name, "categorical"), np.zeros(0, int), named)


def _guessed_vocabulary(lines: list[str]) -> Vocabulary:
    """Guesses the columns from the way in which the lines test them."""
    columns = [_guessed_column(name, tests) for name, tests in _tests_by_name(lines).items()]
    names = [cells.column.name for cells in columns]
    numeric = {cells.column.name for cells in columns if cells.column.kind == "numeric"}
    for name in names:  # Beside "age >= 75", the line "age 6 months to 2 years" is no question of its own.
        if (start := re.match(r"(.+?)\s+[-+]?\d", name)) and start[1] in numeric:
            raise ValueError(f"In '{name}': write a test or a band of '{start[1]}', such as = 15 or 65-74 years.")
    return Vocabulary(RawTable(names, 0, lambda index: columns[index]))


def _alternatives(words: str, vocabulary: Vocabulary) -> list[Conditions]:
    """Reads a line whole if it can, since a name or a category may have "and" or "or" in it."""
    first, *pieces = _JOINT.split(words)
    try:
        whole = _conditions(words, vocabulary)
        if len(whole) == 1 or _as_condition(words)[0] == words:  # A band or a unit belongs to one condition only.
            return [whole]
    except ValueError:
        if not pieces:
            raise
    alternatives = [_conditions(first, vocabulary)]
    for joint, part in zip(pieces[::2], pieces[1::2], strict=True):
        if joint.lower() == "or":
            alternatives.append(())
        alternatives[-1] += _conditions(part, vocabulary)
    return alternatives


def _conditions(words: str, vocabulary: Vocabulary) -> Conditions:
    text, unit = _as_condition(words)
    if words in vocabulary.names.words:
        column, values = vocabulary.look_up(words)
        yes = ["1"] if column.numbers else [quoted(value) for value in values.words if truth(value)]
        if not yes:
            raise ValueError(f"The column '{words}' does not hold yes or no. Add a test, such as >= 1 or = high.")
        text, unit = f"{quoted(words)} = {yes[0]}", ""
    try:
        conditions = vocabulary.parse_alone(text)
    except RuleTextError as error:
        reason = error.reason
        if (stray := _WITH_STRAY_END.fullmatch(text)) and error.position >= stray.start(1):
            reason = f"'{stray[2]}' is not a known unit. Leave it out, and write the number as your data has it."
        raise ValueError(f"In '{words}': {reason}") from None
    return tuple(replace(c, column=replace(c.column, unit=unit)) for c in conditions) if unit else conditions
