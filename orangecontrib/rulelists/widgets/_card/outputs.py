"""What the viewer sends on. An `Evaluation` and what is selected go in, and a learner or annotated rows come out."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cache, partial

import numpy as np
from Orange.data import ContinuousVariable, StringVariable, Table, Variable

from ...core.showing.card_curve import Curve, places_of
from ...core.showing.card_lines import line_groups, line_text
from ...core.showing.card_reasons import N_REASONS, reasons
from ...core.showing.card_rows import ScoredRows
from ...models import ScorecardModel
from .._viewer.outputs import AddedColumn, RowsWithColumns
from .learner import FixedCardLearner


def learner_output(model: ScorecardModel) -> FixedCardLearner:
    return FixedCardLearner(model.scorecard, [model.domain[column.name] for column in model.scorecard.columns])


def on_lines(rows: ScoredRows, names: Collection[str]) -> np.ndarray:
    """Whether each row is on any of the lines with these names."""
    found = np.zeros(len(rows.weights), bool)
    for group in line_groups(rows.card):
        for line in group.lines:
            if line_text(group, line) in names:
                found |= rows.meeting(line.conditions)
    return found


def in_bins(rows: ScoredRows, curve: Curve, label: int | None, first: int, last: int) -> np.ndarray:
    """Whether each row lies in the plot's bins from `first` to `last`."""
    bins = curve.bin_of(places_of(rows.card, rows.totals, label))
    return np.asarray(((first <= bins) & (bins <= last))[rows.outcome_of_row])


def annotated_rows(data: Table, rows: ScoredRows, target: Variable, is_selected: np.ndarray) -> RowsWithColumns:
    """Each row with its total, what that means, and its reasons."""
    card, (of_row, values, probabilities, intervals) = rows.card, rows.outcomes

    def numbers(name: str, decimals: int | None, by_outcome: np.ndarray) -> AddedColumn:
        return ContinuousVariable(name, number_of_decimals=decimals), partial(by_outcome.take, of_row)

    if card.has_one_total:
        added = [numbers("Total", card.decimals, rows.totals)]
    else:
        occurring = np.flatnonzero(card.class_counts)
        added = [numbers(f"Total for {card.classes[label]}", 0, rows.totals[:, label]) for label in occurring]
    added.append((target.copy(compute_value=None, name="Prediction"), partial(values.take, of_row)))
    if probabilities is None:
        assert intervals is not None
        added += [numbers("90% from", None, intervals[:, 0]), numbers("90% to", None, intervals[:, 1])]
    elif (label := card.shown_class()) is None:
        added.append(numbers("Probability", 3, probabilities.max(axis=1)))
    else:
        added.append(numbers(f"Probability of {card.classes[label]}", 3, probabilities[:, label]))
    found = cache(lambda: reasons(card, rows.line_of_row, values[of_row]))

    def reason(place: int) -> Callable[[], np.ndarray]:
        return lambda: found()[:, place]

    added += [(StringVariable(f"Reason {place + 1}"), reason(place)) for place in range(N_REASONS)]
    return RowsWithColumns(data, added, is_selected)
