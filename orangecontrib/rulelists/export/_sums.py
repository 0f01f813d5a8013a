"""Defines how a scorecard's points give each output, once for all exports.

`calculation` takes a card and the name of an output, and gives one of the nodes below. Wherever a node has `Points`,
they stand for the total: the sum of those whose item the row meets. An export only spells the node in its own language.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..core.model.links import decimal_places
from ..core.rendering.scorecard.card_reasons import Reason
from ..core.runtime.parameters import check_choice, for_kind
from ..core.scorecard import Scorecard
from ..core.table.columns import as_text
from ._arguments import probability_class
from ._reasons import REASON_OUTPUTS, rankings
from ._survival import LEAST_PROBABILITY, chosen_output

Points = tuple[float, ...]  # One number for each of the card's `all_items`.

# How a comment begins that says which class an output is about.
OUTPUT_WORDS = {
    "probability": "The probability of",
    "total": "The total of the items' points for",
    "lower": "The lower end of the 95% confidence interval for the probability of",
    "upper": "The upper end of the 95% confidence interval for the probability of",
}
_NOT_ABOUT_A_CLASS = "target_class goes only with a class's output='probability' or output='total'."
TIE_PLACES = 9  # The model compares the classes' sums to this many decimal places.
LARGEST_EXPONENT = 600  # EXP fails a little beyond 700. At this size a probability is already 0 or 1.
_MOST_PLACES = 22  # Beyond this a power of ten is not exact, and engines round wrongly or not at all.


@dataclass(frozen=True)
class Constant:
    """Every row gets the same answer."""

    value: str | float


@dataclass(frozen=True)
class Amount:
    """start + factor × total."""

    points: Points
    start: float = 0
    factor: float = 1
    places: int = 0  # If above 0, it is rounded to so many decimals, so that 0.1 + 0.2 is 0.3, as it is by hand.
    lowest: float | None = None  # A lower amount counts as this.
    highest: float | None = None  # A higher amount counts as this.


@dataclass(frozen=True)
class Lookup:
    """The value for the total, which is a whole number from 0. A table needs no EXP, which some SQLites lack."""

    points: Points
    values: Sequence[str | float]

    @property
    def only_change(self) -> int | None:
        """If the value changes just once, as a prediction does: the lowest total that has the last value."""
        changes = [total for total, (before, value) in enumerate(pairwise(self.values), 1) if value != before]
        return changes[0] if len(changes) == 1 else None


class Contender(NamedTuple):
    """A class that can win, on a card with a total for each class. Its sum is its start plus its total."""

    name: str
    points: Points
    start: float

    def lead_over(self, other: Contender) -> Amount:
        """Its sum less the other's. An item that is worth the same to both drops out."""
        points = tuple(own - theirs for own, theirs in zip(self.points, other.points, strict=True))
        return Amount(points, round(self.start - other.start, TIE_PLACES))


@dataclass(frozen=True)
class Winner:
    """The name of the class with the highest sum. Of several, it is the first."""

    contenders: Sequence[Contender]

    def ranks(self) -> list[Amount]:
        """Whole numbers that are ordered as the sums are, and never tie, so that no engine's rounding can matter.

        With n classes, each is n × the whole part of the sum, plus a remainder below n that only this class has. A
        larger fraction in the start gets a larger remainder, and so does the earlier of two classes with the same.
        """
        n = len(self.contenders)
        unit = 10**TIE_PLACES
        wholes, fractions = zip(*(divmod(round(c.start * unit), unit) for c in self.contenders), strict=True)
        by_remainder = sorted(range(n), key=lambda k: (fractions[k], -k))
        return [Amount(c.points, n * wholes[k] + by_remainder.index(k), n) for k, c in enumerate(self.contenders)]


