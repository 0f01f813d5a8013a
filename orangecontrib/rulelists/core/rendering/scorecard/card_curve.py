"""Computes the plot of a scorecard's risk by total, or its calibration plot.

| The card has | Along the axis | Against it |
| --- | --- | --- |
| One total for a class | The total | That class's probability |
| A total for each class | The probability of one class, or of the predicted one | How often that was the class |
| A numeric target | The prediction | The real value |
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...evaluation.card_case import total_range
from ...evaluation.cutoffs import cutoff_below
from ...evaluation.scored_rows import TRAINING, CardRows
from ...evaluation.tally import share
from ...model.scorecard import BaseScorecard
from .. import text
from .card_sentences import risk_heading

_PROBABILITY_BINS = 10
_NUMBER_BINS = 16
_MOST_TOTALS = 60  # Past this many, neighbouring totals share a bin.
_LEAST_POOLED = 15
_FEWEST_RUNS = 4


class BinnedRows(NamedTuple):
    """Holds rows summed by bin. Each array has an entry for each bin. Those of bins with no target are NaN."""

    name: str
    rows: np.ndarray
    known: np.ndarray  # The rows that have a target.
    places: np.ndarray  # Where they lie along the axis, on average.
    real: np.ndarray  # Their real rate, or their mean.

    def pooled(self) -> list[tuple[float, float, float]]:
        """`known`, `places` and `real` for runs of bins with enough rows, since a rate of two rows shows only luck."""
        least = min(_LEAST_POOLED, self.known.sum() / _FEWEST_RUNS)
        runs = list[list[int]]()
        for index in np.flatnonzero(self.known).tolist():
            if not runs or self.known[runs[-1]].sum() >= least:
                runs.append([])
            runs[-1].append(index)
        if len(runs) > 1 and self.known[runs[-1]].sum() < least / 2:
            runs[-2:] = [runs[-2] + runs[-1]]
        sums = np.array([self.known, self.known * self.places, self.known * self.real])
        return [(known, places / known, real / known) for known, places, real in (sums[:, run].sum(1) for run in runs)]


class Curve(NamedTuple):
    title: str
    x_title: str
    edges: np.ndarray  # Of the bins.
    places: np.ndarray  # Along the axis, for `expected` and `band`.
    expected: np.ndarray
    band: np.ndarray | None  # [place, 2]
    band_name: str
    row_sets: list[BinnedRows]
    is_by_total: bool
    is_numeric: bool
    flagged: tuple[float, float] | None = None  # With a cut-off: its place, and the end of the axis that is flagged.
    passed_over: tuple[float, ...] = ()  # Totals on that side which are not flagged, since published risks can fall.

    @property
    def name(self) -> str:
        return "Risk by total" if self.is_by_total else "Calibration"

    def bin_of(self, places: np.ndarray) -> np.ndarray:
        return _bin_of(self.edges, places)

    def range_text(self, first: int, last: int) -> str:
        """What the bins from `first` to `last` hold."""
        low = self.edges[first]
        high = self.edges[last + 1]
        if self.is_by_total:
            return f"a total of {low + 0.5:.0f}" + (f" to {high - 0.5:.0f}" if high - low > 1 else "")
        return f"{'a prediction' if self.is_numeric else 'a probability'} of {self.y_text(low)} to {self.y_text(high)}"

    def y_text(self, value: float) -> str:
        return text.measure_text(value, self.edges[1] - self.edges[0]) if self.is_numeric else text.percent_text(value)

    def bin_text(self, index: int) -> list[str]:
        said = [text.capitalized(self.range_text(index, index))]
        for rows in self.row_sets:
            real = f", {'mean' if self.is_numeric else 'observed rate'} {self.y_text(rows.real[index])}"
            said.append(f"{rows.name}: {text.counted(rows.rows[index], 'row')}{real if rows.known[index] else ''}")
        return said


def places_of(card: BaseScorecard, totals: np.ndarray, label: int | None) -> np.ndarray:
    """Where each of `totals` lies along the axis. `label` matters only with a total for each class."""
    if card.points_class is not None:
        return totals.astype(float)
    _, values, probabilities, _ = card.outcomes_of_totals(totals)
    if probabilities is None:
        return values
    return np.asarray(probabilities[np.arange(len(values)), values] if label is None else probabilities[:, label])


def case_places(card: BaseScorecard, ends: np.ndarray, label: int | None) -> tuple[float, float] | None:
    """The two ends of the stretch of the axis on which a case lies, from its lowest and highest total."""
    if not card.has_one_total and not np.array_equal(*ends):
        return None
    low, high = places_of(card, ends, label).tolist()
    return low, high


def curve_of(card: BaseScorecard, row_sets: Mapping[str, CardRows], label: int | None = None) -> Curve:
    """Computes the plot.

    With no training rows among `row_sets`, the card's own record stands in for them where it has one.
    """
    if card.points_class is not None:
        curve = _risk_curve(card, row_sets)
        label = card.classes.index(card.points_class)
    elif card.is_numeric:
        curve = _number_curve(card, row_sets)
    else:
        name = "the predicted class" if label is None else text.class_text(card.classes[label])
        ends = np.array([0.0, 1.0])
        edges = np.linspace(0, 1, _PROBABILITY_BINS + 1)
        title = f"Observed rate of {name}"
        curve = Curve(title, f"Probability of {name}", edges, ends, ends, None, "", [], False, False)
    binned = [_binned(name, curve.edges, *_sums(rows, label)) for name, rows in row_sets.items()]
    if TRAINING not in row_sets and card.training.by_total and not card.counts_are_stale:
        totals, rows, hits = np.array(card.training.by_total).T
        binned.insert(0, _binned(TRAINING, curve.edges, totals, rows, rows, hits))
    return _with_cutoff(card, curve._replace(row_sets=binned), label)


def _with_cutoff(card: BaseScorecard, curve: Curve, label: int | None) -> Curve:
    if card.cutoff is None:
        return curve
    flagged = card.classes.index(card.cutoff.class_name)
    if not curve.is_by_total:
        return curve._replace(flagged=(card.cutoff.probability, 1.0) if label == flagged else None)
    is_flagged = card.outcomes_of_totals(curve.places).values == flagged
    if flagged == label:
        stretch = curve.places[is_flagged].min(initial=curve.places[-1] + 1) - 0.5, curve.edges[-1]
    else:
        stretch = curve.places[is_flagged].max(initial=curve.places[0] - 1) + 0.5, curve.edges[0]
    is_inside = (min(stretch) < curve.places) & (curve.places < max(stretch))
    passed_over = tuple(curve.places[is_inside & ~is_flagged].tolist())
    return curve._replace(flagged=(float(stretch[0]), float(stretch[1])), passed_over=passed_over)


def cutoff_at(card: BaseScorecard, curve: Curve, place: float) -> float:
    """The probability that puts the card's cut-off at that place along the axis."""
    if not curve.is_by_total:
        return round(min(max(place, 0), 1), 2)
    probabilities = card.outcomes_of_totals(curve.places).probabilities
    assert probabilities is not None
    rates = probabilities[:, card.classes.index(str(card.flagged_class))]
    # Published risks can fall. The running maximum keeps every total before the line from being flagged.
    if card.flagged_class == card.points_class:
        return cutoff_below(np.maximum.accumulate(rates)[::-1], int((curve.places > place).sum()))
    return cutoff_below(np.maximum.accumulate(rates[::-1])[::-1], int((curve.places < place).sum()))


