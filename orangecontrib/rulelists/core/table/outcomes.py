"""Holds a table's outcomes, and reads them for a fit or for a model that is tested or recalibrated."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.special import xlogy

from .columns import Cells, Column, categorical_column
from .frames import as_array, as_series, first_column, headings_of, library
from .matching import matched

MAX_TARGET = 1e100


class Outcomes(Cells, ABC):
    """Holds the target's cells. There is a subclass for each kind of target."""

    kind: ClassVar[str]  # That of the `Target` which is learned from them.

    @property
    def known(self) -> np.ndarray:
        """Marks the rows that have an outcome."""
        return np.asarray(~self.missing & np.isfinite(self.data))

    @property
    def subject(self) -> str:
        """Names the target in a message."""
        return f"the target '{self.column.name}'"

    @property
    def parts(self) -> list[Any]:
        """The outcomes of each column that makes up the target."""
        return [self]

    @property
    def sort_key(self) -> np.ndarray:
        """Sorting by this puts rows with like outcomes together."""
        return self.data

    @property
    @abstractmethod
    def strata(self) -> np.ndarray:
        """For each row, the group within which rows are sampled: its class, or 0 for all numbers."""

    @property
    @abstractmethod
    def n_events(self) -> int:
        """The number of rows that limits how much can be learned. All outcomes must be known."""

    @abstractmethod
    def uncertainty(self, bins: np.ndarray, weights: np.ndarray) -> float:
        """Measures how much the outcomes still differ within each row's bin. All must be known."""

    def usable_rows(self, weights: np.ndarray) -> np.ndarray:
        return np.flatnonzero(self.known & (weights > 0))

    def check(self, weights: np.ndarray) -> None:
        """Raises `ValueError` for values that cannot be computed with."""


class ClassOutcomes(Outcomes):
    kind = "categorical"

    @property
    def strata(self) -> np.ndarray:
        return self.data.astype(np.intp)

    @property
    def n_events(self) -> int:
        return len(self.data) - int(np.bincount(self.data).max())

    def uncertainty(self, bins: np.ndarray, weights: np.ndarray) -> float:
        """It is the entropy."""
        usage = np.bincount(bins, weights)
        counts = np.bincount(self.strata * len(usage) + bins, weights)
        return float(xlogy(usage, usage).sum() - xlogy(counts, counts).sum())

    def labels_among(self, classes: Sequence[str]) -> np.ndarray:
        """For each row, the index of its class. A class that is not among them gets the next index."""
        labels = [classes.index(value) if value in classes else len(classes) for value in self.values]
        return np.array(labels, int)[self.data]


class NumericOutcomes(Outcomes):
    kind = "numeric"

    @property
    def strata(self) -> np.ndarray:
        return np.zeros(len(self.data), np.intp)

    @property
    def n_events(self) -> int:
        return len(self.data) // 2

    @cached_property
    def _ranks(self) -> np.ndarray:
        return pd.Series(self.data).rank().to_numpy()

    def uncertainty(self, bins: np.ndarray, weights: np.ndarray) -> float:
        """It is the squared error of the ranks."""
        means = np.bincount(bins, weights * self._ranks)[bins] / np.bincount(bins, weights)[bins]
        return float(weights @ (self._ranks - means) ** 2)

    def check(self, weights: np.ndarray) -> None:
        subject = f"The target '{self.column.name}'"
        largest = np.abs(self.data[~self.missing & (weights > 0)]).max(initial=0)
        if np.isinf(largest):
            raise ValueError(f"{subject} has an infinite value. Remove those rows, or make the value missing.")
        if largest > MAX_TARGET or 0 < largest < 1 / MAX_TARGET:
            limits = f"{1 / MAX_TARGET:g} to {MAX_TARGET:g}"
            raise ValueError(f"{subject} reaches {largest:.3g}, outside the limits of {limits}. Rescale it.")


def outcomes_of(cells: Cells) -> Outcomes:
    """Takes a column as the target. The rows of a class with a blank name become missing."""
    if cells.column.kind != "categorical":
        return NumericOutcomes(**vars(cells))
    if blanks := [index for index, value in enumerate(cells.values) if _is_blank(value)]:
        cells = replace(cells, data=np.where(np.isin(cells.data, blanks), -1, cells.data))
    return ClassOutcomes(**vars(cells))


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


def as_outcomes(found: Cells, name: str, classes: Sequence[str]) -> Outcomes:
    """Reads cells as a model's target. Its `classes`, if it has any, are matched as a feature's categories are."""
    column = categorical_column(name, classes, declared=True) if classes else Column(name, "numeric")
    found = outcomes_of(replace(found, column=replace(found.column, form="plain", recipe=None)))
    if found.column.kind == "time" and not classes:  # A date as the target is a number of seconds.
        return NumericOutcomes(column, found.data)
    try:
        cells = matched(found, column, classes, warn=lambda _: None)
    except ValueError:
        raise ValueError(
            f"The target '{name}' has another type here. Make it {column.kind} (in Orange, with Edit Domain)."
        ) from None
    return outcomes_of(cells.in_name_order() if classes else cells)


def check_known_classes(target: Outcomes, classes: Sequence[str]) -> None:
    if unknown := [value for value in target.values if value not in classes]:
        known = ", ".join(f"'{name}'" for name in classes)
        raise ValueError(
            f"The model has no class '{unknown[0]}'. Its classes are {known}. "
            "Spell the classes in the same way (in Orange, with Edit Domain). If it means 'unknown', make it missing."
        )
