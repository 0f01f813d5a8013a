"""Builds what leaves the Scorecard Viewer: a learner, annotated rows, clipboard content, figures and the form."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np
from AnyQt.QtCore import QRectF, QSizeF
from AnyQt.QtGui import QFont, QPainter
from AnyQt.QtWidgets import QFileDialog, QWidget
from Orange.data import ContinuousVariable, DiscreteVariable, StringVariable

from ...core.evaluation.case import Case
from ...core.rendering.score_tables import headline_html
from ...core.rendering.scorecard import card_printout
from ...core.rendering.scorecard.card_curve import Curve
from ...core.rendering.scorecard.card_reasons import REASON_NAMES, reasons_of_rows
from ...core.rendering.scorecard.card_sentences import title
from ...core.rendering.scorecard.card_verdict import case_text
from ...core.rendering.scorecard.line_columns import ShownRates
from ...core.rendering.scorecard.risk_table import RiskTable
from ...core.rendering.titles import title_html
from ...core.scorecard import Scorecard
from ...core.table.columns import one_line
from ...orange.learners import FixedCardLearner
from ...orange.models import ScorecardModel
from .._common import figures
from .._common.controls import may_write
from .._common.output_tables import AddedColumn, RowsWithColumns, missing_values_column, result_columns
from .._common.plot import plot_part
from .._common.style import portable, small
from .card_evaluation import CardEvaluation
from .curve_plot import CurvePicture, full_legend
from .paper_form import PaperForm

_PLOT_WIDTH = 520
_PLOT_HEIGHT = 380
_LINES_WIDTH = 520
_GUTTER = 20
_TABLE_INDENT = 50  # Without it, the card and its table of risks would read as one table.
_FILTERS = {"PDF, for printing (*.pdf)": ".pdf", "SVG, for other documents (*.svg)": ".svg"}
_A4 = QSizeF(793.7, 1122.5)  # At 96 dots to the inch.


def learner_output(model: ScorecardModel) -> FixedCardLearner:
    return FixedCardLearner(model.scorecard, columns=[model.domain[column.name] for column in model.scorecard.columns])


def annotated_rows(evaluation: CardEvaluation, name: str, is_selected: np.ndarray) -> RowsWithColumns:
    """Each row with its total, what that means, and its reasons."""
    rows = evaluation.rows[name]
    card = rows.model
    link = card.link
    totals = np.atleast_2d(rows.totals.T)[link.labels]
    sums = (totals + np.array(card.starts)[link.labels, None]).round(6)
    names = link.headings("Total", "Total for {}")
    columns = [(ContinuousVariable(n, number_of_decimals=card.decimals), t) for n, t in zip(names, totals, strict=True)]
    columns += [(ContinuousVariable(f"Sum for {n}"), own) for n, own in zip(link.class_names, sums, strict=False)]
    if card.is_scaled:
        score = ContinuousVariable(card.scale.heading, number_of_decimals=card.scale.decimals)
        columns.insert(0, (score, card.scale.scores(rows.totals)))
    if groups := evaluation.risk_groups:
        columns.append((DiscreteVariable("Risk group", groups.names), groups.group_of(rows.totals)))
    columns += result_columns(evaluation.model, rows.results, card.shown_class())
    added: list[AddedColumn] = [(variable, partial(values.take, rows.result_of_row)) for variable, values in columns]
    found = cache(lambda: reasons_of_rows(rows))

    def reason(place: int) -> Callable[[], np.ndarray]:
        return lambda: found()[:, place]

    added += [(StringVariable(heading), reason(place)) for place, heading in enumerate(REASON_NAMES)]
    added += missing_values_column(rows.needed_missing_values())
    return RowsWithColumns(evaluation.tables[name], added, is_selected)


def clipboard_content(evaluation: CardEvaluation, typed: Case, rates: ShownRates | None = None) -> tuple[str, str, str]:
    """The card as text and as HTML, and what is said about any case."""
    card = evaluation.card
    case = typed.over(evaluation.row)
    about_case = case_text(card, case) if case else ""
    by_line = card_printout.rates_text(card, evaluation.many_rows, rates) if rates else ""
    words = "\n\n".join(filter(None, [about_case, card_printout.card_text(card), by_line]))
    # The title goes above the scores, and so the tables do without it.
    tables = card_printout.document_tables_html(card.with_title("", note=""), evaluation.many_rows, rates)
    return words, title_html(card) + headline_html(evaluation.headline) + tables, about_case


def _plot_parts(card: Scorecard, curve: Curve, font: QFont) -> tuple[figures.Part, figures.Part]:
    plot = plot_part(partial(CurvePicture, curve), _PLOT_HEIGHT, font)
    return plot, figures.legend_part(full_legend(curve, card.cutoff), _PLOT_WIDTH, font)


def plot_figure(card: Scorecard, curve: Curve, font: QFont) -> figures.Figure:
    """The plot alone."""
    return figures.stacked(curve.title, _PLOT_WIDTH, _plot_parts(card, curve, figures.figure_font(font)))


def card_figure(evaluation: CardEvaluation, curve: Curve, font: QFont) -> figures.Figure:
    """The card beside its plot."""
    font = figures.figure_font(font)
    return _card_beside(evaluation, _plot_parts(evaluation.card, curve, font), _PLOT_WIDTH, font)


def table_figure(evaluation: CardEvaluation, font: QFont) -> figures.Figure:
    """The card beside its risks by time."""
    font = figures.figure_font(font)
    html = card_printout.risk_table_html(RiskTable(evaluation.card, evaluation.many_rows))
    width = figures.text_document(html, _PLOT_WIDTH, font).idealWidth() + 1
    table = figures.text_part(html, width, font)
    indented = figures.Part(table.height, lambda painter, rect: table.draw(painter, rect.translated(_TABLE_INDENT, 0)))
    return _card_beside(evaluation, [indented], _TABLE_INDENT + width, font)


def _card_beside(
    evaluation: CardEvaluation, beside: Sequence[figures.Part], room: float, font: QFont
) -> figures.Figure:
    """The parts `beside` the card's lines are one under another, and `room` is their width."""
    card = evaluation.card
    html = card_printout.lines_html(card, evaluation.many_rows)
    lines_width = figures.text_document(html, _LINES_WIDTH, font).idealWidth() + 1
    lines = figures.text_part(html, lines_width, font)
    width = lines_width + _GUTTER + room

    def draw_side_by_side(painter: QPainter, rect: QRectF) -> None:
        lines.draw(painter, rect)
        top = rect.top()
        for part in beside:
            part.draw(painter, QRectF(rect.right() - room, top, room, part.height))
            top += part.height

    parts = [
        figures.text_part(card_printout.title_html(card) + headline_html(evaluation.headline), width, font),
        figures.Part(max(lines.height, sum(part.height for part in beside)), draw_side_by_side),
        figures.text_part(card_printout.notes_html(card), width, small(font)),
    ]
    return figures.stacked(card.title or title(card), width, parts)


def form_figure(card: Scorecard, font: QFont) -> figures.Figure:
    return figures.Figure(
        one_line(card.title or title(card)),
        _A4,
        lambda painter: PaperForm(card, portable(font)).draw(painter, _A4.width()),
    )


def save_form(card: Scorecard, folder: str, parent: QWidget) -> Path | None:
    """Asks where, and gives the file if one was written. Raises `OSError`."""
    start = Path(folder or Path.home(), "scorecard")
    name, chosen = QFileDialog.getSaveFileName(parent, "Save Paper Form", str(start), ";;".join(_FILTERS))
    if not name:
        return None
    path = Path(name if Path(name).suffix.lower() in _FILTERS.values() else name + _FILTERS.get(chosen, ".pdf"))
    if not may_write(path, name, parent, "Save Paper Form"):
        return None
    path.write_bytes(
        (figures.as_pdf if path.suffix.lower() == ".pdf" else figures.as_svg)(form_figure(card, parent.font()))
    )
    return path
