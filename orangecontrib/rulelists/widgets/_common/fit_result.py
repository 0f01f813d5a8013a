"""Shows what a learner widget has learned: the model's size and scores, its first lines, and the next step."""

from itertools import starmap

from AnyQt.QtCore import Qt
from AnyQt.QtGui import QPalette
from AnyQt.QtWidgets import QGroupBox, QLabel, QVBoxLayout

from ...core.evaluation.metrics import shows_bits
from ...core.rendering import text
from ...core.rendering.html import as_html, faint
from ...core.rendering.rule_list import list_sentences
from ...core.rendering.rule_list.list_grid import ListGrid
from ...core.rendering.rule_list.list_phrases import COULD_BE_CHANCE, keyword, list_summary, list_training_scores
from ...core.rendering.score_tables import TRAINING_CAVEAT
from ...core.rendering.scorecard import card_sentences
from ...core.rendering.scorecard.card_grid import CardGrid
from ...core.rendering.text import shortened
from ...core.rule_list import RuleList
from ...core.scorecard import Scorecard
from ...core.table.columns import one_line
from ...orange.models import OrangeModel
from .controls import NextStep, RichLabel, filled, stack

_WIDTH = 376  # In pixels. With a large font the text wraps, and the window stays narrow.
_FIRST_RULES = 3
_MOST_CONDITIONS = 10  # Fewer rules are shown if they are long, so that the window stays low.
_FIRST_LINES = 6  # Of a card.
_MOST_LETTERS = 120  # Of a condition, or of a card's line.
_UNBROKEN_LETTERS = 40


class FitResultBox(QGroupBox):
    def __init__(self) -> None:
        super().__init__("Result")
        self.setFixedWidth(_WIDTH)
        self.summary = QLabel(textFormat=Qt.PlainText, wordWrap=True, toolTip=TRAINING_CAVEAT)
        self.first_lines = RichLabel(wordWrap=True, margin=6, alignment=Qt.AlignTop, autoFillBackground=True)
        self.first_lines.setBackgroundRole(QPalette.Base)
        self.viewer_hint = RichLabel(wordWrap=True)
        shown = stack([self.first_lines, self.summary, self.viewer_hint], [self.first_lines])
        self.next_step = NextStep([shown])
        self.next_step.setMinimumHeight(8 * self.fontMetrics().height())
        filled(QVBoxLayout(self), [self.next_step, shown])

    def show_status(self, status: str) -> None:
        """The earlier lines stay while the next model is fitted, greyed out, so that the window keeps its size."""
        self.first_lines.setEnabled(False)
        self.summary.setText(status)
        self.next_step.say(status if self.next_step.text() else "")

    def show_model(self, model: OrangeModel, viewer: str) -> None:
        learned = model.wrapped
        self.next_step.say("")
        self.first_lines.setEnabled(True)
        self.first_lines.setText(_card_start(learned) if isinstance(learned, Scorecard) else _list_start(learned))
        self.summary.setText("\n".join(map(one_line, [*_summary_lines(learned), *model.advice.splitlines()])))
        self.viewer_hint.setText(f"To read and use the model, connect <b>{viewer}</b>.")


def _list_start(rules: RuleList) -> str:
    grid = ListGrid(rules, rules.shown_class())
    n_shown = len(grid) if len(grid) <= _FIRST_RULES + 1 else _FIRST_RULES
    while n_shown > 1 and sum(len(rule.conditions) for rule in rules.rules[:n_shown]) > _MOST_CONDITIONS:
        n_shown -= 1
    rows = []
    for index, rule in enumerate(rules.rules[:n_shown]):
        conditions = " AND&nbsp;".join(_unbroken(condition.text) for condition in rule.conditions)
        then = f"<br>{faint('THEN')} " if conditions else ""
        outcome = "; ".join(map(_unbroken, grid.figures.outcome(index).split("; ")))
        rows.append([faint(keyword(index, len(grid)).replace(" ", "&nbsp;")), f"{conditions}{then}<b>{outcome}</b>"])
    n_more = len(grid) - 1 - n_shown
    return _table(rows, 0) + (_more(n_more, "more rule") if n_more else faint("… and the default rule"))


def _card_start(card: Scorecard) -> str:
    grid = CardGrid(card)
    is_number = card.has_one_total
    rows = []
    for row in grid.lines[:_FIRST_LINES]:
        points = grid.point_texts(row)[0] if is_number else card_sentences.signed_points(card, row.line.points)
        rows.append([f"<b>{as_html(shortened(row.title))}</b>", _cell(row.label), _cell(points or "no points")])
    table = _table(rows, 2 if is_number else None)
    return faint(_cell(card_sentences.title(card))) + table + _more(len(grid.lines) - len(rows), "more line")


def _cell(words: str) -> str:
    return as_html(shortened(words, _MOST_LETTERS))


def _unbroken(words: str) -> str:
    """Keeps a short phrase on one line."""
    return _cell(words).replace(" ", "&nbsp;" if len(words) < _UNBROKEN_LETTERS else " ")


def _table(rows: list[list[str]], right_aligned: int | None) -> str:
    def cell(column: int, html: str) -> str:
        return (
            f'<td align="{"right" if column == right_aligned else "left"}" style="padding:2px 10px 2px 0">{html}</td>'
        )

    lines = "".join(f"<tr>{''.join(starmap(cell, enumerate(row)))}</tr>" for row in rows)
    return f'<table cellspacing="0">{lines}</table>'


def _more(count: int, noun: str) -> str:
    return faint(f"… and {text.counted(count, noun)}") if count > 0 else ""


def _summary_lines(model: RuleList | Scorecard) -> list[str]:
    remarks = []
    if isinstance(model, Scorecard):
        scores = card_sentences.training_scores(model)
    else:
        scores = list_training_scores(model)
        if shows_bits(model):
            remarks.append(
                f"Total: {model.total_bits:,.1f} bits in {model.code}, and {model.empty_bits:,.1f} with no rules."
            )
        remarks += list_sentences.never_predicted(ListGrid(model))
    return [f"{text.capitalized(size(model))}. In training: {', '.join(scores)}.", *remarks, *text.limit_note(model)]


def chance_warning(model: RuleList | Scorecard) -> str:
    if not model.could_be_chance:
        return ""
    if isinstance(model, RuleList):
        return COULD_BE_CHANCE
    n_doubtful = sum(item.could_be_chance for item in model.items)
    return f"{text.counted(n_doubtful, 'item')} may be due to chance, marked with *."


def size(model: RuleList | Scorecard) -> str:
    if isinstance(model, Scorecard):
        return card_sentences.size_text(model)
    return text.counted(len(model.rules) - 1, "rule") if model.conditions else list_summary(model)


def summary(model: RuleList | Scorecard) -> str:
    """Its size and one score."""
    return card_sentences.card_summary(model) if isinstance(model, Scorecard) else list_summary(model)
