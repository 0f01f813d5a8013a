"""A scorecard in HTML, for notebooks, reports and word processors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..model.scorecard import BaseScorecard
from . import card_sentences as sentences
from . import text
from .card_lines import line_groups
from .card_printout import card_rows, card_text, risk_rows
from .card_rows import ScoredRows
from .html import as_html, faint, table_html


def card_html(card: BaseScorecard) -> str:
    if not card.items and not card.is_numeric:
        return f"<p>{as_html(card_text(card))}</p>"
    parts = [title_html(card), _table(card_rows(card), n_left=2)]
    if card.points_class is not None:
        parts.append("<br>" + _table([row for pair in risk_rows(card) for row in pair], n_left=1))
    return "".join(parts) + notes_html(card)


def title_html(card: BaseScorecard) -> str:
    return f"<p><b>{as_html(sentences.title(card))}</b><br>{as_html(sentences.instructions(card))}</p>"


def notes_html(card: BaseScorecard) -> str:
    notes = ([sentences.interval_examples(card)] if card.is_numeric else []) + sentences.notes(card)
    return f"<p>{faint('<br>'.join(map(as_html, notes)))}</p>"


def lines_html(card: BaseScorecard, counted: Mapping[str, ScoredRows]) -> str:
    """The card's lines, with the rows on each. `counted` holds each set of rows by its name."""
    rows = [list(map(as_html, row)) for row in card_rows(card)]
    points = ["Amount" if card.is_numeric else "Points"] if card.has_one_total else rows.pop(0)[2:]
    n_starts = len(rows) - sum(len(group.lines) for group in line_groups(card))
    for scored in counted.values():
        counts = [""] * n_starts + [text.count_text(n) for of_group in scored.rows_by_line for n in of_group]
        rows = [[*row, count] for row, count in zip(rows, counts, strict=True)]
    headings = ["Column", "Line", *points, *(f"{name}<br>rows" for name in counted)]
    return table_html([headings, *([f"<b>{title}</b>", *others] for title, *others in rows)], {0, 1}, wrapping=1)


def totals_html(card: BaseScorecard, counted: Mapping[str, ScoredRows]) -> str:
    """For a card with a `points_class`: each total's probability and its interval, beside the rows that have it."""
    risks, label = sentences.risks(card), card.classes.index(str(card.points_class))
    totals = np.array([risk.total for risk in risks])
    _, predicted, _, intervals = card.outcomes_of_totals(totals)
    assert intervals is not None
    columns = {
        "Total": [risk.label for risk in risks],
        sentences.risk_heading(card): [text.percent_text(risk.probability) for risk in risks],
        "95% interval": [text.share_interval_text(*ends) for ends in intervals],
    }
    if card.cutoff:  # A run of totals at either end may lie across the cut-off, which the notes then state.
        is_run = [risk.label != str(risk.total) for risk in risks]
        columns["Predicts"] = ["" if run else card.classes[k] for run, k in zip(is_run, predicted, strict=True)]
    for name, scored in counted.items():
        tally, place = scored.tally, scored.totals.clip(totals[0], totals[-1]) - totals[0]
        hits, known, rows = (
            np.bincount(place, n, len(totals)) for n in (tally.sums[:, label], tally.known, tally.rows)
        )
        if tally.is_scored:
            counts = [f"{text.count_text(a)} of {text.count_text(b)}" for a, b in zip(hits, known, strict=True)]
            columns[f"{name} count:\n{text.class_text(card.classes[label])}"] = counts
        else:
            columns[f"{name}\nrows"] = list(map(text.count_text, rows))
    cells = [list(columns), *zip(*columns.values(), strict=True)]
    return table_html([list(map(as_html, row)) for row in cells], {0})


def document_tables_html(card: BaseScorecard, counted: Mapping[str, ScoredRows]) -> str:
    """All of the card, for a word processor."""
    totals = f"<p></p>{totals_html(card, counted)}" if card.points_class is not None else ""
    return title_html(card) + lines_html(card, counted) + totals + notes_html(card)


def _table(rows: Sequence[Sequence[str]], n_left: int) -> str:
    """A rule is drawn above each row that has a title."""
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
