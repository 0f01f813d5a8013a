"""A `Sheet` goes in, and the list comes out as aligned lines of plain text."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Sequence

from ..table.spelling import one_line
from . import scores, sentences, text
from .sheet import Field, Sheet

_WIDEST_ALIGNED = 100  # One very long rule should not push every other THEN off the screen.
_PREDICTS = "predicts"  # Its cell holds a name, and so aligns left among the figures.
_N_WORD_CELLS = 4  # A line has a keyword, conditions, THEN and an outcome. The figures after them align right.


def list_text(sheet: Sheet, spell: Callable[[str], str] = str) -> str:
    """`spell` adapts the text to an output. It is applied before the columns are aligned, as it may change widths."""
    table = [[one_line(cell) for cell in _cells(sheet, index)] for index in range(len(sheet))]
    columns = [
        aligned(cells, spell, right=j >= _N_WORD_CELLS and not cells[0].startswith(f" {_PREDICTS}"))
        for j, cells in enumerate(zip(*table, strict=True))
        if any(cells)
    ]
    lines = [" ".join(line).rstrip() for line in zip(*columns, strict=True)]
    return "\n".join([*lines, *(spell(one_line(note)) for note in [*sentences.footnote(sheet), _footer(sheet)])])


def _cells(sheet: Sheet, index: int) -> list[str]:
    rules, rule = sheet.rules, sheet.rules.rules[index]
    by_bits, rows = scores.chosen_by_bits(rules), text.counted(rule.usage, "row")
    if rules.is_numeric:
        figures = [f"90% in {text.interval_text(rule)}", rows, sheet.own_mean(index)]
    else:
        count = f"{sheet.cell(index, Field.ROWS).text} rows" if rule.usage else rows
        if sheet.target is None:
            figures = [_probability(sheet, index), count]
        else:
            figures = [count]
            if sheet.is_on("Predicted class"):
                figures.append(f"{_PREDICTS} {text.outcome_text(rules, index)}")
    if by_bits:
        figures.append(f"{sheet.cell(index, Field.BITS).text} bits saved" if rule.conditions else "")
    start = [text.keyword(index, len(sheet)), text.conditions_text(rule), "THEN" if rule.conditions else ""]
    return [*start, sentences.outcome(sheet, index), *(figure and f" {figure}" for figure in figures)]


def _probability(sheet: Sheet, index: int) -> str:
    """If some estimates are marked, the others leave room for the mark, so that the digits stay in line."""
    needs_room = sheet.stands_apart.any() and not sheet.stands_apart[index]
    return str(sheet.cell(index, Field.PROBABILITY)) + " " * int(needs_room)


def _footer(sheet: Sheet) -> str:
    rules, alone = sheet.rules, len(sheet) == 1
    size = "The default rule alone" if alone else text.counted(len(sheet) - 1, "rule")
    if not scores.chosen_by_bits(rules):
        line = f"{size}. In training: {', '.join(text.training_scores(rules))}."
    elif alone:
        line = f"{size}: {rules.total_bits:,.2f} bits."
    else:
        line = f"{text.summary(rules)}: {rules.total_bits:,.2f} against {rules.empty_bits:,.2f} {text.NO_RULES}."
    return " ".join([line, *sentences.average(sheet), *text.cautions(rules)])


def aligned(cells: Sequence[str], spell: Callable[[str], str], right: bool) -> list[str]:
    # A cell is too long by its own letters, and not by their escapes, which are six times as wide.
    width = max(_width(spell(cell)) if _width(cell) <= _WIDEST_ALIGNED else _WIDEST_ALIGNED for cell in cells)
    padded = [(cell, " " * (width - _width(cell))) for cell in map(spell, cells)]
    return [padding + cell if right else cell + padding for cell, padding in padded]


def _width(words: str) -> int:
    """The width in a fixed-width font."""
    letters = (letter for letter in words if not unicodedata.combining(letter))
    return sum(2 if unicodedata.east_asian_width(letter) in ("W", "F") else 1 for letter in letters)
