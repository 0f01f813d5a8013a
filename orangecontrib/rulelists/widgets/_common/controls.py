"""Defines small controls and labels that several widgets share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from AnyQt.QtCore import QEvent, QMimeData, QSize, Qt
from AnyQt.QtGui import QKeyEvent, QValidator
from AnyQt.QtWidgets import (
    QApplication,
    QBoxLayout,
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QMessageBox,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QToolTip,
    QVBoxLayout,
    QWidget,
)

from ...core.rendering import text
from ...core.rendering.html import as_html, faint
from ...core.rendering.score_tables import MEANINGS, TRAINING_CAVEAT, Headline, headline_html
from ...core.table.columns import one_line
from .style import PAD, error_color, sized, themed

_PANEL_DIGITS = 43  # A side panel is as wide as so many digits.
LARGEST_WINDOW = QSize(1000, 620)  # On a screen of 1366 × 768, this leaves the canvas in reach.
_AROUND_WINDOW = QSize(26, 48)  # For the frame and the title.


def room_on_screen(window: QWidget) -> QSize:
    return window.screen().availableGeometry().size() - _AROUND_WINDOW


def fitting_screen(window: QWidget, size: QSize) -> QSize:
    """Limits a size that the user did not choose. Qt would cut a size hint down to two thirds of a small screen."""
    return size.boundedTo(LARGEST_WINDOW).boundedTo(room_on_screen(window))


def filled(layout: QBoxLayout, parts: Sequence[Any], growing: Sequence[Any] = ()) -> QBoxLayout:
    """Adds widgets or other layouts to a row or a column. Spare room goes to those that are `growing`."""
    for part in parts:
        add = layout.addWidget if isinstance(part, QWidget) else layout.addLayout
        add(part, int(part in growing))
    return layout


def show_row(form: QFormLayout, field: QWidget, is_shown: bool) -> None:
    for part in (field, form.labelForField(field)):
        part.setVisible(is_shown)


def side_by_side(check: QWidget, spin: QWidget) -> QHBoxLayout:
    """Makes one row of a form. In its two columns, a long label would push all other controls to the right."""
    return filled(QHBoxLayout(), [check, spin], [check])


def stack(parts: Sequence[Any], growing: Sequence[QWidget] = (), into: QWidget | None = None) -> QWidget:
    """Puts parts one above the other, with no margin."""
    box = into or QWidget()
    layout = QVBoxLayout(box)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    filled(layout, parts, growing)
    return box


def adds_to_selection() -> bool:
    return bool(QApplication.keyboardModifiers() & (Qt.ControlModifier | Qt.ShiftModifier))


def may_write(path: Path, typed: str, parent: QWidget, title: str) -> bool:
    """Asks before replacing a file. The file dialog has asked only about the name as it was `typed`."""
    if path == Path(typed) or not path.exists():
        return True
    return bool(QMessageBox.question(parent, title, "A file of that name exists. Replace it?") == QMessageBox.Yes)


class Fold(QWidget):
    """Keeps `content` one click away, under a title with an arrow. The window's `setting` remembers if it is open."""

    def __init__(self, window: QWidget, setting: str, title: str, *content: QWidget) -> None:
        super().__init__()
        self.content = stack(content)
        self.button = QToolButton(text=title, checkable=True, checked=getattr(window, setting))
        self.button.setToolButtonStyle(Qt.ToolButtonTextBesideIcon)
        self.button.setStyleSheet("QToolButton { border: none } QToolButton:focus { border: 1px dotted gray }")
        self.button.setIconSize(QSize(10, 10))
        self.button.toggled.connect(lambda is_open: setattr(window, setting, is_open))
        self.button.toggled.connect(self._show)
        self.title_row = QHBoxLayout()
        self.title_row.addWidget(self.button, 0, Qt.AlignLeft | Qt.AlignTop)
        stack([self.content], into=self).layout().insertLayout(0, self.title_row)
        self._show(self.button.isChecked())

    def _show(self, is_open: bool) -> None:
        self.button.setArrowType(Qt.DownArrow if is_open else Qt.RightArrow)
        self.content.setVisible(is_open)


class NextStep(QLabel):
    """Says what to do next, in the middle of a window that has nothing to show. It takes the place of `parts`."""

    def __init__(self, parts: Sequence[QWidget]) -> None:
        super().__init__(textFormat=Qt.PlainText, wordWrap=True, alignment=Qt.AlignCenter, margin=4 * PAD)
        self.setFont(sized(self.font(), round(1.2 * self.fontInfo().pixelSize())))
        self.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Expanding)  # A long name must not widen the window.
        self._parts = parts

    def say(self, words: str) -> None:
        """With no words, the parts come back."""
        self.setText(words)
        self.setVisible(bool(words))
        for part in self._parts:
            part.setVisible(not words)


class ClassBox(QComboBox):
    """Chooses one of the classes. If `none` is given, it labels a first entry that stands for no class."""

    def __init__(self, none: str | None, tip: str) -> None:
        super().__init__(minimumContentsLength=14 if none else 6, toolTip=tip)
        self.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.addItems([none] if none else [])
        self._first_class = self.count()

    def show_classes(self, classes: Sequence[str], chosen: str | None) -> None:
        self.model().removeRows(self._first_class, self.count() - self._first_class)
        for name in classes:
            self.addItem(one_line(name), name)
        self.setCurrentIndex(classes.index(chosen) + self._first_class if chosen in classes else 0)

    @property
    def label(self) -> int | None:
        """The index of the chosen class."""
        return self.currentIndex() - self._first_class if self.currentIndex() >= self._first_class else None


