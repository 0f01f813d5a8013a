"""Takes a list or a card and gives the source of one readable Python function that needs no package.

`Function` serves any model made of conditions. `_list_body` and `_card_body` combine its tests.
"""

from __future__ import annotations

import builtins
import keyword
import re
from collections.abc import Sequence
from typing import assert_never

from ..core.model.base import ConditionModel
from ..core.model.conditions import Conditions, number_text
from ..core.rendering.scorecard.card_reasons import Reason
from ..core.rendering.titles import title_lines
from ..core.rule_list import RuleList
from ..core.scorecard import Scorecard
from ..core.table.columns import TRUTHS, Column
from . import _expressions as nodes
from . import _sums as sums
from ._arguments import Exportable, check_rules, model_comments, output_class, rule_outputs, subject
from ._reasons import further_conditions

_CELL = """
    def cell(name):
        value = row[name]
        missing = not isinstance(value, str) and str(value) in ("None", "nan", "NaT", "<NA>", "?")
        return None if missing else value
"""
# The source of the function that reads each type of cell. A missing value becomes NaN in a number or a time, and
# otherwise None.
_READERS: dict[nodes.CellType, str] = {
    "number": """
    def number(value):
        if hasattr(value, "total_seconds"):
            return value.total_seconds()
        return float("nan" if value is None or value == "" else value)
""",
    "text": """
    def text(value, spellings, codes=None):
        from unicodedata import normalize

        if value is None:
            return None
        if not isinstance(value, str):  # A number stands for the category that spells it.
            try:
                code = codes[float({"True": 1, "False": 0}.get(str(value), str(value)))]
            except (KeyError, TypeError, ValueError):
                code = str(value).removesuffix(".0")
            if code is None and not getattr(getattr(value, "variable", None), "is_discrete", False):
                raise ValueError(f"The number {value} could be several categories. Read its column as text.")
            value = str(value) if code is None else code
        # Case, spaces and Unicode form do not count, unless they tell two known categories apart.
        return spellings.get(" ".join(normalize("NFKC", value).casefold().split()), value)
""",
    "truth": f"""
    def truth(value):
        word = str(value).lower()
        return True if word in {TRUTHS[True]} else False if word in {TRUTHS[False]} else value
""",
    "time": """
    def seconds(value):
        from datetime import datetime, timedelta, timezone

        if value is None or value == "" or isinstance(value, (int, float)):
            return float("nan" if value is None or value == "" else value)
        if hasattr(value, "total_seconds"):
            return value.total_seconds()
        day = "1970-01-01 " if str(value)[2:3] == ":" else ""  # For a time with no date.
        moment = datetime.fromisoformat(f"{day}{value}")
        moment += timedelta(microseconds=getattr(value, "nanosecond", 0) > 0)
        return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
""",
}
_READER_NAMES: dict[nodes.CellType, str] = {"number": "number", "text": "text", "truth": "truth", "time": "seconds"}
_CARD_NAMES = ("total", "totals", "starts", "sums", "odds", "by_total", "exp", "reasons", "predict_class", "predicted")
_RESERVED = {"row", "cell", *_CARD_NAMES, *_READER_NAMES.values(), *dir(builtins), *keyword.kwlist}
_LONGEST_VARIABLE = 40
_HIGHEST_SUM = "return max(sums, key=sums.get)  # In a tie, the first wins."


def to_python(
    rules: Exportable, output: str = "prediction", *, target_class: object = None, name: str = "predict"
) -> str:
    """The source of `name(row)`, where `row` maps column names to values. `output` is as for `to_sql`."""
    check_rules(rules)
    if isinstance(rules, Scorecard):
        function = Function(rules, name, further_conditions(rules, output))
        body = _card_body(rules, function, sums.calculation(rules, output, target_class))
    else:
        function = Function(rules, name)
        body = _list_body(rules, function, output, target_class)
    comments = [f"# {words}" for words in model_comments(rules, output, lambda name: f"the class {name!r}")]
    if (label := output_class(rules, output, target_class)) is not None:
        comments.append(f"# {sums.OUTPUT_WORDS[output]} the class {rules.classes[label]!r}.")
    return function.source(title_lines(rules, subject(rules)), comments + body)


def _list_body(rules: RuleList, function: Function, output: str, target_class: object) -> list[str]:
    *results, default = rule_outputs(rules, output, target_class)
    tests = [function.conjunction(rule.conditions) for rule in rules.rules[:-1]]
    return _first_that_holds(tests, results, default)


def _first_that_holds(tests: Sequence[str], results: Sequence[object], default: object) -> list[str]:
    lines = []
    for test, result in zip(tests, results, strict=True):
        lines += [f"if {test}:", f"    return {result!r}"]
    return [*lines, f"return {default!r}"]


