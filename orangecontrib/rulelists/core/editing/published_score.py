"""Builds a scorecard from the text of a published score. `published_lines` and `published_risks` read that text.

A card's points are whole and never negative. So half points are multiplied, and a negative line gives points to all
other rows instead. The card's `published_scale` leads back to the published totals.
"""

import re
from collections import Counter
from dataclasses import replace
from math import lcm
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from ..evaluation.checks.odd_numbers import special_codes
from ..model.class_target import ClassTarget
from ..model.codes import SEARCH_PSEUDOCOUNT
from ..model.conditions import Condition, Conditions
from ..model.history import History
from ..model.links import MAX_POINTS
from ..model.scorecard import Item, TrainingRecord
from ..model.survival_target import SurvivalTarget
from ..model.vocabulary import Vocabulary
from ..rendering.text import codes_text, listed
from ..scorecard import Scorecard
from .published_groups import check_overlaps, columns_of_levels, overlap_notes, with_lowest_points
from .published_lines import PublishedLine, read_lines
from .published_risks import TypedRisk, gives_lowest_total, read_risks, risks_by_total


class PublishedText(NamedTuple):
    """Holds what the user typed."""

    target: str = ""
    target_class: str = ""
    other_class: str = ""
    lines: str = ""
    risks: str = ""  # For the time to an event, this holds the times by which risks are to be fitted.
    title: str = ""


def published_card(typed: PublishedText, vocabulary: Vocabulary | None, classes: tuple[str, ...] = ()) -> Scorecard:
    """Builds the card. With no typed risks, it must still be recalibrated. Raises `ValueError`.

    `vocabulary` and `classes` are those of the user's data. Without data, the columns are taken from the text.
    """
    classes = classes or (typed.other_class, typed.target_class)
    if not typed.target or "" in classes or len(set(classes)) < len(classes) or typed.target_class not in classes:
        raise ValueError("Name the target, the class that the points are for, and the other class.")
    lines = read_lines(typed.lines, vocabulary)
    if len({frozenset(map(frozenset, line.alternatives)) for line in lines}) < len(lines):
        raise ValueError("Two lines have the same condition. Remove one.")
    check_overlaps(lines)
    typed_risks = read_risks(typed.risks)
    lines = _with_complete_groups(lines, typed_risks, vocabulary)
    factor = lcm(*(line.points.denominator for line in lines))
    points: Counter[Conditions] = Counter()  # Two negative lines can give points to the same rows.
    for line in lines:
        points.update({item.conditions: item.points for item in _items(line, int(line.points * factor))})
    if max(points.values()) > MAX_POINTS:
        raise ValueError(f"As whole numbers, the points would be above {MAX_POINTS}. Round them, or divide them.")
    items = [Item(*pair) for pair in points.items()]
    if any(condition.column.name == typed.target for item in items for condition in item.conditions):
        raise ValueError(f"'{typed.target}' is the target, so a line cannot test it.")
    offset = int(sum(-line.points * factor for line in lines if line.points < 0))
    equal = (1.0,) * len(classes)
    card = Scorecard(
        ClassTarget(typed.target, classes, SEARCH_PSEUDOCOUNT, equal),
        tuple(items),
        (0.0,) * len(classes),
        0.5 / factor,
        typed.target_class,
        TrainingRecord(equal),
        target_class=typed.target_class,
        is_bounded=True,
        history=History("published"),
        title=typed.title.strip(),
        published_scale=(factor, offset),
    )
    if not typed_risks:
        return card
    if len(classes) > 2:
        raise ValueError("Published risks need a target with two classes. Merge the others, or leave the risks empty.")
    risks = risks_by_total(typed_risks, card, lines)
    # Recalibration to few rows keeps the slope, so that must be near the published risks too.
    log_odds = logit(np.clip(risks, 0.001, 0.999))
    slope = np.polyfit(np.arange(len(risks)), log_odds, 1)[0] if len(risks) > 1 else card.slope
    return replace(card, published_risks=risks, slope=round(max(float(slope), 0.01), 4))


def for_time_to_event(card: Scorecard, target: SurvivalTarget) -> Scorecard:
    """Gives a card's points a time to an event as their target. It has no true risks until it is recalibrated."""
    # Recalibration reads the order of the rows from their risks. With this slope, none of those rounds to 0 or 1.
    slope = 1 / max(sum(item.points for item in card.items), 1)
    flat = replace(target, grid=target.times, hazards=(1.0,) * len(target.times), variances=(0.0,) * len(target.times))
    return replace(card, target=flat, slope=slope, margins=(0.0,), target_class=None)


