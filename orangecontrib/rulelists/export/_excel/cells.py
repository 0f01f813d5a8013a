"""Takes a column and the address of a pasted cell, and gives formulas that read the cell, or find fault with it.

A pasted cell may be text where a number or a date is meant: Orange saves every cell as text, and copies a gap as "?".
Nothing here depends on the decimal sign or the order of day and month that the spreadsheet is set to.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

from ...core.table.columns import Column
from ...core.table.spelling import code_number
from .._expressions import Input, cell_type
from .spelling import Folding
from .syntax import call, literal

AddStep = Callable[[str], str]  # Gives a formula a hidden cell, and returns that cell's address.

DAY = 86_400
_EPOCH = 25_569  # 1 January 1970, as a spreadsheet counts days.
# Spreadsheets agree on dates from day 61, in March 1900. Day 100,000 is in 2173, and the last is in 9999.
_FIRST_DAY, _LAST_LIKELY_DAY, _LAST_DAY = 61, 99_999, 2_958_465
_YEARS = (1_800, 2_200)  # As dates, these numbers would all be in 1904 to 1906.
_DAYS_IN_400_YEARS = 146_097


@dataclass(frozen=True)
class Cell:
    """One row's cell of one of the model's columns. The texts are addresses or formulas."""

    source: Input
    pasted: str  # As the user gave it.
    value: str  # As it was read: a number or a time is a number, unless it could not be read.
    folding: Folding
    folded: str  # Its text, after `folding`.
    gap_mark: bool = False  # Whether `value` may still be Orange's "?".

    @property
    def is_gap(self) -> str:
        is_blank = f"LEN({self.value})=0"
        return f'OR({is_blank},EXACT({self.value},"?"))' if self.gap_mark else is_blank

    @property
    def is_filled(self) -> str:
        return f"NOT({self.is_gap})" if self.gap_mark else f"LEN({self.value})>0"

    def faults(self) -> list[str]:
        """Formulas of which one is TRUE if the model would refuse the cell."""
        source, kind, cell = self.source, cell_type(self.source.column), self.value
        if kind in ("number", "time"):  # Excel would rank any text above any number, with no error.
            not_a_number = f"AND({self.is_filled},NOT(ISNUMBER({cell})))"
            if kind == "number":
                return [not_a_number]
            return [not_a_number, f"AND(ISNUMBER({self.pasted}),{_is_no_time(f'N({self.pasted})', source)})"]
        if kind == "truth":
            return []
        ambiguous = source.ambiguous_numbers
        if source.holds_only_codes:
            return [f"IF(ISNUMBER({cell}),NOT({_is_none_of(cell, ambiguous)}),FALSE)"] if ambiguous else []
        # Excel turns a category such as 1-2 into a date as it is pasted, so an unknown number is a damaged category.
        codes = [number for number in source.code_numbers if number not in ambiguous]
        return [f"IF(ISNUMBER({cell}),{_is_none_of(cell, codes)},FALSE)" if codes else f"ISNUMBER({cell})"]

    def may_be_days(self) -> str | None:
        """For durations: a formula that is TRUE where the number looks like days, as a spreadsheet holds 2:30:00.

        No formula can be sure. The limit lies midway, by ratio, between the largest threshold in seconds and in days.
        """
        largest = max(map(abs, self.source.thresholds), default=0)
        if self.source.column.unit != "seconds" or not largest:
            return None
        limit = max(largest / sqrt(DAY), min(largest / 10, 1))  # Beside ten seconds, a fraction is suspect too.
        return f"AND(N({self.pasted})<>0,ABS(N({self.pasted}))<{literal(float(f'{limit:.3g}'))})"


def cell_in_place(source: Input, address: str, folding: Folding) -> Cell:
    """For a single formula, which has no room to turn text into numbers and times."""
    return Cell(source, address, address, folding, folding.formula(address), gap_mark="?" not in source.known_values)


def cell_in_steps(source: Input, pasted: str, folding: Folding, add: AddStep) -> Cell:
    """`pasted` is the address of a cell in which a blank is empty text."""
    if source.column.kind == "categorical":
        value = pasted if "?" in source.known_values else add(f'IF(TRIM({pasted})="?","",{pasted})')
        return Cell(source, pasted, value, folding, add(folding.formula(value)) if source.loose_names else value)
    text = add(f'IF(ISTEXT({pasted}),TRIM(SUBSTITUTE({pasted},"\xa0"," ")),"")')
    parsed = _time(text, source.column, add) if source.column.kind == "time" else _number(text)
    # What cannot be read stays text, for `faults` to find. Adding 0 turns TRUE and FALSE into 1 and 0.
    value = add(f'IF(ISTEXT({pasted}),IF(OR({text}="",{text}="?"),"",IFERROR({parsed},{text})),{pasted}+0)')
    return Cell(source, pasted, value, folding, value)


def heading_number(column: Column, columns: tuple[Column, ...]) -> float | None:
    """The number that a spreadsheet makes of a heading such as 2023, unless it could be another of the `columns`."""
    number = None if column.name.isalpha() else code_number(column.name)
    return number if number is not None and [code_number(c.name) for c in columns].count(number) == 1 else None


def _is_none_of(cell: str, numbers: list[float]) -> str:
    return f"ISNA(MATCH({cell},{{{','.join(map(literal, numbers))}}},0))"


def _is_no_time(number: str, source: Input) -> str:
    """A date is just a number of days, so only its size can give away 20200101, 2020 or a time of day."""
    if source.column.form == "clock":
        return f"OR({number}<0,{number}>=1)"
    # Dates that are unlikely elsewhere are taken if the model's own thresholds lie there.
    days = [threshold / DAY + _EPOCH for threshold in source.thresholds] or [_EPOCH]
    if max(days) > _LAST_LIKELY_DAY:
        tests = [f"{number}>={_LAST_DAY + 1}"]
    else:  # The last day of all often stands for "never".
        tests = [f"AND({number}>{_LAST_LIKELY_DAY},INT({number})<>{_LAST_DAY})"]
    if min(days) > _YEARS[1]:
        tests += [f"{number}<{_FIRST_DAY}", f"AND({number}>={_YEARS[0]},{number}<={_YEARS[1]})"]
    else:
        tests.append(f"AND({number}>0,{number}<1)")
    return call("OR", tests)


def _number(text: str) -> str:
    """A formula for the number that text such as -1.5e3 spells. It is an error for 1,200, 12% and all else."""
    characters = ",".join(map(literal, "0123456789.+-eE"))
    has_no_others = f'SUMPRODUCT(LEN({text})-LEN(SUBSTITUTE({text},{{{characters}}},"")))=LEN({text})'
    with_local_point = f'SUBSTITUTE({text},".",MID(1/2,2,1))'
    # With an exponent, 1-2 cannot be taken for a date.
    return f'IF({has_no_others},VALUE({with_local_point}&IF(ISNUMBER(SEARCH("e",{text})),"","E0")),NA())'


def _time(text: str, column: Column, add: AddStep) -> str:
    """A formula for the days, in UTC, that text such as 2024-01-31 09:30:00+0100 spells. It is an error for others."""
    has_date = column.form != "clock"
    after_date = f"MID({text},12,99)" if has_date else text
    rest = add(f'SUBSTITUTE({after_date},"Z","+0000")')
    clock = add(f'LEFT({rest},MIN(FIND("+",{rest}&"+"),FIND("-",{rest}&"-"))-1)')
    zone = add(f'SUBSTITUTE(MID({rest},LEN({clock})+1,99),":","")')

    def digits(part: str, start: int, count: int = 2) -> str:
        return f'VALUE("0"&MID({part},{start},{count}))'

    hours, minutes, seconds = (digits(clock, start) for start in (1, 4, 7))
    fraction = f"{digits(clock, 10, 9)}/10^MAX(LEN({clock})-9,0)"
    offset = f'IF(LEFT({zone},1)="-",-1,1)*({digits(zone, 2)}*60+{digits(zone, 4)})'
    days = f"(({hours}*60+{minutes}-{offset})*60+{seconds}+{fraction})/{DAY}"
    checks = [
        f'EXACT({_shape(clock)},LEFT("00:00:00.000000000",LEN({clock})))',
        f"OR(LEN({clock})=5,LEN({clock})>=8{f',LEN({text})=10' if has_date else ''})",
        f'OR({zone}="",EXACT({_shape(f"MID({zone},2,99)")},"0000"))',
        f"{hours}<24,{minutes}<60,{seconds}<60",
    ]
    if has_date:
        year, month = digits(text, 1, 4), digits(text, 6)
        # DATE knows no year before 1900, but the calendar repeats itself every 400 years.
        date = f"DATE(2000+MOD({year},400),{month},{digits(text, 9)})"
        days += f"+{date}+(INT({year}/400)-5)*{_DAYS_IN_400_YEARS}"
        checks += [f'EXACT({_shape(f"LEFT({text},10)")},"0000-00-00")', f"MONTH({date})={month}"]
        checks.append(f'OR(TRIM(MID({text},11,1))="",MID({text},11,1)="T")')
    return f"IF({call('AND', checks)},{days},NA())"


def _shape(text: str) -> str:
    """The text with every digit as 0."""
    for digit in "123456789":
        text = f'SUBSTITUTE({text},"{digit}","0")'
    return text
