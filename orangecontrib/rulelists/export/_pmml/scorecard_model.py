"""Writes a card as a `Scorecard`, which adds up the points that a reader sees. The outputs follow from that sum."""

from xml.etree.ElementTree import Element

from ...core.rendering.scorecard.card_reasons import possible_reasons
from ...core.scorecard import Scorecard
from .._sums import Amount, Constant, Lookup, calculation
from .characteristics import Attribute, Characteristic, characteristics
from .elements import Fields, apply, element, lookup, reference, type_of, typed
from .predicates import Predicates
from .reasons import add_picked_reasons, add_ranked_reasons, baselines

_NO_REASON = "no reason"  # Each attribute must have a code. No row gets this one.


def scorecard_model(card: Scorecard, fields: Fields, shown_class: str | None) -> tuple[Element, Element]:
    """Gives the target's field and the model, and adds the outputs to `fields`."""
    scale = card.scale
    reasons = possible_reasons(card)
    parts = characteristics(card, reasons, fields)
    parts = parts or [Characteristic("no items", [Attribute(element("True"), 0, None)])]  # PMML needs one.
    _add_results(card, fields, shown_class)

    listed = element("Characteristics")
    for part in parts:
        attributes = (
            element("Attribute", own.predicate, partialScore=scale.points(own.points)) for own in part.attributes
        )
        listed.append(element("Characteristic", *attributes, name=part.name))
    model = element("Scorecard", listed, functionName="regression", initialScore=scale.start)

    if found := baselines(parts, reasons):
        model.set("reasonCodeAlgorithm", "pointsAbove" if found.direction * scale.step > 0 else "pointsBelow")
        for part, written, baseline in zip(parts, listed, found.points, strict=True):
            written.set("baselineScore", f"{scale.step * baseline:.15g}")
            for own, attribute in zip(part.attributes, written, strict=True):
                attribute.set("reasonCode", own.reason.text if own.reason else _NO_REASON)
        add_ranked_reasons(fields)
    else:
        model.set("useReasonCodes", "false")
        add_picked_reasons(reasons, Predicates(card), fields)
    return typed("DataField", fields.free_name("sum of points"), "double"), model


def _add_results(card: Scorecard, fields: Fields, shown_class: str | None) -> None:
    scale = card.scale
    added = reference(fields.output("unrounded sum", "double", "predictedValue"))
    if card.is_scaled:
        fields.compute("score", "double", _rounded(added, scale.decimals))
        total = fields.compute("total", "double", apply("rint", apply("/", apply("-", added, scale.start), scale.step)))
    else:
        total = fields.compute("total", "double", _rounded(added, _places(card)))
    for name in ("prediction", "probability", "flagged"):
        if name not in fields.output_names:
            continue
        match calculation(card, name, shown_class if name == "probability" else None):
            case Constant(value):
                fields.compute(name, type_of([value]), lookup(total, [value]))
            case Lookup(_, values):
                fields.compute(name, type_of(values), lookup(total, values))
            case Amount() as amount:
                fields.compute(name, "double", _amount(amount, total))


def _places(card: Scorecard) -> int:
    total = calculation(card, "total")
    assert isinstance(total, Amount)
    return total.places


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
