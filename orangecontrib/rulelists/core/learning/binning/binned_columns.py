"""Bins a column. There are at most 64 bins, so that any test of the column is a 64-bit mask.

Bit b of a mask is set if the rows in bin b pass the test. The bin after a column's last holds its missing cells.
"""

from bisect import bisect
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import fdtrc, rel_entr

from ...model.codes import CategoryCode, ThresholdCode
from ...model.conditions import Condition, roundest, roundness
from ...table.columns import Cells, Column
from ..loss.labels import Labels
from ..training.splits import FINE_SPLITS, GRID_SIZES, Splits
from . import kernels

MAX_BINS = 63  # Besides the one for missing cells.
MAX_SHARP_SPLITS = MAX_BINS - 1 - GRID_SIZES[1]
_FEWEST_ROWS = 10
_COMMON_SHARE = 0.002  # Any value with this share of the rows may be named.
_MOST_RARE_VALUES = 500  # The search's time grows with them.
# The values that are left out get a warning if they explain this share of the target's variance, beyond doubt.
_STRONG_SHARE = 0.05
_LARGEST_P = 1e-6


@dataclass(frozen=True)
class BinnedColumn:
    """Describes a column's bins. A numeric column's bins are intervals, in order.

    So are those of an ordered categorical column, whose numbers are the positions of its values.
    Any other categorical column has a bin for each of `values`, and may have one more for all of its other values.
    """

    column: Column
    n_bins: int
    has_missing: bool
    kind_bits: float  # The cost of saying which kind of test is made.
    bits: np.ndarray  # At i, the cost of threshold i, or of a set of i values.
    gaps: np.ndarray  # [threshold, 2]: the training values just below and just above each threshold.
    values: tuple[str, ...] = ()

    @property
    def is_categorical(self) -> bool:
        """Whether its bins have no order."""
        return _is_unordered(self.column)

    @cached_property
    def code_bins(self) -> dict[int, float]:
        """The bins that hold a special code, and nothing else. They are the first or the last."""
        holding = np.argwhere(np.isin(self.gaps, self.column.codes)).tolist() if self.column.codes else []
        return {threshold + side: float(self.gaps[threshold, side]) for threshold, side in holding}

    @cached_property
    def plain_bins(self) -> list[int]:
        """All bins but those of special codes and of missing cells."""
        return [b for b in range(self.n_bins) if b not in self.code_bins]

    @cached_property
    def plain_mask(self) -> int:
        return mask_of(self.plain_bins)

    @property
    def special_bins(self) -> list[int]:
        """The bins of special codes, and that of missing cells if there are any."""
        return [*self.code_bins, *[self.n_bins] * self.has_missing]

    @cached_property
    def thresholds(self) -> np.ndarray:
        """The roundest number in each of the gaps."""
        if self.column.is_ordered:
            return self.gaps[:, 0]
        found = roundest(self.gaps[:, 0], self.gaps[:, 1], self.column, fives=True)
        for code in self.column.codes:
            found[self.gaps[:, 0] == code] = code
        return found

    def onto_sharp_edges(self, mask: int) -> list[int]:
        """The ranges that differ from `mask` by one bin at one end, and there have a threshold off the grid."""
        if self.is_categorical or mask >> self.n_bins:
            return []
        lower_threshold = (mask & -mask).bit_length() - 2
        upper_threshold = mask.bit_length() - 1
        found = []
        for old in (lower_threshold, upper_threshold):
            for new in (old - 1, old + 1):
                bin_between = max(old, new)
                both_exist = min(old, new) >= 0 and bin_between < len(self.bits)
                if both_exist and self.bits[new] > self.bits.min() and mask != 1 << bin_between:
                    found.append(mask ^ (1 << bin_between))
        return found

    def condition(self, mask: int, negated: bool) -> Condition:
        """What a mask says in the user's terms. A `negated` set is written by the values that it leaves out."""
        inside = [b for b in range(self.n_bins) if mask >> b & 1]
        if len(inside) in (0, self.n_bins):
            return Condition(self.column, "present" if inside else "missing")
        if len(inside) == 1 and inside[0] in self.code_bins:
            return Condition.exactly(self.column, self.code_bins[inside[0]])
        if self.column.is_ordered and not self.is_categorical:
            starts = [0, *(int(position) + 1 for position in self.thresholds), len(self.column.values)]
            return Condition(self.column, "in", self.column.values[starts[inside[0]] : starts[inside[-1] + 1]])
        if not self.is_categorical:
            return Condition.between(self.column, self.thresholds, inside[0], inside[-1])
        named = tuple(sorted(value for b, value in enumerate(self.values) if (b in inside) != negated))
        return Condition(self.column, "not in" if negated else "in", named)

    def card_condition(self, mask: int, negated: bool) -> Condition:
        """Does the same for a card. Its lowest and highest ranges do not end at a special code, but leave it out."""
        if not self.code_bins or not mask & self.plain_mask:
            return self.condition(mask, negated)
        for code_bin in self.code_bins:
            nearest = np.clip(code_bin, self.plain_bins[0], self.plain_bins[-1])
            mask |= (mask >> int(nearest) & 1) << code_bin
        return self.condition(mask, negated).without_codes()


