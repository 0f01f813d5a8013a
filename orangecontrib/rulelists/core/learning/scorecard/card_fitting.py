"""Fits a scorecard to training data. See "Scorecard" in doc/method.md.

1. Train the teacher, and take its predictions as soft targets (`terms`).
2. Choose the terms (`selection`), and fit a coefficient to each (`regression`).
3. Round the coefficients to points (`rounding`), and fit the curve from totals to probabilities.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.conditions import Condition, Conditions
from ...model.scorecard import CardLimits, Item
from ...rendering.text import counted
from ...runtime.job import Job
from ...scorecard import Scorecard
from ...table.columns import Cells
from ..counting.card_record import with_record
from ..optimizer.prices import tested_columns
from ..teacher.ensemble import FOR_CARDS
from . import regression
from .candidates import Test
from .card_building import card_builder
from .selection import Selection
from .terms import CardExamples, Terms

_PRICE_DIVISORS = 4.0 ** np.arange(1, 9)
_MOST_ITEMS = 27  # That is about a page. A card for many classes may have two for each.


def learn_card(
    examples: CardExamples,
    written: list[Conditions],
    max_items: int | None,
    limits: CardLimits,
    job: Job,
    not_averaged: frozenset[Condition] = frozenset(),
    keeps_all: bool = False,
) -> Scorecard:
    """Chooses the items, and fits their points.

    The missing values and special codes in `not_averaged` get only the points of the items that they meet.
    """
    job.stage("Choosing items…", 0.95)
    directions = dict(limits.directions)
    bounds = {item: _bounds(item, directions, examples.groups.target_class is not None) for item in written}
    can_score = (item for item in written if bounds[item] != (0, 0) and _splits_rows(item, examples))
    scored = list(can_score) if examples.prepared else []
    n_learned = max(_MOST_ITEMS, 2 * examples.soft.loss.n_outputs) if max_items is None else max_items - len(written)
    # A written item whose points would have a forbidden sign gets none, and the card is chosen again without it.
    while True:
        terms = Terms.of(examples, scored, not_averaged)
        terms, is_at_limit = _with_learned_terms(terms, written, n_learned, limits, job)
        # Ladders can take more terms than were chosen, but not more than the user allows.
        terms, fitted = terms.trimmed(np.inf if max_items is None else len(scored) + n_learned, n_kept=len(scored))
        with_coefficients = zip(scored, fitted.coefficients[0], strict=False)
        allowed = [item for item, found in with_coefficients if bounds[item][0] <= found <= bounds[item][1]]
        if allowed == scored:
            break
        scored = allowed

    of_learned = (0 if examples.soft.n_scores == 1 else -np.inf, np.inf)
    ends = np.array([bounds.get(item, of_learned) for item in terms.conditions]).reshape(-1, 2).T
    card = card_builder(examples).rounded(terms, fitted, ends, limits, keeps_all)
    items = arranged(card, written)
    used = {condition.column for item in items for condition in item.conditions}
    missing_items = (item for item in card.missing_items if used >= {c.column for c in item.conditions})
    card = replace(
        card,
        items=items,
        missing_items=tuple(missing_items),
        limits=limits,
        stopped_at_limit=is_at_limit and max_items is None,
    )
    return with_record(card, examples.counter)


def best_guess(
    examples: CardExamples,
    supported: Scorecard,
    written: list[Conditions],
    min_items: int,
    max_items: int | None,
    job: Job,
) -> Scorecard:
    """Lowers the price of a condition until the card has `min_items`, and marks the items that may be due to chance.

    `supported` is the card that the usual price gives.
    """
    has_signal = examples.has_teacher
    if not has_signal:
        examples = CardExamples(
            examples.counter, examples.groups.target_class, job, FOR_CARDS._replace(needs_signal=False)
        )
    card = supported
    n_allowed = min_items + len(written) - sum(item.is_worth_something for item in supported.items[: len(written)])
    for divisor in _PRICE_DIVISORS if examples.has_teacher else ():
        allowed = min(n_allowed, max_items or n_allowed)
        tried = learn_card(examples.at_lower_price(divisor), written, allowed, supported.limits, job, keeps_all=True)
        card = max(tried, card, key=lambda candidate: candidate.n_items)
        if card.n_items >= min_items:
            break
        n_allowed += 1  # Rounding or merging may have taken an item away.
    else:
        examples.counter.training.note(
            f"The data gives only {counted(card.n_items, 'item')}, and min_items is {min_items}."
        )
    terms = Terms.of(examples, [item.conditions for item in card.items], frozenset())
    losses = regression.fit(*terms.merged).losses_without_each() if card.items else np.zeros(0)
    sure = {*written, *(item.conditions for item in supported.items)}
    items = (
        replace(item, could_be_chance=item.conditions not in sure and bool(not has_signal or loss < 1))
        for item, loss in zip(card.items, losses, strict=True)
    )
    return replace(card, items=tuple(items))


def card_of_items(
    examples: CardExamples, items: Sequence[Item], slope: float, not_averaged: frozenset[Condition]
) -> Scorecard:
    """The card with just these points, as yet with no record. `slope` is a guess at its own."""
    terms = Terms.of(examples, [item.conditions for item in items], not_averaged)
    return card_builder(examples).with_points(terms, _points_by_score(examples, items), slope)


def fewer_items(
    examples: CardExamples, items: list[Conditions], n_items: int, not_averaged: frozenset[Condition]
) -> list[Conditions]:
    """The `n_items` that would be missed most."""
    kept, _ = Terms.of(examples, items, not_averaged).trimmed(n_items)
    return kept.conditions


def fit_points_for_new_item(examples: CardExamples, card: Scorecard, conditions: Conditions) -> Any:
    """The points for one more item, in the card's own unit. The card's items, as they are, count as one term."""
    (new,) = examples.indicators([conditions])
    totals = _points_by_score(examples, card.all_items) @ examples.indicators(
        [item.conditions for item in card.all_items]
    )
    fitted = regression.fit(np.vstack([new, totals / (np.abs(totals).max() or 1)]), examples.soft).coefficients[:, 0]
    fitted = fitted.clip(*_bounds(conditions, dict(card.limits.directions), card.points_class is not None))
    return card_builder(examples).new_points(card, fitted)


def _points_by_score(examples: CardExamples, items: Sequence[Item]) -> np.ndarray:
    """[score, item]"""
    training = examples.counter.training
    if training.is_numeric or examples.groups.target_class is not None:
        return np.array([[item.points for item in items]], float)
    return np.array([item.points for item in items], float).reshape(-1, len(training.declared)).T[training.occurring]


def _splits_rows(item: Conditions, examples: CardExamples) -> bool:
    met = examples.counter.meeting(item)
    return bool(met.any() and not met.all())


def _bounds(item: Conditions, directions: Mapping[str, int], never_negative: bool) -> tuple[float, float]:
    """The lowest and the highest points of a written item that leave each column running the way that it must."""
    lowest = 0.0 if never_negative else -np.inf
    highest = np.inf
    for condition in item:
        for rises in _steps_of(condition) if condition.column.name in directions else ():
            agreement = rises * directions[condition.column.name]
            # A test that goes with its column's direction can only add points, and one that goes against it can only
            # take them away. Any other test can have none.
            if agreement >= 0:
                lowest = 0.0
            if agreement <= 0:
                highest = 0.0
    return lowest, highest


def _steps_of(condition: Condition) -> list[int]:
    """Gives 1 for each end at which the condition begins to hold as its column grows, and -1 for each where it stops.

    A test for a special code has none, because a code is outside the order. The lowest or highest number may be one.
    """
    column = condition.column
    if column.is_ordered or column.numbers:
        cells = Cells(column, np.array(column.numbers or range(len(column.values))), column.values)
        return [step for step in np.diff(condition.meets(cells).astype(int)).tolist() if step]
    sign, at = condition.comparisons[0] if condition.comparisons else ("", None)
    if sign in ("=", "!="):
        return [] if at in (*column.codes, *column.span) else [1, -1]
    return [1 if sign[0] == ">" else -1 for sign, _ in condition.comparisons]


def _with_learned_terms(
    terms: Terms, written: list[Conditions], n_learned: int, limits: CardLimits, job: Job
) -> tuple[Terms, bool]:
    """Chooses up to `n_learned` more terms, and says whether it stopped at that limit. It needs a teacher."""
    examples = terms.examples
    prepared = terms.examples.prepared
    if not (prepared and prepared.teacher and n_learned):
        return terms, False
    table = prepared.teacher.examples
    prices = prepared.prices
    directions = dict(limits.directions)
    by_column = np.array([directions.get(column.column.name, 0) for column in table.columns])
    most_items = len(terms.conditions) + n_learned
    with_pairs = limits.max_conditions > 1
    n_rows = examples.counter.training.weights.sum()
    selection = Selection(
        table,
        examples.soft,
        examples.bit,
        n_rows,
        terms.indicators,
        terms.filled,
        by_column,
        most_items,
        with_pairs,
        job,
    )
    seeds = [
        [Test(int(j), int(masks[j]) & table.columns[j].plain_mask) for j in tested_columns(masks)]
        for masks in prepared.seeds[:1]
    ]
    choice = selection.choose([(first, second) for first, second in seeds])
    learned = {}
    for term in choice.terms:
        tests = sorted(term.tests, key=lambda test: table.columns[test.column].column.name)
        conditions = tuple(table.columns[j].card_condition(m, prices.of_test(j, np.uint64(m))[2]) for j, m in tests)
        if len(conditions) > 1:
            conditions = tuple(condition.simplified() for condition in conditions)
        if conditions and conditions not in written:
            learned[conditions] = term
    indicators = np.vstack([terms.indicators, selection.indicators(list(learned.values()))])
    not_averaged = terms.not_averaged | choice.not_average
    return Terms(examples, [*terms.conditions, *learned], indicators, not_averaged), choice.is_at_limit


def arranged(card: Scorecard, written: Sequence[Conditions]) -> tuple[Item, ...]:
    """Written items, and then those that are worth something: by column, the largest first, and pairs last."""
    points = {item.conditions: item.points for item in card.items}
    learned = _joined([item for item in card.items if item.is_worth_something and item.conditions not in written])
    weight: Counter[tuple[str, ...]] = Counter()
    for item in learned:
        weight[_names(item)] += round(float(np.abs(item.points).max()) * 10**card.decimals)

    def place(item: Item) -> tuple[object, ...]:
        first = item.conditions[0]
        within_column = first.test == "missing", first.is_special, [at for _, at in first.comparisons], first.text
        return len(item.conditions), -weight[_names(item)], _names(item), within_column

    return (*(Item(item, points.get(item, card.no_points)) for item in written), *sorted(learned, key=place))


def _names(item: Item) -> tuple[str, ...]:
    return tuple(condition.column.name for condition in item.conditions)


def _joined(items: Sequence[Item]) -> list[Item]:
    """Merges items. Values of one column that are worth the same become one set."""
    kept: list[Item] = []
    for item in items:
        position = next((position for position, other in enumerate(kept) if _can_join(item, other)), None)
        if position is None:
            kept.append(item)
        else:
            (one,) = item.conditions
            (other,) = kept[position].conditions
            kept[position] = replace(
                item, conditions=(Condition(one.column, "in", one.column.in_order(one.values + other.values)),)
            )
    return kept


def _can_join(first: Item, second: Item) -> bool:
    if len(first.conditions) > 1 or len(second.conditions) > 1 or first.points != second.points:
        return False
    (one,) = first.conditions
    (other,) = second.conditions
    return one.column == other.column and one.test == other.test == "in" and set(one.values).isdisjoint(other.values)
