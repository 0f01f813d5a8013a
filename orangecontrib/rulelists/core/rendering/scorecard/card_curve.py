"""Computes the plot of a scorecard's risk by total, or its calibration plot."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...evaluation.card_case import total_range
from ...evaluation.cutoffs import cutoff_below
from ...evaluation.life_table import LifeTable
from ...evaluation.scored_rows import TRAINING, CardRows
from ...evaluation.weights import share
from ...model.scorecard import BaseScorecard
from ...runtime.parameters import for_kind
from .. import text
from ..axes import Scale
from .card_sentences import risk_heading
from .card_words import totals_text

_PROBABILITY_BINS = 10
_NUMBER_BINS = 16
_MOST_TOTALS = 60  # Past this many, neighbouring totals share a bin.
_LEAST_POOLED = 15
_LEAST_FOLLOWED = 40  # The same for the time to an event. It is more, as some of those rows are censored.
_FEWEST_RUNS = 4
_LOW_TOPS = (0.1, 0.2, 0.5)  # If all risks are low, the axis ends at one of these, so that the curve is not flat.
Mark = tuple[float, float, float]  # Its rows, its place along the axis, and the observed value.


class BinnedRows(NamedTuple):
    """Holds rows summed by bin. Each array has an entry for each bin. Those of bins with no target are NaN."""

    name: str
    rows: np.ndarray
    known: np.ndarray  # The rows that have a target.
    places: np.ndarray  # Where they lie along the axis, on average.
    real: np.ndarray  # Their real rate, or their mean.

    def runs(self, wanted: float = _LEAST_POOLED) -> list[list[int]]:
        """Joins bins into runs with enough rows, since a rate of two rows shows only luck."""
        least = min(wanted, self.known.sum() / _FEWEST_RUNS)
        runs = list[list[int]]()
        for index in np.flatnonzero(self.known).tolist():
            if not runs or self.known[runs[-1]].sum() >= least:
                runs.append([])
            runs[-1].append(index)
        if len(runs) > 1 and self.known[runs[-1]].sum() < least / 2:
            runs[-2:] = [runs[-2] + runs[-1]]
        return runs

    def pooled(self, wanted: float = _LEAST_POOLED) -> list[Mark]:
        """`known`, `places` and `real` for each of the runs."""
        sums = np.array([self.known, self.known * self.places, self.known * self.real])
        by_run = (sums[:, run].sum(1) for run in self.runs(wanted))
        return [(known, places / known, real / known) for known, places, real in by_run]


class Curve(ABC):
    """Holds the plot of a card. There is a subclass for each kind of link."""

    name = "Calibration"
    place_name: str  # What lies along the axis.
    bin_figure = "observed rate"
    y_tick = "{:.0%}"
    is_reversed = False  # The axis runs from right to left, so that a lender's score rises along it.
    x_step = 0  # The least distance between two places, if they are whole numbers.
    title: str
    x_title: str
    edges: np.ndarray  # Of the bins.
    places: np.ndarray  # Along the axis, for `expected` and `band`.
    expected: np.ndarray
    band: np.ndarray | None = None  # [place, 2]
    band_name = ""
    flagged: tuple[float, float] | None = None  # With a cut-off: its place, and the end of the axis that is flagged.
    passed_over: tuple[float, ...] = ()  # Totals on that side which are not flagged, since published risks can fall.

    def __init__(self, card: BaseScorecard, row_sets: Mapping[str, CardRows], label: int | None) -> None:
        """With no training rows among `row_sets`, the card's own record stands in for them where it has one."""
        self.card = card
        self.label = label
        self._lay_out(np.concatenate([[], *(rows.totals.ravel() for rows in row_sets.values())]))
        self.row_sets: list[BinnedRows] = []
        if TRAINING not in row_sets and card.training.by_total and not card.counts_are_stale:
            self._add_record()
        for name, rows in row_sets.items():
            self._add_scored(name, rows)

    def _add_record(self) -> None:
        totals, n_rows, hits = np.array(self.card.training.by_total).T
        self._add_rows(TRAINING, totals, n_rows, n_rows, hits)

    def _add_scored(self, name: str, rows: CardRows) -> None:
        observed = rows.tally.observed(rows.results.values if self.label is None else np.array(self.label))
        self._add_rows(name, self.places_of(rows.totals), rows.tally.rows, rows.tally.known, observed)

    def marks(self, rows: BinnedRows) -> list[Mark]:
        """Gives the observed values to draw for one of `row_sets`."""
        return rows.pooled()

    @abstractmethod
    def _lay_out(self, totals: np.ndarray) -> None:
        """Sets the titles, the bins and the card's own line. `totals` are those that the rows have."""

    @abstractmethod
    def places_of(self, totals: np.ndarray) -> np.ndarray:
        """Finds where each of `totals` lies along the axis."""

    def _add_rows(self, name: str, places: np.ndarray, rows: np.ndarray, known: np.ndarray, real: np.ndarray) -> None:
        bins = self.bin_of(places)
        sums = (np.bincount(bins, values, len(self.edges) - 1) for values in (rows, known, places * known, real))
        rows, known, places, real = sums
        self.row_sets.append(BinnedRows(name, rows, known, share(places, known), share(real, known)))

    def case_places(self, ends: np.ndarray) -> tuple[float, float] | None:
        """Finds the stretch of the axis on which a case lies, from its lowest and highest total."""
        low, high = self.places_of(ends).tolist()
        return low, high

    def cutoff_at(self, place: float) -> float:
        """Finds the probability that puts the card's cut-off at that place along the axis."""
        return round(min(max(place, 0), 1), 2)

    def bin_of(self, places: np.ndarray) -> np.ndarray:
        return np.asarray(np.searchsorted(self.edges[1:-1], places, side="right"))

    def range_text(self, first: int, last: int) -> str:
        """Says what the bins from `first` to `last` hold."""
        return f"a {self.place_name} of {self.y_text(self.edges[first])} to {self.y_text(self.edges[last + 1])}"

    @property
    def observed_name(self) -> str:
        return f"observed {self.card.target.words.observed}"

    @property
    def subject(self) -> str:
        """Names what is observed, for a sentence. A class must have been chosen."""
        assert self.label is not None
        return f"rate of {text.shortened(self.card.target.name)} = {text.shortened(self.card.classes[self.label])}"

    def y_scale(self, values: np.ndarray) -> Scale:
        """Chooses the axis for all `values` that are plotted."""
        return Scale(0.0, next((top for top in _LOW_TOPS if np.nanmax(values) <= top), 1.0))

    def x_text(self, place: float) -> str:
        return self.y_tick.format(place)

    def y_text(self, value: float) -> str:
        return text.rate_text(value)

    def bin_text(self, index: int) -> list[str]:
        said = [text.capitalized(self.range_text(index, index))]
        for rows in self.row_sets:
            real = f", {self.bin_figure} {self.y_text(rows.real[index])}" if np.isfinite(rows.real[index]) else ""
            said.append(f"{rows.name}: {text.counted(rows.rows[index], 'row')}{real}")
        return said


