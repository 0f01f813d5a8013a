"""Lays out and draws a scorecard's paper form: one A4 page with tick boxes.

From top to bottom, the page has a heading, the groups of lines in up to four columns, a box for the total, and the
risk of each total. Each of these is a `Block` of `Mark`s: words, boxes and horizontal rules at fixed positions.

All sizes are in the page's own units, and the type always has the same size in them. So a long card needs a larger
page: the page grows step by step until all fits, and is then drawn scaled down to A4.
"""

from __future__ import annotations

from itertools import count
from math import ceil
from typing import NamedTuple

from AnyQt.QtCore import QPointF, QRectF, Qt
from AnyQt.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen

from ...core.rendering import text
from ...core.rendering.scorecard import card_sentences as sentences
from ...core.rendering.scorecard.card_grid import CardGrid, GridRow, risk_runs
from ...core.rendering.scorecard.card_words import card_words
from ...core.rendering.scorecard.risk_table import RiskTable
from ...core.rendering.titles import note_lines
from ...core.scorecard import Scorecard
from ...core.table.columns import one_line
from .._common.style import bold, sized, wrapped

# The page.
A4_RATIO = 297 / 210
_FIRST_WIDTH = 1050  # On a page of this width, the type is 11 points.
_GROWTH = 1.04
_MARGIN = 0.07  # Of the width. It also lets the page be printed on US Letter.

# Type.
_TYPE = 20
_SMALL_TYPE = 17
_TITLE_TYPE = 30
_BASELINE = 1.1  # Below the top of a line, as a multiple of its type size.
_LEADING = 1.35  # From one line of a paragraph to the next, likewise.
_LINE = 30  # The height of a table's row.
_SECTION_GAP = 0.7 * _LINE

# The groups of lines.
_MOST_COLUMNS = 4
_GUTTER = 44  # Between two columns.
_LEAST_LABEL = 260  # No column leaves less than this for the words of its lines.
_TICK_BOX = 17
_LABEL_INDENT = _TICK_BOX + 14
_LEADER_GAP = 10  # Between a label and the rule that leads to its points.
_ABOVE_GROUP = 3
_BELOW_GROUP = 7
_RIGHT_PAD = 6  # After a column of points.
_WIDEST_CLASS_WORD = 125  # A longer word of a class's name is broken, so that it does not widen all columns.
_HEADING_LINE = 22
_MOST_HEADING_LINES = 3

# The boxes for totals, and the table of risks.
_TOTAL_BOX, _AMOUNT_BOX = 130, 220  # Their widths.
_TOTAL_HEIGHT = 1.6 * _LINE
_LEAST_TOTAL_ROOM = 420  # For one box and its name.
_LEAST_RISK_CELL = 84
_FEWEST_RISK_CELLS = 4  # A shorter table does not stretch over the page.
_SMALL_LINE = 26  # The height of a row of risks by time.
_CELL_PAD = 16
_PART_GAP = 24  # Between two parts of that table.

_BLACK, _GREY, _RULE, _LEADER, _SHADE = (QColor(level, level, level) for level in (0, 90, 150, 215, 238))
_LEFT = 0
_CENTRE = 0.5
_RIGHT = 1


def _width_of(words: str, font: QFont) -> float:
    return float(QFontMetricsF(font).horizontalAdvance(words))


class Mark(NamedTuple):
    """Words whose baseline starts at `x` and `y`. Without a font it is a box, or a rule if it has no height."""

    x: float
    y: float
    words: str = ""
    font: QFont | None = None
    color: QColor = _BLACK
    width: float = 0
    height: float = 0
    is_shaded: bool = False

    def draw(self, painter: QPainter) -> None:
        painter.setPen(QPen(self.color, 1.3))
        if self.font is not None:
            painter.setFont(self.font)
            painter.drawText(QPointF(self.x, self.y), self.words)
        elif self.height:
            painter.setBrush(_SHADE if self.is_shaded else Qt.NoBrush)
            painter.drawRect(QRectF(self.x, self.y, self.width, self.height))
        else:
            painter.drawLine(QPointF(self.x, self.y), QPointF(self.x + self.width, self.y))


