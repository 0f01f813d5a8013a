"""Writes a scorecard as plain text, and as HTML for notebooks, reports and word processors."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ...evaluation.scored_rows import CardRows
from ...model.scorecard import BaseScorecard
from ...table.columns import one_line
from .. import text, titles
from ..html import as_html, faint, table_html
from ..survival_curves import SurvivalCurves
from . import card_sentences as sentences
from .card_grid import CardGrid, risk_runs
from .card_words import Risk, card_words
from .line_columns import LineColumns, ShownRates
from .risk_groups import group_curves, group_rows
from .risk_table import RiskTable

_TOTALS_PER_ROW = 12
_RISKS_CAPTION = "<p><b>What the sum of the points means</b></p>"


def card_rows(card: BaseScorecard) -> list[list[str]]:
    """The card as a table of text: a group's title on its first line only, the line's label, and its points."""
    grid = CardGrid(card)
    return [["", "", *names], *grid.texts()] if (names := card.link.class_names) else grid.texts()


def risk_rows(card: BaseScorecard) -> list[list[list[str]]]:
    """Blocks of rows, of totals and then of their probabilities, each short enough for a page."""
    blocks = []
    for some in risk_runs(card, _TOTALS_PER_ROW):
        columns = {card.scale.heading: [risk.label for risk in some]} | card_words(card).risk_columns(some)
        blocks.append([[heading, *cells] for heading, cells in columns.items()])
    return blocks


def card_text(card: BaseScorecard, spell: Callable[[str], str] = str) -> str:
    """Writes the card as aligned text. `spell` adapts the text to an output."""
    if not card.items and (said := card_words(card).without_items()):
        return spell(titles.title_text(card) + one_line(said))
    parts = [[spell(titles.title_text(card) + one_line(f"{sentences.title(card)}. {sentences.instructions(card)}"))]]
    parts.append(text.table_lines(card_rows(card), spell, n_left=2))
    if blocks := risk_rows(card):
        lines = text.table_lines(
            [row + [""] * (len(blocks[0][0]) - len(row)) for block in blocks for row in block], spell, n_left=1
        )
        parts += [lines[start : start + len(blocks[0])] for start in range(0, len(lines), len(blocks[0]))]
    notes = sentences.notes_with_example(card)
    parts.append([spell(one_line(note)) for note in notes])
    return "\n\n".join("\n".join(lines) for lines in parts)


def card_lines_text(card: BaseScorecard) -> str:
    """Writes the lines alone, for a card that has no risks yet."""
    return "\n".join([*text.table_lines(card_rows(card), str, n_left=2), "", *sentences.units_note(card)])


def card_html(card: BaseScorecard) -> str:
    if not card.items and card_words(card).without_items():
        return f"<p>{as_html(card_text(card))}</p>"
    parts = [title_html(card), _html_table(card_rows(card), n_left=2)]
    if blocks := risk_rows(card):
        parts.append("<br>" + _html_table([row for block in blocks for row in block], n_left=1))
    return "".join(parts) + notes_html(card)


def title_html(card: BaseScorecard) -> str:
    subject = f"<p><b>{as_html(sentences.title(card))}</b><br>{as_html(sentences.instructions(card))}</p>"
    return titles.title_html(card) + subject


def notes_html(card: BaseScorecard) -> str:
    """The notes are black, since the cut-off and the points for missing values are a part of the model."""
    return f"<p>{'<br>'.join(map(as_html, sentences.notes_with_example(card)))}</p>"


def _counted_lines(card: BaseScorecard, columns: LineColumns) -> list[list[str]]:
    """The headings, and then the card's lines with those columns."""
    grid = CardGrid(card)
    lines = zip(grid.texts(), map(columns.cells, grid.rows), strict=True)
    headings = ["Column", "Line", *grid.point_headings, *columns.headings]
    return [headings, *([*own, *(cell.text for cell in cells)] for own, cells in lines)]


def lines_html(card: BaseScorecard, counted: Mapping[str, CardRows], rates: ShownRates | None = None) -> str:
    """The card's lines, with the rows on each. `counted` holds each set of rows by its name."""
    columns = LineColumns(card, counted, rates)
    headings, *rows = (list(map(as_html, row)) for row in _counted_lines(card, columns))
    table = table_html([headings, *([f"<b>{title}</b>", *others] for title, *others in rows)], {0, 1}, wrapping=1)
    return f"{table}<p>{faint(as_html(columns.note))}</p>" if rates else table


