"""Why a row scored as it did. The line that each row is on goes in, and its weightiest lines come out, as text.

A line weighs what it adds above its group's lowest line. With a total for each class, what it adds is the predicted
class's lead over the other classes. For a numeric target, it weighs its distance from the group's average.
"""

from __future__ import annotations

import numpy as np

from ..model.scorecard import BaseScorecard
from . import text
from .card_lines import MISSING, LineGroup, items_of, line_groups, line_text

N_REASONS = 3


def reasons(card: BaseScorecard, line_of_row: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """[row, reason], the weightiest first. A row with fewer lines of any weight gets empty text for the rest.

    `line_of_row` is [group, row], with -1 for no line. `predicted` holds each row's class, where it has one.
    """
    n_rows, words = len(predicted), [""]
    label = 0 if card.has_one_total else predicted.astype(np.intp)
    weights, word_of_row = np.zeros((len(line_of_row) + N_REASONS, n_rows)), []
    for place, (group, lines) in enumerate(zip(line_groups(card), line_of_row, strict=True)):
        by_line = _weights(card, group)
        weights[place] = np.abs(by_line[lines, label])
        word_of_row.append(len(words) + lines.astype(np.int32) % len(by_line))
        names = [line_text(group, line) for line in group.lines] + [_no_line_text(group)]
        words += [name + _amount(card, weight) for name, weight in zip(names, by_line[:, 0], strict=True)]
    indices = np.array(word_of_row + [np.zeros(n_rows, np.int32)] * N_REASONS) * (weights > 0)
    weightiest = np.argsort(-weights, axis=0, kind="stable")[:N_REASONS]
    return np.array(words, object)[np.take_along_axis(indices, weightiest, axis=0).T]


def _weights(card: BaseScorecard, group: LineGroup) -> np.ndarray:
    """[line, predicted class], with a last line for the rows that are on none. One total has one class."""
    points = np.array([np.ravel(p) for p in (*(line.points for line in group.lines), card.no_points)], float)
    if card.is_numeric:
        average = sum(item.points * item.usage for item in items_of(card, group)) / card.class_counts.sum()
        return np.asarray(points - average)
    if not card.has_one_total:
        points -= points[:, card.class_counts > 0].mean(axis=1, keepdims=True)
    # A gap in a ladder with no line for it gets no points, but that is not a line to be measured from.
    lowest = (points if group.column is None else points[:-1]).min(axis=0)
    return np.asarray((points - lowest).clip(0).round(9))


def _no_line_text(group: LineGroup) -> str:
    return f"not ({group.lines[0].label})" if group.column is None else f"{group.title}: {MISSING}"


def _amount(card: BaseScorecard, weight: float) -> str:
    if card.is_numeric:
        return f" ({'+' if weight > 0 else ''}{text.measure_text(weight, abs(weight))})"
    return f" (+{weight:.0f})" if card.has_one_total else ""
