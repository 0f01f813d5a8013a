"""A column, and the cells that it holds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..pickling import public_home

Kind = Literal["numeric", "categorical", "time"]
# What text and exports must know beyond the kind. It never changes which rows meet a condition.
Form = Literal["plain", "boolean", "utc", "clock", "rescaled"]


@public_home
@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    form: Form = field(default="plain", compare=False)


@dataclass(frozen=True)
class Cells:
    """One column's contents.

    Numbers and times (seconds since 1970, UTC) are float64, NaN where missing.
    Categories are indices into `values`, -1 where missing.
    """

    column: Column
    data: np.ndarray
    values: Sequence[str] = ()

    @property
    def missing(self) -> np.ndarray:
        return self.data < 0 if self.column.kind == "categorical" else np.isnan(self.data)

    def take(self, rows: np.ndarray) -> Cells:
        return Cells(self.column, self.data[rows], self.values)

    def in_name_order(self) -> Cells:
        """Only the values that occur, sorted, so that no result depends on how they were declared."""
        occurs = np.flatnonzero(np.bincount(self.data + 1, minlength=len(self.values) + 1)[1:])
        names = sorted({self.values[i] for i in occurs})
        index = {name: i for i, name in enumerate(names)}
        recode = np.full(len(self.values) + 1, -1, np.int32)
        recode[occurs] = [index[self.values[i]] for i in occurs]
        return Cells(self.column, recode[self.data], names)
