"""What the viewer shows for each rule, as a Qt table model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from AnyQt.QtCore import QAbstractTableModel, QModelIndex, QSortFilterProxyModel, Qt
from AnyQt.QtGui import QColor

from ...core.model.conditions import Condition
from ...core.rule_list import RuleList
from ...core.showing import evidence, text
from ...core.showing.html import as_html

SORT_ROLE = Qt.UserRole + 1
_CLASSES_IN_TOOLTIP = 20
_SHORT_LETTERS = 24


def shortened(name: str) -> str:
    """For a heading or a legend. Tooltips have the whole name."""
    name = text.one_line(name)
    return name if len(name) <= _SHORT_LETTERS else name[: _SHORT_LETTERS - 1] + "…"


class Field(IntEnum):
    NUMBER, DRAIN, RULE, OUTCOME, CERTAINTY, TARGET, LIFT, BAR = range(8)
    ROWS, TRAINING_SCORE, DATA_ROWS, DATA_SCORE, BITS, LENGTH = range(8, 14)


class Cell(NamedTuple):
    text: str = ""
    key: Any = None  # For sorting. None is the lowest.
    aside: str = ""  # Shown after the text, and fainter.


_NO_CELL = Cell()


@dataclass(frozen=True)
class Sheet:
    """`target` is the class whose probability and lift are shown. `failures` is given for a single row."""

    rules: RuleList
    colors: Sequence[QColor] = ()
    target: int | None = None
    trial: evidence.Trial | None = None
    failures: dict[Condition, str] | None = field(default=None, hash=False)

    def __len__(self) -> int:
        return len(self.rules.rules)

    @cached_property
    def headings(self) -> dict[Field, tuple[str, str]]:
        """The fields that apply, each with its heading and what it means."""
        numeric, score = self.rules.is_numeric, "error" if self.rules.is_numeric else "accuracy"
        found = {
            Field.NUMBER: ("#", "The order in which the rules are tried."),
            Field.DRAIN: ("Flow", "The training rows run down the list, and each rule drains off its share."),
            Field.RULE: ("Rule", "A row is taken by the first rule whose conditions it meets."),
            Field.OUTCOME: (
                shortened(self.rules.target.name),
                "The mean ± the spread." if numeric else "The predicted class.",
            ),
            Field.CERTAINTY: ("90% interval", "Nine in ten new rows that the rule takes should lie here.")
            if numeric
            else ("Probability\n(95% interval)", "The fewer the rows, the wider the interval."),
            Field.BAR: ("", "Each rule's mean, spread and interval, against all training values.")
            if numeric
            else ("Distribution", "The classes of the training rows that the rule takes."),
            Field.ROWS: (
                "Training\nrows" if self.trial and self.failures is None else "Rows",
                "The training rows that the rule takes.",
            ),
            Field.BITS: ("Bits\nsaved", "How much shorter the description gets when the rule joins those above it."),
            Field.LENGTH: ("Length", "The number of conditions."),
        }
        if self.target is not None:
            name = self.rules.classes[self.target]
            found[Field.TARGET] = (f"{shortened(name)}\n(95% interval)", f"The probability of {name}.")
            found[Field.LIFT] = ("Lift", f"How many times likelier {name} is here than overall.")
        if self.trial and self.failures is None:
            found[Field.DATA_ROWS] = ("Data\nrows", "The rows of the Data input that the rule takes.")
            if not np.isnan(self.trial.score).all():
                meaning = (
                    "The root mean squared error" if numeric else "The share of the rule's rows that it gets right"
                )
                mark = f"▲ and ▼ mark {'a mean' if numeric else 'a rate'} significantly above or below training's."
                found[Field.TRAINING_SCORE] = (f"Training\n{score}", f"{meaning}, in training.")
                found[Field.DATA_SCORE] = (f"Data\n{score}", f"{meaning}, on the Data input. {mark}")
        return dict(sorted(found.items()))

    @cached_property
    def taker(self) -> int | None:
        """The rule that takes the single row."""
        if self.failures is None:
            return None
        return next(i for i, rule in enumerate(self.rules.rules) if self.failures.keys().isdisjoint(rule.conditions))

    @cached_property
    def waiting(self) -> np.ndarray:
        """The share of the training rows that reach each rule, then 0."""
        usage = np.append([rule.usage for rule in self.rules.rules], 0)
        return np.asarray(usage[::-1].cumsum()[::-1] / usage.sum())

    def clauses(self, index: int) -> list[tuple[str, str, bool]]:
        """For each line of a rule: its keyword, its condition, and whether that stopped the single row."""
        rule, lines = self.rules.rules[index], []
        failed = self.failures if self.failures and self.taker is not None and index < self.taker else {}
        for position, condition in enumerate(rule.conditions):
            words = f"✗ {condition}  (it is {failed[condition]})" if condition in failed else str(condition)
            lines.append(("AND" if position else text.keyword(index, len(self)), words, condition in failed))
        return lines or [(text.keyword(index, len(self)), "every other row" if index else "every row", False)]

    @cached_property
    def cells(self) -> list[dict[Field, Cell]]:
        saved = [*self.rules.bits_saved, None]
        lifts = None if self.target is None else evidence.lifts(self.rules, self.target)
        rows = []
        for index, rule in enumerate(self.rules.rules):
            row = {
                Field.NUMBER: Cell(f"{'▶ ' if index == self.taker else ''}{index + 1}", index),
                Field.DRAIN: Cell(key=index),
                Field.RULE: Cell(" ".join(f"{word} {words}" for word, words, _ in self.clauses(index)), index),
                Field.ROWS: Cell(text.count_text(rule.usage), rule.usage),
                Field.BITS: Cell() if saved[index] is None else Cell(f"{saved[index]:,.1f}", saved[index]),
                Field.LENGTH: Cell(str(rule.size), rule.size),
            }
            outcome = text.outcome_text(self.rules, rule)
            if self.rules.is_numeric:
                row[Field.OUTCOME], row[Field.BAR] = Cell(outcome, rule.mean), Cell(key=rule.mean)
                row[Field.CERTAINTY] = Cell(text.interval_text(rule), rule.interval[0])
            else:
                row[Field.OUTCOME], row[Field.BAR] = Cell(outcome, rule.best), Cell(key=rule.best)
                row[Field.CERTAINTY] = _probability(self.rules, rule, rule.best)
            if self.target is not None and lifts is not None:
                row[Field.TARGET] = _probability(self.rules, rule, self.target)
                row[Field.LIFT] = Cell("–") if np.isnan(lifts[index]) else Cell(f"{lifts[index]:.2f}×", lifts[index])
            if self.trial:
                row[Field.DATA_ROWS] = Cell(text.count_text(self.trial.rows[index]), self.trial.rows[index])
                row[Field.TRAINING_SCORE] = self._score(self.trial.training_score[index], rule, 0)
                row[Field.DATA_SCORE] = self._score(self.trial.score[index], rule, self.trial.shift[index])
            rows.append(row)
        return rows

    def _score(self, score: float, rule: Any, shift: float) -> Cell:
        if np.isnan(score):
            return Cell("–")
        words = text.measure_text(score, rule.spread or score) if self.rules.is_numeric else text.percent_text(score)
        return Cell({1: "▲ ", -1: "▼ ", 0: ""}[int(shift)] + words, score)

    def tooltip(self, index: int) -> str:
        rule, row = self.rules.rules[index], self.cells[index]
        lines = [f"<b>{word}</b> {as_html(words)}" for word, words, _ in self.clauses(index)]
        lines.append(f"<b>THEN</b> {as_html(f'{self.rules.target.name} = {row[Field.OUTCOME].text}')}")
        facts = [
            (heading.replace("\n", " "), f"{row[name].text} {row[name].aside}")
            for name, (heading, _) in self.headings.items()
            if name > Field.OUTCOME and row[name].text
        ]
        if not self.rules.is_numeric:
            for label in np.argsort(rule.probabilities)[::-1][:_CLASSES_IN_TOOLTIP]:
                share = f"{text.percent_text(rule.probabilities[label])}, {text.counted(rule.counts[label], 'row')}"
                facts.append((self.rules.classes[label], share))
        table = "".join(f"<tr><td>{as_html(name)}&nbsp;</td><td>{as_html(value)}</td></tr>" for name, value in facts)
        return f'<p style="white-space:pre-wrap">{"<br>".join(lines)}</p><table>{table}</table>'


def _probability(rules: RuleList, rule: Any, label: int) -> Cell:
    low, high = evidence.rate_intervals(rules, label)[rules.rules.index(rule)]
    # Rounded outwards, so that it never claims more than it should.
    interval = f"({np.floor(100 * low):.0f}–{np.ceil(100 * high):.0f})"
    return Cell(text.percent_text(rule.probabilities[label]), rule.probabilities[label], interval)


class SheetModel(QAbstractTableModel):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.sheet: Sheet | None = None

    def set_sheet(self, sheet: Sheet | None) -> None:
        self.beginResetModel()
        self.sheet = sheet
        self.endResetModel()

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.sheet) if self.sheet and not (parent and parent.isValid()) else 0

    def columnCount(self, _parent: QModelIndex | None = None) -> int:
        return len(Field)

    def data(self, index: QModelIndex, role: int = Qt.DisplayRole) -> Any:
        if not self.sheet or not index.isValid():
            return None
        if role == Qt.ToolTipRole:
            return self.sheet.tooltip(index.row())
        cell = self.sheet.cells[index.row()].get(index.column(), _NO_CELL)
        if role == SORT_ROLE:
            return -np.inf if cell.key is None else float(cell.key)
        return f"{cell.text} {cell.aside}".rstrip() if role == Qt.DisplayRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.DisplayRole) -> Any:
        if not self.sheet or orientation != Qt.Horizontal or section not in self.sheet.headings:
            return None
        heading, meaning = self.sheet.headings[Field(section)]
        return {Qt.DisplayRole: heading, Qt.ToolTipRole: f"<p>{as_html(meaning)}</p>"}.get(role)


class RuleFilter(QSortFilterProxyModel):
    """Keeps the rules that mention some words, and always the default rule."""

    def __init__(self, source: SheetModel) -> None:
        super().__init__(source, sortRole=SORT_ROLE)
        self._words = ""
        self.setSourceModel(source)

    def set_words(self, words: str) -> None:
        self._words = words.strip().casefold()
        self.invalidate()

    def filterAcceptsRow(self, row: int, _parent: QModelIndex) -> bool:
        sheet = self.sourceModel().sheet
        if not self._words or row in (len(sheet) - 1, sheet.taker):
            return True
        rule = sheet.rules.rules[row]
        mentions = [*map(str, rule.conditions), text.outcome_text(sheet.rules, rule)]
        return any(self._words in mention.casefold() for mention in mentions)