class ClassCurve(Curve):
    """Plots how often a class occurred against its probability. With no `label`, that is the predicted class."""

    place_name = "probability"

    def _lay_out(self, totals: np.ndarray) -> None:
        card = self.card
        name = "the predicted class" if self.label is None else text.class_text(card.classes[self.label])
        self.title = f"Observed rate of {name}"
        self.x_title = f"Probability of {name}"
        self.edges = np.linspace(0, 1, _PROBABILITY_BINS + 1)
        self.places = self.expected = np.array([0.0, 1.0])
        if card.cutoff and card.classes.index(card.cutoff.class_name) == self.label:
            self.flagged = card.cutoff.probability, 1.0

    def places_of(self, totals: np.ndarray) -> np.ndarray:
        return self.card.target.outputs(self.card.results_of(totals), self.label)[1].values

    def case_places(self, ends: np.ndarray) -> tuple[float, float] | None:
        return super().case_places(ends) if np.array_equal(*ends) else None


class RiskCurve(Curve):
    """Plots the risk against the total."""

    x_step = 1
    most_totals = _MOST_TOTALS

    def _lay_out(self, totals: np.ndarray) -> None:
        card = self.card
        lowest, highest = total_range(card).tolist()
        highest = int(totals.max(initial=highest))
        width = (highest - lowest) // self.most_totals + 1
        self.label = card.classes.index(str(card.points_class))
        self.name = f"Risk by {card.scale.name}"
        self.title = risk_heading(card)
        self.x_title = card.scale.heading
        self.is_reversed = card.scale.step < 0
        self.edges = np.arange(lowest, highest + width + 1, width) - 0.5
        self.places = np.arange(lowest, highest + 1)
        results = card.results_of(self.places)
        self.expected = results.predictions[:, card.shown_class()]
        self.band = results.intervals if card.link.has_intervals else None
        self.band_name = "95% CI" if card.link.has_intervals else "published risks"
        if card.cutoff:
            self._place_cutoff(results.values == card.classes.index(card.cutoff.class_name))

    def _place_cutoff(self, is_flagged: np.ndarray) -> None:
        places = self.places
        if self.card.flagged_class == self.card.points_class:
            self.flagged = float(places[is_flagged].min(initial=places[-1] + 1) - 0.5), float(self.edges[-1])
        else:
            self.flagged = float(places[is_flagged].max(initial=places[0] - 1) + 0.5), float(self.edges[0])
        is_inside = (min(self.flagged) < places) & (places < max(self.flagged))
        self.passed_over = tuple(places[is_inside & ~is_flagged].tolist())

    def places_of(self, totals: np.ndarray) -> np.ndarray:
        return totals.astype(float)

    def cutoff_at(self, place: float) -> float:
        card = self.card
        rates = card.link.predictions(self.places)[:, card.classes.index(str(card.flagged_class))]
        # Published risks can fall. The running maximum keeps every total before the line from being flagged.
        if card.flagged_class == card.points_class:
            return cutoff_below(np.maximum.accumulate(rates)[::-1], int((self.places > place).sum()))
        return cutoff_below(np.maximum.accumulate(rates[::-1])[::-1], int((self.places < place).sum()))

    def range_text(self, first: int, last: int) -> str:
        ends = [self.edges[first] + 0.5, self.edges[last + 1] - 0.5]
        return f"a {self.card.scale.name} of {totals_text(self.card, ends)}"

    def x_text(self, place: float) -> str:
        return self.card.scale.text(place)


