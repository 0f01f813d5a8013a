"""Fits a model again on parts of its rows.

The rows are shuffled and dealt into thirds, and each third is left out in turn. No row is drawn twice: its copy would
give away its label when the teacher holds it out.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..core.evaluation.checks.row_check import Doubt, check_rows
from ..core.evaluation.metrics import Scores
from ..core.evaluation.tally import Tally
from ..core.learning.training.checked_fit import Fitted
from ..core.model.base import ConditionModel
from ..core.model.targets import Results
from ..core.rendering.text import survival_target
from ..core.runtime.job import Progress
from ..core.table.columns import Cells
from ..core.table.outcomes import Outcomes
from ..core.table.raw import RawTable, without_data_warnings
from .recurrence import Footprint, matching_thresholds, parts_come_back, stand_ins

N_FOLDS = 3
_MOST_COMPARED_ROWS = 10_000  # Two sets of rows are compared on a sample of so many.
_MOST_STAND_INS_TRIED = 1_000  # In a wider table, only the model's own columns are tried.


class Source(Protocol):
    """A learner with its data. It can be pickled, and so sent to another machine."""

    @property
    def target(self) -> Outcomes: ...

    @property
    def weights(self) -> np.ndarray: ...

    @property
    def metas(self) -> RawTable | None: ...

    @property
    def has_written_parts(self) -> bool:
        """Whether the learner was given rules or items that it must keep."""

    def fit(self, rows: np.ndarray, fixed: dict[str, Any], progress: Progress | None) -> Fitted:
        """Fits some rows. `fixed` holds parameters that replace the learner's own."""

    def fit_all(self, progress: Progress | None) -> tuple[Fitted, RawTable]:
        """The model of all rows, and every column that its learner could choose from."""


class Refit(NamedTuple):
    """How one refit compares with the model of all rows."""

    thresholds: dict[str, list[float]]  # For each column that it uses, its thresholds there.
    matches: list[list[float] | None]  # For each of the model's conditions, as `matching_thresholds` gives them.
    parts: np.ndarray  # For each of the model's rules or items, whether it came back.
    scores: Scores  # On the rows that were left out.
    figures: np.ndarray  # For each row, its number, or its probability of the class that the model reads it by.
    agrees: np.ndarray  # For each row, whether it gets the class that the model gives it.


