"""Chooses a scorecard's terms from the teacher's soft targets.

The loss is not a sum of squares, but near any prediction it is close to a weighted one. So stepwise regression runs
twice: about the teacher's predictions, and then about those of the card that this gave. The second run also has pairs.
Where the classes can be told apart almost exactly, the approximation is poor, so the exact cost says which run is kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations, compress
from typing import NamedTuple

import numpy as np

from ...model.conditions import Condition
from ...runtime.job import Job
from ..binning.binned_table import BinnedTable
from . import regression
from .candidates import Candidates, Test, find_candidates, promising_pairs
from .ladders import upward_steps
from .regression import Fit, SoftTargets
from .stepwise import Limits, Stepwise

_TURN_PRICE = 3.0  # In conditions: what it costs for a ladder to change direction.
# A pair costs one condition more if it takes over this share of the examples of one of its tests.
_MOST_EXAMPLES = 0.75
_DAMPING = 0.5  # With several classes, the first run starts from this share of the teacher's scores.
_SECOND_RUN_ALLOWANCE = 1.0  # In conditions. It keeps a near tie from making the card unsteady.


class Term(NamedTuple):
    """An item before it has points: one or two tests of binned columns, or the number of a written item."""

    tests: tuple[Test, ...] = ()
    written: int | None = None


class Choice(NamedTuple):
    terms: list[Term]  # Written ones come first. With one total, none of the learned ones needs negative points.
    not_average: frozenset[Condition]  # These missing values and special codes are shown to be other than average.
    is_at_limit: bool  # The choice stopped at the most items allowed.


class _Offer(NamedTuple):
    """All that can be chosen. Each candidate stands for the term in the same position."""

    candidates: Candidates
    terms: list[Term]
    signs: np.ndarray  # For each candidate, the sign that its coefficient must have, or 0.


class _Run(NamedTuple):
    """What one run of stepwise regression chose, fitted exactly."""

    chosen: list[int]
    rough_coefficients: np.ndarray  # [score, chosen]: as stepwise regression had them.
    terms: list[Term]  # The chosen ones, and then those for missing values and special codes.
    fitted: Fit
    scores: np.ndarray  # [score, example]
    cost: float  # The loss plus the prices of the chosen ones.


@dataclass
class Selection:
    examples: BinnedTable
    soft: SoftTargets
    bit: float  # What a bit on the real rows is worth, in conditions.
    n_rows: float  # The weight of the real rows.
    written: np.ndarray  # [written item, example]: whether the example meets it.
    written_filled: np.ndarray  # The same, with a fraction where a missing value or a code counts as average.
    directions: np.ndarray  # For each binned column, 1 or -1 if its points must run that way, or else 0.
    most_items: int
    with_pairs: bool
    job: Job
    _indicators: dict[Term, np.ndarray] = field(default_factory=dict)

    def indicators(self, terms: Sequence[Term]) -> np.ndarray:
        """[term, example]: whether the example meets the term."""
        for term in terms:
            if term not in self._indicators:
                self._indicators[term] = (
                    np.logical_and.reduce([test.passes(self.examples) for test in term.tests])
                    if term.written is None
                    else self.written[term.written]
                )
        return np.array([self._indicators[term] for term in terms], bool).reshape(len(terms), len(self.examples))

    def choose(self, seed_pairs: Sequence[tuple[Test, Test]]) -> Choice:
        soft = self.soft
        singles = find_candidates(self.examples, soft.weights, soft.targets[0], self.bit, self.n_rows)
        terms = [Term((singles.test(candidate),)) for candidate in range(len(singles))]
        offer = _Offer(singles, terms, self.directions[singles.columns] * singles.is_step)
        written = [(Term(written=number), 0.0) for number in range(len(self.written))]
        offer = self._extended(offer, written, self.written_filled)
        forced = list(range(len(singles), len(offer.terms)))
        if self.with_pairs:
            free_seeds = [pair for pair in seed_pairs if not any(self.directions[test.column] for test in pair)]
            offer = self._extended(offer, [(Term(both), 2.0) for pair in free_seeds for both in self._quadrants(*pair)])

        # Nearly certain predictions give most examples no weight. With several classes, the run would then go astray.
        damping = _DAMPING if soft.n_scores > 1 else 1.0
        first = self._run(offer, forced, forced, damping * soft.scores(soft.targets))
        if self.with_pairs:
            offer = self._extended(offer, self._pairs(singles, first))
        second = self._run(offer, forced, first.chosen, first.scores)
        best = first if first.cost < second.cost - _SECOND_RUN_ALLOWANCE else second
        # Beside `a` and `b`, the pair `not a AND not b` says the same as `a AND b`, which might have done alone.
        # No single move gets from the one card to the other, so a third run starts afresh.
        if rivals := self._rival_pairs(offer, best):
            third = self._run(self._extended(offer, rivals), forced, forced, best.scores)
            if third.cost < best.cost and len(third.chosen) < len(best.chosen):
                best = third
        n_chosen = len(best.chosen)
        terms = best.terms[:n_chosen]
        is_special = np.array(list(map(self._is_special, terms)), bool)
        specials = [term.tests[0] for term in compress(terms, is_special)]
        not_average = frozenset(self.examples.columns[j].condition(mask, negated=False) for j, mask in specials)
        if soft.n_scores == 1:
            # The exact fit can just turn a small coefficient round, which would give a ladder a turn that has not paid.
            coefficients = best.fitted.coefficients[0].copy()
            # A special value may rightly be below the average and above the lowest line, and so have either sign.
            coefficients[:n_chosen] *= is_special | (coefficients[:n_chosen] * best.rough_coefficients[0] > 0)
            terms = self._upward(best.terms, coefficients, specials)
        return Choice(terms, not_average, n_chosen >= self.most_items)

    def _extended(self, offer: _Offer, new: Sequence[tuple[Term, float]], filled: np.ndarray | None = None) -> _Offer:
        """Adds terms, each with its price. They are pairs or written items."""
        terms = [term for term, _ in new]
        prices = [price + self._is_mostly_one_test(term) for term, price in new]
        # A pair cannot be written the other way round, so with one total its coefficient must be positive.
        signs = [self.soft.n_scores == 1 and term.written is None for term in terms]
        candidates = offer.candidates.with_indicators(self.indicators(terms) if filled is None else filled, prices)
        return _Offer(candidates, offer.terms + terms, np.append(offer.signs, signs))

    def _is_mostly_one_test(self, term: Term) -> bool:
        """Whether a pair takes most examples of one of its tests, and so hides what that column does alone."""
        if len(term.tests) < 2:
            return False
        both, *alone = self.indicators([term, *(Term((test,)) for test in term.tests)]) @ self.soft.weights
        return bool(both > _MOST_EXAMPLES * min(alone))

    def _run(self, offer: _Offer, forced: list[int], start: list[int], scores: np.ndarray) -> _Run:
        """Goes on from the candidates `start`, with the loss taken as a sum of squares about `scores`."""
        soft = self.soft
        residuals, weights = soft.derivatives(soft.predictions(scores))
        limits = Limits(self.most_items, forced, offer.signs, _TURN_PRICE if soft.n_scores == 1 else 0.0)
        stepwise = Stepwise(offer.candidates, weights / 2, scores + residuals / weights, limits)
        chosen, rough_coefficients = stepwise.choose(start, self.job)
        terms = self._with_special_terms([offer.terms[candidate] for candidate in chosen])
        indicators = self.indicators(terms)
        fitted = regression.fit(*soft.merged(indicators))
        scores = fitted.scores(indicators)
        cost = soft.loss_of(scores) + offer.candidates.prices[chosen].sum()
        return _Run(chosen, rough_coefficients, terms, fitted, scores, cost)

    def _rival_pairs(self, offer: _Offer, run: _Run) -> list[tuple[Term, float]]:
        """Where `run` has a pair and also tests both its columns alone: all pairs of those tests, with their prices."""
        chosen = {offer.terms[candidate].tests: offer.candidates.prices[candidate] for candidate in run.chosen}
        paired = {frozenset(test.column for test in tests) for tests in chosen if len(tests) == 2}
        alone = [(tests[0], price) for tests, price in chosen.items() if len(tests) == 1]
        return [
            (Term(both), price + other_price)
            for (test, price), (other, other_price) in combinations(alone, 2)
            if frozenset((test.column, other.column)) in paired
            for both in self._quadrants(test, other)
        ]

    def _pairs(self, singles: Candidates, run: _Run) -> list[tuple[Term, float]]:
        """Pairs that could explain what `run` has left, each with its price."""
        is_free = self.directions[singles.columns] == 0
        firsts = [candidate for candidate in run.chosen if candidate < len(singles) and is_free[candidate]]
        residuals, weights = self.soft.derivatives(self.soft.predictions(run.scores))
        return [
            (Term(both), float(singles.prices[[first, second]].sum()))
            for first, second in promising_pairs(singles, firsts, is_free, residuals, weights)
            for both in self._quadrants(singles.test(first), singles.test(second))
        ]

    def _quadrants(self, first: Test, second: Test) -> list[tuple[Test, Test]]:
        """The four ways in which two tests can hold or fail."""
        columns = self.examples.columns
        ways = ((one, other) for one in (first, first.negated(columns)) for other in (second, second.negated(columns)))
        return [both for both in ways if all(test.mask for test in both)]

    def _special_tests(self, column: int) -> list[Test]:
        """The tests for each of a column's special codes, and for its missing cells."""
        return [Test(column, 1 << b) for b in self.examples.columns[column].special_bins]

    def _is_special(self, term: Term) -> bool:
        return len(term.tests) == 1 and term.tests[0] in self._special_tests(term.tests[0].column)

    def _with_special_terms(self, terms: list[Term]) -> list[Term]:
        """The missing cells and the codes of each tested column get terms, so that they do not pass for some value."""
        columns = self.examples.columns
        tested = {columns[test.column].column: test.column for term in terms for test in term.tests}
        specials = [Term((test,)) for j in sorted(tested.values()) for test in self._special_tests(j)]
        return list(dict.fromkeys([*terms, *specials]))

    def _upward(self, terms: Sequence[Term], coefficients: np.ndarray, specials: Sequence[Test]) -> list[Term]:
        """The same sum but for a constant, with each column's terms rewritten so that its lowest level is 0.

        Missing cells and special codes have a level only if their test is among `specials`.
        """
        levels: dict[int, np.ndarray] = {}
        others = []
        for term, coefficient in zip(terms, coefficients, strict=True):
            if len(term.tests) == 1:
                test = term.tests[0]
                passing = test.passing_bins(self.examples.columns)
                levels[test.column] = levels.get(test.column, 0) + coefficient * passing
            elif term.written is not None or coefficient > 0:
                others.append(term)
        for j, own_levels in levels.items():
            column = self.examples.columns[j]
            special_bins = [b for b in column.special_bins if Test(j, 1 << b) in specials]
            masks = upward_steps(column, own_levels, special_bins)
            others += [Term((Test(j, mask),)) for mask in masks]
        return others
