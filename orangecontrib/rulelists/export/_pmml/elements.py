"""Builds the XML elements that lists and cards share: fields, and the expressions that compute them."""

from collections.abc import Collection, Iterable, Sequence
from copy import deepcopy
from itertools import groupby
from xml.etree.ElementTree import Element

from ...core.model.conditions import number_text


def element(tag: str, *children: Element, **attributes: str | float | None) -> Element:
    """Leaves out the attributes that are None. The user's words belong in attributes, where no reader trims them."""
    given = {name: value for name, value in attributes.items() if value is not None}
    made = Element(tag, {name: v if isinstance(v, str) else number_text(v) for name, v in given.items()})
    made.extend(map(deepcopy, children))  # One element in two places could not be indented.
    return made


def with_text(made: Element, text: str) -> Element:
    made.text = text
    return made


def typed(tag: str, name: str, data_type: str, *children: Element, **attributes: str | float | None) -> Element:
    optype = "categorical" if data_type == "string" else "continuous"
    return element(tag, *children, name=name, optype=optype, dataType=data_type, **attributes)


def type_of(values: Sequence[str | float]) -> str:
    return "string" if isinstance(values[0], str) else "double"


def reference(name: str) -> Element:
    return element("FieldRef", field=name)


def apply(function: str, *arguments: Element | float) -> Element:
    return element("Apply", *(a if isinstance(a, Element) else constant(a) for a in arguments), function=function)


def constant(number: float) -> Element:
    return with_text(element("Constant", dataType="double"), number_text(number))


def lookup(name: str, values: Sequence[str | float]) -> Element:
    """Gives the value at the place that a field holds, from 0. The last value also serves for all higher places."""
    bins = []
    first = 0
    for value, run in groupby(values):
        end = first + len(list(run))
        right = end if end < len(values) else None
        interval = element("Interval", closure="closedOpen", leftMargin=first, rightMargin=right)
        bins.append(element("DiscretizeBin", interval, binValue=value))
        first = end
    found = element("Discretize", *bins, field=name, dataType=type_of(values))
    return found if type_of(values) == "string" else apply("+", found, 0)  # pypmml would give the number as text.


class Fields:
    """Collects the fields that the file adds to the user's columns. All of them share one set of names."""

    def __init__(self, columns: Iterable[str], output_names: Collection[str]) -> None:
        self._taken = set(columns)
        # The outputs choose first, so that only a column which the model reads can change their names.
        self.output_names = {name: self.free_name(name) for name in output_names}
        self.derived: list[Element] = []
        self.outputs: list[Element] = []

    def free_name(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def derive(self, name: str, expression: Element) -> str:
        """Adds a number that follows from the columns, and gives its name."""
        name = self.free_name(name)
        self.derived.append(typed("DerivedField", name, "double", expression))
        return name

    def output(
        self, name: str, data_type: str, feature: str, *children: Element, **attributes: str | float | None
    ) -> str:
        """Adds an output, and gives its name. One that is not among the `output_names` is only a step to others."""
        is_final = None if name in self.output_names else "false"
        name = self.output_names.get(name) or self.free_name(name)
        self.outputs.append(
            typed("OutputField", name, data_type, *children, feature=feature, isFinalResult=is_final, **attributes)
        )
        return name

    def compute(self, name: str, data_type: str, expression: Element) -> str:
        return self.output(name, data_type, "transformedValue", expression)
