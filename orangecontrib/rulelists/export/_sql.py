"""Takes a list or a card and gives one SQL expression, so that a database scores the rows where they lie.

`conjunction` and `notes` serve any model made of conditions.
`_list_sql` combines their tests as the first that holds, and `_card_sql` as a sum.
"""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import assert_never

from ..core.model.base import ConditionModel
from ..core.model.conditions import Conditions, Sign
from ..core.rendering.titles import title_lines
from ..core.rule_list import RuleList
from ..core.runtime.parameters import check_choice
from ..core.scorecard import Scorecard
from ..core.table.columns import Column, as_text, code_number, single_precision
from . import _expressions as nodes
from ._arguments import (
    EXACT_TEXT,
    Exportable,
    as_comment,
    check_rules,
    model_comments,
    output_class,
    rule_outputs,
    subject,
)
from ._dialects import DIALECTS, Dialect, number_literal
from ._sql_select import added_columns, statement, table_name
from ._sql_sums import Lines, SumWriter
from ._sums import OUTPUT_WORDS, ByClass, Flag, Share, calculation


def to_sql(
    rules: Exportable,
    output: str = "prediction",
    *,
    target_class: object = None,
    dialect: str = "standard",
    table: str | None = None,
) -> str:
    """Writes the model as one SQL expression.

    `output` is "prediction", "rule" (its number, from 1), or "probability" of `target_class`.

    That class is by default the one whose probability `print` shows.
    A numeric target has "lower" and "upper", the ends of its interval, in place of "probability".
    A scorecard has "total" in place of "rule". If it has a total for each class, `target_class` says whose.
    It also has "reason 1" to "reason 3" and, with a scale, "score".

    For the time to an event, "prediction" and "probability" are both the risk by the main time, and "lower" and "upper"
    the ends of its interval. Each of the model's times has a name such as "risk by 5". A cut-off adds "flagged".

    "all" gives a whole SELECT, which adds the main outputs to the columns of `table`, such as "loans.applicants".
    """
    check_choice("dialect", dialect, tuple(DIALECTS))
    check_rules(rules)
    if output == "all":
        sql = _select(rules, target_class, table, DIALECTS[dialect])
    elif table is not None:
        raise ValueError("table goes only with output='all'.")
    else:
        (first, *rest), remarks = _written(rules, output, target_class, DIALECTS[dialect])
        # A comment that began with -- would swallow the rest, once the lines were joined.
        sql = "\n".join([first, *(f"  /* {remark} */" for remark in remarks), *rest])
    if "\0" in sql:
        raise ValueError("A name or value holds a NUL character, which SQL cannot express. Rename it.")
    return sql


def _select(model: Exportable, target_class: object, table: str | None, dialect: Dialect) -> str:
    source = table_name(table, dialect)
    expressions, remarks = [], []
    for column in added_columns(model, target_class):
        (*lines, last), own = _written(model, column.output, column.target_class, dialect)
        expressions.append([*lines, f"{last} AS {dialect.name(column.name)}"])
        remarks.append(own)
    return statement(expressions, remarks, source)


def _written(model: Exportable, output: str, target_class: object, dialect: Dialect) -> tuple[Lines, list[str]]:
    """Gives the lines of one output's expression, and what its comments must say."""
    if isinstance(model, Scorecard):
        return _card_sql(model, output, target_class, dialect)
    return _list_sql(model, output, target_class, dialect), _remarks(model, output, target_class, dialect)


def _card_sql(card: Scorecard, output: str, target_class: object, dialect: Dialect) -> tuple[Lines, list[str]]:
    wanted = calculation(card, output, target_class)
    remarks = _remarks(card, output, target_class, dialect)
    deciding = wanted.prediction if isinstance(wanted, ByClass) else wanted
    if isinstance(deciding, Share | Flag) and dialect is DIALECTS["standard"]:
        remarks.append("This needs the function EXP, which some builds of SQLite lack.")
    test = partial(conjunction, dialect=dialect)
    tests = [test(item.conditions) for item in card.all_items]
    lines = SumWriter(tests, dialect, [column.name for column in card.columns], test).lines(wanted)
    # The brackets keep a sum whole inside a larger expression.
    return ["(", *(f"  {line}" for line in lines), ")"], remarks