class HazardCurve(RiskCurve):
    """Plots the risk by the main time against the total. Observed risks are Kaplan-Meier's."""

    bin_figure = "observed risk"
    most_totals = sys.maxsize  # Each total has its own bin, so that a risk group can be selected exactly.

    def __init__(self, card: BaseScorecard, row_sets: Mapping[str, CardRows], label: int | None) -> None:
        self._target: Any = card.target
        self._tables: dict[str, LifeTable] = {}  # Their groups are the bins.
        super().__init__(card, row_sets, label)

    def _add_record(self) -> None:
        """The record has no times, and so no Kaplan-Meier estimates."""
        totals, n_rows = np.array(self.card.training.by_output).T
        self._add_rows(TRAINING, totals, n_rows, 0 * n_rows, 0 * n_rows)

    def _add_scored(self, name: str, rows: CardRows) -> None:
        tally: Any = rows.tally
        is_followed = bool(tally.classified.any())
        self._add_rows(name, self.places_of(rows.totals), tally.rows, tally.known * is_followed, 0 * tally.known)
        if is_followed:
            self._tables[name] = table = tally.life_table.pooled(self.bin_of(rows.totals), len(self.edges) - 1)
            self.row_sets[-1] = self.row_sets[-1]._replace(real=self._observed(table))

    def _observed(self, table: LifeTable) -> np.ndarray:
        return np.asarray(table.observed_risks(self._target.main_time)[0])

    def marks(self, rows: BinnedRows) -> list[Mark]:
        if not (runs := rows.runs(_LEAST_FOLLOWED)):
            return []
        run_of_bin = np.full(len(rows.known), -1)
        for number, run in enumerate(runs):
            run_of_bin[run] = number
        risks = self._observed(self._tables[rows.name].pooled(run_of_bin, len(runs)))
        found = zip(rows.pooled(_LEAST_FOLLOWED), risks.tolist(), strict=True)
        return [(known, place, risk) for (known, place, _), risk in found if np.isfinite(risk)]

    @property
    def observed_name(self) -> str:
        return "Kaplan-Meier estimate"

    @property
    def subject(self) -> str:
        return f"risk by {self._target.time_text()} (Kaplan-Meier)"


class AmountCurve(Curve):
    """Plots the observed number against the predicted one."""

    place_name = "prediction"
    bin_figure = "mean"
    y_tick = "{:,.10g}"
    band_name = "90% prediction interval"

    def _lay_out(self, totals: np.ndarray) -> None:
        """The axis spans the totals that occur, which are far fewer than those that could."""
        card: Any = self.card
        ends = np.array([totals.min(), totals.max()]) if len(totals) > 1 else total_range(card).astype(float)
        if ends[0] == ends[1]:
            ends = ends + np.array([-1, 1]) * (card.target.deviation or 1)
        self.title = f"Observed {card.target.name}"
        self.x_title = f"Predicted {card.target.name}"
        self.places = self.expected = card.starts[0] + ends
        self.edges = np.linspace(self.places[0], self.places[1], _NUMBER_BINS + 1)
        self.band = card.link.intervals(ends)

    def places_of(self, totals: np.ndarray) -> np.ndarray:
        return self.card.link.predictions(totals)

    @property
    def subject(self) -> str:
        return f"mean of {text.shortened(self.card.target.name)}"

    def y_scale(self, values: np.ndarray) -> Scale:
        return Scale(float(np.nanmin(values)), float(np.nanmax(values)))

    def y_text(self, value: float) -> str:
        return text.measure_text(value, self.edges[1] - self.edges[0])


def curve_of(card: BaseScorecard, row_sets: Mapping[str, CardRows], label: int | None = None) -> Curve:
    kinds: dict[str, type[Curve]] = {
        "amounts": AmountCurve,
        "points": RiskCurve,
        "classes": ClassCurve,
        "hazards": HazardCurve,
    }
    return for_kind(kinds, card.link.kind, "The plot")(card, row_sets, label)
