"""Holds what was done to a model after it was learned, and writes those facts as sentences."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

PointsSource = Literal["learned", "published", "edited"]  # Edited points began as published ones.
ClassRates = tuple[tuple[str, float], ...]  # Each class's share of a population, by its name.

POINTS_SENTENCES: dict[PointsSource, str] = {
    "learned": "",
    "published": "The points were typed from a published score.",
    "edited": "The points began as those of a published score, and were then changed.",
}
PUBLISHED_RISKS = "The risks are the published ones."
FITTED_RISKS = "The risks were fitted to your data."


def class_rates(classes: Sequence[str], amounts: np.ndarray) -> ClassRates:
    """Divides each class's amount by the sum of all. A numeric target has no rates."""
    return tuple(sorted(zip(classes, (amounts / amounts.sum()).tolist(), strict=False)))


class Recalibration(NamedTuple):
    """Describes the last fit of the predictions to other rows."""

    n_rows: float
    rates: ClassRates  # Among those rows.
    has_slope: bool
    slope: float = 1.0  # All recalibrations together have multiplied the log odds by this.
    holds_counts: bool = True  # The model's counts are those of these rows, until a list is edited on others.

    def sentences(self, level: str) -> str:
        """`level` names what sets the mean prediction."""
        fitted = f"{level} and slope" if self.has_slope else f"{level} only"
        fitted = fitted if self.rates else "the mean and the intervals"
        said = f"The predictions were recalibrated to {self.n_rows:,.0f} rows ({fitted})."
        return said if self.holds_counts else f"{said} The counts are from the rows of a later edit."


class BaseRate(NamedTuple):
    """Describes the population to which the risks were moved."""

    class_name: str  # The user gave the rate of this class. The others share the rest as they did before.
    rates: ClassRates

    def __str__(self) -> str:
        percent = 100 * dict(self.rates)[self.class_name]
        return f"The risks were moved to a base rate of {percent:.6g}% for {self.class_name}."


class History(NamedTuple):
    """Says where a model's points and risks come from. A base rate always applies after a recalibration."""

    points: PointsSource = "learned"
    has_fitted_risks: bool = False  # The points were typed with no risks, which were then fitted to some rows.
    recalibration: Recalibration | None = None
    base_rate: BaseRate | None = None

    @property
    def is_updated(self) -> bool:
        return self.recalibration is not None or self.base_rate is not None

    def without_risks(self) -> History:
        """Keeps what still holds when the risks are fitted again."""
        return History(self.points)

    def sentences(self, has_published_risks: bool, level: str) -> str:
        parts = (
            POINTS_SENTENCES[self.points],
            has_published_risks and PUBLISHED_RISKS,
            self.has_fitted_risks and FITTED_RISKS,
            self.recalibration and self.recalibration.sentences(level),
            self.base_rate,
        )
        return " ".join(str(part) for part in parts if part)
