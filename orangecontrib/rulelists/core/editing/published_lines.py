"""Reads the lines of a published score, in the words of a paper.

    line = part { ( "and" | "or" ) part } ":" points
    part = condition [ unit ]                     as in  age >= 75 years
         | name number "-" number [ unit ]        as in  age 65-74
         | name number ( "+" | "or more" )        as in  age 75+
         | name                                   as in  diabetes, which means diabetes = yes

With no data, a line that tests nothing is one question, as in "stroke or TIA". Only AND and OR in capitals divide it.
"""

import re
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from ..model.conditions import Condition, Conditions
from ..model.parsing import Vocabulary
from ..model.rule_parser import RuleTextError
from ..model.scorecard import decimal_places
from ..model.table_words import quoted
from ..table.columns import Cells, Column, is_number, loose_heading, truth
from ..table.raw import RawTable

NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_LINE = re.compile(rf"(.+?)\s*[:\t]\s*({NUMBER})(?:\s*points?)?")
_SIGN = r"[<>≤≥≠=]=?|!=|\s(?:not\s+)?in(?=\s*\{)|\sis(?=\s+(?:not\s+)?missing$)"
_TEST = re.compile(rf"(?:{NUMBER}\s*[<>≤≥]=?\s*)?(.+?)\s*({_SIGN})\s*(.*)")
# Only a known unit is ignored. Any other word may change the meaning, as "million" does.
_UNIT = r"\s*(?:[%°]\w?|[^\W\d]*(?:/| per )\S+|(?:year|yr|month|week|day|hour|minute)s?|mmHg|bpm|kg|cm|mm|mg|ml|mL)"
_OPEN_BAND = re.compile(
    rf"(?:\s*(?:≥|>=)\s*|(?<![<>≤=\s])\s+)({NUMBER})(?:{_UNIT})?(?:\+| or (?:more|older|over|above|higher)\b)"
)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d{1,2}\b)(?![^{]*\})")  # Three digits may be thousands, which are refused.
_WITH_UNIT = re.compile(rf"(.*[<>≤≥]=?\s*{NUMBER}){_UNIT}")
_BAND = re.compile(rf"([^<>≤≥≠=]+?)\s+({NUMBER})\s*(?:-|to)\s*({NUMBER})(?:{_UNIT})?")
_JOINT = re.compile(r"\s+(and|or)\s+", re.IGNORECASE)
_YES_NO = ("no", "yes")


class PublishedLine(NamedTuple):
    words: str
    alternatives: list[Conditions]  # A row must meet at least one of them.
    points: Fraction


def text_lines(text: str) -> list[str]:
    """Splits text that may be pasted from a paper, which has its own dashes."""
    return [line.strip() for line in text.replace("−", "-").replace("–", "-").splitlines() if line.strip()]


def read_lines(text: str, vocabulary: Vocabulary | None) -> list[PublishedLine]:
    """Raises `ValueError`. With no `vocabulary`, the columns are guessed from the text."""
    typed = []
    for line in text_lines(text):
        if not (found := _LINE.fullmatch(line)):
            raise ValueError(f"In '{line}': end the line with a colon and its points, as in age >= 65: 1")
        words = _OPEN_BAND.sub(r" >= \1", _DECIMAL_COMMA.sub(".", found[1]))
        is_name = vocabulary is not None and found[1] in vocabulary.names.words
        typed.append((found[1] if is_name else words, Fraction(found[2].replace(",", "."))))
    if not typed:
        raise ValueError("Type one line for each condition, as in age >= 65: 1")
    vocabulary = vocabulary or _guessed_vocabulary([words for words, _ in typed])
    return _without_gaps([PublishedLine(words, _alternatives(words, vocabulary), points) for words, points in typed])


def _as_condition(part: str) -> str:
    """Rewrites a band as a condition, and drops a unit."""
    if band := _BAND.fullmatch(part):
        return f"{band[2]} <= {band[1]} <= {band[3]}"
    return found[1] if (found := _WITH_UNIT.fullmatch(part)) else part


