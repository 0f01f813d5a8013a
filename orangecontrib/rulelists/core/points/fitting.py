"""A scorecard from end to end: training rows go in, and the card comes out. See "Scorecard" in doc/method.md.

1. Train the teacher, and take its predictions as soft targets (`cases`).
2. Choose the terms (`selection`), and fit a coefficient to each (`regression`).
3. Round the coefficients to points (`rounding`), and fit the curve from totals to probabilities.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import gcd
from typing import Any, NamedTuple

import numpy as np

from ..counting.card_record import with_record
from ..loss.training_labels import target_unit
from ..model import codes
from ..model.card_state import MAX_POINTS
from ..model.conditions import Conditions
from ..model.scorecard import Item, TrainingRecord
from ..optimizer.masks import tested_columns
from ..runtime.job import Job
from ..scorecard import Scorecard
from ..training.table import TrainingTable
from . import regression, rounding
from .arranging import arranged
from .candidates import Test
from .cases import CardCases
from .regression import Fit, SoftTargets
from .selection import Selection
from .settings import CardSettings

_MOST_ITEMS = 27  # With the lines for gaps, that is about a page. A card for many classes may have two for each.


class _Terms(NamedTuple):
    """The items of a card before they have points."""

    conditions: list[Conditions]  # Written ones come first.
    indicators: np.ndarray  # [term, case]


def learn_card(
    settings: CardSettings, cases: CardCases, written: list[Conditions], directions: Mapping[str, int], job: Job
) -> Scorecard:
    """`directions` gives 1 or -1 for each column whose points must run one way."""
    job.stage("Choosing items…", 0.95)
    bounds = {item: _bounds(item, directions, cases.groups.target_class is not None) for item in written}
    can_score = (item for item in written if bounds[item] != (0, 0) and _parts_the_rows(item, cases))
    scored = list(can_score) if cases.prepared else []
    # A written item whose points would have a forbidden sign gets none, and the card is chosen again without it.
    while True:
        terms, fitted = _fitted_terms(settings, cases, scored, written, directions, job)
        with_coefficients = zip(scored, fitted.coefficients[0], strict=False)
        allowed = [item for item, found in with_coefficients if bounds[item][0] <= found <= bounds[item][1]]
        if allowed == scored:
            break
        scored = allowed

    of_learned = (0 if cases.soft.n_scores == 1 else -np.inf, np.inf)
    lowest, highest = np.array([bounds.get(item, of_learned) for item in terms.conditions]).reshape(-1, 2).T
    training = cases.counter.training
    if training.is_numeric:
        amounts = rounding.round_amounts(fitted, target_unit(training), lowest, highest)
        card = _numeric_card(training, tuple(map(Item, terms.conditions, amounts)))
    else:
        limit = settings.max_points
        card = _class_card(cases, terms, *rounding.whole_points(fitted, lowest.clip(-limit), highest.clip(None, limit)))
    return with_record(replace(card, items=arranged(card, written)), cases.counter)


def card_of_items(cases: CardCases, items: Sequence[Item], slope: float) -> Scorecard:
    """The card with just these points, as yet with no record. `slope` is a guess at its own."""
    training, conditions = cases.counter.training, [item.conditions for item in items]
    if training.is_numeric:
        return _numeric_card(training, tuple(items))
    return _class_card(cases, _Terms(conditions, cases.indicators(conditions)), _points_by_score(cases, items), slope)


def fewer_items(cases: CardCases, items: list[Conditions], n_items: int) -> list[Conditions]:
    """The `n_items` that would be missed most."""
    return _trimmed(_Terms(items, cases.indicators(items)), cases.soft, 0, n_items)[0].conditions


def points_beside(cases: CardCases, card: Scorecard, conditions: Conditions) -> Any:
    """The points for one more item, in the card's own unit. The card's items, as they are, count as one term."""
    training, (new,) = cases.counter.training, cases.indicators([conditions])
    totals = _points_by_score(cases, card.items) @ cases.indicators([item.conditions for item in card.items])
    fitted = regression.fit(np.vstack([new, totals / (np.abs(totals).max() or 1)]), cases.soft).coefficients[:, 0]
    if card.is_numeric:
        steps = [round(item.points * 10**card.decimals) for item in card.items]
        unit = gcd(*steps) / 10**card.decimals
        return round(round(fitted[0] * target_unit(training) / unit) * unit, card.decimals) + 0.0
    if card.has_one_total:
        return int(np.clip(round(fitted[0] / card.slope), 0, MAX_POINTS))
    points = np.rint((fitted - np.median(fitted)) / card.slope).clip(-MAX_POINTS, MAX_POINTS)
    return tuple(training.as_declared(points).astype(int).tolist())


def _points_by_score(cases: CardCases, items: Sequence[Item]) -> np.ndarray:
    """[score, item]"""
    training = cases.counter.training
    if training.is_numeric or cases.groups.target_class is not None:
        return np.array([[item.points for item in items]], float)
    return np.array([item.points for item in items], float).reshape(-1, len(training.declared)).T[training.occurring]


def _parts_the_rows(item: Conditions, cases: CardCases) -> bool:
    met = cases.counter.meeting(item)
    return bool(met.any() and not met.all())


def _bounds(item: Conditions, directions: Mapping[str, int], never_negative: bool) -> tuple[float, float]:
    """The lowest and the highest points of a written item that leave each column running the way that it must."""
    lowest, highest = 0.0 if never_negative else -np.inf, np.inf
    for condition in item:
        for sign, _ in condition.comparisons if condition.column.name in directions else ():
            rises = {">": 1, ">=": 1, "<": -1, "<=": -1}.get(sign, 0)
            if condition.column.numbers and sign == "=":
                rises = 1 if condition.at_least else -1
            agreement = rises * directions[condition.column.name]
            # A test that goes with its column's direction can only add points, and one that goes against it can only
            # take them away. Any other test can have none.
            if agreement >= 0:
                lowest = 0.0
            if agreement <= 0:
                highest = 0.0
    return lowest, highest


def _fitted_terms(
    settings: CardSettings,
    cases: CardCases,
    scored: list[Conditions],
    written: list[Conditions],
    directions: Mapping[str, int],
    job: Job,
) -> tuple[_Terms, Fit]:
    """The written items that are to be `scored`, and then the learned terms. With no teacher, none is learned."""
    terms, prepared, limit = _Terms(scored, cases.indicators(scored)), cases.prepared, settings.max_items
    n_learned = max(_MOST_ITEMS, 2 * cases.soft.loss.n_outputs) if limit is None else limit - len(written)
    if prepared and prepared.teacher and n_learned:
        table, prices = prepared.teacher.cases, prepared.prices
        by_column = np.array([directions.get(column.column.name, 0) for column in table.columns])
        most_items, with_pairs = len(scored) + n_learned, settings.max_conditions > 1
        selection = Selection(table, cases.soft, cases.bit, terms.indicators, by_column, most_items, with_pairs, job)
        seeds = [[Test(int(j), int(masks[j])) for j in tested_columns(masks)] for masks in prepared.seeds[:1]]
        learned = {}
        for term in selection.choose([(first, second) for first, second in seeds]):
            tests = sorted(term.tests, key=lambda test: table.columns[test.column].column.name)
            conditions = tuple(table.columns[j].condition(m, prices.of_test(j, np.uint64(m))[2]) for j, m in tests)
            if conditions and conditions not in written:
                learned[conditions] = term
        indicators = np.vstack([terms.indicators, selection.indicators(list(learned.values()))])
        terms = _Terms([*scored, *learned], indicators)
    # Gaps and ladders can take more terms than were chosen, but not more than the user allows.
    return _trimmed(terms, cases.soft, len(scored), np.inf if limit is None else len(scored) + n_learned)


def _trimmed(terms: _Terms, soft: SoftTargets, n_kept: int, most_terms: float) -> tuple[_Terms, Fit]:
    """Drops the terms that are missed least, but none of the first `n_kept`, and fits the rest."""
    while True:
        fitted = regression.fit(*soft.merged(terms.indicators))
        if len(terms.conditions) <= most_terms:
            return terms, fitted
        gone = n_kept + int(fitted.losses_without_each()[n_kept:].round(6).argmin())
        terms = _Terms(
            terms.conditions[:gone] + terms.conditions[gone + 1 :], np.delete(terms.indicators, gone, axis=0)
        )


def _numeric_card(training: TrainingTable, items: tuple[Item, ...]) -> Scorecard:
    """Its start, its margins and the details of its target come with its record of the training rows."""
    return Scorecard(training.numeric_target(0.0), items, (0.0,), 1.0, None, TrainingRecord((1.0,)))


def _class_card(cases: CardCases, terms: _Terms, points: np.ndarray, slope: float) -> Scorecard:
    """Fits the curve for `points` [score, term], starting from `slope`."""
    training, groups = cases.counter.training, cases.groups
    indicators, soft = cases.soft.merged(terms.indicators)
    slope, intercepts = regression.calibrate(points @ indicators, soft, slope)
    slope, counts = float(f"{slope:.4g}"), np.bincount(training.y, training.weights)
    if groups.target_class is None:
        # The starts are printed, so they are rounded to what is printed.
        starts = ((intercepts - np.median(intercepts)) / slope).round(1 if points.any() else 6)
        by_item = [tuple(row) for row in training.as_declared(points.T).astype(int).tolist()]
    else:
        # The other classes share what is left by their counts.
        is_rest = groups.of_class == 1
        log_shares = np.log(counts / (counts[is_rest].sum() or 1))
        starts = (np.where(is_rest, log_shares, intercepts[0]) / slope).round(6)
        by_item = points[0].astype(int).tolist()
    record = TrainingRecord(tuple(training.as_declared(counts).tolist()))
    return Scorecard(
        training.class_target(codes.SEARCH_PSEUDOCOUNT),
        tuple(map(Item, terms.conditions, by_item)),
        tuple((training.as_declared(starts) + 0.0).tolist()),
        slope,
        groups.target_class,
        record,
        target_class=groups.target_class,
    )
