"""Takes a scorecard and a row's cells, and gives formulas that add up its points and say what they come to."""

from collections.abc import Sequence
from typing import assert_never

from ...core.rendering.scorecard.card_reasons import Reason
from ...core.scorecard import Scorecard
from .._sums import (
    LARGEST_EXPONENT,
    Amount,
    ByClass,
    Calculation,
    Constant,
    Flag,
    Lookup,
    NthReason,
    Points,
    Share,
    Winner,
    may_overflow,
)
from .row_tests import Row
from .worksheet import literal


def answer(card: Scorecard, calculation: Calculation, row: Row) -> str:
    """The whole calculation in one formula."""
    tests = _tests(card, row)

    def amount(of: Amount) -> str:
        return scaled(of, _total(of.points, tests, row))

    match calculation:
        case Constant(value):
            return literal(value)
        case Amount():
            return amount(calculation)
        case Lookup(points, values):
            total = _total(points, tests, row)
            if (change := calculation.only_change) is not None:
                return f"IF({total}>={change},{literal(values[-1])},{literal(values[0])})"
            return row.join("CHOOSE", [f"{total}+1", *map(literal, values)])
        case Winner(contenders):
            # The remainder of the highest rank tells whose it is, so no total has to be written twice.
            ranks = calculation.ranks()
            n = len(contenders)
            names = {rank.start % n: contender.name for rank, contender in zip(ranks, contenders, strict=True)}
            remainder = f"MOD({row.join('MAX', [amount(rank) for rank in ranks])},{n})"
            return row.join("CHOOSE", [f"{remainder}+1", *(literal(names[k]) for k in range(n))])
        case Share():
            odds = [
                f"EXP(MIN({amount(e)},{LARGEST_EXPONENT}))" if may_overflow(e) else f"EXP({amount(e)})"
                for e in calculation.exponents()
            ]
            return f"1/{row.join('SUM', ['1', *odds])}"
        case Flag(share, least, otherwise):
            is_flagged = f"{answer(card, share, row)}>={literal(least)}"
            return f"IF({is_flagged},{literal(share.own.name)},{answer(card, otherwise, row)})"
        case NthReason(ranking):
            coded = zip(ranking, calculation.codes, strict=True)
            holding = row.join("CONCATENATE", [f'IF({reason_test(reason, row)},"{code}","")' for reason, code in coded])
            start, width = calculation.span
            number = f'VALUE("0"&MID({holding},{start},{width}))'
            return row.join("CHOOSE", [f"{number}+1", '""', *(literal(reason.text) for reason in ranking)])
        case ByClass(prediction, answers):
            predicted = answer(card, prediction, row)
            each = [f'IF(EXACT({predicted},{literal(n)}),{answer(card, own, row)},"")' for n, own in answers.items()]
            return row.join("CONCATENATE", each)
    assert_never(calculation)


def reason_test(reason: Reason, row: Row) -> str:
    tests = [row.conjunction(reason.conditions)] if reason.conditions else []
    if reason.unless:
        tests.append(f"NOT({row.conjunction(reason.unless)})")
    return row.join("AND", tests or ["TRUE"])


def totals(card: Scorecard, amounts: Sequence[Amount], row: Row) -> list[str]:
    """For the workbook, in which each item is tested once, however many totals it adds to."""
    tests = [row.keep(test) for test in _tests(card, row)]
    return [scaled(amount, _total(amount.points, tests, row)) for amount in amounts]


def scaled(amount: Amount, total: str) -> str:
    """A formula for the amount, given one for its total."""
    formula = total if amount.factor == 1 else f"{literal(amount.factor)}*{total}"
    if amount.start:
        formula = f"{literal(amount.start)}+{formula}"
    if amount.places:
        formula = f"ROUND({formula},{amount.places})"
    for function, end in (("MAX", amount.lowest), ("MIN", amount.highest)):
        formula = formula if end is None else f"{function}({formula},{literal(end)})"
    return formula


def first_missing_value(card: Scorecard, row: Row, _total: str) -> str:
    """A formula for the number of the first missing column that could have changed a total. It is 0 if none."""
    used = {condition.column for item in card.items if item.is_worth_something for condition in item.conditions}
    cells = enumerate(row.cells.items(), 1)
    numbers = [f"IF({cell.is_missing},{number},{row.no_column})" for number, (column, cell) in cells if column in used]
    return f"MOD({row.join('MIN', numbers)},{row.no_column})" if numbers else "0"


def _tests(card: Scorecard, row: Row) -> list[str]:
    return [row.conjunction(item.conditions) for item in card.all_items]


def _total(points: Points, tests: Sequence[str], row: Row) -> str:
    terms = [f"IF({test},{literal(worth)},0)" for test, worth in zip(tests, points, strict=True) if worth]
    return row.join("SUM", terms or ["0"])
