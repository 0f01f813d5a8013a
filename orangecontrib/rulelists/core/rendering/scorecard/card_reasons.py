"""Finds the main reasons for each row's total: the lines that weigh most."""

from typing import NamedTuple

import numpy as np

from ...evaluation.card_case import CaseTotals
from ...evaluation.scored_rows import CardRows
from ...model.card_lines import ANY_OTHER, ANY_VALUE, MISSING, CardLine, LineGroup, items_of, line_groups, line_text
from ...model.conditions import Condition, Conditions
from ...model.scorecard import BaseScorecard
from ...runtime.parameters import for_kind
from .. import text
from .card_words import reason_direction, signed_points_text

_MAY_BE_CHANCE = ", may be due to chance"
N_REASONS = 3
REASON_NAMES = [f"Reason {place + 1}" for place in range(N_REASONS)]


class Reason(NamedTuple):
    """Holds for a row that meets all `conditions`, unless it also meets all of `unless`. Either may be empty."""

    text: str
    conditions: Conditions
    unless: Conditions
    weights: tuple[float, ...]  # One for each class that could be predicted, or one for all.
    group: int  # Its place among the card's `line_groups`. A row has one reason of each group at most.


def possible_reasons(card: BaseScorecard) -> list[Reason]:
    """Lists every reason that some row could get, in the order of the card."""
    kinds = {"amounts": _amounts, "points": _points, "classes": _leads, "hazards": _points}
    weigh = for_kind(kinds, card.link.kind, "Finding reasons")
    found = []
    for place, group in enumerate(line_groups(card)):
        points = np.array([np.ravel(p) for p in (*(line.points for line in group.lines), card.no_points)], float)
        weights, amounts = weigh(card, group, points)
        marks = [*(_MAY_BE_CHANCE if line.could_be_chance else "" for line in group.lines), ""]
        cases = [*(_on_line(group, line) for line in group.lines), _on_no_line(group)]
        for own, amount, mark, some in zip(np.abs(weights).tolist(), amounts, marks, cases, strict=True):
            found += [Reason(name + amount + mark, asked, unless, tuple(own), place) for name, asked, unless in some]
    return [reason for reason in found if any(reason.weights)]


def ranked(reasons: list[Reason], label: int = 0) -> list[Reason]:
    """Sorts them so that a row's reasons are the first that hold. `label` is the place among their `weights`."""
    return sorted((reason for reason in reasons if reason.weights[label]), key=lambda reason: -reason.weights[label])


def reasons_of_rows(rows: CardRows) -> np.ndarray:
    """[row, reason], the largest first. A row with fewer lines of any weight gets empty text for the rest."""
    reasons = possible_reasons(rows.model)
    predicted = rows.results.values[rows.result_of_row]
    n_groups = max((reason.group + 1 for reason in reasons), default=0)
    weights = np.zeros((n_groups + N_REASONS, len(predicted)))
    numbers = np.zeros(weights.shape, np.int32)  # Of the reasons, from 1.
    for number, reason in enumerate(reasons, 1):
        holds = np.ones(len(predicted), bool)
        if reason.conditions:
            holds &= rows.meeting(reason.conditions)
        if reason.unless:
            holds &= ~rows.meeting(reason.unless)
        label = predicted[holds].astype(np.intp) if len(reason.weights) > 1 else 0
        weights[reason.group, holds] = np.take(reason.weights, label)
        numbers[reason.group, holds] = number
    largest = np.argsort(-weights, axis=0, kind="stable")[:N_REASONS]
    texts = np.array(["", *(reason.text for reason in reasons)], object)
    return texts[np.take_along_axis(numbers * (weights > 0), largest, axis=0).T]


def reasons_of_case(card: BaseScorecard, case: CaseTotals) -> list[str]:
    """Gives the reasons on a card with one total. A case has none while any of its groups is open."""
    reasons = [] if case.n_open_groups else ranked(possible_reasons(card))
    holding = [r.text for r in reasons if case.holds(r.conditions) and not (r.unless and case.holds(r.unless))]
    return holding[:N_REASONS]


# The next three take `points` [line, total], with a last line for the rows that are on none. They give the weights in
# that shape, and the words for each line's amount.


def _amounts(card: BaseScorecard, group: LineGroup, points: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A line weighs its distance from the group's average."""
    weights = points - sum(item.points * item.usage for item in items_of(card, group)) / card.class_counts.sum()
    amounts = (f"{'+' if weight > 0 else ''}{text.measure_text(weight, abs(weight))}" for weight in weights[:, 0])
    return weights, [f" ({amount} compared with the average)" for amount in amounts]


def _points(card: BaseScorecard, group: LineGroup, points: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A line weighs its distance from the group's best line: the one that least suggests the bad or flagged class."""
    direction = reason_direction(card)
    weights = _above_lowest(group, direction * points)
    end = "lowest" if direction > 0 else "highest"
    compared = f" compared with the {'best' if card.lender_scale else end} line"
    pairs = zip(direction * weights[:, 0], points[:, 0], strict=True)
    return weights, [f" ({signed_points_text(card, gap)}{'' if gap == own else compared})" for gap, own in pairs]


def _leads(card: BaseScorecard, group: LineGroup, points: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A line weighs what it adds to the predicted class's lead over the other classes."""
    leads = points - points[:, card.class_counts > 0].mean(axis=1, keepdims=True)
    return _above_lowest(group, leads), [""] * len(points)


def _above_lowest(group: LineGroup, points: np.ndarray) -> np.ndarray:
    # A missing value in a ladder with no line for it gets no points, but that is not a line to be measured from.
    lowest = (points if group.column is None else points[:-1]).min(axis=0)
    return np.asarray((points - lowest).clip(0).round(9))


_Case = tuple[str, Conditions, Conditions]  # A reason's name, its `conditions` and its `unless`.


def _on_line(group: LineGroup, line: CardLine) -> list[_Case]:
    """A new value needs other words if it is on a line whose label lists only known values."""
    name = line_text(group, line)
    is_new = _new_values(group)
    if not is_new or not _takes_new_values(line) or line.label.startswith((ANY_OTHER, ANY_VALUE)):
        return [(name, line.conditions, ())]
    new_on_line = is_new if line.conditions[0].test == "not in" else (*line.conditions, *is_new)
    return [(f"{group.title}: {ANY_OTHER}", new_on_line, ()), (name, line.conditions, is_new)]


def _on_no_line(group: LineGroup) -> list[_Case]:
    if group.column is None:
        return [(f"not ({group.lines[0].label})", (), group.lines[0].conditions)]
    cases: list[_Case] = []
    is_missing = (Condition(group.column, "missing"),)
    if all(line.conditions != is_missing for line in group.lines):
        cases.append((f"{group.title}: {MISSING}", is_missing, ()))
    if not any(map(_takes_new_values, group.lines)):
        cases.append((f"{group.title}: {ANY_OTHER}", _new_values(group), ()))
    return cases


def _takes_new_values(line: CardLine) -> bool:
    first = line.conditions[0]
    return first.test not in ("in", "missing") and all(sign != "=" for sign, _ in first.comparisons)


def _new_values(group: LineGroup) -> Conditions:
    """Asks for a category that training lacked, or another number than 0 and 1. It is empty if nothing is new."""
    if (column := group.column) is None:
        return ()
    named = (value for line in group.lines for condition in line.conditions for value in condition.values)
    if known := tuple(dict.fromkeys([*column.values, *named])):
        return (Condition(column, "not in", known),)
    return tuple(Condition.other_than(column, number) for number in column.numbers)
