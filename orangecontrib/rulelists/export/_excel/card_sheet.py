"""Writes the sheet Scorecard, and the formulas that lead from totals to results.

From top to bottom it has the title and two notes, the lines with their points, what each total means, and remarks.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from ...core.evaluation.card_case import total_range
from ...core.rendering.scorecard import card_sentences as sentences
from ...core.rendering.scorecard.card_grid import CardGrid
from ...core.runtime.parameters import for_kind
from ...core.scorecard import Scorecard
from .._sums import TIE_PLACES, Amount, all_totals, calculation
from . import card_formula
from .predict_sheet import KEY_CELL, RISK_WIDTH, Key, ResultColumn
from .sheet_top import write_top
from .worksheet import ROW, Worksheet, cell_range, literal, risk_style, text_height

_HEADING_ROW = 3  # Counted from 0. The title and two notes stand above it.
_FIRST_POINTS = 2  # The column of the points, after those of a group's title and a line's label.
_TITLE_WIDTH, _LABEL_WIDTH, _FIGURE_WIDTH = 24, 38, 14  # In characters.
_NOTE_COLUMNS = 5
_NOTE_WIDTH = _TITLE_WIDTH + _LABEL_WIDTH + (_NOTE_COLUMNS - _FIRST_POINTS) * _FIGURE_WIDTH
_ROWS_ON_A_PAGE = 50
_OUT_OF_REACH = 10**8  # A class that loses this many points cannot have the highest sum.
_USAGE = (
    "To score rows, paste them under the yellow headings of the sheet Predict, or over them with your own. "
    "Editing the lines here changes no formula."
)
_cells = partial(cell_range, "Scorecard")


def key(card: Scorecard) -> Key:
    """The totals or the score, with which each row of the sheet Predict begins."""
    headings = card.link.headings(card.scale.heading, "Total for {}")
    output = "score" if card.is_scaled else "total"
    amounts = [_amount(card, output, name) for name in card.link.class_names] or [_amount(card, output)]
    formulas = partial(card_formula.totals, card, amounts)
    first_missing = partial(card_formula.first_missing_value, card)
    return Key(headings, formulas, first_missing, width=10)


def write(sheet: Worksheet, card: Scorecard, shown_class: int | None) -> list[ResultColumn]:
    write_top(sheet, card, sentences.title(card), [sentences.instructions(card), _USAGE], _NOTE_COLUMNS, _NOTE_WIDTH)
    row = _write_lines(sheet, card) + 1
    kinds: dict[str, Callable[[], list[ResultColumn]]] = {
        "amounts": partial(_amount_results, card),
        "points": partial(_write_risks, sheet, card, shown_class, row),
        "hazards": partial(_write_risks_by_time, sheet, card, row),
        "classes": partial(_winner_results, card, shown_class),
    }
    results = for_kind(kinds, card.link.kind, "The workbook")()
    _note(sheet, sheet.page.dim_rowmax + 2, "\n".join(sentences.notes_with_example(card)))
    sheet.page.set_column(0, 0, _TITLE_WIDTH)
    sheet.page.set_column(1, 1, _LABEL_WIDTH)
    sheet.page.set_column(_FIRST_POINTS, _FIRST_POINTS + max(len(card.classes), _NOTE_COLUMNS), _FIGURE_WIDTH)
    sheet.page.hide_gridlines(2)
    sheet.page.fit_to_pages(1, 0)
    return results


def _note(sheet: Worksheet, row: int, note: str) -> None:
    sheet.paragraph(row, _NOTE_COLUMNS, note)
    sheet.page.set_row(row, text_height(note, _NOTE_WIDTH))


def _write_headings(sheet: Worksheet, row: int, headings: list[str]) -> None:
    for j, heading in enumerate(headings):
        sheet.put(row, j, heading, "heading" if j < _FIRST_POINTS else "figure heading")
    sheet.page.set_row(row, max(text_height(heading, _width(j)) for j, heading in enumerate(headings)))


def _width(column: int) -> int:
    return (_TITLE_WIDTH, _LABEL_WIDTH, _FIGURE_WIDTH)[min(column, _FIRST_POINTS)]


def _write_lines(sheet: Worksheet, card: Scorecard) -> int:
    """Writes the card's lines. A rule is drawn above each group. It returns the first row after the lines."""
    grid = CardGrid(card)
    _write_headings(sheet, _HEADING_ROW, ["Column", "Value", *grid.point_headings])
    for row, line in enumerate(grid.rows, _HEADING_ROW + 1):
        if line.title:
            sheet.put(row, 0, line.title, "group")
        sheet.put(row, 1, line.label, "first text" if line.title else "text")
        for j, number in enumerate(line.points, _FIRST_POINTS):
            sheet.put(row, j, number, "first figure" if line.title else "figure")
        height = max(text_height(line.title, _TITLE_WIDTH, 1), text_height(line.label, _LABEL_WIDTH, 1))
        sheet.page.set_row(row, height)
    return _HEADING_ROW + 1 + len(grid.rows)


