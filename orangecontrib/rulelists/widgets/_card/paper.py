"""The paper form. A card goes in, and one page comes out as marks to be drawn: words, boxes and rules.

The page is laid out in one size of type. Until all fits, the page grows, and is then drawn smaller.
"""

from __future__ import annotations

from itertools import count
from typing import Any, NamedTuple

import numpy as np
from AnyQt.QtCore import QPointF, QRectF, Qt
from AnyQt.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen

from ...core.scorecard import Scorecard
from ...core.showing import card_sentences as sentences
from ...core.showing import text
from ...core.showing.card_lines import LineGroup, line_groups
from ...core.table.spelling import one_line
from .._viewer.painting import wrapped
from .._viewer.style import bold, sized

A4_RATIO = 297 / 210
_TYPE, _LINE = 20, 30  # The size of the type and the height of a line, in the page's units.
_FIRST_WIDTH, _GROWTH = 1050, 1.04  # On the first page that is tried, the type is 11 points.
_MARGIN = 0.07  # Of the width. It also lets the page be printed on US Letter.
_GUTTER, _BOX = 44, 17
_LEAST_LABEL = 260  # No column of lines leaves less than this for their words.
_MOST_COLUMNS = 4
_MOST_HEADING_LINES = 3
_BLACK, _GREY, _RULE, _LEADER, _SHADE = (QColor(level, level, level) for level in (0, 90, 150, 215, 238))


class Mark(NamedTuple):
    """Words whose baseline starts at `x` and `y`. Without words, it is a box, or a rule if it has no height."""

    x: float
    y: float
    words: str = ""
    font: QFont | None = None
    color: QColor = _BLACK
    width: float = 0
    height: float = 0
    is_shaded: bool = False


class Block:
    """Marks that stay together, and the height that they take so far."""

    def __init__(self, width: float) -> None:
        self.width, self.height, self.marks = width, 0.0, list[Mark]()

    def put(self, words: str, font: QFont, x: float, align: float = 0, color: QColor = _BLACK) -> None:
        """On the current line. With an `align` of 1 the words end at `x`, and with 0.5 they are centred on it."""
        x -= align * QFontMetricsF(font).horizontalAdvance(words)
        self.marks.append(Mark(x, self.height + 1.1 * font.pixelSize(), words, font, color))

    def write(self, words: str, font: QFont, x: float = 0, room: float = 0, color: QColor = _BLACK) -> None:
        """As many lines as the words need."""
        for line in wrapped(one_line(words), room or self.width - x, font):
            self.put(line.rstrip(), font, x, color=color)
            self.height += 1.35 * font.pixelSize()

    def box(
        self, x: float, down: float, width: float, height: float, color: QColor = _BLACK, shaded: bool = False
    ) -> None:
        self.marks.append(Mark(x, self.height + down, color=color, width=width, height=height, is_shaded=shaded))

    def place(self, block: Block, x: float, y: float) -> None:
        self.marks += [mark._replace(x=mark.x + x, y=mark.y + y) for mark in block.marks]

    def append(self, block: Block, gap: float = 0) -> None:
        self.place(block, 0, self.height + gap)
        self.height += gap + block.height


