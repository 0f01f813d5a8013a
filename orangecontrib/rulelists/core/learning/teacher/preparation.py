"""Bins the training rows and trains a teacher: the first steps of both learners."""

from dataclasses import dataclass

import numpy as np

from ...runtime.job import Job
from ...table.columns import Cells, Column
from ..binning.binned_columns import MAX_BINS
from ..binning.binned_table import BinnedTable, bin_table
from ..binning.redundancy import redundant_columns
from ..binning.screening import promising_columns
from ..loss.labels import Labels, training_labels
from ..optimizer.moves import hidden_pair
from ..optimizer.prices import Prices
from ..training.checked_fit import Signal
from ..training.training_table import ClassGroups, TrainingTable
from .ensemble import FOR_DETAILED_LISTS, FOR_LISTS, FOR_SURVIVAL_LISTS, Recipe, Teacher, train_teacher

_GOLDEN = 0.6180339887498949  # Its multiples, modulo 1, are spread evenly whichever of them are taken.


@dataclass(frozen=True)
class Prepared:
    """Some training rows, binned and with equal ones merged, and what a teacher makes of them."""

    table: BinnedTable
    labels: Labels  # Of the table's rows.
    merged_row: np.ndarray  # For each of the training rows, the table's row that stands for it.
    n_groups: int
    present_groups: np.ndarray  # The class group for which each of the labels' outputs stands.
    class_weights: np.ndarray  # For each output.
    prices: Prices  # The code lengths of conditions.
    seeds: list[np.ndarray]  # The masks of rules about two columns that matter only together.
    teacher: Teacher | None  # None if none was wanted, or there is no signal.
    replaced: dict[Column, Column]  # For each column that was left out, the one that says the same.

    @property
    def signal(self) -> Signal:
        return self.teacher.signal if self.teacher else None

    def teacher_estimates(self, rule_of_row: np.ndarray, rule_of_example: np.ndarray, n_rules: int) -> np.ndarray:
        """[rule, class group]: the teacher's probabilities, or how far its mean lies above that of the rule's rows.

        Means are in standard deviations of the target.
        `rule_of_row` is for the training rows. A rule gets NaN if it takes no examples, no rows, or all rows.
        """
        assert self.teacher
        labels = self.labels
        means = self.teacher.mean_predictions(rule_of_example, n_rules)
        weights = (labels.weights / np.bincount(self.merged_row))[self.merged_row]
        usage = np.bincount(rule_of_row, weights, n_rules)
        own_means = np.bincount(rule_of_row, weights * labels.y[self.merged_row], n_rules) / usage.clip(1e-300)
        estimates = np.zeros((n_rules, self.n_groups))
        estimates[:, self.present_groups] = labels.loss.relative_to(means, own_means[:, None])
        n_examples = np.bincount(rule_of_example, minlength=n_rules)
        estimates[(usage == 0) | (n_examples == 0) | (np.count_nonzero(usage) == 1)] = np.nan
        return estimates


def list_recipe(training: TrainingTable, is_detailed: bool = False) -> Recipe:
    return FOR_DETAILED_LISTS if is_detailed else FOR_SURVIVAL_LISTS if training.survival else FOR_LISTS


def prepare_rows(
    training: TrainingTable,
    chosen: np.ndarray,
    groups: ClassGroups,
    job: Job,
    *,
    taught: bool = True,
    negations: bool = True,
    fewest_columns: int = 0,
    recipe: Recipe = FOR_LISTS,
) -> Prepared | None:
    """For the training rows that the mask `chosen` marks. None if no column can part them, or their labels are equal.

    Of a wide table in which no column stands out, the `fewest_columns` best are still kept.
    """
    job.stage("Reading the columns…", 0.15)
    labels, present_groups = training_labels(training, chosen, groups)
    labels = labels.trimmed() if taught else labels
    training = training if chosen.all() else training.take(chosen)
    # Pure MDL pays for naming a column. The teacher does not, and so must not see columns that were picked by luck.
    indices, none_stands_out = promising_columns(training, labels, taught, fewest_columns, job)
    table, labels, merged_row = bin_table(training, indices, labels, negations, job)
    if not table.columns or labels.y.min() == labels.y.max():
        return None

    job.stage("Looking for a signal…", 0.4)
    redundant = redundant_columns(table, labels, training.named_columns)
    replaced = {table.columns[j].column: table.columns[kept].column for j, kept in redundant.items()}
    table = table.without(redundant) if redundant else table
    prices = Prices.of(table.columns, negations, n_screened_out=training.n_columns - len(indices) + len(redundant))
    seeds = hidden_pair(table, labels)
    is_hopeless = none_stands_out and recipe.needs_signal
    teacher = train_teacher(table, labels, prices, seeds, job, recipe) if taught and not is_hopeless else None
    class_weights = groups.weights[present_groups]
    return Prepared(
        table, labels, merged_row, len(groups.weights), present_groups, class_weights, prices, seeds, teacher, replaced
    )


def example_cells(prepared: Prepared, cells: Cells, weights: np.ndarray) -> Cells:
    """`cells` is a column on the training rows, which have those `weights`."""
    assert prepared.teacher
    examples = prepared.teacher.examples
    column = prepared.replaced.get(cells.column, cells.column)
    own = [j for j, binned in enumerate(examples.columns) if binned.column == column]
    bin_of_row = _joint_bins(prepared.table, own)[prepared.merged_row]
    bin_of_example = _joint_bins(examples, own)

    # The rows are sorted by cell as well, so that the result does not depend on the order in which they came.
    order = np.lexsort((cells.data, bin_of_row))
    running = np.append(0, weights[order].cumsum())
    first, end = (np.searchsorted(bin_of_row[order], bin_of_example, side) for side in ("left", "right"))
    place_in_bin = (np.arange(len(examples)) + 0.5) * _GOLDEN % 1
    drawn = np.searchsorted(running, running[first] + place_in_bin * (running[end] - running[first]), "right") - 1
    return cells.take(order[drawn.clip(first, end - 1).clip(0, len(order) - 1)])


def _joint_bins(table: BinnedTable, own: list[int]) -> np.ndarray:
    """For each row, one number for its bins in the binned columns `own`, which all come from one column of the data.

    A column that was screened out has none of them, and so one bin. One with over 63 categories has several, each with
    bins for some categories and a last bin for all others. There a row's bin is the one that names its category.
    """
    joint = np.zeros(len(table), int)
    for place, j in enumerate(own):
        bins = table.by_column[j, : len(table)].astype(int)
        names_the_cell = bins < len(table.columns[j].values)
        joint = np.where(names_the_cell | (place == 0), place * (MAX_BINS + 1) + bins, joint)
    return joint
