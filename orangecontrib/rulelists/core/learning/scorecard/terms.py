"""Holds the examples to which a card is fitted, and its terms, which are items that have no points yet.

Unless an item gives it points of its own, a missing value or a special code counts as an average value of its column.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product

import numpy as np

from ...model.conditions import Condition, Conditions, special_conditions
from ...runtime.job import Job
from ..counting.list_building import shifts_to_rates
from ..counting.written_rules import RuleCounter, RuleMatcher
from ..loss.labels import training_labels
from ..teacher.ensemble import FOR_CARDS, Recipe
from ..teacher.preparation import example_cells, prepare_rows
from ..training.training_table import ClassGroups
from . import regression
from .regression import Fit, SoftTargets

_MOST_CONDITIONS = 3  # A longer written item would need too many lines for its missing values, and gets none.
_MOST_EXAMPLES = 3_000  # The teacher's first examples are a fair sample, and so many give a mean closely enough.


class CardExamples:
    """Holds the examples to which a card is fitted.

    Making one trains the teacher. If that finds no signal, the examples are the training rows and their labels.
    """

    def __init__(self, counter: RuleCounter, points_class: object, job: Job, recipe: Recipe = FOR_CARDS) -> None:
        self.counter = counter
        training = counter.training
        self.groups = ClassGroups.of(training, points_class)
        all_rows = np.ones(len(training.y), bool)
        self.prepared = prepared = prepare_rows(training, all_rows, self.groups, job, recipe=recipe)
        self._matcher: RuleMatcher = counter
        if prepared and prepared.teacher:
            self.soft, self.bit = SoftTargets.from_teacher(prepared.teacher)
            n_examples = len(prepared.teacher.examples)
            self._matcher = RuleMatcher(
                lambda name: example_cells(prepared, counter.cells(name), training.weights), n_examples
            )
        else:
            self.soft = SoftTargets.from_labels(training_labels(training, all_rows, self.groups)[0])
            self.bit = 1.0

    @property
    def has_teacher(self) -> bool:
        return bool(self.prepared and self.prepared.teacher)

    def at_lower_price(self, divisor: float) -> CardExamples:
        """The same examples, with the price of a condition divided by `divisor`."""
        cheaper = copy(self)
        cheaper.soft = replace(self.soft, weights=divisor * self.soft.weights)
        cheaper.bit = divisor * self.bit
        return cheaper

    def indicators(self, items: Sequence[Conditions]) -> np.ndarray:
        """[item, example]: whether the example meets the item."""
        return np.array(list(map(self._matcher.meeting, items)), bool).reshape(len(items), len(self.soft.weights))


@dataclass(frozen=True)
class Terms:
    examples: CardExamples
    conditions: list[Conditions]  # Written ones come first.
    indicators: np.ndarray  # [term, example]: whether the example meets the term.
    not_averaged: frozenset[Condition]  # These missing values and codes get only the points of the items they meet.

    @classmethod
    def of(cls, examples: CardExamples, conditions: Sequence[Conditions], not_averaged: frozenset[Condition]) -> Terms:
        return cls(examples, list(conditions), examples.indicators(conditions), not_averaged)

    def _averaged(self, condition: Condition) -> list[Condition]:
        """Asks for those missing values and codes of the condition's column that count as average."""
        column = condition.column
        *codes, missing = special_conditions(column)
        present = Condition(column, "present")
        asked = {other for term in self.conditions for other in term if other.column == column}
        if asked <= {missing, present, present.without_codes()} and self.not_averaged.isdisjoint(codes):
            return []  # The average would give every row the same points.
        takes_codes = condition != condition.without_codes()  # A written one may, as `age < 0` does.
        specials = [missing] if takes_codes else [*codes, missing]
        return [special for special in specials if special not in self.not_averaged]

    @cached_property
    def missing_terms(self) -> dict[Conditions, list[int]]:
        """Conditions that ask for a missing value or a code, each with the terms whose average it stands for.

        `age is missing` stands for all terms on age alone. A pair has three: either column is missing, or both are.
        """
        found: dict[Conditions, list[int]] = {}
        for index, term in enumerate(self.conditions):
            if any(condition.is_special for condition in term) or len(term) > _MOST_CONDITIONS:
                continue
            ways = [(condition, *self._averaged(condition)) for condition in term]
            for variant in islice(product(*ways), 1, None):  # The first is the term itself.
                specials = [condition.test for condition in variant if condition.is_special]
                is_rare = len(specials) > 1 and "range" in specials  # Each code with each other would fill the card.
                if variant not in self.conditions and not is_rare:
                    found.setdefault(variant, []).append(index)
        return found

    def _meeting_the_rest(self, missing_term: Conditions) -> np.ndarray:
        """Whether each example meets those of the conditions that ask for neither a missing value nor a code."""
        rest = tuple(condition for condition in missing_term if not condition.is_special)
        return np.asarray(self.examples.indicators([rest])[0])

    @cached_property
    def filled(self) -> np.ndarray:
        """`indicators`, in which such a missing value has the mean of the examples like it that have a value."""
        filled = self.indicators
        for missing_term, terms in self.missing_terms.items():
            asked = [condition for condition in missing_term if condition.is_special]
            if any(condition.test == "missing" and not condition.column.had_gaps for condition in asked):
                continue
            filled = filled.astype(np.float32, copy=False)
            (meets,) = self.examples.indicators([missing_term])
            specials = [(special,) for condition in asked for special in special_conditions(condition.column)]
            is_alike = self._meeting_the_rest(missing_term) & ~self.examples.indicators(specials).any(axis=0)
            weights = self.examples.soft.weights * is_alike
            for term in terms if weights.any() else ():
                filled[term, meets] = np.average(self.indicators[term], weights=weights)
        return filled

    @cached_property
    def merged(self) -> tuple[np.ndarray, SoftTargets]:
        """`filled` and the soft targets, with equal examples as one."""
        return self.examples.soft.merged(self.filled)

    def trimmed(self, most_terms: float, n_kept: int = 0) -> tuple[Terms, Fit]:
        """Drops the terms that are missed least, but none of the first `n_kept`, and fits the rest."""
        terms = self
        while True:
            fitted = regression.fit(*terms.merged)
            if len(terms.conditions) <= most_terms:
                return terms, fitted
            gone = n_kept + int(fitted.losses_without_each()[n_kept:].round(6).argmin())
            conditions = terms.conditions[:gone] + terms.conditions[gone + 1 :]
            terms = replace(terms, conditions=conditions, indicators=np.delete(terms.indicators, gone, axis=0))

    def average_scores(self, coefficients: np.ndarray, intercepts: np.ndarray) -> dict[Conditions, np.ndarray]:
        """For each of `missing_terms`: the scores which, in place of its terms, leave the mean prediction as it is.

        `coefficients` is [score, term], and `intercepts` [score].
        """
        soft = self.examples.soft
        scores = intercepts[:, None] + coefficients @ self.filled
        found = {}
        for missing_term, terms in self.missing_terms.items():
            sample = np.flatnonzero(self._meeting_the_rest(missing_term))
            sample = sample[:_MOST_EXAMPLES] if self.examples.has_teacher else sample
            if not len(sample):
                continue
            weights = soft.weights[sample]
            own_scores = coefficients[:, terms] @ self.filled[terms].take(sample, axis=1)
            average = np.average(own_scores, axis=1, weights=weights)
            if soft.loss.n_outputs > 1:  # Probabilities are not linear in the scores, so the mean is only a start.
                sampled = scores.take(sample, axis=1)  # Indexing would give a layout in which sums are slow.
                rates = np.average(soft.predictions(sampled), axis=1, weights=weights)
                without = soft.predictions(sampled - own_scores + average[:, None])
                shifts = shifts_to_rates(without.T, weights, rates, tolerance=1e-3)
                average += shifts[:1] - shifts[1:] if soft.n_scores == 1 else shifts
            found[missing_term] = average
        return found