def _write_risks(sheet: Worksheet, card: Scorecard, shown_class: Any, top: int) -> list[ResultColumn]:
    results = card.results_of(all_totals(card))
    prediction, risk = card.target.outputs(results, shown_class)
    columns = [
        (risk.heading, risk.values.tolist(), "risk"),
        (prediction.heading, prediction.values.tolist(), "figure"),
    ]
    # The intervals are for that class alone.
    if card.classes[shown_class] == card.points_class and card.link.has_intervals:
        ends = zip(("lower", "upper"), results.intervals.T.tolist(), strict=True)
        columns += [(f"95% CI, {end}", values, "figure risk") for end, values in ends]
    risks, predictions, *_ = _write_by_total(sheet, card, columns, top)
    return [ResultColumn("Prediction", predictions, "number"), ResultColumn(risk.heading, risks, "risk")]


def _write_risks_by_time(sheet: Worksheet, card: Scorecard, top: int) -> list[ResultColumn]:
    main, *others = outputs = card.target.outputs(card.results_of(all_totals(card)), None)
    columns = [(main.heading, main.values.tolist(), "main risk")]
    for other in others:
        columns.append((other.heading, other.values.tolist(), "figure" if other.form == "text" else "figure risk"))
    pairs = zip(outputs, _write_by_total(sheet, card, columns, top), strict=True)
    return [ResultColumn(output.heading, formula, risk_style(output), RISK_WIDTH) for output, formula in pairs]


def _write_by_total(sheet: Worksheet, card: Scorecard, figures: list[tuple[str, Any, str]], top: int) -> list[str]:
    """Writes a row for each total, and gives the formulas with which the sheet Predict looks up each of `figures`.

    Each of those is a heading, a value for each total, and a style.
    """
    totals = all_totals(card)
    columns = [(card.scale.heading, card.scale.scores(totals).tolist(), "number"), *figures]
    _write_headings(sheet, top, [name for name, _, _ in columns])
    for j, (_, values, style) in enumerate(columns):
        for row, value in enumerate(values, top + 1):
            sheet.put(row, j, value, style)
    lowest, highest = total_range(card)
    if top + highest > _ROWS_ON_A_PAGE:  # On paper, the table is better whole on a page of its own.
        sheet.page.set_h_pagebreaks([top])
    # Items that exclude each other put some totals out of reach, so a reader is spared them.
    for total in totals[(totals < lowest) | (totals > highest)].tolist():
        sheet.page.set_row(top + 1 + total, None, None, {"hidden": True})
    scale = card.scale
    total = f"ROUND(({KEY_CELL}-{literal(scale.start)})/{literal(scale.step)},0)" if card.is_scaled else KEY_CELL
    return [f"INDEX({_cells(top + 1, j, top + len(totals), j)},{total}+1)" for j in range(1, len(columns))]


def _amount(card: Scorecard, output: str, target_class: str | None = None) -> Amount:
    amount = calculation(card, output, target_class)
    assert isinstance(amount, Amount)
    return amount


def _amount_results(card: Scorecard) -> list[ResultColumn]:
    outputs = card.target.outputs(card.results_of(np.zeros(0)), None)
    return [ResultColumn(o.heading, card_formula.scaled(_amount(card, o.name), KEY_CELL), o.form) for o in outputs]


def _winner_results(card: Scorecard, shown_class: int | None) -> list[ResultColumn]:
    """The formulas work on whole ranges, so they stay short however many classes there are.

    SUMPRODUCT is what makes every spreadsheet take a range cell by cell.
    """
    names = card.link.class_names
    last = _FIRST_POINTS + len(names) - 1
    classes, starts = (_cells(row, _FIRST_POINTS, row, last) for row in (_HEADING_ROW, _HEADING_ROW + 1))
    sums = f"ROUND({KEY_CELL}:${xl_col_to_name(len(names) - 1)}{ROW}+{starts},{TIE_PLACES})"

    def likeliest(of: str) -> str:
        return f"INDEX({classes},1,SUMPRODUCT(MATCH(MAX({of}),{of},0)))"

    def odds(of: str) -> str:
        """Against the likeliest class, so that nothing overflows."""
        return f"SUMPRODUCT(EXP({literal(card.slope)}*({of}-MAX({sums}))))"

    def sum_of(name: str) -> str:
        """A class's total plus its start."""
        return f"${xl_col_to_name(names.index(name))}{ROW}+INDEX({starts},1,{names.index(name) + 1})"

    def probability(name: str) -> str:
        return f"{odds(sum_of(name))}/{odds(sums)}" if name in names else "0"

    prediction = likeliest(sums)
    if card.cutoff:
        name = literal(card.cutoff.class_name)
        others = likeliest(f"{sums}-{_OUT_OF_REACH}*EXACT({classes},{name})")
        prediction = f"IF({probability(card.cutoff.class_name)}>={literal(card.cutoff.least)},{name},{others})"
    heading = "Probability"
    share = f"1/{odds(sums)}"
    if shown_class is not None:
        heading = f"Probability of {card.classes[shown_class]}"
        share = probability(card.classes[shown_class])
    by_class = [ResultColumn(f"Sum for {name}", f"ROUND({sum_of(name)},{TIE_PLACES})", "number") for name in names]
    return [ResultColumn("Prediction", prediction, "number"), ResultColumn(heading, share, "share"), *by_class]
