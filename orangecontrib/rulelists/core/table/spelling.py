"""Values as text."""

from __future__ import annotations

import unicodedata
from typing import Any

import numpy as np


def is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def plain_spelling(value: str) -> str:
    """The same for values that differ only in case, spaces, Unicode form or a trailing ".0"."""
    return " ".join(unicodedata.normalize("NFKC", value).casefold().split()).removesuffix(".0")


def as_text(value: Any) -> str:
    """A category's name. 1.0 is "1", since one gap turns a column of integers into floats."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)
