"""Writes a card as a `Scorecard`, which adds up the points that a reader sees. The outputs follow from that sum."""

from typing import cast
from xml.etree.ElementTree import Element

from ...core.rendering.scorecard.card_reasons import possible_reasons
from ...core.scorecard import Scorecard
from .._sums import Amount, Constant, Lookup, calculation
from .characteristics import characteristics
from .elements import Fields, apply, element, lookup, reference, type_of, typed
from .predicates import Predicates
from .reasons import add_picked_reasons, add_ranked_reasons, baselines

_NO_REASON = "no reason"  # Each attribute must have a code. No row gets this one.


def scorecard_model(card: Scorecard, fields: Fields, shown_class: str | None) -> tuple[Element, Element]:
    """Gives the target's field and the model, and adds the outputs to `fields`."""
    _add_results(card, fields, shown_class)
    reasons = possible_reasons(card)
    parts = characteristics(card, reasons, fields)
    found = baselines(parts, reasons)
    if found:
        add_ranked_reasons(fields)
    else:
        add_picked_reasons(reasons, Predicates(card), fields)

    scale = card.scale
    listed = element("Characteristics")
    for place, part in enumerate(parts):
        baseline = f"{scale.step * found.points[place]:.15g}" if found else None
        listed.append(element("Characteristic", name=part.name, baselineScore=baseline))
        for own in part.attributes:
            code = own.reason.text if own.reason else _NO_REASON
            points = scale.points(own.points)
            listed[place].append(element("Attribute", own.predicate, partialScore=points, reasonCode=code))
    model = element("Scorecard", listed, functionName="regression", initialScore=scale.start)
    if found:
        model.set("reasonCodeAlgorithm", "pointsAbove" if found.direction * scale.step > 0 else "pointsBelow")
    else:
        model.set("useReasonCodes", "false")
    return typed("DataField", fields.free_name("sum of points"), "double"), model


def _add_results(card: Scorecard, fields: Fields, shown_class: str | None) -> None:
    scale = card.scale
    added = reference(fields.output("unrounded sum", "double", "predictedValue"))
    if card.is_scaled:
        fields.compute("score", "double", _rounded(added, scale.decimals))
        steps = apply("/", apply("-", added, scale.start), scale.step)
        total = fields.compute("total", "double", apply("abs", apply("rint", steps)))  # It could be −0 otherwise.
    else:
        total = fields.compute("total", "double", _rounded(added, cast(Amount, calculation(card, "total")).places))
    for name in (name for name in ("prediction", "probability", "flagged") if name in fields.output_names):
        match calculation(card, name, shown_class if name == "probability" else None):
            case Constant(value):
                fields.compute(name, type_of([value]), lookup(total, [value]))
            case Lookup(_, values):
                fields.compute(name, type_of(values), lookup(total, values))
            case Amount() as amount:
                fields.compute(name, "double", _amount(amount, total))


def _amount(amount: Amount, total: str) -> Element:
    number = _rounded(apply("+", amount.start, reference(total)), amount.places)
    if amount.lowest is not None:
        number = apply("max", number, amount.lowest)
    if amount.highest is not None:
        number = apply("min", number, amount.highest)
    return number


def _rounded(number: Element, places: int) -> Element:
    """With no places, it is left as it is."""
    unit = 10.0**places
    return apply("/", apply("rint", apply("*", number, unit)), unit) if places else number