def _risk_curve(card: BaseScorecard, row_sets: Mapping[str, CardRows]) -> Curve:
    highest = int(max([total_range(card)[1], *(rows.totals.max() for rows in row_sets.values())]))
    lowest = int(total_range(card)[0])
    totals = np.arange(lowest, highest + 1)
    width = (highest - lowest) // _MOST_TOTALS + 1
    _, _, probabilities, band = card.outcomes_of_totals(totals)
    assert probabilities is not None
    edges = np.arange(lowest, highest + width + 1, width) - 0.5
    risks = probabilities[:, card.shown_class()]
    if card.published_risks:
        return Curve(risk_heading(card), "Total", edges, totals, risks, None, "published risks", [], True, False)
    return Curve(risk_heading(card), "Total", edges, totals, risks, band, "95% CI", [], True, False)


def _number_curve(card: BaseScorecard, row_sets: Mapping[str, CardRows]) -> Curve:
    """The axis spans the totals that occur, which are far fewer than those that could."""
    totals = np.concatenate([[], *(rows.totals for rows in row_sets.values())])
    ends = np.array([totals.min(), totals.max()]) if len(totals) > 1 else total_range(card).astype(float)
    if ends[0] == ends[1]:
        ends = ends + np.array([-1, 1]) * (getattr(card.target, "deviation", 0) or 1)
    band = card.outcomes_of_totals(ends).intervals
    places = card.starts[0] + ends
    name = card.target.name
    edges = np.linspace(places[0], places[1], _NUMBER_BINS + 1)
    return Curve(
        f"Observed {name}", f"Predicted {name}", edges, places, places, band, "90% prediction interval", [], False, True
    )


def _sums(rows: CardRows, label: int | None) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each outcome: its place, its rows, those with a target, and their hits or the sum of their targets."""
    tally = rows.tally
    if rows.model.is_numeric:
        real = tally.sums[:, 0] + tally.centre * tally.known
    else:
        real = tally.hits(rows.outcomes.values) if label is None else tally.sums[:, label]
    return places_of(rows.model, rows.totals, label), tally.rows, tally.known, real


def _bin_of(edges: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.asarray(np.searchsorted(edges[1:-1], places, side="right"))


def _binned(
    name: str, edges: np.ndarray, places: np.ndarray, rows: np.ndarray, known: np.ndarray, real: np.ndarray
) -> BinnedRows:
    bins = _bin_of(edges, places)
    rows, known, places, real = (np.bincount(bins, a, len(edges) - 1) for a in (rows, known, places * known, real))
    return BinnedRows(name, rows, known, share(places, known), share(real, known))
