"""Takes a rule list and gives the bytes of a workbook: the rules for reading, and formulas that apply them."""

from __future__ import annotations

import io
from functools import partial

from xlsxwriter import Workbook

from ...core.rule_list import RuleList
from ...core.training.parameters import check_integer
from .._arguments import check_rules
from . import columns_sheet, predict_sheet, rules_sheet
from .formula import deciding_gap, first_that_holds
from .sheet import Sheet


def to_workbook(rules: RuleList, *, target_class: object = None, rows: int | None = None) -> bytes:
    """The probability is that of `target_class`, or else the one that `print` shows.

    `rows` is how many rows have formulas to begin with.
    """
    check_rules(rules)
    if rows is not None:
        check_integer("rows", rows, 1, predict_sheet.MOST_ROWS)
    shown_class = rules.shown_class(target_class)
    rule_number = predict_sheet.Key("Rule", partial(first_that_holds, rules), partial(deciding_gap, rules))
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        results = rules_sheet.write(Sheet(book, "Rules"), rules, shown_class)
        paste_area = predict_sheet.write(Sheet(book, "Predict"), rules, rule_number, results, rows)
        columns_sheet.write(Sheet(book, "Columns"), rules, paste_area)
    return content.getvalue()
