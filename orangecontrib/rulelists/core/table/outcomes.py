"""Reads a column of outcomes, for a fit or for a model that is tested or recalibrated."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .columns import Cells, Column, categorical_column
from .frames import as_array, as_series, first_column, headings_of, library
from .matching import matched


def outcome_series(y: Any) -> pd.Series:
    """Converts one column of outcomes, of any kind. Blank text becomes a missing value."""
    labels = headings_of(y)
    if labels is not None and len(labels) == 1:
        series = first_column(y)
    elif labels is None and (isinstance(y, pd.Series) or library(y) in ("polars", "pyarrow")):
        series = as_series(y)
    elif isinstance(y, pd.api.extensions.ExtensionArray):
        series = as_series(pd.Series(y))
    else:
        array = as_array(y)
        if array.ndim > 1 and array.shape[1:] != (1,):
            raise ValueError(
                f"There are several targets: y should be a 1d array, got shape {array.shape}. Use one at a time."
            )
        series = pd.Series(array.ravel())
    if isinstance(series.dtype, pd.CategoricalDtype):
        return series.cat.remove_categories(list(filter(_is_blank, series.cat.categories)))
    if series.dtype.kind != "O":
        return series
    blanks = list(filter(_is_blank, series.unique()))
    return series.mask(series.isin(blanks)) if blanks else series


def _is_blank(value: object) -> bool:
    return isinstance(value, str) and not value.strip()


def without_blanks(target: Cells) -> Cells:
    """Makes the rows of a class with a blank name missing."""
    blanks = [index for index, value in enumerate(target.values) if _is_blank(value)]
    return replace(target, data=np.where(np.isin(target.data, blanks), -1, target.data)) if blanks else target


def as_outcomes(found: Cells, name: str, classes: Sequence[str]) -> Cells:
    """Reads cells as a model's target. Its `classes`, if it has any, are matched as a feature's categories are."""
    column = categorical_column(name, classes, declared=True) if classes else Column(name, "numeric")
    found = without_blanks(replace(found, column=replace(found.column, form="plain", recipe=None)))
    if found.column.kind == "time" and not classes:  # A date as the target is a number of seconds.
        return Cells(column, found.data)
    try:
        cells = matched(found, column, classes, warn=lambda _: None)
    except ValueError:
        raise ValueError(
            f"The target '{name}' has another type here. Make it {column.kind} (in Orange, with Edit Domain)."
        ) from None
    return cells.in_name_order() if classes else cells


def check_known_classes(target: Cells, classes: Sequence[str]) -> None:
    if unknown := [value for value in target.values if value not in classes]:
        known = ", ".join(f"'{name}'" for name in classes)
        raise ValueError(
            f"The model has no class '{unknown[0]}'. Its classes are {known}. "
            "Spell the classes in the same way (in Orange, with Edit Domain). If it means 'unknown', make it missing."
        )