def mask_of(bins: Iterable[int]) -> int:
    return sum(1 << b for b in bins)


def _is_unordered(column: Column) -> bool:
    return column.kind == "categorical" and not column.is_ordered


def bin_column(
    cells: Cells, weights: np.ndarray, labels: Labels, negations: bool, n_columns: int
) -> list[tuple[BinnedColumn, np.ndarray]]:
    """The binned column, with each row's bin. `n_columns` is the width of the whole table.

    A column that cannot part any rows gives nothing, and one with more categories than bins gives several.
    `weights` count the rows. Those of `labels` may also allow for how long each row was followed.
    """
    if _is_unordered(cells.column):
        return _bin_categories(cells, weights, labels, negations)
    if cells.column.is_ordered:
        positions = np.array([*map(cells.column.values.index, cells.values), np.nan])
        numbers = Cells(Column(cells.column.name, "numeric"), positions[cells.data])
        return [
            (replace(found, column=cells.column), bins)
            for found, bins in _bin_numbers(numbers, weights, labels, n_columns)
        ]
    return _bin_numbers(cells, weights, labels, n_columns)


def _bin_numbers(
    cells: Cells, weights: np.ndarray, labels: Labels, n_columns: int
) -> list[tuple[BinnedColumn, np.ndarray]]:
    splits = Splits.of(cells, weights)
    has_missing = bool(len(splits.values) and cells.missing.any())
    if not len(splits) and not has_missing:
        return []
    chosen = grid = splits.coded_grid(weights.sum())
    if len(grid) < len(splits):
        # The grid can miss a sharp edge, above all in a tail. Such splits are added, at their full price.
        fine = splits.grid(FINE_SPLITS)
        if len(fine) < len(splits):
            tail = 2 ** np.arange(int(np.log2(len(splits)))) - 1
            fine = np.unique(np.concatenate([grid, fine, tail, len(splits) - 1 - tail]))
        beside_codes = splits.beside_codes()  # Each special code gets a bin of its own.
        fine = np.union1d(fine, beside_codes) if len(beside_codes) else fine
        ranks = splits.intervals(fine, cells.data)
        price = np.log2(len(splits) * n_columns)
        sharp = fine[_sharp_splits(labels, ranks, len(fine), price)]
        chosen = np.unique(np.concatenate([beside_codes, grid, sharp])[: MAX_BINS - 1])
        bin_of_rank = np.append(np.searchsorted(chosen, np.append(fine, len(splits))), len(chosen) + 1)
        bins = bin_of_rank.astype(np.uint8)[ranks]
    else:
        bins = splits.intervals(grid, cells.data).astype(np.uint8)
    code = ThresholdCode(len(splits), len(grid), has_missing)
    is_on_grid = grid.searchsorted(chosen) < grid.searchsorted(chosen, "right")  # This is quicker than isin.
    bits = code.threshold_bits(is_on_grid)
    return [(BinnedColumn(cells.column, len(chosen) + 1, has_missing, code.kind_bits, bits, splits.gaps(chosen)), bins)]


def _sharp_splits(labels: Labels, ranks: np.ndarray, n_splits: int, price: float) -> np.ndarray:
    """Those of a column's splits that save more than `price` bits on their own. `ranks` places rows among them."""
    edges = np.zeros(MAX_SHARP_SPLITS + 2, np.int64)
    running = np.zeros((n_splits + 3, labels.loss.n_statistics))
    n_found = kernels.sharp_splits(*labels.statistics.arrays, ranks, running, price, edges)
    return edges[2 : 2 + n_found] - 1