class PaperForm:
    """Black on white, whatever the palette."""

    def __init__(self, card: Scorecard, font: QFont) -> None:
        self._card, self._groups = card, line_groups(card)
        self._plain, self._bold = sized(font, _TYPE), bold(sized(font, _TYPE))
        self._small, self._title = sized(font, 17), bold(sized(font, 30))
        self._labels = [0] if card.has_one_total else np.flatnonzero(card.class_counts).tolist()
        numbers = [words for group in self._groups for line in group.lines for words in self._points(line.points)]
        numbers += self._starts() if card.points_class is None else []
        widest = max(map(QFontMetricsF(self._bold).horizontalAdvance, ["00", *numbers]))
        self._cell = widest + 16  # The width of one column of points.
        if not card.has_one_total:
            words = [word for label in self._labels for word in card.classes[label].split()]
            longest = max(map(QFontMetricsF(self._small).horizontalAdvance, ["", *words]))
            self._cell = max(self._cell, min(longest, 125) + 14)
        self.width, self._page = self._fitted()

    def draw(self, painter: QPainter, width: float) -> None:
        """On a page of that width, in the painter's units."""
        painter.save()
        painter.scale(width / self.width, width / self.width)
        painter.fillRect(QRectF(0, 0, self.width, self.width * A4_RATIO), Qt.white)
        painter.translate(_MARGIN * self.width, _MARGIN * self.width)
        for mark in self._page.marks:
            painter.setPen(QPen(mark.color, 1.3))
            if mark.font is not None:
                painter.setFont(mark.font)
                painter.drawText(QPointF(mark.x, mark.y), mark.words)
            elif mark.height:
                painter.setBrush(_SHADE if mark.is_shaded else Qt.NoBrush)
                painter.drawRect(QRectF(mark.x, mark.y, mark.width, mark.height))
            else:
                painter.drawLine(QPointF(mark.x, mark.y), QPointF(mark.x + mark.width, mark.y))
        painter.restore()

    def _points(self, points: Any) -> list[str]:
        return [sentences.points_text(self._card, number) for number in np.ravel(points)[self._labels]]

    def _starts(self) -> list[str]:
        return [sentences.start_text(self._card.starts[label]) for label in self._labels]

    def _fitted(self) -> tuple[float, Block]:
        for step in count():
            page_width = _FIRST_WIDTH * _GROWTH**step
            width, height = page_width * (1 - 2 * _MARGIN), page_width * (A4_RATIO - 3 * _MARGIN)
            for n_columns in range(1, _MOST_COLUMNS + 1):
                if (width + _GUTTER) / n_columns - _GUTTER - len(self._labels) * self._cell < _LEAST_LABEL:
                    break
                page = self._heading(width)
                for part in (self._lines(width, n_columns), self._total(width), self._meaning(width)):
                    page.append(part, 0.7 * _LINE)
                if page.height <= height:
                    return page_width, page
        raise AssertionError

    def _heading(self, width: float) -> Block:
        block = Block(width)
        block.write(sentences.title(self._card), self._title)
        block.write(f"Tick one line in each group. {sentences.instructions(self._card)}", self._plain)
        block.height += 0.7 * _LINE
        for words, left, right in (("Case", 0, 0.66 * width), ("Date", 0.7 * width, width)):
            block.put(words, self._plain, left, color=_GREY)
            block.box(left + 60, _TYPE + 4, right - left - 60, 0, _RULE)
        block.height += _LINE
        return block

    def _put_cells(self, block: Block, cells: list[str]) -> None:
        for place, words in enumerate(reversed(cells)):
            block.put(words, self._bold if words.strip("0.") else self._plain, block.width - place * self._cell - 6, 1)

    def _class_headings(self, width: float) -> Block:
        block = Block(width)
        for place, label in enumerate(reversed(self._labels) if not self._card.has_one_total else ()):
            name, own = one_line(self._card.classes[label]), Block(width)
            lines = wrapped(name, self._cell - 10, self._small)
            if len(lines) > _MOST_HEADING_LINES:  # The boxes for the sums give the whole name.
                lines = [lines[0], "…", lines[-1]]
            for line in lines:
                own.put(line.rstrip(), self._small, width - place * self._cell - 6, 1, _GREY)
                own.height += 22
            block.place(own, 0, 0)
            block.height = max(block.height, own.height + 4)
        return block

    def _group(self, group: LineGroup, width: float) -> Block:
        block, room = Block(width), width - len(self._labels) * self._cell
        block.box(0, 0, width, 0, _RULE)
        block.height += 3
        block.write(group.title if group.column else f"Only if {group.title.removesuffix(' of')} hold", self._bold)
        for line in group.lines:
            block.box(2, 6, _BOX, _BOX)
            self._put_cells(block, self._points(line.points))
            words_end = _BOX + 24 + QFontMetricsF(self._plain).horizontalAdvance(line.label)
            if room - words_end > _LINE:  # This leads the eye across to the points.
                block.box(words_end, 1.1 * _TYPE, room - words_end, 0, _LEADER)
            block.write(line.label, self._plain, _BOX + 14, room - _BOX - 14)
        block.height += 7
        return block

    def _lines(self, width: float, n_columns: int) -> Block:
        """The groups, in columns of about equal height."""
        own_width = (width + _GUTTER) / n_columns - _GUTTER
        groups = [self._group(group, own_width) for group in self._groups]
        if self._card.points_class is None:
            start = Block(own_width)
            self._put_cells(start, self._starts())
            start.write("Start", self._bold)
            start.height += 7
            groups.insert(0, start)
        share, above = sum(group.height for group in groups) / n_columns, 0.0
        columns = [self._class_headings(own_width) for _ in range(n_columns)]
        for group in groups:
            columns[int((above + group.height / 2) / share)].append(group)
            above += group.height
        block = Block(width)
        for place, column in enumerate(columns):
            block.place(column, place * (own_width + _GUTTER), 0)
        block.height = max(column.height for column in columns)
        return block

    def _total(self, width: float) -> Block:
        card, block = self._card, Block(width)
        names = ["Start + total" if card.is_numeric else "Total"]
        names = names if card.has_one_total else [f"Sum for {card.classes[label]}" for label in self._labels]
        box_width = 220 if card.is_numeric else 130
        per_row = min(len(names), max(int(width // 420), 1))
        for first in range(0, len(names), per_row):
            row, room = Block(width), width / per_row
            for place, name in enumerate(names[first : first + per_row]):
                own, box_left = Block(room), room - box_width
                own.box(box_left, 0, box_width, 1.6 * _LINE)
                own.height = 10
                for line in wrapped(one_line(name), box_left - 40, self._bold):
                    own.put(line.rstrip(), self._bold, box_left - 14, 1)
                    own.height += 1.35 * _TYPE
                row.place(own, place * room, 0)
                row.height = max(row.height, own.height, 1.6 * _LINE)
            block.append(row, 10 * bool(first))
        return block

    def _meaning(self, width: float) -> Block:
        card, block = self._card, Block(width)
        if card.points_class is not None:
            block.write(f"{sentences.risk_heading(card)}, for each total", self._bold)
            risks = sentences.risks(card)
            n_rows = -(-len(risks) // int(width // 84))
            per_row = -(-len(risks) // n_rows)
            cell = width / max(per_row, 4)
            for first in range(0, len(risks), per_row):
                block.height += 8
                some = risks[first : first + per_row]
                of_totals, of_risks = [risk.label for risk in some], [text.percent_text(r.probability) for r in some]
                for cells, font in ((of_totals, self._bold), (of_risks, self._plain)):
                    for place, words in enumerate(cells):
                        block.box(place * cell, 0, cell, _LINE, _RULE, shaded=cells is of_totals)
                        block.put(words, font, (place + 0.5) * cell, 0.5)
                    block.height += _LINE
            block.height += 0.5 * _LINE
        elif card.is_numeric:
            block.write(sentences.interval_examples(card), self._plain)
        decision = sentences.cutoff_notes(card)
        for words in decision:
            block.write(words, self._bold)
        block.write(" ".join(note for note in sentences.notes(card) if note not in decision), self._small, color=_GREY)
        return block
