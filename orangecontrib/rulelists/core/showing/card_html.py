"""A scorecard in HTML, for notebooks and reports."""

from __future__ import annotations

from collections.abc import Sequence

from ..model.scorecard import BaseScorecard
from . import card_sentences as sentences
from .card_printout import card_rows, card_text, risk_rows
from .html import as_html, faint


def card_html(card: BaseScorecard) -> str:
    if not card.items and not card.is_numeric:
        return f"<p>{as_html(card_text(card))}</p>"
    parts = [f"<p><b>{as_html(sentences.title(card))}</b><br>{as_html(sentences.instructions(card))}</p>"]
    parts.append(_table(card_rows(card), n_left=2))
    if card.points_class is not None:
        parts.append("<br>" + _table([row for pair in risk_rows(card) for row in pair], n_left=1))
    notes = ([sentences.interval_examples(card)] if card.is_numeric else []) + sentences.notes(card)
    return "".join(parts) + f"<p>{faint('<br>'.join(map(as_html, notes)))}</p>"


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
