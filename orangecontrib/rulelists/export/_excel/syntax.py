"""Takes texts, numbers and terms, and gives them as a formula spells them. It also holds Excel's limits."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from ...core.model.thresholds import number_text

MAX_LENGTH = 8_192
MAX_ARGUMENTS = 254
MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
_LONGEST_LITERAL = 120  # Excel allows 255 characters, and counts some of them twice.

# Where a text is cut into pieces, which the formula joins again with &.
_CUTS = re.compile(
    r"([\x01-\x1f])"  # A control character cannot stand in a literal.
    r"|(?<=_)(?=x)"  # The file format would take _x0041_ for an escape.
    r"|(?<=[A-Z])(?=\()"  # XlsxWriter would take FILTER( for a function, and rewrite it.
)

# Takes the name of a function such as AND or MIN and its terms, and gives the call. Unlike `call`, it minds Excel's
# limits: the single formula refuses too many terms, and the workbook moves some of them to hidden columns.
Join = Callable[[str, Sequence[str]], str]


def call(function: str, terms: Sequence[str]) -> str:
    """A lone term is left bare, since AND, OR, MIN and MAX would give it back unchanged."""
    return terms[0] if len(terms) == 1 else f"{function}({','.join(terms)})"


def length(formula: str) -> int:
    """Excel counts UTF-16 units, so an emoji is two characters."""
    return len(formula.encode("utf-16-le", "surrogatepass")) // 2


def literal(value: str | float) -> str:
    return _text(value) if isinstance(value, str) else number_text(value).upper()


def _text(value: str) -> str:
    if "\0" in value:
        raise ValueError("A name or value holds a NUL character, which a formula cannot express. Rename it.")
    parts = []
    for piece in filter(None, _CUTS.split(value)):
        if piece < " ":
            parts.append(f"CHAR({ord(piece)})")
        else:
            chunks = (piece[start : start + _LONGEST_LITERAL] for start in range(0, len(piece), _LONGEST_LITERAL))
            parts += ['"' + chunk.replace('"', '""') + '"' for chunk in chunks]
    return "&".join(parts) or '""'
