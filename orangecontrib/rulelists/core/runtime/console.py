"""Writes text that `print` can show, whatever the encoding of the output.

On Windows, output that goes to a file or a pipe is in a code page such as cp1252, which has no ≤, ≥ or ≠.
"""

from __future__ import annotations

import sys

_IN_ASCII = {"≤": "<=", "≥": ">=", "≠": "!=", "±": "+/-", "×": "x", "²": "2", "–": "-", "→": "->", "−": "-"}


def printable(text: str) -> str:
    """Signs that the standard output lacks are spelt out, and letters that it lacks are escaped."""
    encoding = getattr(sys.stdout, "encoding", None)  # Under pythonw.exe there is no output.
    if not isinstance(encoding, str) or encoding.lower().startswith("utf") or text.isascii():
        return text
    spelt = "".join(c if c.encode(encoding, "ignore") else _IN_ASCII.get(c, c) for c in text)
    return spelt.encode(encoding, "backslashreplace").decode(encoding)


class ExactText(str):
    """A string that keeps every sign and letter, for a file, and gives `print` a form that the output can hold."""

    _printed: str

    def __new__(cls, exact: str, printed: str | None = None) -> ExactText:
        """`printed` is for a text whose layout changes when signs are spelt out."""
        text = super().__new__(cls, exact)
        text._printed = exact if printed is None else printed
        return text

    def __str__(self) -> str:
        return printable(self._printed)

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return str, (super().__str__(),)
