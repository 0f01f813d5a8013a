"""A card, its counts and its curve go in, and a `Figure` comes out: the lines, beside what a total means."""

from __future__ import annotations

from collections.abc import Mapping

from AnyQt.QtCore import QRectF
from AnyQt.QtGui import QFont, QPainter

from ...core.scorecard import Scorecard
from ...core.showing import card_html, text
from ...core.showing.card_curve import BinnedRows, Curve
from ...core.showing.card_rows import ScoredRows
from ...core.showing.card_sentences import title
from ...core.showing.headline import Headline
from ...core.showing.html import headline_html
from .._card.plotting import CurvePicture, bar_color, draw_mark
from .._viewer.style import ACCENT, CUTOFF_COLOR, faded, small
from .figure import INK, Figure, KeyEntry, Part, block, figure_font, key_part, stacked, text_document, text_part

_PLOT_WIDTH, _PLOT_HEIGHT, _LINES_WIDTH, _GUTTER = 520, 380, 520, 20


def _key(card: Scorecard, curve: Curve) -> list[KeyEntry]:
    def mark(rows: BinnedRows) -> KeyEntry:
        words = f"{rows.name}: real {'mean' if curve.is_numeric else 'rate'}, larger for more rows"
        return KeyEntry(lambda painter, rect: draw_mark(painter, rows, rect.center(), 4.5, INK), words)

    entries = [KeyEntry(block(ACCENT, height=2), "The card")]
    if curve.band is not None:
        entries.append(KeyEntry(block(faded(ACCENT, 0.2)), curve.band_name))
    if card.cutoff and curve.flagged:
        words = f"Cut-off, {text.cutoff_text(card.cutoff.probability)}; the tinted side is flagged"
        entries.append(KeyEntry(block(CUTOFF_COLOR, 2), words))
    entries += [mark(rows) for rows in curve.row_sets if rows.known.any()]
    return entries + [
        KeyEntry(block(bar_color(rows, INK), 7), f"{rows.name}: share of rows") for rows in curve.row_sets
    ]


def _plot_parts(card: Scorecard, curve: Curve, font: QFont) -> tuple[Part, Part]:
    plot = Part(
        _PLOT_HEIGHT, lambda painter, rect: CurvePicture(curve, rect, font, INK, has_legend=False).draw(painter)
    )
    return plot, key_part(_key(card, curve), _PLOT_WIDTH, font)


def plot_figure(card: Scorecard, curve: Curve, font: QFont) -> Figure:
    """The plot alone."""
    return stacked(curve.title, _PLOT_WIDTH, _plot_parts(card, curve, figure_font(font)))


def card_figure(
    card: Scorecard, counted: Mapping[str, ScoredRows], curve: Curve, headline: Headline, font: QFont
) -> Figure:
    font, html = figure_font(font), card_html.lines_html(card, counted)
    lines_width = text_document(html, _LINES_WIDTH, font).idealWidth() + 1
    lines, (plot, key) = text_part(html, lines_width, font), _plot_parts(card, curve, font)
    width = lines_width + _GUTTER + _PLOT_WIDTH

    def draw_side_by_side(painter: QPainter, rect: QRectF) -> None:
        lines.draw(painter, rect)
        plot.draw(painter, QRectF(rect.right() - _PLOT_WIDTH, rect.top(), _PLOT_WIDTH, plot.height))
        key.draw(painter, QRectF(rect.right() - _PLOT_WIDTH, rect.top() + plot.height, _PLOT_WIDTH, key.height))

    parts = [
        text_part(card_html.title_html(card) + headline_html(headline), width, font),
        Part(max(lines.height, plot.height + key.height), draw_side_by_side),
        text_part(card_html.notes_html(card), width, small(font)),
    ]
    return stacked(title(card), width, parts)