@dataclass(frozen=True)
class Reference:
    """The model of all rows, and what refits are compared on."""

    source: Source
    model: ConditionModel
    seed: int
    usable: np.ndarray  # The rows that have a target and a weight.
    compared: np.ndarray  # A sample of those.
    footprint: Footprint  # On that sample.
    predicted: np.ndarray  # For each row, its class, or its number.
    labels: np.ndarray  # For each row, the class whose probability is followed. It is 0 for a number.
    figures: np.ndarray
    scores: Scores  # On the training rows.
    names: list[str]  # Of all columns.
    stand_ins: list[tuple[str, str]]
    spans: dict[str, tuple[float, float]]  # Where most cells of each of the model's numeric columns lie.
    doubts: list[Doubt]  # These bias the held-out scores too.

    @classmethod
    def of(cls, source: Source, seed: int, progress: Progress | None = None) -> Reference:
        (model, raw), features = source.fit_all(progress)  # This also makes every check on the data.
        target = source.target
        if target.kind != model.target.kind:
            raise ValueError("A preprocessor changes the type of the target. Apply it to the data before Stability.")
        weights = source.weights
        usable = target.usable_rows(weights)
        if len(usable) < 2 * N_FOLDS:
            raise ValueError(f"Stability needs at least {2 * N_FOLDS} rows with a target. This data has {len(usable)}.")
        compared = np.sort(np.random.RandomState(seed).permutation(usable)[:_MOST_COMPARED_ROWS])
        used = model.read(raw)
        doubts = check_rows(target, weights, used.values(), features, source.metas)
        cells = {column: found.take(compared) for column, found in used.items()}
        footprint = Footprint.of(model, cells, len(compared))
        result_of_row, results = model.results_for(raw)
        shown = model.shown_class()
        likeliest = results.predictions.reshape(len(results.values), -1).argmax(axis=1)[result_of_row]
        labels = likeliest if shown is None else np.full(len(likeliest), shown)
        is_narrow = len(features.names) <= _MOST_STAND_INS_TRIED
        tried = (features.read(j).take(compared) for j in range(len(features.names))) if is_narrow else cells.values()
        return cls(
            source=source,
            model=model,
            seed=seed,
            usable=usable,
            compared=compared,
            footprint=footprint,
            predicted=model.target.predicted(results)[result_of_row],
            labels=labels,
            figures=_figures(model, results, model.classes)[result_of_row, labels],
            scores=_scores(model, result_of_row, results, source, usable),
            names=list(features.names),
            stand_ins=stand_ins(list(footprint.conditions.values()), tried, weights[compared]),
            spans={column.name: span for column, found in cells.items() if (span := _span(found))},
            doubts=[doubt for doubt in doubts if doubt.effect],
        )

    def split(self, number: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows that a refit learns from, and those left out. Each part gets its share of each class, or range."""
        shuffled = np.random.RandomState([self.seed, number // N_FOLDS]).permutation(self.usable)
        by_target = shuffled[np.argsort(self.source.target.sort_key[shuffled], kind="stable")]
        # Each run of three is dealt in an order of its own, or distinct numbers would give the same thirds every time.
        runs = np.random.RandomState([self.seed, number // N_FOLDS, 1]).rand(len(by_target) // N_FOLDS + 1, N_FOLDS)
        is_left_out = runs.argsort(axis=1).ravel()[: len(by_target)] == number % N_FOLDS
        return np.sort(by_target[~is_left_out]), np.sort(by_target[is_left_out])

    def refit(self, number: int, progress: Progress | None = None) -> Refit:
        """Fits the model on two thirds of the rows. It depends on the seed and on `number` alone."""
        training, left_out = self.split(number)
        with without_data_warnings():  # The first fit has given them.
            try:
                model, raw = self.source.fit(training, _fixed_parameters(self.model), progress)
            except ValueError as error:
                raise ValueError(
                    f"A refit uses two thirds of the rows, and the learner failed on those. {error}"
                ) from error
            cells = {column: found.take(self.compared) for column, found in model.read(raw).items()}
            result_of_row, results = model.results_for(raw)
        footprint = Footprint.of(model, cells, len(self.compared))
        weights = self.source.weights[self.compared]
        thresholds: dict[str, list[float]] = {}
        for rows in footprint.conditions.values():
            found = {*thresholds.get(rows.column, ()), *(cut.threshold for cut in rows.cuts)}
            thresholds[rows.column] = sorted(at for at in found if not np.isnan(at))
        return Refit(
            thresholds,
            [matching_thresholds(rows, footprint, weights) for rows in self.footprint.conditions.values()],
            parts_come_back(self.footprint, footprint, weights),
            _scores(model, result_of_row, results, self.source, left_out),
            _figures(model, results, self.model.classes)[result_of_row, self.labels],
            model.target.predicted(results)[result_of_row] == self.predicted,
        )


def _fixed_parameters(model: ConditionModel) -> dict[str, Any]:
    """Fewer rows might lead to another event or main time, and then the risks could not be compared.

    The other times are left out. They change no risk, and a refit may have no event by the earliest.
    """
    if target := survival_target(model):
        return target.learner_parameters | {"times": [target.main_time]}
    return {}


def _figures(model: ConditionModel, results: Results, classes: tuple[str, ...]) -> np.ndarray:
    """[result, ·]: the number, or the real rate of each of `classes`. The model may lack some of those."""
    if not classes:
        return results.predictions[:, None]
    rates = np.zeros((len(results.values), len(classes)))
    for name, own in zip(model.classes, model.target.without_balancing(results.predictions).T, strict=True):
        if name in classes:  # A refit with no censored row makes up a name for that class.
            rates[:, classes.index(name)] = own
    return rates


def _scores(model: ConditionModel, taken: np.ndarray, results: Results, source: Source, rows: np.ndarray) -> Scores:
    tally: Tally = Tally.of(model, len(results.values), taken[rows], source.target.take(rows), source.weights[rows])
    return tally.scores(model, results.predictions)


def _span(cells: Cells) -> tuple[float, float] | None:
    """Finds the range of a column.

    It leaves out the thinnest tails, which would squeeze the rest of an axis together.
    """
    if cells.column.kind == "categorical" or not len(finite := cells.data[np.isfinite(cells.data)]):
        return None
    low, high = np.quantile(finite, [0.02, 0.98], method="nearest").tolist()
    return low, high
