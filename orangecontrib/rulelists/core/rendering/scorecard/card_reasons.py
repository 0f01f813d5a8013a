"""Finds the main reasons for each row's total: the lines that weigh most."""

import numpy as np

from ...evaluation.scored_rows import CardRows
from ...model.card_lines import ANY_OTHER, MISSING, LineGroup, items_of, line_groups, line_text
from ...model.scorecard import BaseScorecard
from ...runtime.parameters import for_kind
from .. import text

_MAY_BE_CHANCE = ", may be due to chance"
N_REASONS = 3
REASON_NAMES = [f"Reason {place + 1}" for place in range(N_REASONS)]


def reasons(
    card: BaseScorecard, line_of_row: np.ndarray, predicted: np.ndarray, has_new_value: np.ndarray | None = None
) -> np.ndarray:
    """[row, reason], the largest first. A row with fewer lines of any weight gets empty text for the rest.

    `line_of_row` is [group, row], with -1 for no line. `predicted` holds each row's class, where it has one.
    `has_new_value` [group, row] marks the values that training did not have, and that no line can therefore name.
    """
    n_rows = len(predicted)
    words = [""]
    kinds = {"amounts": _amounts, "points": _points, "classes": _leads, "hazards": _points}
    weigh = for_kind(kinds, card.link.kind, "Finding reasons")
    weights = np.zeros((len(line_of_row) + N_REASONS, n_rows))
    word_of_row = []
    for place, (group, lines) in enumerate(zip(line_groups(card), line_of_row, strict=True)):
        points = np.array([np.ravel(p) for p in (*(line.points for line in group.lines), card.no_points)], float)
        by_line, amounts = weigh(card, group, points)
        weights[place] = np.abs(by_line[lines, predicted.astype(np.intp) if by_line.shape[1] > 1 else 0])
        is_new = False if has_new_value is None else has_new_value[place]
        word_of_row.append(len(words) + lines.astype(np.int32) % len(by_line) + is_new * len(by_line))
        marks = [*(_MAY_BE_CHANCE if line.could_be_chance else "" for line in group.lines), ""]
        for names in (_line_names(group), _names_for_new_values(group)):
            words += map("".join, zip(names, amounts, marks, strict=True))
    indices = np.array(word_of_row + [np.zeros(n_rows, np.int32)] * N_REASONS) * (weights > 0)
    largest = np.argsort(-weights, axis=0, kind="stable")[:N_REASONS]
    return np.array(words, object)[np.take_along_axis(indices, largest, axis=0).T]


def reasons_of_rows(rows: CardRows) -> np.ndarray:
    return reasons(rows.model, rows.line_of_row, rows.results.values[rows.result_of_row], rows.has_new_value)


# The next three take `points` [line, total], with a last line for the rows that are on none. They give the weights in
# that shape, and the words for each line's amount.


def _amounts(card: BaseScorecard, group: LineGroup, points: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A line weighs its distance from the group's average."""
    weights = points - sum(item.points * item.usage for item in items_of(card, group)) / card.class_counts.sum()
    amounts = (f"{'+' if weight > 0 else ''}{text.measure_text(weight, abs(weight))}" for weight in weights[:, 0])
    return weights, [f" ({amount} compared with the average)" for amount in amounts]


def _points(card: BaseScorecard, group: LineGroup, points: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A line weighs what it adds above the lowest, or what it lacks below the highest if low totals are flagged."""
    if card.flagged_class not in (None, card.points_class):
        weights = _above_lowest(group, -points)
        return weights, [f" (-{weight:.0f} compared with the highest line)" for weight in weights[:, 0]]
    weights = _above_lowest(group, points)
    pairs = zip(weights[:, 0], points[:, 0], strict=True)
    compared = " compared with the lowest line"
    return weights, [f" (+{weight:.0f}{'' if weight == own else compared})" for weight, own in pairs]


def _leads(card: BaseScorecard, group: LineGroup, points: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A line weighs what it adds to the predicted class's lead over the other classes."""
    leads = points - points[:, card.class_counts > 0].mean(axis=1, keepdims=True)
    return _above_lowest(group, leads), [""] * len(points)


def _above_lowest(group: LineGroup, points: np.ndarray) -> np.ndarray:
    # A missing value in a ladder with no line for it gets no points, but that is not a line to be measured from.
    lowest = (points if group.column is None else points[:-1]).min(axis=0)
    return np.asarray((points - lowest).clip(0).round(9))


def _line_names(group: LineGroup) -> list[str]:
    """Names each line, and then being on none."""
    on_none = f"not ({group.lines[0].label})" if group.column is None else f"{group.title}: {MISSING}"
    return [*(line_text(group, line) for line in group.lines), on_none]


def _names_for_new_values(group: LineGroup) -> list[str]:
    """Does the same for a new value. It is on the line for all other values, whose label may list only known ones."""
    labels = [line.label if line.label.startswith(ANY_OTHER) else ANY_OTHER for line in group.lines]
    return [f"{group.title}: {label}" for label in (*labels, ANY_OTHER)]
