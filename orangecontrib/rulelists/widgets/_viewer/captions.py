"""The labels above and below the table. They take a `Headline`, a `Sheet` or a list, and show it as rich text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from AnyQt.QtCore import QEvent, Qt
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtWidgets import QLabel, QSizePolicy

from ...core.model.rule_list import BaseRuleList
from ...core.showing import text
from ...core.showing.headline import MEANINGS, TRAINING_CAVEAT, Headline
from ...core.showing.html import as_html, faint, headline_html, notes_html
from ...core.showing.sheet import Sheet, shortened
from ...core.table.spelling import one_line
from .style import PAD, error_color, themed

_MOST_COLUMNS = 6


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
        meanings = "".join(f"<p><b>{text.capitalized(score.value)}</b>: {MEANINGS[score]}</p>" for score in scores)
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


class NotesLabel(RichLabel):
    def __init__(self) -> None:
        super().__init__(wordWrap=True)

    def show_notes(self, sheet: Sheet | None) -> None:
        self.setText(notes_html(sheet) if sheet else "")
        self.setVisible(bool(self.text()))


class ColumnsLabel(RichLabel):
    """The columns that matter most, as links."""

    column_clicked = Signal(str)

    def __init__(self) -> None:
        super().__init__(wordWrap=True)
        self.setToolTip(
            "<p>What the list loses without each column, as a share of all such losses.</p>"
            "<p>Click one to see its rules, and again to see all.</p>"
        )
        self.setTextInteractionFlags(Qt.LinksAccessibleByMouse | Qt.LinksAccessibleByKeyboard)
        self._names: Sequence[str] = ()
        self.linkActivated.connect(lambda link: self.column_clicked.emit(self._names[int(link)]))

    def show_columns(self, rules: BaseRuleList | None) -> None:
        self._names = names = [column.name for column in rules.columns] if rules else []
        shares = rules.importances(names) if rules else np.zeros(0)
        links = [
            f'<a href="{j}">{as_html(shortened(names[j]))}</a>&nbsp;{faint(as_html(text.percent_text(shares[j])))}'
            for j in np.argsort(-shares, kind="stable")[:_MOST_COLUMNS]
            if shares[j]
        ]
        n_unlisted = len(names) - len(links)
        rest = [faint(f"and {n_unlisted} more")] if n_unlisted else []
        self.setText(" &nbsp; ".join(["Columns that matter:", *links, *rest]))
        self.setVisible(bool(links))
