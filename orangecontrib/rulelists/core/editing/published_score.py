"""Builds a scorecard from the text of a published score. `published_lines` reads its conditions and points.

    risk = ( total [ "-" total | "+" ] | sign total ) ":" percent "%"       as in  3-4: 12.5%

A card's points are whole and never negative. So half points are multiplied, and a negative line gives points to all
other rows instead. The card's `published_scale` leads back to the published totals.
"""

import re
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import compress
from math import lcm
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from ..evaluation.card_case import total_range
from ..model import codes
from ..model.conditions import Condition, Conditions, example_cells
from ..model.history import History
from ..model.parsing import Vocabulary
from ..model.scorecard import Item, TrainingRecord
from ..model.stored_models import MAX_POINTS
from ..model.targets import ClassTarget
from ..rendering.text import listed
from ..scorecard import Scorecard
from ..table.columns import Column
from .published_lines import NUMBER, PublishedLine, read_lines, text_lines

_RISK = re.compile(
    rf"(?P<sign>[<>≤≥]=?)?\s*(?P<low>{NUMBER})\s*(?:(?:-|to)\s*(?P<high>{NUMBER})|(?P<more>\+|or more))?"
    rf"\s*[:\t]\s*(?P<percent>{NUMBER})\s*%"
)
_SLACK = 1e-9


class TypedScore(NamedTuple):
    """Holds what the user typed."""

    target: str = ""
    target_class: str = ""
    other_class: str = ""
    lines: str = ""
    risks: str = ""


def published_card(typed: TypedScore, vocabulary: Vocabulary | None, classes: tuple[str, ...] = ()) -> Scorecard:
    """Builds the card. With no typed risks, it must still be recalibrated. Raises `ValueError`.

    `vocabulary` and `classes` are those of the user's data. Without data, the columns are taken from the text.
    """
    classes = classes or (typed.other_class, typed.target_class)
    if not typed.target or "" in classes or len(set(classes)) < len(classes) or typed.target_class not in classes:
        raise ValueError("Name the target, the class that the points are for, and the other class.")
    lines = read_lines(typed.lines, vocabulary)
    factor = lcm(*(line.points.denominator for line in lines))
    if len({frozenset(map(frozenset, line.alternatives)) for line in lines}) < len(lines):
        raise ValueError("Two lines have the same condition. Remove one.")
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
        ClassTarget(typed.target, classes, codes.SEARCH_PSEUDOCOUNT, equal),
        tuple(items),
        (0.0,) * len(classes),
        0.5 / factor,
        typed.target_class,
        TrainingRecord(equal),
        target_class=typed.target_class,
        is_bounded=True,
        history=History("published"),
        published_scale=(factor, offset),
    )
    if not typed.risks.strip():
        return card
    if len(classes) > 2:
        raise ValueError("Published risks need a target with two classes. Merge the others, or leave the risks empty.")
    risks = _risks(typed.risks, card, lines)
    # Recalibration to few rows keeps the slope, so that must be near the published risks too.
    log_odds = logit(np.clip(risks, 0.001, 0.999))
    slope = np.polyfit(np.arange(len(risks)), log_odds, 1)[0] if len(risks) > 1 else card.slope
    return replace(card, published_risks=risks, slope=round(max(float(slope), 0.01), 4))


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


def _possible_totals(lines: list[PublishedLine]) -> set[Fraction]:
    """Adds up the lines in every way. Those on one column are tried together, as its bands exclude each other."""
    choices = []
    by_column: dict[Column, dict[Condition, Fraction]] = {}
    for line in lines:
        first, *more = (condition for alternative in line.alternatives for condition in alternative)
        if more:
            choices.append({Fraction(0), line.points})
        else:
            by_column.setdefault(first.column, {})[first] = line.points
    for column, points in by_column.items():
        cells = example_cells(column, list(points), has_other_values=True)
        met = np.transpose([condition.meets(cells) for condition in points])
        choices.append({sum(compress(points.values(), row), Fraction(0)) for row in met})
    totals = {Fraction(0)}
    for own in choices:
        totals = {total + more for total in totals for more in own}
    return totals


def _risks(text: str, card: Scorecard, lines: list[PublishedLine]) -> tuple[float, ...]:
    """Gives the risk of each of the card's totals from 0. No risk is made up for a total that a row can have."""
    lowest, highest = total_range(card)
    totals = card.published_totals(np.arange(highest + 1))
    risks = np.full(len(totals), np.nan)
    for line in text_lines(text):
        if not (found := _RISK.fullmatch(line)):
            raise ValueError(f"In '{line}': write a total and its risk, as in 2: 7.5% or 3-4: 15% or 5+: 40%")
        low, high, percent = (
            float((found[key] or found["low"]).replace(",", ".")) for key in ("low", "high", "percent")
        )
        sign = "≥" if found["more"] else (found["sign"] or "").replace("<=", "≤").replace(">=", "≥")
        ends = {
            "<": (-np.inf, low - 2 * _SLACK),
            "≤": (-np.inf, low),
            ">": (low + 2 * _SLACK, np.inf),
            "≥": (low, np.inf),
        }
        low, high = ends.get(sign, (low, high))
        is_meant = (low - _SLACK <= totals) & (totals <= high + _SLACK)
        if not 0 <= percent <= 100:
            raise ValueError(f"In '{line}': a risk must be from 0% to 100%.")
        if not is_meant.any():
            raise ValueError(f"In '{line}': the lines give only totals from {totals[lowest]:g} to {totals[-1]:g}.")
        if not np.isnan(risks[is_meant]).all():
            raise ValueError(f"In '{line}': an earlier line already gives the risk of this total.")
        risks[is_meant] = percent / 100
    can_occur = np.isin(totals, list(map(float, _possible_totals(lines)))) & (totals >= totals[lowest])
    if lacking := [f"{total:g}" for total in totals[can_occur & np.isnan(risks)]]:
        raise ValueError(f"No risk is given for a total of {listed(lacking, 'or')}. Add a line, or widen a range.")
    given = np.flatnonzero(~np.isnan(risks))
    nearest_below = given[(np.searchsorted(given, np.arange(len(risks)), "right") - 1).clip(0)]
    return tuple(risks[nearest_below].round(12).tolist())