class Block:
    """Marks that stay together. It is filled from the top, and `height` is where its next line goes."""

    def __init__(self, width: float) -> None:
        self.width = width
        self.height = 0.0
        self.marks: list[Mark] = []

    def put(self, words: str, font: QFont, x: float, align: float = _LEFT, color: QColor = _BLACK) -> None:
        """Adds words to the current line."""
        left = x - align * _width_of(words, font)
        self.marks.append(Mark(left, self.height + _BASELINE * font.pixelSize(), words, font, color))

    def write(self, words: str, font: QFont, x: float = 0, room: float = 0, color: QColor = _BLACK) -> None:
        """Adds a paragraph, and moves below it."""
        for line in wrapped(one_line(words), room or self.width - x, font):
            self.put(line.rstrip(), font, x, color=color)
            self.height += _LEADING * font.pixelSize()

    def rule(self, x: float, down: float, width: float, color: QColor) -> None:
        self.marks.append(Mark(x, self.height + down, color=color, width=width))

    def box(self, rect: QRectF, color: QColor = _BLACK, is_shaded: bool = False) -> None:
        """Draws a box. `rect` counts from the top of the current line."""
        top = self.height + rect.y()
        self.marks.append(Mark(rect.x(), top, "", None, color, rect.width(), rect.height(), is_shaded))

    def place(self, block: Block, x: float, y: float) -> None:
        self.marks += [mark._replace(x=mark.x + x, y=mark.y + y) for mark in block.marks]
        self.height = max(self.height, y + block.height)

    def append(self, block: Block, gap: float = 0) -> None:
        self.place(block, 0, self.height + gap)


