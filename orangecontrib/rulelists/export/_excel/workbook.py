"""Takes a list or a card and gives the bytes of a workbook: the model for reading, and formulas that apply it."""

import io
from functools import partial

from xlsxwriter import Workbook

from ...core.rule_list import RuleList
from ...core.runtime.parameters import check_integer
from ...core.scorecard import Scorecard
from .._arguments import Exportable, check_rules
from .._reasons import reason_conditions
from . import card_sheet, columns_sheet, predict_sheet, reasons_sheet, rules_sheet
from .cells import sheet_inputs
from .formula import first_that_holds, needed_missing_value
from .worksheet import Worksheet


def to_workbook(rules: Exportable, *, target_class: object = None, rows: int | None = None) -> bytes:
    """Writes the workbook. The probability is that of `target_class`, or else the one that `print` shows.

    `rows` is how many rows have formulas to begin with.
    """
    check_rules(rules)
    if rows is not None:
        check_integer("rows", rows, 1, predict_sheet.MOST_ROWS)
    shown_class = rules.shown_class(target_class)
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        if isinstance(rules, Scorecard):
            sources = sheet_inputs(rules, reason_conditions(rules))
            key = card_sheet.key(rules)
            results = card_sheet.write(Worksheet(book, "Scorecard"), rules, shown_class)
        else:
            sources = sheet_inputs(rules)
            key = _rule_number(rules)
            results = rules_sheet.write(Worksheet(book, "Rules"), rules, shown_class)
        predict, columns = Worksheet(book, "Predict"), Worksheet(book, "Columns")
        reasons = predict_sheet.NO_EXPLANATION
        if isinstance(rules, Scorecard):
            reasons = reasons_sheet.write(Worksheet(book, "Reasons"), rules)
        paste_area = predict_sheet.write(predict, sources, key, results, reasons, rows)
        columns_sheet.write(columns, sources, paste_area)
    return content.getvalue()


def _rule_number(rules: RuleList) -> predict_sheet.Key:
    return predict_sheet.Key(["Rule"], lambda row: [first_that_holds(rules, row)], partial(needed_missing_value, rules))
