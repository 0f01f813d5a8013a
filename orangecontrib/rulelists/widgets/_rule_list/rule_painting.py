"""Measures and paints the cells of a `ListGrid`, on screen and in a figure. All text is drawn as plain text."""

from AnyQt.QtCore import QModelIndex, QPointF, QRectF, Qt
from AnyQt.QtGui import QColor, QFont, QFontMetrics, QPainter, QPalette
from AnyQt.QtWidgets import QStyle, QStyledItemDelegate, QStyleOptionViewItem

from ...core.rendering.rule_list.list_grid import Clause, ListGrid
from ...core.rendering.rule_list.rule_figures import MARK, Field
from ...core.table.columns import one_line
from .._common.style import CASE_TINT, FAINT, PAD, bold, draw_elided, error_color, faded, wrapped
from . import bars

_SWATCH = 10
_MARKED = (Field.PROBABILITY, Field.OTHER_TIME, Field.LAST_OTHER_TIME)
_WIDEST_RULE, _WIDEST_CELL = 22, 12  # In line heights.


def _has_swatch(grid: ListGrid) -> bool:
    """Whether a class follows THEN, and not a number."""
    return bool(grid.colors) and (grid.target is None or grid.after_then == Field.PREDICTION)


class RulePainter:
    """Paints the table's cells.

    In a compact table, a rule's conditions share a line, and so do a cell's text and its aside.
    """

    def __init__(self, font: QFont, compact: bool) -> None:
        self._font = font
        self._metrics = QFontMetrics(font)
        self._compact = compact

    def _width_of_keyword(self, keyword: str) -> int:
        return int(QFontMetrics(bold(self._font)).horizontalAdvance(keyword) + PAD)

    def _keyword_width(self) -> int:
        return self._width_of_keyword("ALWAYS")

    def _outcome_indent(self, grid: ListGrid) -> int:
        """The room for THEN and the class's colour."""
        return self._width_of_keyword("THEN") + (_SWATCH + PAD if _has_swatch(grid) else 0)

    def _clauses(self, grid: ListGrid, row: int) -> list[Clause]:
        clauses = grid.clauses[row]
        if self._compact and not any(clause.is_flagged for clause in clauses):
            first, *others = (clause.words for clause in clauses)
            parts = [first, *(f"AND {words}" for words in others)]
            # Spaces inside a condition do not break, so that a line ends between conditions.
            return [Clause(clauses[0].keyword, " ".join(part.replace(" ", "\xa0") for part in parts))]
        return clauses

    def natural_width(self, grid: ListGrid, field: Field) -> int:
        metrics = self._metrics
        strong = QFontMetrics(bold(self._font))
        line_height = metrics.height()
        if field == Field.FLOW:
            return int(4.5 * line_height)
        if field == Field.BAR:
            return int(bars.bars_of(grid).width * line_height)
        if field == Field.RULE:
            lines = {clause.words for row in range(len(grid)) for clause in self._clauses(grid, row)}
            longest = max(map(metrics.horizontalAdvance, lines))
            widest = _WIDEST_RULE * line_height * (2 if self._compact else 1)
            return int(self._keyword_width() + min(longest, widest) + 2 * PAD + 2)
        heading, _, cells = grid.columns[field]
        widths = [
            min(max(font.horizontalAdvance(one_line(words)) for words in set(part)), _WIDEST_CELL * line_height)
            for font, part in (
                (strong if field == grid.after_then else metrics, (cell.text for cell in cells)),
                (metrics, (cell.aside for cell in cells)),
            )
        ]
        width = sum(widths) + PAD if self._compact else max(widths)
        width += self._outcome_indent(grid) if field == grid.after_then else 0
        heading_width = max(map(metrics.horizontalAdvance, heading.split("\n")))
        return int(max(width + 2, heading_width + PAD) + 2 * PAD)

    def row_height(self, grid: ListGrid, row: int, rule_width: int) -> int:
        room = rule_width - 2 * PAD - self._keyword_width()
        font = self._font
        lines = sum(len(wrapped(clause.words, room, font)) for clause in self._clauses(grid, row))
        if not self._compact and any(grid.cell(row, field).aside for field in grid.fields):
            lines = max(lines, 2)
        return int(lines * self._metrics.height() + (PAD + 2 if self._compact else 2 * PAD))

    def draw(self, painter: QPainter, rect: QRectF, grid: ListGrid, row: int, field: Field, palette: QPalette) -> None:
        text_color = palette.color(QPalette.Text)
        painter.save()
        # Rows are only tinted, so that bars and marks keep their colours and their contrast.
        if row == grid.matched_rule:
            painter.fillRect(rect, CASE_TINT)
        if field != Field.FLOW:
            painter.fillRect(QRectF(rect.left(), rect.bottom() - 1, rect.width(), 1), faded(text_color, 0.1))
        if grid.matched_rule is not None and row > grid.matched_rule:  # The row never got this far.
            painter.setOpacity(0.45)
        painter.setRenderHint(QPainter.Antialiasing)
        painter.setFont(self._font)
        inner = rect.adjusted(PAD, 0, -PAD, 0)
        if field == Field.FLOW:
            bars.draw_flow(painter, rect.adjusted(PAD, 0, 0, 0), grid, row, text_color)
        elif field == Field.RULE:
            self._draw_rule(painter, inner, grid, row, palette)
        elif field == Field.BAR:
            bars.draw_bar(painter, inner, grid, row, text_color)
        elif field == grid.after_then:
            self._draw_outcome(painter, inner, grid, row, text_color)
        else:
            self._draw_text(painter, inner, grid, row, field, text_color)
        painter.restore()

    def _draw_rule(self, painter: QPainter, rect: QRectF, grid: ListGrid, row: int, palette: QPalette) -> None:
        font = self._font
        line_height = self._metrics.height()
        text_color = palette.color(QPalette.Text)
        body = rect.adjusted(self._keyword_width(), 0, 0, 0)
        clauses = [(clause, wrapped(clause.words, body.width(), font)) for clause in self._clauses(grid, row)]
        top = rect.center().y() - line_height * sum(len(lines) for _, lines in clauses) / 2
        for clause, lines in clauses:
            painter.setFont(font if clause.keyword == "AND" else bold(font))
            painter.setPen(faded(text_color, FAINT))
            painter.drawText(
                QRectF(rect.left(), top, self._keyword_width() - PAD, line_height), Qt.AlignRight, clause.keyword
            )
            painter.setFont(font)
            if clause.is_flagged:
                painter.setPen(error_color(palette))
            else:
                is_default_rule = row == len(grid) - 1
                painter.setPen(faded(text_color, FAINT) if is_default_rule else text_color)
            for line in lines:
                painter.drawText(QPointF(body.left(), top + painter.fontMetrics().ascent()), line)
                top += line_height

    def _draw_outcome(self, painter: QPainter, rect: QRectF, grid: ListGrid, row: int, text_color: QColor) -> None:
        cell = grid.cell(row, grid.after_then)
        if not cell.text:
            return
        painter.setFont(bold(self._font))
        painter.setPen(faded(text_color, FAINT))
        painter.drawText(self._text_rects(rect, cell.aside)[0], Qt.AlignVCenter, "THEN" if row < len(grid) - 1 else "")
        rect = rect.adjusted(self._outcome_indent(grid), 0, 0, 0)
        if _has_swatch(grid):
            self._draw_swatch(painter, rect.translated(-_SWATCH - PAD, 0), grid, row)
        self._draw_text(painter, rect, grid, row, grid.after_then, text_color)

    def _draw_swatch(self, painter: QPainter, rect: QRectF, grid: ListGrid, row: int) -> None:
        """The colour of the predicted class, at the left of `rect`."""
        swatch = QRectF(rect.left() + 1, rect.center().y() - _SWATCH / 2, _SWATCH, _SWATCH)
        painter.fillRect(swatch, bars.bars_of(grid).predicted_color(row))

    def _text_rects(self, rect: QRectF, aside: str) -> tuple[QRectF, QRectF]:
        """Where a cell's text and its aside go."""
        half = self._metrics.height() / 2 if aside and not self._compact else 0
        return rect.translated(0, -half), rect.translated(0, half)

    def _draw_text(
        self, painter: QPainter, rect: QRectF, grid: ListGrid, row: int, field: Field, text_color: QColor
    ) -> None:
        cell = grid.cell(row, field)
        metrics = self._metrics
        from_left = field in (Field.OUTCOME, Field.PREDICTION)
        side = Qt.AlignLeft if from_left else Qt.AlignRight
        (first, second) = self._text_rects(rect, cell.aside)
        if field in _MARKED and not cell.text.endswith(MARK):  # This keeps the digits in line.
            first.setRight(first.right() - metrics.horizontalAdvance(MARK))
        if self._compact and cell.aside and from_left:
            second.setLeft(second.left() + painter.fontMetrics().horizontalAdvance(cell.text) + PAD)
        elif self._compact and cell.aside:
            first.setRight(first.right() - metrics.horizontalAdvance(cell.aside) - PAD)
        painter.setPen(faded(text_color, FAINT) if field == Field.NUMBER and row != grid.matched_rule else text_color)
        draw_elided(painter, first, cell.text, Qt.AlignVCenter | side)
        painter.setFont(self._font)
        painter.setPen(faded(text_color, FAINT))
        draw_elided(painter, second, cell.aside, Qt.AlignVCenter | side)


class RuleDelegate(QStyledItemDelegate):
    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex) -> None:
        view = self.parent()
        row = index.model().mapToSource(index).row()
        field = Field(index.column())
        rect = QRectF(option.rect)
        highlight = option.palette.color(QPalette.Active, QPalette.Highlight)
        painter.save()
        painter.setClipRect(rect)
        painter.fillRect(rect, option.palette.color(QPalette.Base))  # Some styles have filled a selected row.
        if option.state & QStyle.State_Selected:
            painter.fillRect(rect, faded(highlight, 0.22))
            if field == Field.NUMBER:
                painter.fillRect(QRectF(rect.left(), rect.top(), 4, rect.height()), highlight)
        view.rule_painter.draw(painter, rect, view.grid, row, field, option.palette)
        painter.restore()