def _card_body(card: Scorecard, function: Function, wanted: sums.Calculation) -> list[str]:
    tests = [function.conjunction(item.conditions) for item in card.all_items]
    match wanted:
        case sums.Constant(value):
            return [f"return {value!r}"]
        case sums.Amount(points, start, factor, places, lowest, highest):
            amount = "total" if factor == 1 else f"{factor!r} * total"
            amount = f"{start!r} + {amount}" if start else amount
            amount = f"round({amount}, {places})" if places else amount
            amount = amount if lowest is None else f"max({amount}, {lowest!r})"
            amount = amount if highest is None else f"min({amount}, {highest!r})"
            return [*_total(points, tests), f"return {amount}"]
        case sums.Lookup(points, values):
            lines = _total(points, tests)
            if (change := wanted.only_change) is not None:
                return [*lines, f"return {values[-1]!r} if total >= {change} else {values[0]!r}"]
            table = [f"    {total}: {value!r}," for total, value in enumerate(values)]
            return [*lines, "by_total = {", *table, "}", "return by_total[total]"]
        case sums.Winner(contenders):
            return [*_sums(contenders, tests), _HIGHEST_SUM]
        case sums.Share():
            return [*_odds(wanted, tests), f"return {_probability(wanted)}"]
        case sums.Flag(share, least):
            flagged = [f"if {_probability(share)} >= {least!r}:", f"    return {share.own.name!r}"]
            return [*_odds(share, tests), *flagged, f"del sums[{share.own.name!r}]", _HIGHEST_SUM]
        case sums.NthReason(ranking, place):
            lines = ["reasons = []"]
            for reason in ranking:
                lines += [f"if {_reason_test(reason, function)}:", f"    reasons.append({reason.text!r})"]
            return [*lines, f"return reasons[{place}] if len(reasons) > {place} else ''"]
        case sums.ByClass(prediction, answers):
            lines = ["def predict_class():", *_indented(_card_body(card, function, prediction))]
            lines.append("predicted = predict_class()")
            for name, answer in answers.items():
                lines += [f"if predicted == {name!r}:", *_indented(_card_body(card, function, answer))]
            return lines
    assert_never(wanted)


def _reason_test(reason: Reason, function: Function) -> str:
    tests = [function.conjunction(reason.conditions)] if reason.conditions else []
    if reason.unless:
        tests.append(f"not ({function.conjunction(reason.unless)})")
    return " and ".join(tests) or "True"