@dataclass(frozen=True)
class Share:
    """The probability of one class: 1 / (1 + the sum, over the others, of exp(slope × their lead over it))."""

    own: Contender
    others: Sequence[Contender]
    slope: float

    def exponents(self) -> list[Amount]:
        leads = [other.lead_over(self.own) for other in self.others]
        return [Amount(lead.points, self.slope * lead.start, self.slope) for lead in leads]


@dataclass(frozen=True)
class Flag:
    """The prediction of a card with a total for each class and a cut-off: a class's name, if its `share` is enough."""

    share: Share
    least: float
    otherwise: Winner | Constant


@dataclass(frozen=True)
class NthReason:
    """The text of the reason that comes at `place`, from 0, among those of `ranking` that hold. Or else empty text."""

    ranking: Sequence[Reason]
    place: int

    @property
    def codes(self) -> list[str]:
        """For languages that have no lists: a code of one width for each reason. Those that hold are joined."""
        width = len(str(len(self.ranking)))
        return [f"{number:0{width}}" for number in range(1, len(self.ranking) + 1)]

    @property
    def span(self) -> tuple[int, int]:
        """Where the wanted code starts, from 1, among the joined ones, and its length."""
        width = len(self.codes[0])
        return self.place * width + 1, width


@dataclass(frozen=True)
class ByClass:
    """The answer of the class whose name `prediction` gives."""

    prediction: Constant | Winner | Flag
    answers: dict[str, Constant | NthReason]


Calculation = Constant | Amount | Lookup | Winner | Share | Flag | NthReason | ByClass


def calculation(card: Scorecard, output: str, target_class: object = None) -> Calculation:
    """What an exported program works out for a row."""
    if output == "rule":
        raise ValueError("A scorecard has no rule's number, since a row can meet many items. Ask for output='total'.")
    if output == "score":
        return _score(card, target_class)
    if output in REASON_OUTPUTS:
        return _reason(card, REASON_OUTPUTS.index(output), target_class)
    kinds = {"amounts": _of_amounts, "points": _of_one_total, "classes": _of_many_totals, "hazards": _of_hazards}
    return for_kind(kinds, card.link.kind, "This export")(card, output, target_class)


def _score(card: Scorecard, target_class: object) -> Amount:
    card.check_has_score()
    if target_class is not None:
        raise ValueError(_NOT_ABOUT_A_CLASS)
    scale = card.scale
    return Amount(tuple(scale.points(points_of(card)).tolist()), scale.start, places=scale.decimals)


def _reason(card: Scorecard, place: int, target_class: object) -> Calculation:
    if target_class is not None:
        raise ValueError(_NOT_ABOUT_A_CLASS)
    answers = [NthReason(ranking, place) if ranking[place:] else Constant("") for ranking in rankings(card)]
    if len(answers) == 1:
        return answers[0]
    return ByClass(_prediction_of_many_totals(card), dict(zip(card.link.class_names, answers, strict=True)))


def card_outputs(card: Scorecard) -> list[str]:
    """Names the outputs that do not depend on the kind of target."""
    return ["total", *["score"] * card.is_scaled, *REASON_OUTPUTS]


def _check_output(card: Scorecard, output: str, target_class: object) -> None:
    ends = ["lower", "upper"] if card.link.has_intervals else []
    outputs = ["prediction", card.target.main_output, *ends, *card_outputs(card)]
    check_choice("output", output, list(dict.fromkeys(outputs)))
    if target_class is not None and output not in ("probability", "total"):
        raise ValueError(_NOT_ABOUT_A_CLASS)


def points_of(card: Scorecard, label: int = 0) -> Points:
    """Lists the items' points. `label` is the index of a class, for a card with a total for each."""
    return tuple(np.ravel(item.points)[label].item() for item in card.all_items)


def contenders(card: Scorecard) -> list[Contender]:
    """Lists the classes that can be predicted.

    A class with no training rows is left out: the model gives it the probability 0.
    """
    return [Contender(card.classes[label], points_of(card, label), card.starts[label]) for label in card.link.labels]