def _list_sql(rules: RuleList, output: str, target_class: object, spelling: Dialect) -> Lines:
    *results, default = (spelling.literal(value) for value in rule_outputs(rules, output, target_class))
    tests = [conjunction(rule.conditions, spelling) for rule in rules.rules[:-1]]
    if not tests:  # A CASE needs at least one WHEN.
        return ["CASE", f"  WHEN 1 = 1 THEN {default}", "END"]
    cases = [f"  WHEN {test} THEN {result}" for test, result in zip(tests, results, strict=True)]
    return ["CASE", *cases, f"  ELSE {default}", "END"]


def _remarks(model: Exportable, output: str, target_class: object, dialect: Dialect) -> list[str]:
    label = output_class(model, output, target_class)
    about_class = [] if label is None else [_class_note(model, label, output)]
    title = [as_comment(line) for line in title_lines(model, subject(model)) if line]
    return title + about_class + _model_notes(model, output) + notes(model, dialect)


def notes(model: ConditionModel, dialect: Dialect) -> list[str]:
    """Where the SQL could differ from the model, for its comments."""
    sources = nodes.inputs(model)
    found = [EXACT_TEXT.format("SQL") if source.named_values else None for source in sources]
    found += [dialect.time_note(source.column) for source in sources if source.column.kind == "time"]
    return [note for note in dict.fromkeys(found) if note]


def _class_words(model: ConditionModel, index: int) -> str:
    """A comment cannot quote, so a name that might end it, or that a driver might take for its own, is left out."""
    name = model.classes[index]
    is_plain = re.fullmatch(r"[\w .+<>=-]+", name)
    return f"the class {name}" if is_plain else f"class number {index + 1} of {len(model.classes)}"


def _class_note(model: ConditionModel, index: int, output: str) -> str:
    return f"{OUTPUT_WORDS[output]} {_class_words(model, index)}."


def _model_notes(model: ConditionModel, output: str) -> list[str]:
    return model_comments(model, output, lambda name: _class_words(model, model.classes.index(name)))


def conjunction(conditions: Conditions, dialect: Dialect) -> str:
    """A test for a WHEN that is true where all conditions hold. Elsewhere it is false or NULL, so do not negate it."""
    return " AND ".join(_expression(nodes.lower(condition), dialect) for condition in conditions)


def _expression(expression: nodes.Expression, dialect: Dialect) -> str:
    column = expression.column
    if not column.name:
        raise ValueError("A column with no name cannot be quoted in SQL. Name it.")
    name = dialect.name(column.name)
    is_nan = dialect.is_nan(name)
    if isinstance(expression, nodes.IsMissing):
        return f"({name} IS NULL OR {is_nan})" if is_nan else f"{name} IS NULL"
    not_nan = f" AND NOT {is_nan}" if is_nan else ""
    if expression.test is None:
        return f"{name} IS NOT NULL{not_nan}"
    # NULL passes no test, negated or not, so it needs no guard. NaN would pass for a category never seen.
    test = _value_test(expression.test, column, dialect)
    return test + not_nan if isinstance(expression.test, nodes.NotAmong) else test


def _value_test(test: nodes.ValueTest, column: Column, dialect: Dialect) -> str:
    name = dialect.name(column.name)
    match test:
        case nodes.Between(low, high):
            return f"{_value_test(low, column, dialect)} AND {_value_test(high, column, dialect)}"
        case nodes.Or(terms):
            return f"({' OR '.join(_value_test(term, column, dialect) for term in terms)})"
        case nodes.NumberComparison(sign, threshold):
            return f"{dialect.as_number(name)} {sign.replace('!=', '<>')} {number_literal(threshold)}"
        case nodes.Except(comparison, number):
            return (
                f"{_value_test(comparison, column, dialect)} AND {dialect.as_number(name)} <> {number_literal(number)}"
            )
        case nodes.TimeComparison():
            return _time_comparison(test, column, dialect)
        case nodes.Among(categories):
            return _among(column, categories, dialect, negated=False)
        case nodes.NotAmong(categories):
            return _among(column, categories, dialect, negated=True)
    assert_never(test)


def _among(column: Column, categories: Sequence[nodes.Category], dialect: Dialect, negated: bool) -> str:
    """Writes a test for categories.

    The column's type in the database is unknown, so the test must be right for text, numbers and booleans.
    """
    name = dialect.name(column.name)
    truths = [category for category in categories if category.truth is not None]
    others = [category for category in categories if category.truth is None]
    alternatives = [test for category in truths for test in _truth_tests(name, category, dialect)]
    if others:
        cell, literals, as_numbers = _category_tests(column, others, dialect)
        if not alternatives and not as_numbers:
            return _in(cell, literals, negated)
        alternatives += [_in(cell, literals, negated=False), *as_numbers]
    return f"{'NOT ' if negated else ''}({' OR '.join(alternatives)})"