class PaperForm:
    """Draws the form, black on white whatever the palette."""

    def __init__(self, card: Scorecard, font: QFont) -> None:
        self._card = card
        self._grid = CardGrid(card)
        self._plain = sized(font, _TYPE)
        self._bold = bold(self._plain)
        self._small = sized(font, _SMALL_TYPE)
        self._title = bold(sized(font, _TITLE_TYPE))
        self._cell = self._points_cell_width()
        self._points_width = len(self._grid.labels) * self._cell
        self.width, self._page = self._smallest_page()

    def draw(self, painter: QPainter, width: float) -> None:
        """Draws on a page of that width, in the painter's units."""
        painter.save()
        painter.scale(width / self.width, width / self.width)
        painter.fillRect(QRectF(0, 0, self.width, self.width * A4_RATIO), Qt.white)
        painter.translate(_MARGIN * self.width, _MARGIN * self.width)
        for mark in self._page.marks:
            mark.draw(painter)
        painter.restore()

    def _points_cell_width(self) -> float:
        numbers = [words for row in self._grid.rows for words in self._grid.point_texts(row)]
        for_numbers = max(_width_of(words, self._bold) for words in ["00", *numbers]) + 16
        class_words = " ".join(self._card.link.class_names).split()
        longest = max((_width_of(word, self._small) for word in class_words), default=0)
        return max(for_numbers, min(longest, _WIDEST_CLASS_WORD) + 14)

    def _smallest_page(self) -> tuple[float, Block]:
        """Finds the narrowest page that holds the form, in as few columns as it can. Gives its width and content."""
        for step in count():
            page_width = _FIRST_WIDTH * _GROWTH**step
            width = page_width * (1 - 2 * _MARGIN)
            height = page_width * (A4_RATIO - 3 * _MARGIN)
            for n_columns in range(1, _MOST_COLUMNS + 1):
                if _column_width(width, n_columns) - self._points_width < _LEAST_LABEL:
                    break
                page = self._heading(width)
                for section in (self._columns(width, n_columns), self._total_boxes(width), self._risks(width)):
                    page.append(section, _SECTION_GAP)
                if page.height <= height:
                    return page_width, page
        raise AssertionError

    def _heading(self, width: float) -> Block:
        block = Block(width)
        card = self._card
        block.write(card.title or sentences.title(card), self._title)
        if card.title:
            block.write(sentences.title(card), self._bold)
        for line in note_lines(card):
            block.write(line, self._small)
        if card.title or card.note:
            block.height += _SECTION_GAP
        block.write(f"Tick one line for each column. {sentences.instructions(card)}", self._plain)
        block.height += _SECTION_GAP
        label_width = 3 * _TYPE
        for words, left, right in (("Case", 0, 0.66 * width), ("Date", 0.7 * width, width)):
            block.put(words, self._plain, left, color=_GREY)
            block.rule(left + label_width, _TYPE + 4, right - left - label_width, _RULE)
        block.height += _LINE
        return block

    def _columns(self, width: float, n_columns: int) -> Block:
        """Deals the groups into columns of about equal height."""
        column_width = _column_width(width, n_columns)
        groups = [self._start(row, column_width) for row in self._grid.start]
        groups += [self._group(title, rows, column_width) for title, rows in self._grid.groups()]
        columns = [self._class_headings(column_width) for _ in range(n_columns)]
        fair_height = sum(group.height for group in groups) / n_columns
        height_so_far = 0.0
        for group in groups:
            middle = height_so_far + group.height / 2
            columns[int(middle / fair_height)].append(group)
            height_so_far += group.height
        block = Block(width)
        for place, column in enumerate(columns):
            block.place(column, place * (column_width + _GUTTER), 0)
        return block

    def _cell_end(self, width: float, place_from_right: int) -> float:
        return width - place_from_right * self._cell - _RIGHT_PAD

    def _put_points(self, block: Block, row: GridRow) -> None:
        for place, words in enumerate(reversed(self._grid.point_texts(row))):
            is_zero = not words.strip("0.")
            block.put(words, self._plain if is_zero else self._bold, self._cell_end(block.width, place), _RIGHT)

    def _class_headings(self, width: float) -> Block:
        block = Block(width)
        for place, name in enumerate(reversed(self._card.link.class_names)):
            lines = wrapped(one_line(name), self._cell - 10, self._small)
            if len(lines) > _MOST_HEADING_LINES:  # The boxes for the sums give the whole name.
                lines = [lines[0], "…", lines[-1]]
            heading = Block(width)
            for line in lines:
                heading.put(line.rstrip(), self._small, self._cell_end(width, place), _RIGHT, _GREY)
                heading.height += _HEADING_LINE
            heading.height += 4
            block.place(heading, 0, 0)
        return block

    def _start(self, row: GridRow, width: float) -> Block:
        block = Block(width)
        self._put_points(block, row)
        block.write(row.title, self._bold)
        block.height += _BELOW_GROUP
        return block

    def _group(self, title: str, rows: list[GridRow], width: float) -> Block:
        block = Block(width)
        block.rule(0, 0, width, _RULE)
        block.height += _ABOVE_GROUP
        block.write(title, self._bold)
        points_left = width - self._points_width
        for row in rows:
            block.box(QRectF(2, 6, _TICK_BOX, _TICK_BOX))
            self._put_points(block, row)
            leader_left = _LABEL_INDENT + _LEADER_GAP + _width_of(row.label, self._plain)
            if points_left - leader_left > _LINE:  # This leads the eye across to the points.
                block.rule(leader_left, _BASELINE * _TYPE, points_left - leader_left, _LEADER)
            block.write(row.label, self._plain, _LABEL_INDENT, points_left - _LABEL_INDENT)
        block.height += _BELOW_GROUP
        return block

    def _total_boxes(self, width: float) -> Block:
        names = self._card.link.headings(card_words(self._card).sum_name, "Sum for {}")
        per_row = min(len(names), max(int(width // _LEAST_TOTAL_ROOM), 1))
        room = width / per_row
        block = Block(width)
        for first in range(0, len(names), per_row):
            top = block.height + 10 if first else 0
            for place, name in enumerate(names[first : first + per_row]):
                block.place(self._total_box(name, room), place * room, top)
        return block

    def _total_box(self, name: str, width: float) -> Block:
        block = Block(width)
        box_width = _AMOUNT_BOX if card_words(self._card).has_long_sums else _TOTAL_BOX
        box_left = width - box_width
        block.box(QRectF(box_left, 0, box_width, _TOTAL_HEIGHT))
        block.height = (_TOTAL_HEIGHT - _TYPE) / 2 - 4
        for line in wrapped(one_line(name), box_left - 2 * _TYPE, self._bold):
            block.put(line.rstrip(), self._bold, box_left - 14, _RIGHT)
            block.height += _LEADING * _TYPE
        block.height = max(block.height, _TOTAL_HEIGHT)
        return block

    def _risks(self, width: float) -> Block:
        """The risk of each total, and the card's notes."""
        card = self._card
        block = Block(width)
        if text.survival_target(card):
            block.write(f"Risk of the event, for each {card.scale.name}", self._bold)
            block.append(self._risks_by_time(RiskTable(card, {}), width), 8)
            block.height += _LINE / 2
        elif runs := risk_runs(card, int(width // _LEAST_RISK_CELL)):
            block.write(f"{sentences.risk_heading(card)}, for each {card.scale.name}", self._bold)
            cell = width / max(len(runs[0]), _FEWEST_RISK_CELLS)
            for run in runs:
                block.height += 8
                self._put_table_row(block, [risk.label for risk in run], cell, is_heading=True)
                self._put_table_row(block, [text.percent_text(risk.probability) for risk in run], cell)
            block.height += _LINE / 2
        for words in card_words(card).interval_examples():
            block.write(words, self._plain)
        decision = sentences.cutoff_notes(card)
        unmet = sentences.unmet_lines_note(card)
        for words in decision:
            block.write(words, self._bold)
        for words in unmet:
            block.write(words, self._small)
        others = [note for note in sentences.notes(card) if note not in decision + unmet]
        block.write(" ".join(others), self._small, color=_GREY)
        return block

    def _risks_by_time(self, table: RiskTable, width: float) -> Block:
        """Cuts the table into as many parts as fit side by side."""
        words = ([*heading.split("\n"), *cells] for heading, cells in table.columns.items())
        needed = [max(_width_of(line, self._small) for line in lines) + _CELL_PAD for lines in words]
        n_parts = max(int((width + _PART_GAP) // (sum(needed) + _PART_GAP)), 1)
        part_width = (width + _PART_GAP) / n_parts - _PART_GAP
        widths = [own * part_width / sum(needed) for own in needed]
        length = ceil(len(table.risks) / n_parts)
        block = Block(width)
        for place, first in enumerate(range(0, len(table.risks), length)):
            part = self._part_of_table(table, slice(first, first + length), widths)
            block.place(part, place * (part_width + _PART_GAP), 0)
        return block

    def _part_of_table(self, table: RiskTable, rows: slice, widths: list[float]) -> Block:
        block = Block(sum(widths))
        for index, ((heading, cells), width) in enumerate(zip(table.columns.items(), widths, strict=True)):
            column = Block(width)
            column.box(QRectF(0, 0, width, 2 * _HEADING_LINE + 6), _RULE, is_shaded=True)
            for line in ["", *heading.split("\n")][-2:]:
                column.put(line, self._small, width / 2, _CENTRE)
                column.height += _HEADING_LINE
            column.height += 6
            font = bold(self._small) if index in (0, table.main_column) else self._small
            for words in cells[rows]:
                column.box(QRectF(0, 0, width, _SMALL_LINE), _RULE, is_shaded=not index)
                column.put(words, font, width / 2, _CENTRE)
                column.height += _SMALL_LINE
            block.place(column, sum(widths[:index]), 0)
        return block

    def _put_table_row(self, block: Block, cells: list[str], cell_width: float, is_heading: bool = False) -> None:
        for place, words in enumerate(cells):
            block.box(QRectF(place * cell_width, 0, cell_width, _LINE), _RULE, is_shaded=is_heading)
            block.put(words, self._bold if is_heading else self._plain, (place + 0.5) * cell_width, _CENTRE)
        block.height += _LINE


def _column_width(width: float, n_columns: int) -> float:
    return (width + _GUTTER) / n_columns - _GUTTER
