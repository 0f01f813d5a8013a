"""Finds the column that a model needs in an Orange table. It is the first of these:

1. The table's column of that name, if it is the one that the model was trained on, or was made alike.
2. The column computed again, from sources that are themselves found in this order.
3. The table's column of that name, unless it is known to mean something else.

Otherwise there is an error that names it.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from Orange.data import Domain, Table, Variable
from Orange.preprocess.transformation import Normalizer

from ..core.table.columns import Cells, Column, as_text
from ..core.table.matching import PREPROCESS_ONCE, Warn, in_known_spelling, matched
from ..core.table.outcomes import Outcomes, as_outcomes
from ..core.table.raw import absent_column, matching_heading
from ..core.table.survival_outcomes import as_survival_outcomes
from . import lineage
from .tables import cells_of, column_of, read_column, survival_variables

_ROWS_FOR_A_SHAPE = 10  # Fewer say nothing of a column's mean and spread.
_LARGEST_NORMALIZED = 3
_ALIKE = 0.5  # The misfit that a fair sample may have, however large it is.


class Finder:
    """Finds a model's columns. `trained` is the model's domain, and `original` the one that its learner was given."""

    def __init__(self, data: Table, trained: Domain, original: Domain, warn: Warn) -> None:
        self._data = data
        self._trained = trained
        self._original = original
        self._warn = warn
        self._arrays: dict[int, np.ndarray] = {}
        self._shared: dict[int, Any] = {}

    def cells(self, column: Column, named: Sequence[str]) -> Cells:
        variable = self._trained[column.name]
        # A list from JSON has a domain of bare columns, and only its own say how they were made.
        wanted = column if variable.compute_value is None else column_of(variable)
        cells = self._find(variable, wanted, named)
        self._check_not_rescaled_twice(variable, column, cells)
        return replace(cells, column=column)

    def outcomes(self, classes: Sequence[str]) -> Outcomes | None:
        """Finds the target, computed as in training. It is None if the data has neither it nor its sources."""
        if pair := survival_variables(self._trained):
            times = self._target_cells(pair[0], ())
            events = self._target_cells(pair[1], classes)
            return as_survival_outcomes(times, events, pair[1].name, classes) if times and events else None
        found = self._target_cells(self._trained.class_var, classes)
        return as_outcomes(found, self._trained.class_var.name, classes) if found else None

    def _target_cells(self, variable: Variable, classes: Sequence[str]) -> Cells | None:
        here = self._here(variable)
        if variable.compute_value is None:  # A model from JSON does not know how its target was computed.
            return None if here is None else read_column(self._data, here)
        try:
            found = self._find(variable, column_of(variable), classes)
        except ValueError:
            if here is None:
                return None
            raise
        # An imputed outcome is no evidence, so it stays missing.
        unknown = -1 if variable.is_discrete else np.nan
        for step in (variable, *lineage.ancestors(variable)):
            if isinstance(step.compute_value, lineage.IMPUTERS):
                with suppress(ValueError):  # The data may hold only the finished target.
                    is_missing = np.isnan(self._array(step.compute_value.variable))
                    found = replace(found, data=np.where(is_missing, unknown, found.data))
        return found

    def _here(self, variable: Variable) -> Variable | None:
        """The table's column of that name, or the one whose heading is only spelt another way."""
        domain = self._data.domain
        if variable.name in domain:
            return domain[variable.name]
        try:
            return domain[matching_heading(variable.name, _names(domain), _names(self._original, self._trained))]
        except ValueError:
            return None

    def _find(self, variable: Variable, wanted: Column, named: Sequence[str]) -> Cells:
        here = self._here(variable)
        if here is variable:
            return read_column(self._data, here)
        if variable.compute_value is None or (here is not None and self._is_ready_made(variable, here)):
            return self._by_name(variable, wanted, named)
        try:
            return cells_of(variable, self._computed(variable))
        except ValueError:
            if here is None:
                raise
            cells = self._by_name(variable, wanted, named)
            if isinstance(variable.compute_value, lineage.IMPUTERS) and cells.missing.any():
                raise
            return cells

    def _is_ready_made(self, variable: Variable, here: Variable) -> bool:
        if lineage.keeps_meaning(variable):  # Doing it again harms nothing, and fills any missing values.
            return bool(variable == here and lineage.recipe(variable) == lineage.recipe(here))
        if made := lineage.recipe(here):
            return made == lineage.recipe(variable)
        # A file keeps no history, so tell from what it holds.
        ancestors = list(lineage.ancestors(variable))
        namesakes = [ancestor for ancestor in ancestors if ancestor.name == variable.name]
        if not namesakes:  # If training changed its sources too, then the ones here are not the true ones.
            return any(a.name in self._trained and self._trained[a.name].compute_value is not None for a in ancestors)
        made_values = set(variable.values if variable.is_discrete else lineage.relabelled(variable).values())
        only_made = made_values.difference(getattr(namesakes[-1], "values", ()))
        return bool(only_made) and not only_made.isdisjoint(_held(read_column(self._data, here)))

    def _by_name(self, variable: Variable, wanted: Column, named: Sequence[str]) -> Cells:
        here = self._here(variable)
        if here is None:
            raise absent_column(variable.name, _names(self._data.domain))
        found = read_column(self._data, here)
        known = {*wanted.values, *named}
        if wanted.recipe and wanted.values and not found.column.recipe:
            held = in_known_spelling(sorted(_held(found)), known, wanted.name, self._warn)
            if new := set(held) - known:
                raise ValueError(
                    f"Column '{wanted.name}' was computed in training, and never had the value '{min(new)}' that it "
                    f"has here. {PREPROCESS_ONCE}"
                )
        changed = None if wanted.recipe else lineage.last_change(here)
        # To rename values that training never had is to repair them.
        if changed is not None and not known.isdisjoint(lineage.relabelled(changed)):
            raise ValueError(
                f"The values of column '{wanted.name}' were recoded here, but not in training. {PREPROCESS_ONCE}"
            )
        return matched(found, wanted, named, self._warn)

    def _computed(self, variable: Variable) -> np.ndarray:
        if not (sources := lineage.sources(variable)):
            return self._computed_blindly(variable)
        if all(self._here(source) is source for source in sources):
            table = self._data
        else:
            numbers, texts = ([s for s in sources if s.is_primitive() == primitive] for primitive in (True, False))
            X, metas = (
                np.array([self._array(source) for source in part], dtype).reshape(len(part), len(self._data)).T
                for part, dtype in ((numbers, float), (texts, object))
            )
            table = Table.from_numpy(Domain(numbers, metas=texts), X, metas=metas)
        return lineage.computed(variable, table, self._shared) if len(table) else np.zeros(0)

    def _computed_blindly(self, variable: Variable) -> np.ndarray:
        """A step that does not name its sources gives missing values, or fails, where they are absent."""
        failure = ValueError(f"The model needs the column '{variable.name}', which cannot be computed from this data.")
        try:
            data = lineage.computed(variable, self._data, self._shared)
        except (LookupError, ValueError) as error:
            raise failure from error
        if len(data) > 1 and cells_of(variable, data).missing.all():
            raise failure
        return data

    def _array(self, source: Variable) -> np.ndarray:
        if id(source) not in self._arrays:
            cells = self._find(source, column_of(source), getattr(source, "values", ()))
            self._arrays[id(source)] = as_stored(cells, source)
        return self._arrays[id(source)]

    def _check_not_rescaled_twice(self, variable: Variable, column: Column, cells: Cells) -> None:
        """Raises an error if the column is already normalized.

        In a file, a normalized column looks like a measured one. Only its numbers can give it away.
        """
        here = self._here(variable)
        upstream = variable.name in self._original and lineage.is_rescaled(self._original[variable.name])
        if not (column.profile and upstream and here is not None and here.is_continuous) or lineage.recipe(here):
            return
        as_given = _misfit(self._data.get_column(here), column.profile)
        noise = 1 / np.sqrt(max(len(self._data), 1))
        if (
            as_given < _ALIKE + 2 * noise
            and _misfit(cells.data, column.profile) > 2 * as_given + noise
            and not self._is_plainly_raw()
        ):
            raise ValueError(
                f"Column '{column.name}' seems to be normalized already, and its original scale is not known. "
                f"{PREPROCESS_ONCE}"
            )

    def _is_plainly_raw(self) -> bool:
        """Whether some column is far too large to have been normalized, which then goes for them all."""
        for variable in self._original.attributes:
            step = getattr(lineage.last_change(variable), "compute_value", None)
            here = self._here(variable)
            if isinstance(step, Normalizer) and here is not None and here.is_continuous:
                numbers = self._data.get_column(here)
                if np.mean(np.abs(numbers) > _LARGEST_NORMALIZED + np.abs(step.transform(numbers))) > 0.5:
                    return True
        return False