def _guessed_vocabulary(lines: list[str]) -> Vocabulary:
    """A column that is compared with a number is numeric, and a name alone is a question with the answer yes or no."""
    values: dict[str, list[str] | None] = {}
    spellings: dict[str, str] = {}
    for words in lines:
        pieces = _JOINT.split(words)
        parts = list(map(_as_condition, pieces[::2]))
        if not any(map(_TEST.fullmatch, parts)) and not any(joint.isupper() for joint in pieces[1::2]):
            parts = [words]
        for part in parts:
            test = _TEST.fullmatch(part)
            name, sign, rest = (word.strip().strip("\"'") for word in (test.groups() if test else (part, "=", "yes")))
            if spellings.setdefault(loose_heading(name), name) != name:
                raise ValueError(f"Spell '{spellings[loose_heading(name)]}' and '{name}' in the same way.")
            if sign == "is":
                values.setdefault(name, None)
            elif any(mark in part for mark in "<>≤≥") or (is_number(rest) and not values.get(name)):
                values[name] = None
            else:
                named = [value.strip().strip("\"'") for value in rest.strip("{}").split(",")]
                values[name] = list(dict.fromkeys([*(values.get(name) or ()), *named]))
    names = list(values)

    def read(index: int) -> Cells:
        named = values[names[index]]
        if named is None:
            return Cells(Column(names[index], "numeric"), np.zeros(0))
        if set(named) <= set(_YES_NO):
            return Cells(Column(names[index], "categorical", "boolean", _YES_NO), np.zeros(0, int), _YES_NO)
        return Cells(Column(names[index], "categorical"), np.zeros(0, int), named)

    return Vocabulary(RawTable(names, 0, read))


def _alternatives(words: str, vocabulary: Vocabulary) -> list[Conditions]:
    try:
        return [_conditions(words, vocabulary)]  # A name or a category may have "and" or "or" in it.
    except ValueError:
        if not _JOINT.search(words):
            raise
    first, *pieces = _JOINT.split(words)
    alternatives = [_conditions(first, vocabulary)]
    for joint, part in zip(pieces[::2], pieces[1::2], strict=True):
        if joint.lower() == "or":
            alternatives.append(())
        alternatives[-1] += _conditions(part, vocabulary)
    return alternatives


def _conditions(words: str, vocabulary: Vocabulary) -> Conditions:
    text = _as_condition(words)
    if words in vocabulary.names.words:
        column, values = vocabulary.look_up(words)
        yes = ["1"] if column.numbers else [quoted(value) for value in values.words if truth(value)]
        if not yes:
            raise ValueError(f"The column '{words}' does not hold yes or no. Add a test, such as >= 1 or = high.")
        text = f"{quoted(words)} = {yes[0]}"
    try:
        return vocabulary.parse(text)
    except RuleTextError as error:
        raise ValueError(f"In '{words}': {error.reason}") from None


def _without_gaps(lines: list[PublishedLine]) -> list[PublishedLine]:
    """Joins neighbouring bands. A paper writes 21-24 and 25 or more, and means no gap at 24.5."""
    conditions = [condition for line in lines for alternative in line.alternatives for condition in alternative]
    changed: dict[Condition, Condition] = {}
    for column in {condition.column for condition in conditions}:
        ranges = [c for c in conditions if c.column == column and c.test == "range"]
        bands = [c for c in ranges if len(c.comparisons) == 2]
        if shared := {c.at_most for c in bands if c.at_most is not None} & {c.at_least for c in bands}:
            raise ValueError(f"Two bands of '{column.name}' both hold {min(shared):g}. End the lower one before it.")
        places = decimal_places([at for condition in ranges for _, at in condition.comparisons])
        # The number that follows each upper end, at the precision of the paper.
        following = {
            c: float(Decimal(repr(c.at_most)) + Decimal(10) ** -places) for c in ranges if c.at_most is not None
        }
        joined = {c for c, other in product(following, ranges) if following[c] == other.at_least}
        if column.numbers or not joined:
            continue
        # Bands of whole numbers are then written as learned ones are, in which a fraction is rounded down.
        is_whole = not places and all(c.above is None for c in ranges)
        marked = replace(column, is_whole=is_whole)
        changed |= {c: replace(c, column=marked) for c in conditions if c.column == column}
        for condition in following if is_whole else joined:
            changed[condition] = replace(condition, column=marked, at_most=None, below=following[condition])
    return [
        line._replace(alternatives=[tuple(changed.get(c, c) for c in alternative) for alternative in line.alternatives])
        for line in lines
    ]
