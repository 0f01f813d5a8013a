"""Scorecards of every kind, and their answers worked out by hand, in decimals, without the card's own arithmetic."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import strategies as st

from orangecontrib.rulelists import Scorecard
from orangecontrib.rulelists.core.model.class_target import ClassTarget
from orangecontrib.rulelists.core.model.numeric_target import NumericTarget
from orangecontrib.rulelists.core.model.scorecard import Item, TrainingRecord
from tests.export.cases import lists_and_rows, respelt
from tests.helpers import every_kind_of_test, made_list

KINDS = ["two", "rest", "each", "many", "numeric"]  # "many" has too many classes to compare them in pairs.
_N_CLASSES = {"two": 2, "rest": 4, "each": 4, "many": 8}


def made_card(kind, heads, seed=0, names=("no", "yes"), target="answer"):
    """An item for each tuple of conditions. Some are worth 0, sums often tie, and a third class has no rows."""
    random = np.random.default_rng(seed)

    def some(values, size):
        return tuple(random.choice(values, size).tolist())

    if kind == "numeric":
        points = some([0.1, 0.2, -0.7, 0, 1.15, 2e7, 30], len(heads))
        return Scorecard(
            NumericTarget(target, 5.0, 2.0, 0.1, 0.0, 9.0, 1.0, (0.0, 9.0), (4.0, 6.0)),
            tuple(map(Item, map(tuple, heads), points)),
            some([0, -0.3, 12.345], 1),
            1.0,
            None,
            TrainingRecord((10.0,)),
            (-1.5, -0.05, 2.0, 0.125),
        )
    n = _N_CLASSES[kind]
    classes = (*names, *(f"class {k}" for k in range(2, n)))
    counts = tuple(0.0 if k == 2 else 10.0 for k in range(n))
    if kind in ("two", "rest"):
        points, own = some([0, 1, 2, 3, 5], len(heads)), int(random.integers(2))
        starts = tuple(some([-2.0, -3.0, -4.5], 1)[0] if k == own else 0.0 for k in range(n))
        points_class, by_total = classes[own], ((0.0, 10.0, 2.0), (5.0, 10.0, 8.0))
    else:
        points, points_class, by_total = [some([-1, 0, 0, 1, 2], n) for _ in heads], None, ()
        starts = tuple(9.0 if k == 2 else at for k, at in enumerate(some([0.1, 1.1, -0.9, 0.1, 0.7], n)))
    return Scorecard(
        ClassTarget(target, classes, 0.5, tuple(float(count > 0) for count in counts)),
        tuple(map(Item, map(tuple, heads), points)),
        starts,
        0.4,
        points_class,
        TrainingRecord(counts, by_total=by_total),
    )


def card_like(rules, kind, seed=0):
    """A card whose items are the list's rules."""
    return made_card(kind, [rule.conditions for rule in rules.rules[:-1]], seed, rules.classes, rules.target.name)


def with_every_test(kind):
    return card_like(every_kind_of_test(), kind)


@st.composite
def cards_and_rows(draw, kind, *words, **options):
    rules, frame = draw(lists_and_rows(*words, **options))
    return card_like(rules, kind, draw(st.integers(0, 10**6))), frame


def _decimal(number):
    return Decimal(repr(number))


def totals_by_hand(card, frame):
    """For each row, a total for each class, or one for a number. A list of one rule says which rows meet an item."""
    frame, n = respelt(card, frame), len(card.starts)
    totals = np.full((len(frame), n), Decimal(0))
    for item in card.items + card.missing_items:
        points = [item.points * (name == card.points_class) for name in card.classes] if card.points_class else None
        met = made_list([(item.conditions, [1, 1]), ([], [1, 1])]).apply(frame) == 0
        totals[met] += [_decimal(worth) for worth in points or np.ravel(item.points).tolist()]
    return totals


def answers_by_hand(card, frame):
    """Pairs of an export's options and what it must give. Predictions and totals must be exact."""
    totals = totals_by_hand(card, frame)
    sums = totals + [_decimal(start) for start in card.starts]
    if card.is_numeric:
        floor = Decimal(0 if card.is_bounded and card.target.lowest >= 0 else "-Infinity")
        ends = list(map(_decimal, card.grade_range)) or [floor, Decimal("Infinity")]
        yield {}, [float(number) for number in sums[:, 0].clip(*ends)]
        yield {"output": "total"}, [float(total) for total in totals[:, 0]]
        for end, (a, b) in (("lower", card.margins[:2]), ("upper", card.margins[2:])):
            yield {"output": end}, _near((sums[:, 0] + _decimal(a) + _decimal(b) * totals[:, 0]).clip(*ends))
        return
    able = [k for k, count in enumerate(card.training.counts) if count]
    yield {}, [card.classes[max(able, key=row.__getitem__)] for row in sums]
    if card.points_class is None:
        yield {"output": "total", "target_class": card.classes[1]}, [int(total) for total in totals[:, 1]]
    else:
        yield {"output": "total"}, [int(total) for total in totals.sum(axis=1)]
    odds = [{k: (_decimal(card.slope) * row[k]).exp() for k in able} for row in sums]
    for k in range(1, min(len(card.classes), 3)):
        shares = [row.get(k, 0) / sum(row.values()) for row in odds]
        yield {"output": "probability", "target_class": card.classes[k]}, _near(shares)
    if card.points_class is not None:
        yield {"output": "upper"}, _near(card.predict_interval(respelt(card, frame))[:, 1])


def _near(numbers):
    return pytest.approx([float(number) for number in numbers], rel=1e-11, abs=1e-13)


def plain(answers):
    """A server gives some numbers as decimals."""
    return [answer if isinstance(answer, str) else float(answer) for answer in answers]
