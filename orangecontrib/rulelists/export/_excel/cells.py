"""Takes a column and the address of a pasted cell, and gives formulas that read the cell, or find fault with it.

A pasted cell may be text where a number or a date is meant: Orange saves every cell as text, and copies a missing value
as "?". Nothing here depends on the decimal sign or the order of day and month that the spreadsheet is set to.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from math import sqrt

from ...core.model.base import ConditionModel
from ...core.model.conditions import Conditions
from ...core.table.columns import TRUTHS, Column, code_number, loose_spelling, truth
from .._expressions import Input, cell_type, inputs
from .worksheet import array_literal, call, literal

AddStep = Callable[[str], str]  # Gives a formula a hidden cell, and returns that cell's address.

DAY = 86_400
_EPOCH = 25_569  # 1 January 1970, as a spreadsheet counts days.
# Spreadsheets agree on dates from day 61, in March 1900. Day 100,000 is in 2173, and the last is in 9999.
_FIRST_DAY = 61
_LAST_LIKELY_DAY = 99_999
_LAST_DAY = 2_958_465
_YEARS = (1_800, 2_200)  # As dates, these numbers would all be in 1904 to 1906.
_DAYS_IN_400_YEARS = 146_097
_MOST_SUBSTITUTIONS = 40  # Each is one more nested call, and Excel nests only 64 deep.
_USUAL_SPACES = "\xa0\t\n\r"
_LAST_FOLDED = 0x2FFFF  # No character after this one has another form.
# What keyboards and word processors give, the likeliest first. Each range is of code points, with its end.
_LIKELY = [
    (0x00A1, 0x03FF),  # Latin and Greek: ß, µ, ², ς
    (0x3000, 0x3000),  # The ideographic space
    (0x202F, 0x202F),  # The narrow no-break space
    (0x2009, 0x2009),  # The thin space
    (0xFB00, 0xFB06),  # Ligatures
    (0xFF01, 0xFF9F),  # Full-width and half-width forms
]


@dataclass(frozen=True)
class InputCell:
    """One row's cell of one of the model's columns. The texts are addresses or formulas."""

    source: Input
    pasted: str  # As the user gave it.
    value: str  # As it was read: a number or a time is a number, unless it could not be read.
    folding: Folding
    folded: str  # Its text, after `folding`.
    may_be_question_mark: bool = False  # Whether `value` may still be Orange's "?".

    @property
    def is_missing(self) -> str:
        is_blank = f"LEN({self.value})=0"
        return f'OR({is_blank},EXACT({self.value},"?"))' if self.may_be_question_mark else is_blank

    @property
    def is_filled(self) -> str:
        return f"NOT({self.is_missing})" if self.may_be_question_mark else f"LEN({self.value})>0"

    def faults(self) -> list[str]:
        """Formulas of which one is TRUE if the model would refuse the cell."""
        source = self.source
        kind = cell_type(self.source.column)
        cell = self.value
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

    def is_not_true_or_false(self) -> str | None:
        """For a column of true and false, yes and no, or 0 and 1: a formula that is TRUE for any other value."""
        column = self.source.column
        if column.numbers:
            return f"AND(ISNUMBER({self.value}),N({self.value})<>0,N({self.value})<>1)"
        if column.form == "boolean":
            words = [*TRUTHS[True], *TRUTHS[False]]
        elif column.values and all(truth(value) is not None for value in self.source.known_values):
            words = [value.lower() for value in self.source.known_values]
        else:
            return None
        is_known_word = f"OR(EXACT(LOWER(TRIM({self.folded})),{array_literal(words)}))"
        is_known_number = f"OR({self.value}+0=0,{self.value}+0=1)"
        return f"IF({self.is_missing},FALSE,NOT(IF(ISTEXT({self.value}),{is_known_word},{is_known_number})))"

    def may_be_days(self) -> str | None:
        """For durations: a formula that is TRUE where the number looks like days, as a spreadsheet holds 2:30:00.

        No formula can be sure. The limit lies midway, by ratio, between the largest threshold in seconds and in days.
        """
        largest = max(map(abs, self.source.thresholds), default=0)
        if self.source.column.unit != "seconds" or not largest:
            return None
        limit = max(largest / sqrt(DAY), min(largest / 10, 1))  # Beside ten seconds, a fraction is suspect too.
        return f"AND(N({self.pasted})<>0,ABS(N({self.pasted}))<{literal(float(f'{limit:.3g}'))})"


def sheet_inputs(model: ConditionModel, further: Conditions = ()) -> list[Input]:
    """Gives the model's `inputs`, unless a spreadsheet cannot apply it."""
    for condition in model.conditions:
        if "" in condition.values:
            raise ValueError(
                f"A condition names an empty value of column '{condition.column.name}', which a spreadsheet cannot "
                "tell from a missing value."
            )
    return inputs(model, further)


def cell_in_place(source: Input, address: str, folding: Folding) -> InputCell:
    """For a single formula, which has no room to turn text into numbers and times."""
    return InputCell(
        source, address, address, folding, folding.formula(address), may_be_question_mark="?" not in source.known_values
    )


