"""The steps with which every taught fit begins: from training rows to a binned table, and from that to a teacher."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..binning.screening import promising_columns
from ..binning.table import BinnedTable, bin_table
from ..loss.labels import Labels
from ..loss.training_labels import training_labels
from ..optimizer.pairs import hidden_pair
from ..optimizer.prices import Prices
from ..runtime.job import Job
from ..training.groups import ClassGroups
from ..training.table import TrainingTable
from .ensemble import FOR_LISTS, Recipe, Teacher, train_teacher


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

    def teacher_estimates(self, rule_of_row: np.ndarray, rule_of_case: np.ndarray, n_rules: int) -> np.ndarray:
        """[rule, class group]: the teacher's probabilities, or how far its mean lies above that of the rule's rows.

        Means are in standard deviations of the target.
        `rule_of_row` is for the training rows. A rule gets NaN if it takes no cases, no rows, or all rows.
        """
        assert self.teacher
        labels, means = self.labels, self.teacher.mean_predictions(rule_of_case, n_rules)
        weights = (labels.weights / np.bincount(self.merged_row))[self.merged_row]
        usage = np.bincount(rule_of_row, weights, n_rules)
        own_means = np.bincount(rule_of_row, weights * labels.y[self.merged_row], n_rules) / usage.clip(1e-300)
        estimates = np.zeros((n_rules, self.n_groups))
        estimates[:, self.present_groups] = labels.loss.relative_to(means, own_means[:, None])
        n_cases = np.bincount(rule_of_case, minlength=n_rules)
        estimates[(usage == 0) | (n_cases == 0) | (np.count_nonzero(usage) == 1)] = np.nan
        return estimates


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
    prices = Prices.of(table.columns, negations, n_screened_out=training.n_columns - len(indices))
    seeds = hidden_pair(table, labels)
    teacher = train_teacher(table, labels, prices, seeds, job, recipe) if taught and not none_stands_out else None
    training.signal = teacher.signal if teacher else None  # For only some rows, `training` is a copy by now.
    class_weights = groups.weights[present_groups]
    return Prepared(
        table, labels, merged_row, len(groups.weights), present_groups, class_weights, prices, seeds, teacher
    )