def _bin_categories(
    cells: Cells, weights: np.ndarray, labels: Labels, negations: bool
) -> list[tuple[BinnedColumn, np.ndarray]]:
    n_values = len(cells.values)
    usage = np.bincount(cells.data + 1, weights, n_values + 1)
    usage, has_missing = usage[1:], bool(usage[0] and n_values)
    if n_values > MAX_BINS:
        can_be_named = values_worth_naming(cells, labels, usage)
    else:
        can_be_named = usage >= (2 if n_values > max(2, usage.sum() / 2) else 0)  # Unique values are likely IDs.
    # The commonest come first, so that renaming or translating the values does not reshuffle the search.
    by_usage = np.argsort(-usage.round(6), kind="stable")
    named = by_usage[can_be_named[by_usage]]
    if (n_values < 2 or not len(named)) and not has_missing:
        return []

    code = CategoryCode(n_values, has_missing, negations)
    bits = np.full(MAX_BINS + 1, np.inf)
    for size in range(1, min(code.largest_set, len(named), MAX_BINS) + 1):
        bits[size] = code.set_bits(size)

    binned = []
    for group in np.array_split(named, 1 if n_values <= MAX_BINS else len(named) // (MAX_BINS - 1) + 1):
        n_bins = len(group) + (len(group) < n_values)
        bin_of_value = np.full(n_values + 1, len(group), np.uint8)
        bin_of_value[group], bin_of_value[-1] = np.arange(len(group)), n_bins  # A missing cell has index -1.
        values = tuple(cells.values[i] for i in group)
        column = BinnedColumn(cells.column, n_bins, has_missing, code.kind_bits, bits, np.zeros(0), values)
        binned.append((column, bin_of_value[cells.data]))
    return binned


def roundness_by_column(columns: Sequence[BinnedColumn]) -> list[np.ndarray]:
    """The rank of each threshold. Columns of one kind are done together, which is many times as quick."""
    ranks = [np.full(len(column.gaps), np.inf) for column in columns]  # Ordered categories are all equally round.
    kinds = [(column.column.kind, column.column.is_whole) if len(column.gaps) else None for column in columns]
    for kind in (("numeric", False), ("numeric", True), ("time", False)):
        if own := [j for j, own_kind in enumerate(kinds) if own_kind == kind]:
            gaps = np.vstack([columns[j].gaps for j in own])
            example = columns[own[0]].column
            together = roundness(roundest(gaps[:, 0], gaps[:, 1], example, fives=True), example)
            for j, part in zip(own, np.split(together, np.cumsum([len(columns[j].gaps) for j in own])), strict=False):
                ranks[j] = part
    return ranks


def rooms(usage: np.ndarray, ranks: np.ndarray, least: float) -> np.ndarray:
    """For each threshold of a numeric column, from the `usage` of its bins and the thresholds' roundness.

    One with less room than `least` is passed over, and so takes none from others.
    """
    if np.isinf(ranks).all():
        return np.ones(len(ranks))
    # A threshold's place in the column is half the share of the rows below it, and half that of the bins.
    share_below = usage.cumsum()[:-1] / max(usage.sum(), 1e-12)
    places = ((share_below + np.arange(1, len(usage)) / len(usage)) / 2).tolist()
    found = [0.0] * len(places)
    rounder_places = [-1.0, 2.0]  # They are kept sorted, between two that are too far off to matter.
    for i in np.argsort(-ranks, kind="stable").tolist():
        above = bisect(rounder_places, places[i])
        found[i] = min(places[i] - rounder_places[above - 1], rounder_places[above] - places[i])
        if found[i] >= least:
            rounder_places.insert(above, places[i])
    return np.array(found)


def values_worth_naming(cells: Cells, labels: Labels, usage: np.ndarray) -> np.ndarray:
    """Marks the common values, and the rare ones whose rows clearly differ. `usage` is the weight of each value."""
    has_rows = usage >= _FEWEST_ROWS
    is_named = has_rows & (usage >= _COMMON_SHARE * usage.sum())
    rare = np.flatnonzero(has_rows & ~is_named)
    if len(rare):
        bits = _bits_saved(cells, labels.as_classes(), rare).round(6)
        best = np.argsort(-bits, kind="stable")[:_MOST_RARE_VALUES]
        is_named[rare[best]] = bits[best] > np.log2(len(usage))  # A value must pay for being picked among so many.
    return np.asarray(is_named)


def _bits_saved(cells: Cells, classes: Labels, values: np.ndarray) -> np.ndarray:
    """For each of `values`, the bits that class shares of its own save on its rows, less the cost of stating them."""
    n_classes = classes.loss.n_outputs
    place = np.full(len(cells.values) + 1, len(values))
    place[values] = np.arange(len(values))
    keys = place[cells.data] * n_classes + classes.strata
    counts = np.bincount(keys, classes.weights, (len(values) + 1) * n_classes).reshape(-1, n_classes)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0) / counts.sum())
    saved = rel_entr(counts, expected).sum(axis=1)[:-1] / np.log(2)
    n_free = (np.count_nonzero(counts[:-1], axis=1) - 1).clip(1)
    return np.asarray(saved - n_free / 2 * np.log2(counts[:-1].sum(axis=1)))


def unnamed_values_note(cells: Cells, labels: Labels, named: Collection[str]) -> str | None:
    """A warning if the values that no condition may name say much about the target, by an analysis of variance."""
    is_unnamed = np.array([value not in named for value in cells.values] + [False])
    rows = is_unnamed[cells.data]
    values = cells.data[rows]
    weights = labels.weights[rows]
    usage = np.bincount(values, weights)
    n_values = np.count_nonzero(usage)
    freedom = len(values) - n_values
    if n_values < 2 or freedom < n_values:
        return None
    in_group = labels.loss.as_two_groups(labels.y).astype(float)
    y = in_group[rows]
    means = np.bincount(values, weights * y) / usage.clip(1e-300)
    within = weights @ (y - means[values]) ** 2 / freedom
    between = usage @ (means - np.average(y, weights=weights)) ** 2 / (n_values - 1)
    rate = np.average(in_group, weights=labels.weights)
    is_strong = (between - within) * (n_values - 1) > _STRONG_SHARE * rate * (1 - rate) * labels.total_weight
    if not is_strong or fdtrc(n_values - 1, freedom, between / max(within, 1e-12)) > _LARGEST_P:
        return None
    return (
        f"Column '{cells.column.name}' is related to the target, but the model cannot use {n_values:,} of its values, "
        "which have few rows each. Merge them into larger groups, or add columns that describe them."
    )