def rates_text(card: BaseScorecard, counted: Mapping[str, CardRows], rates: ShownRates) -> str:
    """The card's lines with their observed and predicted figures, as aligned text."""
    columns = LineColumns(card, counted, rates)
    headings, *rows = _counted_lines(card, columns)
    headings = [heading.replace("\n", " ") for heading in headings]
    return "\n".join([*text.table_lines([headings, *rows], str, n_left=2), "", columns.note])


def _totals_html(card: BaseScorecard, risks: list[Risk], counted: Mapping[str, CardRows]) -> str:
    """Lists each total's probability and its interval, beside the rows that have it."""
    label = card.classes.index(str(card.points_class))
    totals = np.array([risk.total for risk in risks])
    results = card.results_of(totals)
    columns = {card.scale.heading: [risk.label for risk in risks]} | card_words(card).risk_columns(risks)
    if card.link.has_intervals:
        columns["95% CI"] = [text.share_interval_text(*ends) for ends in results.intervals]
    if card.cutoff:  # A run of totals at either end may lie across the cut-off, which the notes then state.
        is_run = [risk.is_run and not card.published_risks for risk in risks]
        columns["Predicts"] = ["" if run else card.classes[k] for run, k in zip(is_run, results.values, strict=True)]
    for name, scored in counted.items():
        tally = scored.tally
        place = sentences.risk_of_totals(risks, scored.totals)
        hits, known, rows = (
            np.bincount(place, n, len(totals)) for n in (tally.sums[:, label], tally.known, tally.rows)
        )
        if tally.is_scored:
            counts = [f"{text.count_text(a)} of {text.count_text(b)}" for a, b in zip(hits, known, strict=True)]
            columns[f"{name} count:\n{text.class_text(card.classes[label])}"] = counts
        else:
            columns[f"{name}\nrows"] = list(map(text.count_text, rows))
    return _plain_table([list(columns), *zip(*columns.values(), strict=True)])


def _plain_table(rows: Sequence[Sequence[str]]) -> str:
    return table_html([list(map(as_html, row)) for row in rows], {0})


def risk_table_html(table: RiskTable) -> str:
    return _plain_table([table.headings, *table.rows])


def groups_html(name: str, curves: SurvivalCurves) -> str:
    return _plain_table(group_rows(name, curves))


def _risks_html(card: BaseScorecard, counted: Mapping[str, CardRows]) -> str:
    if text.survival_target(card):
        by_group = [groups_html(name, curves) for name, curves in group_curves(counted).items()]
        return _RISKS_CAPTION + "<p></p>".join([risk_table_html(RiskTable(card, counted)), *by_group])
    smoothing = "" if card.published_risks else f"<p>{text.SMOOTHED}</p>"
    risks = card_words(card).risks()
    return f"{_RISKS_CAPTION}{_totals_html(card, risks, counted)}{smoothing}" if risks else ""


def document_tables_html(card: BaseScorecard, counted: Mapping[str, CardRows], rates: ShownRates | None = None) -> str:
    """All of the card, for a word processor."""
    return title_html(card) + lines_html(card, counted, rates) + _risks_html(card, counted) + notes_html(card)


def _html_table(rows: Sequence[Sequence[str]], n_left: int) -> str:
    """Builds a table. A rule is drawn above each row that has a title."""
    lines = []
    for title, *others in rows:
        border = ";border-top:1px solid #8884" if title else ""
        cells = [f"<b>{as_html(title)}</b>", *map(as_html, others)]
        sides = ["left"] * n_left + ["right"] * (len(cells) - n_left)
        styled = (
            f'<td style="padding:1px 8px;white-space:pre-wrap;text-align:{side}{border}">{cell}</td>'
            for side, cell in zip(sides, cells, strict=True)
        )
        lines.append(f"<tr>{''.join(styled)}</tr>")
    return f'<table style="border-collapse:collapse">{"".join(lines)}</table>'