def _names(*domains: Domain) -> list[str]:
    return [variable.name for domain in domains for variable in (*domain.variables, *domain.metas)]


def _held(cells: Cells) -> set[str]:
    """The values that occur, as text."""
    present = np.unique(cells.data[~cells.missing])
    return {cells.values[i] for i in present} if cells.column.kind == "categorical" else set(map(as_text, present))


def _misfit(numbers: np.ndarray, profile: Sequence[float]) -> float:
    """How unlike the training column they are: by the share far outside its range, and by their mean and spread."""
    low, high, mean, deviation = profile
    numbers = numbers[np.isfinite(numbers)]
    if not len(numbers) or not deviation:
        return 0.0
    margin = (high - low) / 4
    outside = np.mean((numbers < low - margin) | (numbers > high + margin))
    if len(numbers) < _ROWS_FOR_A_SHAPE or not numbers.std():
        return float(2 * outside)
    distance = abs(numbers.mean() - mean) / deviation + abs(np.log(numbers.std() / deviation))
    return float(2 * outside + distance)


def as_stored(cells: Cells, variable: Variable, unknown: float = np.nan) -> np.ndarray:
    """The cells as a table would hold them under `variable`, with `unknown` for a value that it lacks."""
    if variable.is_string:
        return np.array([*cells.values, ""], object)[cells.data]
    if not variable.is_discrete:
        return cells.data
    index = {value: i for i, value in enumerate(variable.values)}
    return np.array([*(index.get(value, unknown) for value in cells.values), np.nan])[cells.data]
