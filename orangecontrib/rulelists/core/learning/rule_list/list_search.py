"""Fits the default rule list, and estimates the outcomes of written rules with the teacher model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.base import check_cutoff_class
from ...model.class_target import ClassTarget
from ...model.conditions import Conditions
from ...rule_list import RuleList
from ...runtime import compiling
from ...runtime.job import Job
from ..counting.list_building import Partition, rule_list
from ..counting.written_rules import RuleCounter, RuleMatcher, read_first_rules
from ..training.checked_fit import FitResult
from ..training.events import set_event
from ..training.training_table import ClassGroups, TrainingTable
from .list_settings import ListSettings


class ListSearch(ListSettings):
    weighs_classes = True

    def fit(self, training: TrainingTable, job: Job) -> FitResult:
        event = set_event(training, self.target_class, self.times, self.main_time)
        flagged_class = self.target_class if event is None else event
        check_cutoff_class(flagged_class, self.cutoff)
        groups = ClassGroups.of(training, self.target_class, self.balanced)
        written = read_first_rules(self.first_rules, self.max_rules, training)
        if written:
            partition = self._with_first_rules(written, training, groups, job)
            method = "written"
        else:
            partition = self.learn(training, np.ones(len(training.y), bool), groups, job)
            method = "concise" if self.concise else "search"
        rules = rule_list(partition, training, groups, method)
        rules = replace(rules, could_be_chance=partition.could_be_chance, stopped_at_limit=partition.stopped_at_limit)
        rules = rules.with_cutoff(flagged_class, self.cutoff)
        if training.class_weights is not None:
            rules = _with_weighted_counts(rules)
        return FitResult(rules, partition.signal, partition.needs_detail)

    def learn(self, training: TrainingTable, rows: np.ndarray, groups: ClassGroups, job: Job) -> Partition:
        """Learns rules for the training rows that the mask `rows` marks."""
        if self.max_rules == 0 or not rows.any():
            return Partition.with_no_rules(int(rows.sum()))
        # The import waits until now, as numba is slow to import, and importing a kernel compiles it.
        compiling.load(compiling.SEARCH, job)
        from .list_fitting import learn_rules

        # A target class makes a falling list, but the choice of the event does not.
        settings = replace(self, target_class=None) if training.survival else self
        return learn_rules(settings, training, rows, groups, job)

    def _with_first_rules(
        self, rules: Sequence[Conditions], training: TrainingTable, groups: ClassGroups, job: Job
    ) -> Partition:
        """The written rules, and under them what the search learns from the rows that they leave."""
        counter = RuleCounter(training)
        written = counter.partition(rules)
        n_written = written.n_written
        rule_of_row = written.rule_of_row
        for position in np.flatnonzero(np.bincount(rule_of_row, minlength=n_written + 1)[:-1] == 0):
            training.note(f"Rule {position + 1} takes no training rows, so its prediction has no support.")
        # The search has a teacher of its own, for the remaining rows alone. This one speaks for the whole list.
        estimator = None if self.concise else RuleEstimator(counter, groups, self.negations, job)

        most = None if self.max_rules is None else self.max_rules - n_written
        below = replace(self, max_rules=most, min_rules=max(self.min_rules - n_written, 0), first_rules=None)
        learned = below.learn(training, rule_of_row == n_written, groups, job)
        rule_of_row[rule_of_row == n_written] += learned.rule_of_row
        antecedents = written.antecedents + learned.antecedents
        whole = learned._replace(
            antecedents=antecedents,
            rule_of_row=rule_of_row,
            n_written=n_written,
            teacher_estimates=None,
            signal=estimator.signal if estimator else None,
        )
        return estimator.with_estimates(whole) if estimator else whole


def _with_weighted_counts(rules: RuleList) -> RuleList:
    """Moves the class weights into the counts, since a list that keeps them apart is shown as a balanced one."""
    assert isinstance(rules.target, ClassTarget)
    weights = np.array(rules.target.class_weights)
    weighted = tuple(replace(rule, counts=tuple((weights * rule.counts).tolist())) for rule in rules.rules)
    return replace(rules, target=replace(rules.target, class_weights=tuple(np.sign(weights).tolist())), rules=weighted)


class RuleEstimator:
    """Estimates rule probabilities with the teacher model.

    Making one trains a teacher on all of the counter's rows, which is slow. After that, each list is quick.
    """

    def __init__(self, counter: RuleCounter, groups: ClassGroups, negations: bool, job: Job) -> None:
        compiling.load(compiling.SEARCH, job)
        from ..teacher.distillation import Distillation
        from ..teacher.preparation import example_cells, list_recipe, prepare_rows

        training = counter.training
        all_rows = np.ones(len(training.y), bool)
        prepared = prepare_rows(training, all_rows, groups, job, negations=negations, recipe=list_recipe(training))
        self.signal = prepared.signal if prepared else None
        self._taught = None
        if prepared and prepared.teacher:
            n_examples = len(prepared.teacher.examples)
            examples = RuleMatcher(
                lambda name: example_cells(prepared, counter.cells(name), training.weights), n_examples
            )
            self._taught = prepared, examples, Distillation.from_teacher(prepared.teacher, prepared.class_weights)

    def with_estimates(self, partition: Partition) -> Partition:
        """Adds the teacher's estimates to a partition. It stays as it is if the teacher found no signal."""
        rules = [antecedent.conditions for antecedent in partition.antecedents]
        if self._taught is None or not rules:
            return partition
        prepared, examples, _ = self._taught
        estimates = prepared.teacher_estimates(partition.rule_of_row, examples.assign(rules), len(rules) + 1)
        return partition._replace(teacher_estimates=estimates)

    def cost(self, rules: Sequence[Conditions]) -> float:
        """What the default search minimises. With no signal, it is the same for all lists."""
        if self._taught is None:
            return 0.0
        _, examples, distillation = self._taught
        return distillation.cost(examples.assign(rules), sum(condition.size for rule in rules for condition in rule))
