"""Reads new values as the column that a model was trained on, or raises an error if they mean something else."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence

import numpy as np

from .columns import Cells, Column, as_text, code_number, loose_spelling, single_precision, truth
from .misreading import garbled_value, misread_text, near_spelling

Warn = Callable[[str], None]
PREPROCESS_ONCE = (
    "Preprocess only the training data, and give the fitted model the new data as it was before: it repeats the "
    "steps itself. A list from JSON cannot, so use Apply Domain with the training data."
)
_FEW_VALUES = 12
_DAY = 86_400


def matched(found: Cells, column: Column, named: Sequence[str], warn: Warn) -> Cells:
    """Reads `found` as `column`. `named` holds the categories that the rules name in it."""
    if column.had_gaps is False and len(found.data) and found.missing.all():
        warn(
            f"Column '{column.name}' is empty here, but had no missing values in training. Check that it was "
            "filled in and read correctly."
        )
    if found.column.kind != column.kind and found.missing.all():  # An empty column has no type of its own.
        return Cells(column, np.full(len(found.data), -1 if column.kind == "categorical" else np.nan))
    _check_making(found.column, column, warn)
    if column.kind == "categorical":
        return _as_categories(found, column, named, warn)
    cells = _as_numbers(found, column)
    _check_zero_one(cells, warn)
    return cells


def codes_by_number(column: Column, named: Sequence[str]) -> dict[float, list[str]]:
    """The categories that each number would stand for, as 1 does for `01`."""
    codes = defaultdict(list)
    for value in dict.fromkeys([*column.values, *named]):
        if (number := code_number(value)) is not None:
            for form in {number, single_precision(number)}:
                codes[form].append(value)
    return dict(codes)


def in_known_spelling(values: Sequence[str], known: Collection[str], name: str, warn: Warn) -> list[str]:
    """Each value as the one `known` value, if any, that differs from it only in case, spaces or Unicode form."""
    if all(value in known for value in values):
        return list(values)
    alike = defaultdict(list)
    for value in known:
        alike[loose_spelling(value)].append(value)
    meanings = [[value] if value in known else alike.get(loose_spelling(value), [value]) for value in values]
    if unclear := next(((value, *fits) for value, fits in zip(values, meanings, strict=True) if len(fits) > 1), None):
        warn(
            f"Column '{name}' has '{unclear[0]}', which could be '{unclear[1]}' or '{unclear[2]}', so it counts as "
            "neither. Spell it as one of them."
        )
    return [fits[0] if len(fits) == 1 else value for value, fits in zip(values, meanings, strict=True)]


def _check_making(found: Column, column: Column, warn: Warn) -> None:
    if (column.form == "rescaled") != (found.form == "rescaled"):
        when = "in training, but not here" if column.form == "rescaled" else "here, but not in training"
        change = f"Column '{column.name}' was normalized {when}"
        if found.recipe is not None:
            raise ValueError(f"{change}, or its numbers were changed in some other way. {PREPROCESS_ONCE}")
        warn(f"{change}, so the model's thresholds may not fit it.")  # A frame cannot say what was done to it.
    elif column.recipe and found.recipe and column.recipe != found.recipe:
        raise ValueError(
            f"Column '{column.name}' was computed in another way here than in training, as happens when each table "
            f"is normalized, discretized or projected on its own. {PREPROCESS_ONCE}"
        )


def _check_zero_one(cells: Cells, warn: Warn) -> None:
    if cells.column.numbers and (is_other := (cells.data != 0) & (cells.data != 1) & ~cells.missing).any():
        warn(
            f"Column '{cells.column.name}' held only 0 and 1 in training, but has {as_text(cells.data[is_other][0])} "
            "here. Such a row meets neither '= 0' nor '= 1'. Check how the column is coded."
        )


def _changed_type(found: Cells, column: Column) -> ValueError:
    cause = misread_text(column.name, found.values) or f"Make it {column.kind} again (in Orange, with Edit Domain)."
    return ValueError(f"Column '{column.name}' was {column.kind} in training, but is {found.column.kind} here. {cause}")


def _as_numbers(found: Cells, column: Column) -> Cells:
    if column.kind == "numeric" and found.values and found.numbered.issuperset(found.values):
        numbers = [float(value if (t := truth(value)) is None else t) for value in found.values]
        return Cells(column, np.array([*numbers, np.nan])[found.data])
    if found.column.kind != column.kind:
        raise _changed_type(found, column)
    if (column.form == "clock") != (found.column.form == "clock") and (
        column.form != "clock" or (np.abs(found.data) > 2 * _DAY).any()
    ):
        then, now = ("times of day", "dates") if column.form == "clock" else ("dates", "times of day")
        raise ValueError(f"Column '{column.name}' held {then} in training, but holds {now} here. Convert it back.")
    return Cells(column, found.data)


def _as_categories(found: Cells, column: Column, named: Sequence[str], warn: Warn) -> Cells:
    known = dict.fromkeys([*column.values, *named])
    if found.column.kind == "time":
        raise _changed_type(found, column)
    if found.column.kind == "numeric":
        numbers, data = np.unique(found.data, return_inverse=True)
        values = [as_text(number) for number in numbers[~np.isnan(numbers)]]
        data = np.where(found.missing, -1, data)
        numbered = set(values)
    else:
        data = found.data
        values = list(found.values)
        numbered = set(found.numbered).difference(known)

    if column.form == "boolean":
        spelt = {True: "True", False: "False"} | {t: value for value in known if (t := truth(value)) is not None}
        values = [value if (t := truth(loose_spelling(value))) is None else spelt[t] for value in values]
        known |= dict.fromkeys(spelt.values())
    elif numbered:
        codes = codes_by_number(column, named)
        values = [_code(value, codes, column) if value in numbered else value for value in values]
        if found.column.kind == "numeric":
            # Beside categories that are words, a stray number is more likely an encoding of them than a new code.
            if not set(values) <= set(known) and any(code_number(value) is None for value in known):
                raise _changed_type(found, column)
            warn(f"Column '{column.name}' was categorical in training. Its numbers are matched to the categories.")

    values = in_known_spelling(values, known, column.name, warn)
    if doubt := _doubt(column, values, named, known):
        warn(doubt)
    return Cells(column, data, values)


def _code(value: str, codes: dict[float, list[str]], column: Column) -> str:
    number = code_number(value)
    first, *others = [value] if number is None else codes.get(number, [value])
    if others:
        raise ValueError(
            f"Column '{column.name}' has the number {value}, which could be the category '{first}' or "
            f"'{others[0]}'. Read the column as text."
        )
    return first


def _doubt(column: Column, values: Sequence[str], named: Sequence[str], known: dict[str, None]) -> str | None:
    new = [value for value in values if value not in known]
    # A column of IDs has millions of new values, so look through those only if a named one is lacking.
    if new and (column.values or not set(named) <= set(values)):
        by_spelling = {near_spelling(value): value for value in new}
        alike = [(name, by_spelling[key]) for name in named if (key := near_spelling(name)) in by_spelling]
        if alike:
            return "The model uses '{}' in column '{name}', but this data has '{}'.".format(*alike[0], name=column.name)
    if garbled := garbled_value([name for name in named if name not in values], new):
        return (
            f"The model uses '{garbled[0]}' in column '{column.name}', but this data has '{garbled[1]}'. "
            "Was the file read in the wrong encoding?"
        )
    if not column.values and named and 1 < len(new) == len(values) <= _FEW_VALUES:  # As for a typed score.
        return f"The model uses '{named[0]}' in column '{column.name}', but this data has only {', '.join(new)}."
    if new and len(new) == len(values) and (column.values or column.form == "boolean"):
        return (
            f"No value of column '{column.name}' was seen in training: this data has '{new[0]}', where training had "
            f"'{next(iter(known))}'. If they mean the same, rename them (in Orange, with Edit Domain)."
        )
    return None
