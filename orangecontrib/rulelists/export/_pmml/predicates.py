"""Spells conditions as PMML's predicates, and as expressions for the places that take no predicate.

A comparison with a missing value is unknown, which selects no rule and no line. So no predicate may be negated.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import assert_never
from xml.etree.ElementTree import Element

from ...core.model.base import ConditionModel
from ...core.model.conditions import Conditions
from ...core.table.columns import as_text, single_precision
from .. import _expressions as nodes
from .elements import apply, constant, element, reference

_OPERATORS = {
    ">": "greaterThan",
    ">=": "greaterOrEqual",
    "<": "lessThan",
    "<=": "lessOrEqual",
    "=": "equal",
    "!=": "notEqual",
}


class Predicates:
    def __init__(self, model: ConditionModel) -> None:
        self._inputs = {source.column.name: source for source in nodes.inputs(model)}

    def of(self, conditions: Conditions) -> Element:
        """Is true where all conditions hold. Elsewhere it is false or unknown."""
        return _joined("and", [self._expression(nodes.lower(condition)) for condition in conditions])

    def indicator(self, conditions: Conditions) -> Element:
        """Is 1 where all conditions hold, and 0 elsewhere."""
        return self._as_number(self.of(conditions)) if conditions else constant(1)

    def _expression(self, expression: nodes.Expression) -> Element:
        name = expression.column.name
        if isinstance(expression, nodes.IsMissing):
            return _simple(name, "isMissing")
        return _simple(name, "isNotMissing") if expression.test is None else self._test(name, expression.test)

    def _test(self, name: str, test: nodes.ValueTest) -> Element:
        match test:
            case nodes.Between(low, high):
                return _joined("and", [self._test(name, low), self._test(name, high)])
            case nodes.Or(terms):
                return _joined("or", [self._test(name, term) for term in terms])
            case nodes.NumberComparison(sign, threshold) | nodes.TimeComparison(sign, threshold):
                return _simple(name, _OPERATORS[sign], threshold)
            case nodes.Except(comparison, number):
                return _joined("and", [self._test(name, comparison), _simple(name, "notEqual", number)])
            # A SimpleSetPredicate would be shorter, but its list cannot quote every value.
            case nodes.Among(categories):
                return _joined("or", [_simple(name, "equal", text) for text in self._spellings(name, categories)])
            case nodes.NotAmong(categories):
                return _joined("and", [_simple(name, "notEqual", text) for text in self._spellings(name, categories)])
        assert_never(test)

    def _spellings(self, name: str, categories: Sequence[nodes.Category]) -> list[str]:
        """Lists the texts that count as the categories. An evaluator turns a number or a boolean into text first."""
        source = self._inputs[name]
        ambiguous = source.ambiguous_numbers
        texts = []
        for category in categories:
            texts.append(category.text)
            texts += [form for word in category.truth_words for form in (word, word.title(), word.upper())]
            if category.number is not None and category.number not in ambiguous:
                texts += _number_spellings(category.number)
        return list(dict.fromkeys(texts))

    def _as_number(self, predicate: Element) -> Element:
        if predicate.tag == "CompoundPredicate":
            function = "min" if predicate.get("booleanOperator") == "and" else "max"
            return apply(function, *map(self._as_number, predicate))
        name = predicate.attrib["field"]
        operator = predicate.attrib["operator"]
        value = predicate.get("value")
        if value is None:
            return apply("if", apply(operator, reference(name)), 1, 0)
        if self._inputs[name].column.kind != "categorical":
            passes = apply("if", apply(operator, reference(name), float(value)), 1, 0)
        else:
            is_value = element("NormDiscrete", field=name, value=value)
            passes = is_value if operator == "equal" else apply("-", 1, is_value)
        return apply("if", apply("isMissing", reference(name)), 0, passes)


def _number_spellings(code: float) -> list[str]:
    """Writes a code as an integer and as a float, in both precisions, and with an exponent where Java has one."""
    texts = []
    for number in (code, single_precision(code)):
        texts += [as_text(number), repr(number)]
        if number and not 1e-3 <= abs(number) < 1e7:
            digits, exponent = f"{Decimal(repr(number)).normalize():E}".split("E")
            texts.append(f"{digits if '.' in digits else digits + '.0'}E{int(exponent)}")
    return texts


def _simple(name: str, operator: str, value: str | float | None = None) -> Element:
    return element("SimplePredicate", field=name, operator=operator, value=value)


def _joined(operator: str, predicates: Sequence[Element]) -> Element:
    if len(predicates) > 1:
        return element("CompoundPredicate", *predicates, booleanOperator=operator)
    return predicates[0] if predicates else element("True")