class LabelledClassBox(QWidget):
    """A `ClassBox` after a label. It is hidden while there are no classes."""

    def __init__(self, label: str, none: str | None, tip: str, grows: bool = False) -> None:
        super().__init__(visible=False)
        self.box = ClassBox(none, tip)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(QLabel(label))
        layout.addWidget(self.box, int(grows))

    def show_classes(self, classes: Sequence[str], chosen: str | None, flagged: str | None = None) -> None:
        """The `flagged` class of a cut-off overrides the user's choice."""
        self.box.show_classes(classes, flagged or chosen)
        self.box.setEnabled(flagged is None)
        self.setVisible(bool(classes))


class SidePanel(QScrollArea):
    """Holds controls beside the main view.

    Its parts go into `column`. It keeps its width, and scrolls on a short screen.
    """

    def __init__(self) -> None:
        super().__init__(widgetResizable=True, frameShape=QFrame.NoFrame, visible=False)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarAsNeeded)
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * _PANEL_DIGITS))
        self.setWidget(QWidget())
        self.column = QVBoxLayout(self.widget())
        self.column.setContentsMargins(6, 2, 2, 0)


class RichLabel(QLabel):
    """Shows HTML, whose faint words follow the palette."""

    def __init__(self, **properties: Any) -> None:
        self._html = ""
        super().__init__(textFormat=Qt.RichText, **properties)

    def setText(self, html: str) -> None:
        self._html = html
        super().setText(themed(html, self.palette()))

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.PaletteChange:
            self.setText(self._html)


class HeadlineLabel(RichLabel):
    def __init__(self) -> None:
        super().__init__(margin=2, minimumWidth=1)  # With a large font, it must not push the window off the screen.

    def show_headline(self, headline: Headline | None, caveat: str = TRAINING_CAVEAT) -> None:
        self.setVisible(headline is not None)
        self.setText(headline_html(headline) if headline else "")
        scores = dict.fromkeys(score for row in (headline.score_rows if headline else ()) for score in row.scores)
        meanings = "".join(f"<p><b>{text.capitalized(score.label)}</b>: {MEANINGS[score]}</p>" for score in scores)
        self.setToolTip(f"{meanings}<p>{caveat}</p>")


class TitleLabel(RichLabel):
    """A title in bold and a sentence after it. A long title is cut, and the tooltip has all of it."""

    def __init__(self) -> None:
        super().__init__(wordWrap=True, margin=2)

    def show_words(self, title: str, sentence: str) -> None:
        cut = self.fontMetrics().elidedText(one_line(title), Qt.ElideMiddle, 26 * self.fontMetrics().height())
        self.setText(f"<b>{as_html(cut)}</b> &nbsp; {faint(as_html(sentence))}")
        self.setToolTip(f"<p>{as_html(title)}</p>")


class MessageLabel(QLabel):
    """What the last action did, or why it did nothing."""

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.PlainText, wordWrap=True, indent=PAD)
        self.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Preferred)  # A long name must not widen the window.

    def say(self, words: str, is_error: bool = False) -> None:
        self.setStyleSheet(f"color: {error_color(self.window().palette()).name()}" if is_error else "")
        self.setText(words)


class NumberBox(QDoubleSpinBox):
    """Edits a number. It shows no trailing zeros, and ignores the mouse wheel."""

    def __init__(self, **properties: Any) -> None:
        super().__init__(decimals=3, keyboardTracking=False, alignment=Qt.AlignRight, **properties)
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 13))

    def textFromValue(self, value: float) -> str:
        return str(super().textFromValue(value).rstrip("0").removesuffix(self.locale().decimalPoint()))

    def validate(self, words: str, position: int) -> Any:
        """Refuses thousands separators. Qt would drop a comma in silence, and so read 1,5 as 15."""
        if self.locale().groupSeparator() in words:
            return QValidator.Intermediate, words, position
        return super().validate(words, position)

    def fixup(self, words: str) -> str:
        """Explains why a number was refused.

        Qt calls this for words that it will not take, just before it puts the old number back.
        """
        least = self.textFromValue(self.minimum())
        example = self.textFromValue(2.5)
        advice = f"Type a number of at least {least}, with no thousands separator, such as 5000 or {example}."
        QToolTip.showText(self.mapToGlobal(self.rect().bottomLeft()), advice)
        return words

    def keyPressEvent(self, event: QKeyEvent) -> None:
        before = self.value()
        is_readable = self.hasAcceptableInput()
        super().keyPressEvent(event)
        if event.key() in (Qt.Key_Return, Qt.Key_Enter) and is_readable and self.value() == before:
            self.valueChanged.emit(before)  # The number that was offered has been chosen, just as a new one would be.

    def wheelEvent(self, event: Any) -> None:
        event.ignore()


def put_on_clipboard(words: str, html: str) -> None:
    """Copies text and HTML. A word processor takes the tables, and a text editor the words."""
    content = QMimeData()
    content.setText(words)
    content.setHtml(f'<html><head><meta charset="utf-8"></head><body>{html}</body></html>')
    QApplication.clipboard().setMimeData(content)