def cell_in_steps(source: Input, pasted: str, folding: Folding, add: AddStep) -> InputCell:
    """Reads a pasted cell. `pasted` is the address of a cell in which a blank is empty text."""
    if source.column.kind == "categorical":
        value = pasted if "?" in source.known_values else add(f'IF(TRIM({pasted})="?","",{pasted})')
        return InputCell(source, pasted, value, folding, add(folding.formula(value)) if source.loose_names else value)
    text = add(f'IF(ISTEXT({pasted}),TRIM(SUBSTITUTE({pasted},"\xa0"," ")),"")')
    parsed = _time(text, source.column, add) if source.column.kind == "time" else _number(text)
    # What cannot be read stays text, for `faults` to find. Adding 0 turns TRUE and FALSE into 1 and 0.
    value = add(f'IF(ISTEXT({pasted}),IF(OR({text}="",{text}="?"),"",IFERROR({parsed},{text})),{pasted}+0)')
    return InputCell(source, pasted, value, folding, value)


def heading_number(column: Column, columns: tuple[Column, ...]) -> float | None:
    """The number that a spreadsheet makes of a heading such as 2023, unless it could be another of the `columns`."""
    number = None if column.name.isalpha() else code_number(column.name)
    return number if number is not None and [code_number(c.name) for c in columns].count(number) == 1 else None


def _is_none_of(cell: str, numbers: list[float]) -> str:
    return f"ISNA(MATCH({cell},{array_literal(numbers)},0))"


def _is_no_time(number: str, source: Input) -> str:
    """Writes a test for numbers that are not dates.

    A date is just a number of days, so only its size can give away 20200101, 2020 or a time of day.
    """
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
    characters = array_literal("0123456789.+-eE")
    has_no_others = f'SUMPRODUCT(LEN({text})-LEN(SUBSTITUTE({text},{characters},"")))=LEN({text})'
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
        year = digits(text, 1, 4)
        month = digits(text, 6)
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


@dataclass(frozen=True)
class Folding:
    """Lower case, then the substitutions in their order, then no needless spaces."""

    substitutions: tuple[tuple[str, str], ...] = ()
    unfolded: str = ""  # A folded cell that holds one of these characters might be a named category in disguise.

    def formula(self, cell: str) -> str:
        text = f"LOWER({cell})"
        for old, new in self.substitutions:
            text = f"SUBSTITUTE({text},{literal(old)},{literal(new)})"
        return f"TRIM({text})"

    def spellings(self, category: str) -> list[str]:
        """What the formula gives for the category, and for its loose spelling. They are nearly always the same."""
        return list(dict.fromkeys(map(self._folded, (category, loose_spelling(category)))))

    def is_needed(self, cell: str) -> str:
        """A formula that is TRUE where a substitution applies to the cell. It is much shorter than `formula`."""
        printable = array_literal(old for old, _ in self.substitutions if old >= " ")
        holds_one = f"SUMPRODUCT(ISNUMBER(FIND({printable},LOWER({cell})))*1)>0"
        return f"OR({holds_one},LEN(CLEAN({cell}))<LEN({cell}))"

    def changes(self, text: str) -> bool:
        """What `is_needed` gives for a cell with this text."""
        return any(c < " " for c in text) or any(old in text.lower() for old, _ in self.substitutions)

    def _folded(self, text: str) -> str:
        text = text.lower()
        for old, new in self.substitutions:
            text = text.replace(old, new)
        return " ".join(filter(None, text.split(" ")))


def folding(source: Input) -> Folding:
    """Without the substitutions that cannot lead to one of the column's named categories."""
    if not source.loose_names:
        return Folding()
    keys = "".join(source.loose_names)
    in_parts = _decomposed("\0".join(source.loose_names))
    forms = {old: new for old, new in _other_forms().items() if new == " " or _decomposed(new) in in_parts}
    in_names = "".join(source.loose_names.values()).lower()
    likely = (chr(point) for first, last in _LIKELY for point in range(first, last + 1))

    # An accent can be a character of its own, after its letter. Those with most accents must be joined first.
    accented = sorted((c for c in dict.fromkeys(keys) if _decomposed(c) != c), key=lambda c: -len(_decomposed(c)))
    joins = [(_decomposed(letter), letter) for letter in accented]
    singles = [(old, forms[old]) for old in _distinct(_USUAL_SPACES, in_names, likely) if old in forms]
    chosen_joins = joins[: _MOST_SUBSTITUTIONS // 2]
    chosen = dict(singles[: _MOST_SUBSTITUTIONS - len(chosen_joins)] + chosen_joins)

    lone_accents = (accent for parts, _ in joins for accent in parts[1:])
    # What a known category holds is not refused, and a cell cannot hold the control characters.
    allowed = {*chosen, *"".join(source.known_values).lower(), *keys}
    unfolded = (c for c in _distinct(forms, lone_accents) if c not in allowed and c >= " ")
    return Folding(tuple(chosen.items()), "".join(unfolded))


def longest_spelling(source: Input) -> int:
    """No folded cell that is a named category has more UTF-16 units than this, even with a space at each end."""
    return 2 * max(len(_decomposed(key)) for key in source.loose_names) + 2


def _distinct(*groups: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(character for group in groups for character in group))


def _decomposed(text: str) -> str:
    return unicodedata.normalize("NFD", text)


@cache
def _other_forms() -> dict[str, str]:
    """Each character that LOWER leaves as it is but `loose_spelling` does not, with what it becomes."""
    forms = {}
    for character in map(chr, range(1, _LAST_FOLDED + 1)):
        folded = " " if character.isspace() else unicodedata.normalize("NFKC", character).casefold()
        if folded != character == character.lower():
            forms[character] = folded
    return forms