def _truth_tests(name: str, category: nodes.Category, dialect: Dialect) -> list[str]:
    """A cell is that truth if one of these holds."""
    text = dialect.as_text(name)
    digit = "1" if category.truth else "0"
    as_word = _in(f"LOWER({text})", [f"'{word}'" for word in category.truth_words], negated=False)
    # A DECIMAL is written with all of its places, as in 1.00.
    as_decimal = f"(SUBSTRING({text}, 1, 2) = '{digit}.' AND REPLACE({text}, '0', '') = '{digit.strip('0')}.')"
    return [as_word, dialect.is_one_of_numbers(name, [digit]) or as_decimal]


def _category_tests(
    column: Column, categories: Sequence[nodes.Category], dialect: Dialect
) -> tuple[str, list[str], list[str]]:
    """The cell and the literals that it may equal, and then any further tests for a column of numbers."""
    name = dialect.name(column.name)
    texts = [category.text for category in categories]
    literals = [dialect.text(text) for text in texts]
    codes = [category.number for category in categories if category.number is not None]
    in_both_precisions = dict.fromkeys(
        number_literal(form) for code in codes for form in (code, single_precision(code))
    )
    if by_type := dialect.is_one_of_numbers(name, list(in_both_precisions)):
        return dialect.as_text(name), literals, [by_type] if codes else []

    # "true" and "false" stand for numbers too, but a database does not turn those words into numbers.
    numbers = [c.number for c in categories if c.number is not None and not c.text.isalpha()]
    holds_only_words = column.form != "boolean" and all(code_number(v) is None for v in (*column.values, *texts))
    if not dialect.casts_literals:
        return name if holds_only_words else dialect.as_text(name), literals, []

    exact_sides = dialect.exact(name, texts)
    # A column of integers takes the literal '01' for 1, but may refuse '1.0' or '3+', or round '1.5'.
    literals_cast_safely = holds_only_words or (column.form != "boolean" and all(map(str.isdecimal, texts)))
    if exact_sides is None and literals_cast_safely:
        return name, literals, []
    cell_as_text, literals = exact_sides or (dialect.as_text(name), literals)
    return cell_as_text, literals, [_is_number(name, number) for number in numbers]


def _in(left: str, literals: Sequence[str], negated: bool) -> str:
    if len(literals) == 1:
        return f"{left} {'<>' if negated else '='} {literals[0]}"
    return f"{left} {'NOT IN' if negated else 'IN'} ({', '.join(literals)})"


def _is_number(name: str, number: float) -> str:
    """Writes a test for a numeric code.

    No text equals both '1' and '01', so this holds only in a column of numbers, and is no error in one of text.
    """
    sign = "-" if number < 0 else ""
    digits = as_text(abs(number))
    return f"({name} = '{sign}{digits}' AND {name} = '{sign}0{digits}')"


def _time_comparison(test: nodes.TimeComparison, column: Column, dialect: Dialect) -> str:
    """Uses only > and <=, against the moment or the microsecond before it.

    The other signs are not safe: a column of dates drops a literal's time, and text may spell out its zeros or not.
    """
    moment = test.moment
    name = dialect.name(column.name)
    if moment is None or moment == datetime.min:
        raise ValueError(f"Column '{column.name}' has a threshold that no SQL timestamp can hold: {test.threshold}.")
    just_before = moment - timedelta(microseconds=1)

    def compared(sign: Sign, bound: datetime) -> str:
        if not test.is_time_of_day:
            return dialect.compared_with_moment(column, sign, bound)
        if bound.date() < moment.date():  # No time of day lies before midnight, so compare with midnight itself.
            return f"{name} {'>=' if sign == '>' else '<'} {dialect.clock('00:00:00')}"
        return f"{name} {sign} {dialect.clock(bound.time().isoformat('microseconds'))}"

    above = compared(">", moment)
    at_most = compared("<=", moment)
    at_least = compared(">", just_before)
    below = compared("<=", just_before)
    return {
        ">": above,
        "<=": at_most,
        ">=": at_least,
        "<": below,
        "=": f"{at_least} AND {at_most}",
        "!=": f"({below} OR {above})",
    }[test.sign]
