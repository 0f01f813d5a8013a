"""Makes an evaluator give the same reasons as the card, in the same order.

PMML ranks a row's attributes by how far each lies to one side of its characteristic's baseline. A card whose reasons
cannot be ranked so, such as one for a number, gets expressions that pick them.
"""

from typing import NamedTuple

from ...core.rendering.scorecard.card_reasons import Reason, ranked
from .._reasons import REASON_OUTPUTS
from .characteristics import Characteristic
from .elements import Fields, apply, element, lookup, reference
from .predicates import Predicates


class Baselines(NamedTuple):
    direction: int  # 1 if a reason's points lie above its baseline, and -1 if below.
    points: list[float]  # One for each characteristic.


def baselines(parts: list[Characteristic], reasons: list[Reason]) -> Baselines | None:
    """Finds those by which PMML's ranking is the card's own, if there are any."""
    # PMML adds up the reasons that have one text. And only whole weights leave room to break ties.
    if len({reason.text for reason in reasons}) < len(reasons) or any(reason.weights[0] % 1 for reason in reasons):
        return None
    # Evaluators break ties in different ways, and some list a line that is on its baseline. So each baseline moves
    # by a fraction of a point, and a later one moves further.
    nudge = 10.0 ** -(len(str(len(parts))) + 2)
    for direction in (1, -1):
        found = [_baseline(part, direction) for part in parts]
        nudged = [direction * (at + nudge * place) for place, at in enumerate(found, 1) if at is not None]
        if len(nudged) == len(parts):
            return Baselines(direction, nudged)
    return None


def _baseline(part: Characteristic, direction: int) -> float | None:
    at = max(direction * own.points - own.weight for own in part.attributes)
    return at if all(own.weight == max(direction * own.points - at, 0) for own in part.attributes) else None


def add_ranked_reasons(fields: Fields) -> None:
    """Where a row has too few reasons, one evaluator repeats the last and another gives nothing. Both become empty."""
    before = None
    for rank, output in enumerate(REASON_OUTPUTS, 1):
        code = fields.output(f"reason code {rank}", "string", "reasonCode", rank=rank)
        text = own = element("FieldRef", field=code, mapMissingTo="")
        if before is not None:
            text = element("Apply", apply("notEqual", own, before), own, function="if", defaultValue="")
        fields.compute(output, "string", text)
        before = own


def add_picked_reasons(reasons: list[Reason], predicates: Predicates, fields: Fields) -> None:
    """Numbers the reasons from the least, and takes the highest numbers among those that hold. 0 stands for none."""
    ordered = ranked(reasons)[::-1]
    numbers = []
    for number, reason in enumerate(ordered, 1):
        factors = [predicates.indicator(reason.conditions)]
        if reason.unless:
            factors.append(apply("-", 1, predicates.indicator(reason.unless)))
        numbers.append(reference(fields.derive(f"possible reason {number}", apply("product", number, *factors))))
    texts = ["", *(reason.text for reason in ordered)]
    left = numbers
    for output in REASON_OUTPUTS:
        picked = fields.derive(f"number of {output}", apply("max", 0, 0, *left))
        fields.compute(output, "string", lookup(picked, texts))
        left = [apply("if", apply("lessThan", number, reference(picked)), number, 0) for number in numbers]
