"""A rule list as lines of plain text."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence

from . import scores, sentences, text
from .sheet import Field, Sheet

_WIDEST_ALIGNED = 100  # One very long rule should not push every other THEN off the screen.
_IN_ASCII = {"≤": "<=", "≥": ">=", "≠": "!=", "±": "+/-", "×": "x", "²": "2", "–": "-"}


def list_text(sheet: Sheet, encoding: str | None = None) -> str:
    table = [[fitted(text.one_line(cell), encoding) for cell in _cells(sheet, index)] for index in range(len(sheet))]
    columns = [_aligned(cells, right=j > 3) for j, cells in enumerate(zip(*table, strict=True)) if any(cells)]
    lines = [" ".join(line).rstrip() for line in zip(*columns, strict=True)]
    return "\n".join([*lines, fitted(text.one_line(_footer(sheet)), encoding)])


def fitted(words: str, encoding: str | None) -> str:
    """For a stream of that encoding: signs that it lacks are spelt out, and letters are escaped."""
    if encoding is None or encoding.lower().startswith("utf"):
        return words
    spelt = "".join(c if c.encode(encoding, "ignore") else _IN_ASCII.get(c, c) for c in words)
    return spelt.encode(encoding, "backslashreplace").decode(encoding)


def _cells(sheet: Sheet, index: int) -> list[str]:
    rules, rule = sheet.rules, sheet.rules.rules[index]
    by_bits, rows = scores.bits_chose(rules), text.counted(rule.usage, "row")
    if rules.is_numeric:
        figures = [f"90% in {text.interval_text(rule)}", rows]
    else:
        count = f"{sheet.cell(index, Field.ROWS).text} rows" if rule.usage else rows
        if sheet.target is None:
            figures = [str(sheet.cell(index, Field.PROBABILITY)), rows if by_bits else count]
        else:
            figures = [count] + [f"predicts {rules.classes[rule.best]}"] * sheet.is_on("Predicted class")
    if by_bits:
        figures.append(f"{sheet.cell(index, Field.BITS).text} bits saved" if rule.conditions else "")
    start = [text.keyword(index, len(sheet)), text.conditions_text(rule), "THEN" if rule.conditions else ""]
    return [*start, sentences.outcome(sheet, index), *(figure and f" {figure}" for figure in figures)]


def _footer(sheet: Sheet) -> str:
    rules, alone = sheet.rules, len(sheet) == 1
    size = "The default rule alone" if alone else text.counted(len(sheet) - 1, "rule")
    if not scores.bits_chose(rules):
        line = f"{size}. In training: {', '.join(text.training_scores(rules))}."
    elif alone:
        line = f"{size}: {rules.total_bits:,.2f} bits."
    else:
        line = f"{text.summary(rules)}: {rules.total_bits:,.2f} against {rules.empty_bits:,.2f} {text.NO_RULES}."
    return " ".join([line, *sentences.average(sheet), *text.cautions(rules)])


def _aligned(cells: Sequence[str], right: bool) -> list[str]:
    widths = [sum(map(_width, cell)) for cell in cells]
    pads = [" " * (min(max(widths), _WIDEST_ALIGNED) - width) for width in widths]
    return [pad + cell if right else cell + pad for pad, cell in zip(pads, cells, strict=True)]


def _width(character: str) -> int:
    if unicodedata.combining(character):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1
