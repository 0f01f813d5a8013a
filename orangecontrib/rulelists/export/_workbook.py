"""An Excel workbook: the rules for reading, and a sheet whose formulas apply them to pasted rows."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name

from ..core.rule_list import RuleList
from ..core.showing.text import cautions, keyword
from ..core.table.columns import Column
from ..core.table.spelling import as_text
from ..core.training.parameters import check_integer
from . import _formula
from ._arguments import check_rules, outputs

_ROW = "\0"  # Stands for the row's number in a formula. No name or value may hold it.
_ROOM = _formula.MAX_LENGTH - 1_000  # The rest is for longer row numbers, and for what goes around a term.
_PASTED_COLUMNS = 500
_MAX_COLUMNS = 16_384
_USUAL_ROWS, _FEWEST_ROWS = 1_000, 50
_USUAL_LETTERS = 20_000_000  # Of all formulas. A long list gets fewer rows, so that its file still opens quickly.
_WIDE = 55  # Letters in a line of conditions.
_LINE, _TALLEST = 15, 409  # Points.
_FIRST_RULE = 5  # Its row on the sheet of rules.

Results = list[tuple[str, Sequence[Any], str]]  # A heading, a value for each rule, and a style.
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "note": {"italic": True, "font_color": "#595959"},
    "heading": {"bold": True, "bg_color": "#DDE6F0", "bottom": 1, "text_wrap": True, "valign": "top"},
    "input": {"bold": True, "bg_color": "#FFF2CC", "bottom": 1, "num_format": "@", "valign": "top"},
    "text": {"valign": "top", "align": "left", "text_wrap": True},
    "number": {"valign": "top", "align": "left"},
    "share": {"valign": "top", "align": "left", "num_format": "0.0%"},
    "problem": {"font_color": "#C00000"},
}


def to_workbook(rules: RuleList, *, target_class: object = None, rows: int | None = None) -> bytes:
    """The probability is that of `target_class`, else of the list's own, else of the prediction.

    `rows` is how many rows have formulas to begin with.
    """
    check_rules(rules)
    if rows is not None:
        check_integer("rows", rows, 1, _formula.MAX_ROWS - 2)
    results = _results(rules, rules.target_class if target_class is None else target_class)
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        reading, predicting, listing = (
            _Sheet(book.add_worksheet(name), styles) for name in ("Rules", "Predict", "Columns")
        )
        _write_rules(reading, rules, results)
        pasted = _write_predictions(predicting, rules, results, rows)
        _write_columns(listing, rules, pasted)
    return content.getvalue()


class _Sheet:
    """Only `formula` can make a formula, so that no name or value becomes one."""

    def __init__(self, page: Any, styles: dict[str, Any]) -> None:
        self.page, self.styles = page, styles

    def put(self, row: int, column: int, value: str | float, style: str = "text") -> None:
        if not isinstance(value, str):
            self.page.write_number(row, column, value, self.styles[style])
        elif value.startswith("<r>") and value.endswith("</r>"):  # The writer would take it for its own XML.
            self.page.write_rich_string(row, column, value[0], value[1], value[2:], self.styles[style])
        else:
            self.page.write_string(row, column, value, self.styles[style])

    def formula(self, row: int, column: int, formula: str, style: str = "number") -> None:
        # With no stored result, any program has to work it out.
        self.page.write_formula(row, column, "=" + formula.replace(_ROW, str(row + 1)), self.styles[style], "")


def _results(rules: RuleList, target_class: object) -> Results:
    predictions = outputs(rules, "prediction", None)
    if target_class is not None:
        rules.target.class_index(as_text(target_class))
        heading, chances = f"Probability of {as_text(target_class)}", outputs(rules, "probability", target_class)
    elif rules.is_numeric:
        ends = [(f"90% interval, {end}", outputs(rules, end, None), "number") for end in ("lower", "upper")]
        return [("Prediction", predictions, "number"), *ends]
    else:
        heading, chances = "Probability", [max(rule.probabilities) for rule in rules.rules]
    return [("Prediction", predictions, "text"), (heading, chances, "share")]


def _write_rules(sheet: _Sheet, rules: RuleList, results: Results) -> None:
    notes = ["A row takes the first rule whose conditions it meets. Editing the conditions here changes no formula."]
    notes += cautions(rules)
    sheet.put(0, 0, f"Rules for {rules.target.name}", "title")
    sheet.put(1, 0, " ".join(notes), "note")
    sheet.put(
        2,
        0,
        "To apply them, paste rows under the yellow headings of the sheet Predict, or over them with your own.",
        "note",
    )
    last = len(rules.rules)
    table: Results = [
        ("Rule", range(1, last + 1), "number"),
        ("", [keyword(i, last) for i in range(last)], "text"),
        ("Conditions", ["\nAND ".join(c.text for c in rule.conditions) for rule in rules.rules], "text"),
        *results,
        ("Training rows", [rule.usage for rule in rules.rules], "number"),
        *(
            (f"Of them {name}", [rule.counts[i] for rule in rules.rules], "number")
            for i, name in enumerate(rules.classes)
        ),
    ]
    for j, (heading, values, style) in enumerate(table):
        sheet.page.set_column(j, j, {0: 6, 1: 9, 2: _WIDE}.get(j, 16))
        sheet.put(_FIRST_RULE - 2, j, heading, "heading")
        for i, value in enumerate(values):
            sheet.put(_FIRST_RULE - 1 + i, j, value, style)
    for i, conditions in enumerate(table[2][1], _FIRST_RULE - 1):  # Not every program fits a row to its text.
        lines = sum(len(line) // _WIDE + 1 for line in conditions.split("\n"))
        sheet.page.set_row(i, min(_LINE * lines + 6, _TALLEST))
    sheet.page.freeze_panes(_FIRST_RULE - 1, 0)
    sheet.page.set_landscape()
    sheet.page.fit_to_pages(1, 0)


class _Steps:
    """Hidden columns, which hold the parts of what is too long for one formula."""

    def __init__(self, first: int) -> None:
        self.first = first
        self.formulas: list[str] = []

    def add(self, formula: str) -> str:
        if _formula.length(formula) > _formula.MAX_LENGTH - 500:
            raise ValueError("A value or a column of codes is too long for Excel's formulas. Shorten it.")
        self.formulas.append(formula)
        return f"${xl_col_to_name(self.first + len(self.formulas) - 1)}{_ROW}"

    def join(self, function: str, terms: Sequence[str]) -> str:
        groups: list[list[str]] = [[]]
        used = 0
        for term in terms:
            size = _formula.length(term) + 6 * term.count(_ROW) + 1
            if groups[-1] and (used + size > _ROOM or len(groups[-1]) == _formula.MAX_ARGUMENTS):
                groups.append([])
                used = 0
            groups[-1].append(term)
            used += size
        if len(groups) == 1:
            return _formula.call(function, terms)
        return self.join(function, [self.add(_formula.call(function, group)) for group in groups])


def _write_predictions(sheet: _Sheet, rules: RuleList, results: Results, n_rows: int | None) -> tuple[str, str]:
    """Results, hidden steps, a narrow gap, then the pasted table. Returns the first and last letters of those two."""
    headings = ["Rule", *(heading for heading, *_ in results), "Problem"]
    steps, named = _Steps(len(headings)), rules.named_values()
    cells = {column: steps.add("") for column in named}  # Filled in once it is known where the table starts.
    faults = [
        f"IF({steps.join('OR', [f'Columns!$C${j + 1}=0', *_formula.wrong_type(column, values, cells[column])])},{j},0)"
        for j, (column, values) in enumerate(named.items(), 1)
    ]
    fault = steps.add(steps.join("MAX", faults or ["0"]))
    number = steps.add(_formula.rule_number(rules, cells, steps.join))
    gap = steps.first + len(steps.formulas)
    end = gap + max(_PASTED_COLUMNS, len(named))
    if end >= _MAX_COLUMNS:
        raise ValueError(f"This list needs more than Excel's {_MAX_COLUMNS:,} columns. Export fewer rules.")
    # The range starts in the gap, so that cutting or deleting pasted cells cannot move it.
    letters = xl_col_to_name(gap), xl_col_to_name(end)
    pasted = f"${letters[0]}{_ROW}:${letters[1]}{_ROW}"
    for j in range(len(named)):
        cell = f"INDEX({pasted},1,Columns!$C${j + 2})"
        steps.formulas[j] = f'IF(Columns!$C${j + 2}=0,"",IF(LEN({cell})=0,"",{cell}))'

    shown = [(f'IF(OR(COUNTA({pasted})=0,{fault}>0),"",{number})', "number")]
    for j, (*_, style) in enumerate(results, 3):
        values = f"Rules!${xl_col_to_name(j)}${_FIRST_RULE}:${xl_col_to_name(j)}${_FIRST_RULE + len(rules.rules) - 1}"
        shown.append((f'IF($A{_ROW}="","",INDEX({values},$A{_ROW}))', "number" if style == "text" else style))
    shown.append(
        (f'IF(OR(COUNTA({pasted})=0,{fault}=0),"",INDEX(Columns!$D$2:$D${len(named) + 2},{fault}))', "problem")
    )
    formulas = [*shown, *((formula, "number") for formula in steps.formulas)]
    if n_rows is None:
        n_rows = min(max(_USUAL_LETTERS // sum(len(formula) for formula, _ in formulas), _FEWEST_ROWS), _USUAL_ROWS)

    for j, heading in enumerate(headings):
        sheet.put(0, j, heading, "heading")
    for j, column in enumerate(named, gap + 1):
        sheet.put(0, j, column.name, "input")
    for i in range(1, n_rows + 1):
        for j, (formula, style) in enumerate(formulas):
            sheet.formula(i, j, formula, style)
    sheet.put(n_rows + 1, 0, f"For more rows, fill columns A to {letters[0]} down from the row above.", "note")
    sheet.page.set_column(0, 0, 6)
    sheet.page.set_column(1, len(headings) - 2, 16)
    sheet.page.set_column(len(headings) - 1, len(headings) - 1, 34)
    sheet.page.set_column(steps.first, gap - 1, None, None, {"hidden": True})
    sheet.page.set_column(gap, gap, 2)
    sheet.page.set_column(gap + 1, end, 16)
    sheet.page.freeze_panes(1, gap + 1)
    sheet.page.set_selection(1, gap + 1, 1, gap + 1)
    return letters


def _write_columns(sheet: _Sheet, rules: RuleList, pasted: tuple[str, str]) -> None:
    """Finds each column among the pasted headings. MATCH would ignore case, and take * and ? for wildcards."""
    headings = "Predict!${}$1:${}$1".format(*pasted)
    for j, heading in enumerate(["Column that the rules need", "It must hold", "Position", "Message"]):
        sheet.put(0, j, heading, "heading")
    for i, column in enumerate(rules.columns, 1):
        same, name = f"EXACT({headings},$A{_ROW})", f"$A{_ROW}"
        sheet.put(i, 0, column.name)
        sheet.put(i, 1, _contents(column))
        position = f"SUMPRODUCT({same}*COLUMN({headings}))-COLUMN(Predict!${pasted[0]}$1)+1"
        sheet.formula(i, 2, f"IF(SUMPRODUCT({same}*1)=1,{position},0)")
        sheet.formula(i, 3, f'IF($C{_ROW}=0,"Needs one column headed "&{name},"Column "&{name}&" must hold "&$B{_ROW})')
    sheet.page.set_column(0, 1, 45)
    sheet.page.set_column(2, 3, None, None, {"hidden": True})


def _contents(column: Column) -> str:
    if column.kind == "categorical":
        return "TRUE or FALSE" if column.form == "boolean" else "text, spelt as in training"
    by_form = {"clock": "times of day", "utc": "dates, in UTC", "rescaled": "numbers, normalized as in training"}
    return by_form.get(column.form, "dates" if column.kind == "time" else "numbers")
