"""Finds a table's column names and values in typed text, however they are spelled or quoted."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches

from ..runtime.console import printable
from ..table.columns import Cells, Column, loose_spelling, one_line, plain_spelling
from ..table.raw import RawTable

MOST_COMPARED = 5_000  # Names or values, in the search for a similar one.
_MOST_QUOTED = 60  # Letters of a name or a value, in an error.
_MOST_LISTED = 8
_LEAST_SIMILARITY = 0.65
_AS_SPACES = str.maketrans(dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " "))
_SPACE = re.compile(r"\s*")


def after_spaces(text: str, start: int) -> int:
    return _SPACE.match(text, start).end()  # type: ignore[union-attr]


def quoted(word: str, quote: str = '"') -> str:
    return quote + word.replace(quote, 2 * quote) + quote


def short(word: str) -> str:
    """Shortens a name or a value for an error message."""
    line = one_line(word)
    return line if len(line) <= _MOST_QUOTED else f"{line[: _MOST_QUOTED - 1]}…"


def _as_seen(word: str) -> str:
    """What someone would type who sees `word`: it has no invisible characters, and only single, ordinary spaces."""
    if not word.isascii():
        word = "".join(c for c in unicodedata.normalize("NFC", word) if unicodedata.category(c) != "Cf")
    return " ".join(word.split())


# If two words can be written alike, the later way wins. Quotes come last, so that anything can be said with them.
_WAYS_TO_WRITE = (
    lambda word: printable(one_line(word)),
    lambda word: f'"{one_line(word)}"',
    one_line,
    lambda word: f'"{word}"',
    lambda word: quoted(word, "'"),
    str,
    quoted,
)


class Spellings:
    """Some names or values, by each way of writing them."""

    def __init__(self, words: Sequence[str]) -> None:
        self.words = words
        self._meanings: dict[str, str] = {}
        looks = list(map(_as_seen, words))
        n_alike = Counter(looks)
        for word, look in zip(words, looks, strict=True):
            is_plain = look == word and word.isascii()
            if look and n_alike[look] == 1 and not is_plain:
                for form in (look, unicodedata.normalize("NFD", look)):
                    self._meanings |= dict.fromkeys((form, quoted(form), quoted(form, "'")), word)
        for write in _WAYS_TO_WRITE:
            self._meanings |= {write(word): word for word in words}
        self._lengths = sorted(set(map(len, self._meanings)), reverse=True)

    def at(self, text: str, start: int) -> Iterator[tuple[str, int]]:
        """Finds each word that stands at `start`, the longest first, and where it ends."""
        for begin in range(start, after_spaces(text, start) + 1):
            for length in self._lengths:
                spelt = text[begin : begin + length]
                if spelt not in self._meanings and not spelt.isascii():
                    spelt = spelt.translate(_AS_SPACES)
                if len(spelt) == length and spelt in self._meanings:
                    yield self._meanings[spelt], begin + length

    def hint(self, typed: str, noun: str) -> str:
        """Names the word that is most like `typed`, or else the first few."""
        plain = {plain_spelling(word): word for word in self.words[:MOST_COMPARED]}
        if near := get_close_matches(plain_spelling(typed)[:100], plain, 1, _LEAST_SIMILARITY):
            word = plain[near[0]]
            if _as_seen(word) == _as_seen(typed):
                return f"There is {short(ascii(word))}, which differs in its spaces or in an invisible character."
            return f"Did you mean '{short(word)}'?"
        if not self.words:
            return f"There are no {noun}."
        first = [f"'{short(word)}'" for word in self.words[:_MOST_LISTED]]
        while len(", ".join(first)) > 2 * _MOST_QUOTED:
            first.pop()
        if len(first) < len(self.words):
            first.append("…")
        return f"The {noun} are {', '.join(first)}."


class TableWords:
    """The columns and values that rules may name.

    `set_aside` names columns that exist but cannot be tested, each with the end of a sentence that says why.
    If the table `is_sample`, as a fold of a cross-validation is, a rule may name a value that other rows could hold.
    """

    def __init__(self, table: RawTable, set_aside: Mapping[str, str] | None = None, is_sample: bool = False) -> None:
        self.names = Spellings(list(table.names))
        self.set_aside = {name: why for name, why in (set_aside or {}).items() if table.position(name) is None}
        self.names_set_aside = Spellings(list(self.set_aside))
        self._table = table
        self._is_sample = is_sample
        self._known: dict[str, tuple[Column, Spellings]] = {}
        self._open: set[str] = set()
        self._untyped: set[str] = set()

    def look_up(self, name: str) -> tuple[Column, Spellings]:
        if name not in self._known:
            cells = self.cells(name)
            self._known[name] = cells.column, Spellings(list(cells.values))
            # A frame's column with nothing in it passes for numbers, whatever the other rows hold.
            has_guessed_type = cells.column.recipe is None and cells.column.kind == "numeric"
            if self._is_sample and has_guessed_type and cells.missing.all():
                self._untyped.add(name)
            if self._is_sample and (cells.is_open or name in self._untyped):
                self._open.add(name)
        return self._known[name]

    def cells(self, name: str) -> Cells:
        return self._table.read(self.names.words.index(name))

    def is_untyped(self, name: str) -> bool:
        """Whether a column is empty in this sample, so that it could hold categories as well as numbers."""
        return name in self._untyped

    def admits(self, name: str, value: str) -> bool:
        """Whether a rule may name a value that the column lacks. One that differs only in case is clearly a slip."""
        return name in self._open and loose_spelling(value) not in map(loose_spelling, self.look_up(name)[1].words)

    def no_value(self, name: str, value: str) -> str:
        """Says that a column lacks a value, and names the nearest that it has."""
        hint = self.look_up(name)[1].hint(value, "values")
        return f"Column '{short(name)}' has no value '{short(value)}'. {hint}"