def _indented(lines: Sequence[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _odds(share: sums.Share, tests: Sequence[str]) -> list[str]:
    """Lines that leave each class's odds against the likeliest in the variable `odds`."""
    odds = f"odds = {{name: exp({share.slope!r} * (sums[name] - max(sums.values()))) for name in sums}}"
    return ["from math import exp", *_sums([share.own, *share.others], tests), odds]


def _probability(share: sums.Share) -> str:
    return f"odds[{share.own.name!r}] / sum(odds.values())"


def _total(points: sums.Points, tests: Sequence[str]) -> list[str]:
    """Lines that leave the total in the variable `total`."""
    lines = ["total = 0"]
    for test, worth in zip(tests, points, strict=True):
        if worth:
            lines += [f"if {test}:", f"    total {_adding(worth)}"]
    return lines


def _sums(contenders: Sequence[sums.Contender], tests: Sequence[str]) -> list[str]:
    """Lines that leave each class's start plus its total in the variable `sums`, by the class's name."""
    starts = {contender.name: contender.start for contender in contenders}
    lines = [f"starts = {starts!r}", "totals = dict.fromkeys(starts, 0)"]
    for i, test in enumerate(tests):
        if added := [f"    totals[{name!r}] {_adding(points[i])}" for name, points, _ in contenders if points[i]]:
            lines += [f"if {test}:", *added]
    return [*lines, f"sums = {{name: round(starts[name] + totals[name], {sums.TIE_PLACES}) for name in starts}}"]


def _adding(points: float) -> str:
    return f"{'-' if points < 0 else '+'}= {abs(points)!r}"


class Function:
    """A function of one row, which first reads each of a model's columns into a variable."""

    def __init__(self, model: ConditionModel, name: str, further: Conditions = ()) -> None:
        if not name.isidentifier() or keyword.iskeyword(name) or name in dir(builtins):
            raise ValueError(f"name must be a free Python identifier, not {name!r}.")
        self._name = name
        self._inputs = nodes.inputs(model, further)
        self._variables = _variables(model.columns)

    def conjunction(self, conditions: Conditions) -> str:
        """A test of the variables that is true where all conditions hold."""
        return " and ".join(_expression(nodes.lower(c), self._variables[c.column]) for c in conditions)

    def source(self, title: Sequence[str], body: Sequence[str]) -> str:
        """The whole function. `body` has the lines that follow the reading, with no indent of their own."""
        lines = [
            f"def {self._name}(row):",
            '    """`row` maps column names to values. A missing value is None or NaN."""',
            *(f"    # {line}" for line in title if line),  # Above `def`, Python could take one for an encoding.
        ]
        if self._inputs:
            needed = {nodes.cell_type(source.column) for source in self._inputs}
            if "truth" in needed:  # Such a cell is first read as text.
                needed.add("text")
            lines.append(_CELL + "".join(reader for kind, reader in _READERS.items() if kind in needed))
            lines += [f"    {self._variables[source.column]} = {_reading(source)}" for source in self._inputs]
            lines.append("")
        lines += _indented(body)
        return "\n".join(lines) + "\n"


def _variables(columns: Sequence[Column]) -> dict[Column, str]:
    """A name for each column that resembles its own, and hides nothing that the function uses."""
    taken = set(_RESERVED)
    variables = {}
    for column in columns:
        variable = "_".join(re.findall("[a-z0-9]+", column.name.lower()))[:_LONGEST_VARIABLE]
        if not variable[:1].isalpha():
            variable = f"column_{variable}".rstrip("_")
        while variable in taken:
            variable += "_"
        taken.add(variable)
        variables[column] = variable
    return variables


def _reading(source: nodes.Input) -> str:
    kind = nodes.cell_type(source.column)
    cell = f"cell({source.column.name!r})"
    if kind == "truth":
        return f"truth(text({cell}, {source.loose_names!r}, {{1: 'True', 0: 'False'}}))"
    if kind == "text":
        codes = source.named_codes | dict.fromkeys(source.ambiguous_numbers)
        return f"text({cell}, {source.loose_names!r}{f', {codes!r}' if codes else ''})"
    return f"{_READER_NAMES[kind]}({cell})"


def _expression(expression: nodes.Expression, variable: str) -> str:
    column = expression.column
    if not isinstance(expression, nodes.IsMissing) and expression.test is not None:
        return _value_test(expression.test, variable)
    wants_missing = isinstance(expression, nodes.IsMissing)
    if column.kind == "categorical":
        return f"{variable} is None" if wants_missing else f"{variable} is not None"
    # The variable would hold NaN, which has no readable test without a package, so this looks at the cell.
    return f"cell({column.name!r}) {'in' if wants_missing else 'not in'} (None, '')"


def _value_test(test: nodes.ValueTest, variable: str) -> str:
    """Writes a test of a value.

    Each test is spelt so that a missing value, which is None or NaN, fails it with no guard.
    """
    match test:
        case nodes.Between(
            nodes.NumberComparison() | nodes.TimeComparison() as low,
            nodes.NumberComparison() | nodes.TimeComparison() as high,
        ) if high.sign != "!=":
            return f"{_threshold(low)} {low.sign.replace('>', '<')} {variable} {high.sign} {_threshold(high)}"
        case nodes.Between():
            return f"{_value_test(test.low, variable)} and {_value_test(test.high, variable)}"
        case nodes.Or(terms):
            return f"({' or '.join(_value_test(term, variable) for term in terms)})"
        case nodes.NumberComparison(sign) | nodes.TimeComparison(sign):
            threshold = _threshold(test)
            if sign == "!=":  # NaN would pass this sign.
                return f"({variable} < {threshold} or {variable} > {threshold})"
            return f"{variable} {'==' if sign == '=' else sign} {threshold}"
        case nodes.Except(comparison, number):
            return f"{_value_test(comparison, variable)} and {variable} != {number_text(number)}"
        case nodes.Among(categories):
            values = _values(categories)
            return f"{variable} == {values[0]!r}" if len(values) == 1 else f"{variable} in {values!r}"
        case nodes.NotAmong(categories):
            return f"{variable} not in {(*_values(categories), None)!r}"
    assert_never(test)


def _values(categories: Sequence[nodes.Category]) -> tuple[str | bool, ...]:
    """The categories as their column's reader gives them."""
    return tuple(category.text if category.truth is None else category.truth for category in categories)


def _threshold(comparison: nodes.NumberComparison | nodes.TimeComparison) -> str:
    if isinstance(comparison, nodes.TimeComparison) and comparison.moment is not None:
        return f"seconds({comparison.moment.isoformat(' ')!r})"
    return number_text(comparison.threshold)
