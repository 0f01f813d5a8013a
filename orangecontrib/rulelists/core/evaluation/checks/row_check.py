"""Checks the outcomes, the weights and the columns of some rows. What cannot be used raises a `ValueError`."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...table.columns import Cells, as_text
from ...table.outcomes import NumericOutcomes, Outcomes
from ...table.raw import RawTable
from .deciding_columns import decides_one_class, deciding_columns
from .odd_numbers import is_wild, target_codes
from .repeated_rows import find_repeats

_BIASING_SHARE = 0.05  # Of the rows, with no outcome.
_HEAVY = 20  # Rows that were merged seldom average this weight, and those of a survey usually do.
_MOST_NAMED = 3
_EFFECT_OF_REPEATS = "Then a model may fit noise, cross-validation is optimistic, and intervals are too narrow."
_ONE_ROW_EACH = "Keep one row for each person or case, and do not oversample."


class Doubt(NamedTuple):
    """Holds one thing that is doubtful about some rows, in whole sentences."""

    finding: str
    effect: str = ""  # Its usual causes, and how it biases the figures. It is empty if the figures hold.
    remedy: str = ""
    is_about_repeats: bool = False

    def __str__(self) -> str:
        return " ".join(filter(None, (self.finding, self.effect, self.remedy)))


def check_not_empty(n_rows: int) -> None:
    if not n_rows:
        raise ValueError("The data has no rows. Check the file, or any filter before this step.")


def check_some_weight(weights: np.ndarray) -> None:
    check_not_empty(len(weights))
    if not weights.any():
        raise ValueError("Every row has weight zero. Give some rows a positive weight.")


def check_rows(
    target: Outcomes | None,
    weights: np.ndarray,
    used: Iterable[Cells],
    features: RawTable,
    metas: RawTable | None = None,
) -> list[Doubt]:
    """Checks the outcomes and the columns. `used` holds the columns that the model reads."""
    if target is None:
        return []
    doubts = outcome_doubts(target, weights)
    if not len(rows := target.usable_rows(weights)):
        return []
    if len(rows) == len(weights):
        return doubts + column_doubts(target, weights, used, features, metas)
    used = (cells.take(rows) for cells in used)
    metas = metas and metas.take(rows)
    return doubts + column_doubts(target.take(rows), weights[rows], used, features.take(rows), metas)


def outcome_doubts(target: Outcomes, weights: np.ndarray) -> list[Doubt]:
    """Finds missing outcomes, and numbers that are probably no outcomes."""
    target.check(weights)
    rows = target.usable_rows(weights)
    if not len(rows):
        return []
    doubts = _missing_outcomes(target, weights)
    if isinstance(target, NumericOutcomes):
        doubts += _odd_numbers(target.column.name, target.data[rows], weights[rows])
    return doubts


def _missing_outcomes(target: Outcomes, weights: np.ndarray) -> list[Doubt]:
    is_left_out = target.missing & (weights > 0)
    n_rows = np.count_nonzero(is_left_out)
    if not n_rows:
        return []
    finding = f"Left out {n_rows:,} row{'' if n_rows == 1 else 's'} with no value of {target.subject}."
    share = weights[is_left_out].sum() / weights.sum()
    if share < _BIASING_SHARE:
        return [Doubt(finding)]
    effect = (
        "If they are unlike the other rows, as lost patients and refused applicants usually are, "
        "the results are biased."
    )
    remedy = "Find the missing outcomes, or use a group or a period in which all are known."
    if target.kind == "categorical" and len(target.values) == 2:
        remedy += " If rows were followed for too short a time, use a time and an event as the two targets."
    return [Doubt(f"{finding} That is {min(share, 0.99):.0%} of the data.", effect, remedy)]


def _odd_numbers(name: str, y: np.ndarray, weights: np.ndarray) -> list[Doubt]:
    doubts = []
    if codes := target_codes(y, weights):
        is_coded = np.isin(y, codes)
        finding = f"The target '{name}' is {' or '.join(map(as_text, codes))} in {np.count_nonzero(is_coded):,} rows."
        effect = "Such a number is often a code for 'unknown'. As an amount, it distorts means and scores."
        doubts.append(Doubt(finding, effect, "If it is a code, make it a missing value."))
        y = y[~is_coded]
        weights = weights[~is_coded]
    if len(wild := y[is_wild(y, weights)]):
        counted = f"{len(wild):,} value{'' if len(wild) == 1 else 's'}"
        finding = f"The target '{name}' has {counted} far from all others, such as {wild[np.abs(wild).argmax()]:g}."
        effect = "Predictions leave them out where they are few, but they distort the scores."
        doubts.append(Doubt(finding, effect, "Check them for errors."))
    return doubts


def weight_doubts(weights: np.ndarray) -> list[Doubt]:
    """Finds weights that are read as counts of rows, but are probably none. All of `weights` are above 0."""
    n_rows = len(weights)
    total = weights.sum()
    if n_rows > 1 and total <= max(1.001, n_rows / 100):
        finding = f"The weights of {n_rows:,} rows sum to {total:.3g}."
        effect = "A weight counts as that many rows, so a model will have few conditions or none, and wide intervals."
        return [Doubt(finding, effect, "Scale the weights to average 1.")]
    if n_rows > 1 and total >= _HEAVY * n_rows:
        effect = "A weight counts as that many rows, so with survey weights a model overfits, and intervals are narrow."
        remedy = (
            "Unless each weight is a count of rows that were really observed, divide the weights by their mean, "
            "so that they average 1."
        )
        return [Doubt(f"The weights average {total / n_rows:,.0f}.", effect, remedy)]
    return []


def column_doubts(
    target: Outcomes, weights: np.ndarray, used: Iterable[Cells], features: RawTable, metas: RawTable | None
) -> list[Doubt]:
    """Finds what gives the outcomes away. All rows must be usable."""
    # Such a column also makes rows look repeated, so nothing can be said about repeats until it is gone.
    used = list(used)
    if leaks := [leak for part in target.parts for leak in _leaks(used, part, weights)]:
        return leaks
    repeats = find_repeats(features, metas, target)
    if repeats.has_copies:
        finding = "Many rows are repeated: they are identical to other rows."
        return [Doubt(finding, _EFFECT_OF_REPEATS, _ONE_ROW_EACH, is_about_repeats=True)]
    if (name := repeats.person_column) is not None:
        finding = f"Rows seem to be repeated: those with the same '{name}' nearly always have the same target."
        remedy = f"{_ONE_ROW_EACH} If that column is known only after the outcome, remove it instead."
        return [Doubt(finding, _EFFECT_OF_REPEATS, remedy, is_about_repeats=True)]
    return []


def _leaks(used: list[Cells], target: Outcomes, weights: np.ndarray) -> list[Doubt]:
    decided = "the target"
    names = deciding_columns(used, target, weights)
    if not names and len(target.values) > 2:
        decided = "one class of the target"
        names = [cells.column.name for cells in used if decides_one_class(cells, target, weights)]
    if not names:
        return []
    quoted = ", ".join(f"'{name}'" for name in names[:_MOST_NAMED])
    subject = f"Column {quoted}" if len(names) == 1 else f"Each of the columns {quoted}"
    effect = "If it is known only after the outcome, like a cause of death, the model will fail on new rows."
    remedy = "Remove that column and learn again, unless it is known at the time of the prediction."
    return [Doubt(f"{subject} nearly decides {decided} by itself.", effect, remedy)]


def order_doubts(X: Any, **by_row: Any) -> list[Doubt]:
    """Finds pandas objects whose index has the labels of `X` in another order."""
    doubts = []
    for name, values in by_row.items():
        if not isinstance(X, pd.DataFrame) or not isinstance(values, pd.Series | pd.DataFrame):
            continue
        if not X.index.equals(values.index) and len(X) == len(values) and values.index.isin(X.index).all():
            effect = "Rows are paired by position, so they may be paired wrongly."
            remedy = f"To pair them by index, pass {name}.loc[X.index]. To pair them by position, pass {name}.values."
            doubts.append(Doubt(f"The index of {name} is in another order than that of X.", effect, remedy))
    return doubts
