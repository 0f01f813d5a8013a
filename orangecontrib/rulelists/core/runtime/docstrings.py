"""Describes the parameters of the public learners and estimators, and lists them in their docstrings."""

import inspect
import textwrap
from collections.abc import Callable, Mapping

from .pickling import Class

_WIDTH = 76  # With the margin that `help` adds, a line then fits in 80 columns.

# Each parameter has its type and its description. Lists and cards use some names in different senses.
_SHARED = {
    "cutoff": ("float or None", "Predict `target_class` wherever its probability is at least this."),
    "class_weight": (
        "dict, 'balanced' or None",
        "The weight of each class. Only the ratios matter. 'balanced' gives each class the same total weight.",
    ),
    "times": (
        "sequence of float or None",
        "For a time to an event: up to three times by which risks are stated. None chooses round ones.",
    ),
    "main_time": (
        "float or None",
        "The time that `predict`, `cutoff` and exports use. None is the longest of `times`.",
    ),
    "n_jobs": ("int or None", "The most threads. -1 takes all cores, and None shares them with other fits."),
    "preprocessors": (
        "sequence of Preprocess",
        "Orange's preprocessors, which are applied first.",
    ),
}
_ANY_LIST = _SHARED | {
    "max_rules": ("int or None", "The most rules, with `first_rules` and without the default rule."),
}
CLASSY_HELP = _ANY_LIST | {
    "min_support": ("float", "The share of some class's rows that a pattern must cover."),
    "max_length": ("int", "The most items in a pattern."),
    "gain": ("{'normalized', 'absolute'}", "Choose a rule by the bits that it saves per row taken, or in all."),
    "bins": ("int", "The most intervals into which a numeric column is cut."),
    "first_rules": ("list of str or None", "Rules as text, which stay on top. Each condition must be an item."),
}
LIST_HELP = _ANY_LIST | {
    "effort": ("{'fast', 'normal', 'thorough'}", "How long to search."),
    "concise": ("bool", "Keep only rules that pay for themselves in bits."),
    "detailed": ("bool", "Learn a long list, which holds more of a rich signal. It is the opposite of `concise`."),
    "max_conditions": ("int or None", "The most conditions in one rule."),
    "negations": ("bool", "Allow '!=', 'not in' and 'is not missing'."),
    "balanced": ("bool", "Give each class the same total weight."),
    "min_rules": ("int", "The fewest rules, even if they could be due to chance."),
    "target_class": (
        "class label or None",
        "A class whose probability must fall from the first rule to the last. For a time to an event, the event.",
    ),
    "first_rules": ("list of str or None", "Rules as text, which stay on top. The rest is learned below them."),
}
CARD_HELP = _SHARED | {
    "max_items": ("int or None", "The most items. None gives as many as improve the card enough, up to 27."),
    "min_items": ("int", "The fewest items. Those that may be due to chance are marked."),
    "max_points": (
        "int or None",
        "The most points of one item, if the target has classes. None is 5, or more if an item needs more.",
    ),
    "max_conditions": ("int", "1 keeps each item to one column, and 2 allows two joined by AND."),
    "target_class": ("class label or None", "The class that the points are for, against all others, or the event."),
    "first_items": ("list of str or None", "Items as text, which are always on the card. Their points are learned."),
    "monotonic": (
        "dict or None",
        "For a column's name, 1 if its points may only rise with it, or -1 if they may only fall. "
        "Categories are taken in their declared order.",
    ),
}


EVENT_HELP = {
    "target_class": ("class label or None", "The value that is the event. None takes 1, True, 'yes' or 'dead'."),
    "cutoff": ("float or None", "Flag the rows whose risk by the main time is at least this."),
}


def with_parameters(descriptions: Mapping[str, tuple[str, str]]) -> Callable[[Class], Class]:
    """Ends a class's docstring with numpydoc's list of its constructor's parameters. It goes above `@dataclass`."""

    def document(kind: Class) -> Class:
        lines = [inspect.cleandoc(kind.__doc__ or ""), "", "Parameters", "----------"]
        for name, parameter in inspect.signature(kind).parameters.items():
            type_name, description = descriptions[name]
            lines.append(f"{name} : {type_name}, default={parameter.default!r}")
            lines += textwrap.wrap(description, _WIDTH, initial_indent="    ", subsequent_indent="    ")
            lines.append("")
        kind.__doc__ = "\n".join(lines)
        return kind

    return document
