"""Divides a card into PMML's characteristics. Each reads one field, and a row gets its first attribute that holds."""

from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ...core.model.card_lines import LineGroup, items_of, line_groups
from ...core.model.conditions import Condition, Conditions, example_cells
from ...core.rendering.scorecard.card_reasons import Reason
from ...core.scorecard import Scorecard
from .elements import Fields, element
from .predicates import Predicates


class Attribute(NamedTuple):
    predicate: Element
    points: float
    reason: Reason | None

    @property
    def weight(self) -> float:
        return self.reason.weights[0] if self.reason else 0


class Characteristic(NamedTuple):
    name: str
    attributes: list[Attribute]


def characteristics(card: Scorecard, reasons: list[Reason], fields: Fields) -> list[Characteristic]:
    predicates = Predicates(card)
    found = []
    for place, group in enumerate(line_groups(card)):
        own = [reason for reason in reasons if reason.group == place]
        if group.column is None:
            found.append(_combination(group, own, predicates, fields))
        else:
            found.append(Characteristic(group.title, _ladder(card, group, own, predicates)))
    return found or [Characteristic("no items", [Attribute(element("True"), 0, None)])]  # PMML needs one.


def _combination(group: LineGroup, reasons: list[Reason], predicates: Predicates, fields: Fields) -> Characteristic:
    [line] = group.lines
    name = fields.derive(line.label, predicates.indicator(line.conditions))
    by_meeting = {bool(reason.conditions): reason for reason in reasons}
    is_met = element("SimplePredicate", field=name, operator="equal", value=1)
    met = Attribute(is_met, line.points, by_meeting.get(True))
    return Characteristic(name, [met, Attribute(element("True"), 0, by_meeting.get(False))])


def _ladder(card: Scorecard, group: LineGroup, reasons: list[Reason], predicates: Predicates) -> list[Attribute]:
    """Some values are on no line, or have a reason of their own. So the items are tried on a cell of each attribute."""
    assert group.column is not None
    items = items_of(card, group)
    lines = [line.conditions for line in group.lines]
    apart = [reason.conditions for reason in reasons if reason.conditions not in lines]
    tests = [*apart, *lines, (Condition(group.column, "missing"),), ()]
    cells = example_cells(group.column, [condition for test in tests for condition in test], has_other_values=True)

    def meeting(conditions: Conditions) -> np.ndarray:
        return np.all([np.ones(len(cells.data), bool), *(condition.meets(cells) for condition in conditions)], axis=0)

    attributes = []
    is_left = meeting(())
    for test in tests:
        if (taken := is_left & meeting(test)).any():
            cell = taken.argmax()
            points = sum(item.points for item in items if meeting(item.conditions)[cell])
            reason = next((reason for reason in reasons if meeting(reason.conditions)[cell]), None)
            attributes.append(Attribute(predicates.of(test), round(points, card.decimals), reason))
            is_left &= ~taken
    return attributes
