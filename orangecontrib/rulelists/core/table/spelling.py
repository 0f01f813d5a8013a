"""Values as text."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

import numpy as np

# How a cell of a true/false column may be spelt, in lower case.
TRUTHS = {True: ("true", "yes", "1", "1.0"), False: ("false", "no", "0", "0.0")}
_CODE = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SINGLE_DIGITS = 7


def truth(text: str) -> bool | None:
    return next((meaning for meaning, words in TRUTHS.items() if text.lower() in words), None)


def code_number(value: str) -> float | None:
    """The number into which a spreadsheet or a database would turn a category, if no digit would be lost."""
    if _CODE.fullmatch(value):
        return float(value) if abs(float(value)) < 2**53 else None
    return {"true": 1.0, "false": 0.0}.get(value.lower())


def single_precision(number: float) -> float:
    """What a single-precision column holds in place of a short fraction such as 0.3. Other numbers stay."""
    if not number % 1 or float(f"{number:.{_SINGLE_DIGITS}g}") != number:
        return number
    single = np.float32(number)
    return float(single) if float(str(single)) == number else number


def is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def loose_spelling(value: str) -> str:
    """The same for values that differ only in case, spaces or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", value).casefold().split())


def plain_spelling(value: str) -> str:
    """The same for values that differ only in case, spaces, Unicode form or a trailing ".0"."""
    return " ".join(unicodedata.normalize("NFKC", value).casefold().split()).removesuffix(".0")


def as_text(value: Any) -> str:
    """A category's name. 1.0 is "1", since one gap turns a column of integers into floats."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def one_line(text: str) -> str:
    """Line breaks and other control characters as escapes."""
    return "".join(repr(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in text)