def all_totals(card: Scorecard) -> np.ndarray:
    """For a card with a `points_class`: from 0 to the total of a row that met every item."""
    return np.arange(int(sum(points_of(card))) + 1)


def _of_amounts(card: Scorecard, output: str, target_class: object) -> Calculation:
    _check_output(card, output, target_class)
    if target_class is not None:
        raise ValueError(_NOT_ABOUT_A_CLASS)
    points = points_of(card)
    start = card.starts[0]
    if output in ("lower", "upper"):
        constant, growth = card.margins[:2] if output == "lower" else card.margins[2:]
        amount = Amount(points, start + constant, 1 + growth)
    else:
        start = 0 if output == "total" else start
        places = max(card.decimals, decimal_places([start]))
        amount = Amount(points, start, places=places if places <= _MOST_PLACES else 0)
    if output == "total":
        return amount
    low, high = card.prediction_range
    can_be_lower = amount.start + sum(min(amount.factor * worth, 0) for worth in points) < low
    can_be_higher = amount.start + sum(max(amount.factor * worth, 0) for worth in points) > high
    return replace(amount, lowest=low if can_be_lower else None, highest=high if can_be_higher else None)


def _of_one_total(card: Scorecard, output: str, target_class: object) -> Calculation:
    _check_output(card, output, target_class)
    if output == "total":
        if target_class is not None and as_text(target_class) != card.points_class:
            raise ValueError(f"This card has one total, that of '{card.points_class}'. Leave target_class out.")
        return Amount(points_of(card))
    results = card.results_of(all_totals(card))
    values: list[str | float]
    if output == "prediction":
        values = [card.classes[label] for label in results.values]
    elif output == "probability":
        values = results.predictions[:, probability_class(card, target_class)].tolist()
    else:
        values = results.intervals[:, ("lower", "upper").index(output)].tolist()
    if output != "prediction":
        values = [value if float(value) > LEAST_PROBABILITY else 0.0 for value in values]
    return _by_total(card, values)


def _of_hazards(card: Scorecard, output: str, target_class: object) -> Calculation:
    target: Any = card.target
    values = chosen_output(target, card.results_of(all_totals(card)), output, target_class, card_outputs(card))
    return Amount(points_of(card)) if values is None else _by_total(card, values)


def _by_total(card: Scorecard, values: Sequence[str | float]) -> Lookup | Constant:
    return Lookup(points_of(card), values) if len(set(values)) > 1 else Constant(values[0])


def _of_many_totals(card: Scorecard, output: str, target_class: object) -> Calculation:
    _check_output(card, output, target_class)
    if output == "prediction":
        return _prediction_of_many_totals(card)
    label = probability_class(card, target_class)
    return Amount(points_of(card, label)) if output == "total" else _share(card, card.classes[label])


def _prediction_of_many_totals(card: Scorecard) -> Constant | Winner | Flag:
    others = [contender for contender in contenders(card) if contender.name != card.flagged_class]
    if not others:
        return Constant(str(card.flagged_class))
    likeliest = Winner(others) if len(others) > 1 else Constant(others[0].name)
    if card.cutoff is None:
        return likeliest
    if card.cutoff.least <= 0:
        return Constant(card.cutoff.class_name)
    share = _share(card, card.cutoff.class_name)
    return Flag(share, card.cutoff.least, likeliest) if isinstance(share, Share) else likeliest


def _share(card: Scorecard, name: str) -> Share | Constant:
    able = contenders(card)
    own = next((contender for contender in able if contender.name == name), None)
    if own is None or len(able) == 1:
        return Constant(0.0 if own is None else 1.0)
    return Share(own, [contender for contender in able if contender is not own], card.slope)


def may_overflow(exponent: Amount) -> bool:
    """Whether it must be kept within `LARGEST_EXPONENT` of 0."""
    return abs(exponent.start) + exponent.factor * sum(map(abs, exponent.points)) > LARGEST_EXPONENT