def _with_complete_groups(
    lines: list[PublishedLine], risks: list[TypedRisk], vocabulary: Vocabulary | None
) -> list[PublishedLine]:
    """The data can show that a group lists all of its values. So can risks that begin above the lowest total."""
    is_complete = columns_of_levels(lines, vocabulary)
    by_data = with_lowest_points(lines, [column for column in is_complete if is_complete[column]])
    # With only one such group, the user may just have left out the risk of the total 0.
    has_several = len(is_complete) > 1 or len(by_data) > len(lines)
    if risks and has_several and not gives_lowest_total(risks, by_data):
        return with_lowest_points(lines, list(is_complete))
    return by_data


def reading_notes(typed: PublishedText, card: Scorecard, vocabulary: Vocabulary | None) -> list[str]:
    """Names what was accepted in the text of `card`, but may be a mistake."""
    lines = read_lines(typed.lines, vocabulary)
    notes = overlap_notes(lines)
    if vocabulary is not None:
        notes += _data_notes(card, vocabulary)
    elif odd := [f"'{column.name}'" for column in card.columns if re.search(r"(?<!\S)\d", column.name)]:
        notes.append(f"Check {listed(odd)}: the number is read as a part of a name, and not as a threshold.")
    with_a_line = {condition.column for condition in card.conditions if condition.test == "missing"}
    of_levels = columns_of_levels(lines, vocabulary)
    filled = {c.column for c in card.conditions if c.test == "present"}
    if assumed := [column.name for column in of_levels if column in filled and not of_levels[column]]:
        notes.append(f"In {listed(assumed)}, a missing or unlisted value gets the lowest points, as the risks imply.")
    if unsure := [column.name for column in of_levels if column not in with_a_line]:
        notes.append(
            f"In {listed(unsure)}, a missing or unlisted value gets 0 points. "
            f"If the score has no level with 0 points, add a line such as {unsure[0]} is missing: 1"
        )
    return notes


def _data_notes(card: Scorecard, vocabulary: Vocabulary) -> list[str]:
    """Names the levels that the data lacks, and the special codes that it has."""
    notes = []
    for column, values in card.named_values().items():
        lacking = (value for value in values if value not in vocabulary.look_up(column.name)[1].words)
        notes += [f"{vocabulary.no_value(column.name, value)} The line is kept." for value in lacking]
        if column.kind == "numeric":
            cells = vocabulary.cells(column.name)
            numbers = cells.data[~cells.missing]
            if codes := special_codes(numbers, np.ones(len(numbers))):
                named = codes_text(replace(column, codes=codes))
                notes.append(f"In '{column.name}', the score takes {named} for amounts. Make any code a missing value.")
    return notes


def _items(line: PublishedLine, points: int) -> list[Item]:
    """Writes one line as items. A row meets at most one of them."""
    words, alternatives, _ = line
    if len(alternatives) == 1 and points >= 0:
        return [Item(alternatives[0], points)]
    if len(alternatives) > 2 or any(len(one) > 1 for one in alternatives) or (len(alternatives) > 1 and points < 0):
        raise ValueError(
            f"In '{words}': 'or' can join only two conditions, and negative points need a single one. "
            "Make this line one column of yes and no (in Orange, with Formula)."
        )
    failing = _opposites(alternatives[0][0])
    if points < 0:
        return [Item((condition,), -points) for condition in failing]
    (first,), (second,) = alternatives
    if first.column == second.column:
        raise ValueError(f"In '{words}': write two lines for one column, or a set such as colour in {{red, blue}}.")
    return [Item((first,), points), *(Item((condition, second), points) for condition in failing)]


def _opposites(condition: Condition) -> list[Condition]:
    """Lists conditions of which a row meets exactly one if it does not meet this one."""
    column = condition.column
    if condition.test in ("missing", "present"):
        return [Condition(column, "present" if condition.test == "missing" else "missing")]
    if condition.values:
        others = [replace(condition, test="not in" if condition.test == "in" else "in")]
    elif condition.comparisons[0][0] in ("=", "!="):
        others = [replace(condition, test="unequal" if condition.test == "range" else "range")]
    else:
        bound = {">": "at_most", ">=": "below", "<": "at_least", "<=": "above"}
        others = [Condition.of_bounds(column, {bound[sign]: at}) for sign, at in condition.comparisons]
    return [*others, Condition(column, "missing")]
