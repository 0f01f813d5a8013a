"""Takes a column's named categories, and gives a formula that folds a cell's text as `loose_spelling` does.

A spreadsheet has LOWER and TRIM, but cannot normalize Unicode. So the formula substitutes the characters that are
likely to turn up and could be part of a named category. The unlikely ones are listed, for the sheet to refuse.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from ...core.table.spelling import loose_spelling
from .._expressions import Input
from .syntax import literal

_MOST_SUBSTITUTIONS = 40  # Each is one more nested call, and Excel nests only 64 deep.
_USUAL_SPACES = "\xa0\t\n\r"
_LAST_FOLDED = 0x2FFFF  # No character after this one has another form.
# What keyboards and word processors give, the likeliest first. Each range is of code points, with its end.
_LIKELY = [
    (0x00A1, 0x03FF),  # Latin and Greek: ß, µ, ², ς
    (0x3000, 0x3000),  # The ideographic space
    (0x202F, 0x202F),  # The narrow no-break space
    (0x2009, 0x2009),  # The thin space
    (0xFB00, 0xFB06),  # Ligatures
    (0xFF01, 0xFF9F),  # Full-width and half-width forms
]


@dataclass(frozen=True)
class Folding:
    """Lower case, then the substitutions in their order, then no needless spaces."""

    substitutions: tuple[tuple[str, str], ...] = ()
    unfolded: str = ""  # A folded cell that holds one of these characters might be a named category in disguise.

    def formula(self, cell: str) -> str:
        text = f"LOWER({cell})"
        for old, new in self.substitutions:
            text = f"SUBSTITUTE({text},{literal(old)},{literal(new)})"
        return f"TRIM({text})"

    def spellings(self, category: str) -> list[str]:
        """What the formula gives for the category, and for its loose spelling. They are nearly always the same."""
        return list(dict.fromkeys(map(self._folded, (category, loose_spelling(category)))))

    def is_needed(self, cell: str) -> str:
        """A formula that is TRUE where a substitution applies to the cell. It is much shorter than `formula`."""
        printable = ",".join(literal(old) for old, _ in self.substitutions if old >= " ")
        holds_one = f"SUMPRODUCT(ISNUMBER(FIND({{{printable}}},LOWER({cell})))*1)>0"
        return f"OR({holds_one},LEN(CLEAN({cell}))<LEN({cell}))"

    def changes(self, text: str) -> bool:
        """What `is_needed` gives for a cell with this text."""
        return any(c < " " for c in text) or any(old in text.lower() for old, _ in self.substitutions)

    def _folded(self, text: str) -> str:
        text = text.lower()
        for old, new in self.substitutions:
            text = text.replace(old, new)
        return " ".join(filter(None, text.split(" ")))


def folding(source: Input) -> Folding:
    """Without the substitutions that cannot lead to one of the column's named categories."""
    if not source.loose_names:
        return Folding()
    keys = "".join(source.loose_names)
    in_parts = _decomposed("\0".join(source.loose_names))
    forms = {old: new for old, new in _other_forms().items() if new == " " or _decomposed(new) in in_parts}
    in_names = "".join(source.loose_names.values()).lower()
    likely = (chr(point) for first, last in _LIKELY for point in range(first, last + 1))

    # An accent can be a character of its own, after its letter. Those with most accents must be joined first.
    accented = sorted((c for c in dict.fromkeys(keys) if _decomposed(c) != c), key=lambda c: -len(_decomposed(c)))
    joins = [(_decomposed(letter), letter) for letter in accented]
    singles = [(old, forms[old]) for old in _distinct(_USUAL_SPACES, in_names, likely) if old in forms]
    chosen_joins = joins[: _MOST_SUBSTITUTIONS // 2]
    chosen = dict(singles[: _MOST_SUBSTITUTIONS - len(chosen_joins)] + chosen_joins)

    lone_accents = (accent for parts, _ in joins for accent in parts[1:])
    # What a known category holds is not refused, and a cell cannot hold the control characters.
    allowed = {*chosen, *"".join(source.known_values).lower(), *keys}
    unfolded = (c for c in _distinct(forms, lone_accents) if c not in allowed and c >= " ")
    return Folding(tuple(chosen.items()), "".join(unfolded))


def longest_spelling(source: Input) -> int:
    """No folded cell that is a named category has more UTF-16 units than this, even with a space at each end."""
    return 2 * max(len(_decomposed(key)) for key in source.loose_names) + 2


def _distinct(*groups: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(character for group in groups for character in group))


def _decomposed(text: str) -> str:
    return unicodedata.normalize("NFD", text)


@cache
def _other_forms() -> dict[str, str]:
    """Each character that LOWER leaves as it is but `loose_spelling` does not, with what it becomes."""
    forms = {}
    for character in map(chr, range(1, _LAST_FOLDED + 1)):
        folded = " " if character.isspace() else unicodedata.normalize("NFKC", character).casefold()
        if folded != character == character.lower():
            forms[character] = folded
    return forms
