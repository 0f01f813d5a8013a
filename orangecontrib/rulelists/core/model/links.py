"""Defines the links, which lead from a card's totals to its predictions.

A class's probability is proportional to exp(slope × (its total + its start)). A class with no points has the total 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit, logit, logsumexp, softmax

from ..runtime.parameters import for_kind
from .class_target import moved_intervals
from .stored_values import MAX_VALUE, Node
from .targets import Target, Z, wilson

MAX_POINTS = 100
MAX_LOG_ODDS = 1e6
LEAST_AMOUNT = 1e-180  # Rounding a sum to the decimal places of a smaller one could overflow.
# The standard errors of a logistic regression take the items as given, and its curve as the true shape. These allow
# for both. With them, the intervals hold as often as they claim.
_SELECTION_FACTOR = 2.0  # The variance is multiplied by this.
_MISFIT = 0.15  # The log odds may be off by this much, and by this share of their distance from the middle.
_UNSEEN_ROWS = 2  # No risk is known more closely than to this many rows in all.


class Link(ABC):
    """Reads the fields of a `BaseScorecard` that concern its own kind of card."""

    kind: ClassVar[str]  # The other layers choose their own part for the card by this.
    has_intervals = True
    no_points: Any = 0
    most_points: float = MAX_POINTS
    can_be_negative = True

    def __init__(self, card: Any) -> None:
        self.card = card

    @property
    def labels(self) -> list[int]:
        """For each total that is shown, its place among an item's points."""
        return [0]

    @property
    def class_names(self) -> list[str]:
        """Names the classes of `labels`, if each class has a total."""
        return []

    def headings(self, of_one_total: str, of_a_class: str) -> list[str]:
        """Names each total that is shown. `of_a_class` has {} in the place of the class."""
        return [of_a_class.format(name) for name in self.class_names] or [of_one_total]

    def rounded(self, sums: np.ndarray) -> np.ndarray:
        return sums.astype(np.int64)

    def as_points(self, numbers: np.ndarray) -> Any:
        """Converts numbers to the form of an item's points."""
        return int(numbers)

    @staticmethod
    def read_points(node: Node, n_classes: int) -> Any:
        return node.whole(0, MAX_POINTS)

    @staticmethod
    def read_starts(node: Node, n_classes: int) -> tuple[float, ...]:
        return node.numbers(n_classes, -MAX_LOG_ODDS, MAX_LOG_ODDS)

    @staticmethod
    def read_margins(top: Node) -> tuple[float, ...]:
        return ()

    def by_class(self, totals: np.ndarray) -> np.ndarray:
        """[result, class]: each class's total."""
        return totals

    @abstractmethod
    def predictions(self, totals: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def intervals(self, totals: np.ndarray) -> np.ndarray: ...

    def variances(self, totals: np.ndarray) -> np.ndarray | None:
        """Gives the `variances` of `Results`."""
        return None

    def ranks(self, totals: np.ndarray) -> np.ndarray | None:
        """[result, class]: the numbers by which the AUC sorts the rows, if those are not the predictions."""
        return None


class AmountLink(Link):
    """Predicts a number: the starting amount plus the total."""

    kind = "amounts"
    no_points = 0.0
    most_points = np.inf

    def rounded(self, sums: np.ndarray) -> np.ndarray:
        return sums.round(int(self.card.decimals))

    def as_points(self, numbers: np.ndarray) -> Any:
        return float(numbers)

    @staticmethod
    def read_points(node: Node, n_classes: int) -> Any:
        if 0 < abs(number := node.number(-MAX_VALUE, MAX_VALUE)) < LEAST_AMOUNT:
            raise node.wrong(f"0, or at least {LEAST_AMOUNT:g} in size")
        return number

    @staticmethod
    def read_starts(node: Node, n_classes: int) -> tuple[float, ...]:
        node.numbers(1, -MAX_VALUE, MAX_VALUE)
        return (AmountLink.read_points(node.items()[0], n_classes),)

    @staticmethod
    def read_margins(top: Node) -> tuple[float, ...]:
        return top["margins"].numbers(4, -MAX_VALUE, MAX_VALUE)

    def _sums(self, totals: np.ndarray) -> np.ndarray:
        places = max(self.card.decimals, decimal_places(self.card.starts))
        return np.asarray((self.card.starts[0] + totals).round(places))

    def predictions(self, totals: np.ndarray) -> np.ndarray:
        return np.asarray(self._sums(totals).clip(*self.card.prediction_range))

    def intervals(self, totals: np.ndarray) -> np.ndarray:
        constants, factors = np.reshape(self.card.margins, (2, 2)).T
        ends = self._sums(totals)[:, None] + constants + factors * totals[:, None]
        return np.asarray(ends.clip(*self.card.prediction_range))


class _SoftmaxLink(Link):
    def predictions(self, totals: np.ndarray) -> np.ndarray:
        """A class with no training rows has the probability 0."""
        card = self.card
        sums = (self.by_class(totals) + card.starts).round(9)  # Rounding keeps a tie by hand a tie here.
        return np.asarray(softmax(np.where(card.class_counts > 0, card.slope * sums, -np.inf), axis=1))


class ClassTotalsLink(_SoftmaxLink):
    """Has a total for each class."""

    kind = "classes"
    has_intervals = False

    @property
    def no_points(self) -> Any:
        return (0,) * len(self.card.classes)

    @property
    def labels(self) -> list[int]:
        return np.flatnonzero(self.card.class_counts).tolist()

    @property
    def class_names(self) -> list[str]:
        return [self.card.classes[label] for label in self.labels]

    def as_points(self, numbers: np.ndarray) -> Any:
        return tuple(map(int, numbers))

    @staticmethod
    def read_points(node: Node, n_classes: int) -> Any:
        node.numbers(n_classes, -MAX_POINTS, MAX_POINTS)
        return tuple(item.whole(-MAX_POINTS, MAX_POINTS) for item in node.items())

    def intervals(self, totals: np.ndarray) -> np.ndarray:
        raise ValueError("A card with a total for each class has no intervals. Learn one with a target_class.")


class RiskLink(_SoftmaxLink):
    """Has one total, that of the card's `points_class` against all others."""

    kind = "points"
    can_be_negative = False

    @property
    def _is_points_class(self) -> np.ndarray:
        return np.asarray(np.array(self.card.classes) == self.card.points_class)

    def by_class(self, totals: np.ndarray) -> np.ndarray:
        return np.outer(totals, self._is_points_class)

    @property
    def intercept(self) -> float:
        """The log odds of the `points_class` at a total of 0."""
        log_odds = self.card.slope * np.array(self.card.starts)
        is_own = self._is_points_class
        return float(log_odds[is_own][0] - logsumexp(log_odds[~is_own & (self.card.class_counts > 0)]))

    def total_at(self, risk: float) -> float:
        """Finds the total that has this probability of the `points_class`. It need not be whole, or possible."""
        return float((logit(risk) - self.intercept) / self.card.slope)

    def _risks(self, totals: np.ndarray) -> np.ndarray:
        return self.predictions(totals)[:, self._is_points_class.argmax()]

    def intervals(self, totals: np.ndarray) -> np.ndarray:
        """Gives 95% intervals, as for a logistic regression of the training rows on their totals."""
        card = self.card
        risks = self._risks(totals)
        if card.is_moved:  # The counts tell how well the risks were known before they were moved.
            fitted = RiskLink(card.moved_to(None))
            return moved_intervals(fitted.intervals(totals), fitted._risks(totals), risks)
        seen, rows, hits = np.array(card.training.by_total).T
        if card.is_bounded and not card.items:  # Nothing was chosen or fitted, so this is a plain rate.
            return wilson(risks * rows.sum(), rows.sum()).T
        seen_risks = self._risks(seen)
        information = rows * seen_risks * (1 - seen_risks) + 1e-12
        centre = np.average(seen, weights=information)
        variance = 1 / information.sum() + (totals - centre) ** 2 / (information @ (seen - centre) ** 2 + 1e-12)
        misfit = _MISFIT**2 * (1 + (card.slope * (totals - centre)) ** 2)
        reach = Z * np.sqrt(_SELECTION_FACTOR * variance + misfit)
        ends = expit(logit(risks.clip(1e-12, 1 - 1e-12))[:, None] + np.outer(reach, [-1, 1]))
        ends = (ends + np.array([-1, 1]) * _UNSEEN_ROWS / rows.sum()).clip(0, 1)
        if card.is_bounded:
            # Where the classes are separated, the regression's standard errors are huge. The counts then say more.
            lowest, highest = _bounds_from_counts(totals, seen, rows, hits)
            ends[:, 0] = np.minimum(np.maximum(ends[:, 0], lowest), risks)
            ends[:, 1] = np.maximum(np.minimum(ends[:, 1], highest), risks)
        return np.asarray(ends)


class PublishedLink(RiskLink):
    """Looks the risk of each total up in a published table."""

    has_intervals = False

    def predictions(self, totals: np.ndarray) -> np.ndarray:
        risks = np.take(self.card.published_risks, totals.astype(int), mode="clip")[:, None]
        return np.where(self._is_points_class, risks, 1 - risks)

    def intervals(self, totals: np.ndarray) -> np.ndarray:
        raise ValueError("Published risks have no intervals. Recalibrate the card to your own rows first.")

    def ranks(self, totals: np.ndarray) -> np.ndarray | None:
        """A paper reports the AUC of its total, even if several totals share one risk."""
        risks = self.card.published_risks
        rises = self._is_points_class == (risks[-1] >= risks[0])
        return np.outer(totals, np.where(rises, 1.0, -1.0))


class HazardLink(RiskLink):
    """Has one total for the time to an event. The log hazard ratio is the slope times the total plus the start."""

    kind = "hazards"

    @staticmethod
    def read_margins(top: Node) -> tuple[float, ...]:
        return top["margins"].numbers(1, 0, MAX_VALUE)

    def _sums(self, totals: np.ndarray) -> np.ndarray:
        """The start is minus the mean total of the events. There the error of the slope does not matter."""
        return np.asarray(totals + self.card.starts[self.card.target.event_label])

    def predictions(self, totals: np.ndarray) -> np.ndarray:
        return np.asarray(self.card.target.probabilities(self.card.slope * self._sums(totals)))

    def total_at(self, risk: float) -> float:
        start = self.card.starts[self.card.target.event_label]
        usual_risk = self._risks(np.array([-start]))[0]
        hazard, usual_hazard = -np.log1p(-np.clip([risk, usual_risk], 1e-300, 1 - 1e-16))
        return float(np.log(hazard / usual_hazard) / self.card.slope - start)

    def variances(self, totals: np.ndarray) -> np.ndarray:
        card = self.card
        sums = self._sums(totals)
        misfit = card.target.misfit_variances(card.slope * sums) * bool(card.n_items)
        of_points = card.n_items / 2 / card.target.n_events  # The items and their points were fitted too.
        return np.asarray(_SELECTION_FACTOR * card.margins[0] * sums**2 + of_points + misfit)

    def intervals(self, totals: np.ndarray) -> np.ndarray:
        return np.asarray(self.card.target.risk_intervals(self.card.results_of(totals)))


def link_class(target: Target, points_class: str | None, is_published: bool) -> type[Link]:
    of_classes = ClassTotalsLink if points_class is None else PublishedLink if is_published else RiskLink
    kinds = {"categorical": of_classes, "numeric": AmountLink, "survival": HazardLink}
    return for_kind(kinds, target.kind, "A scorecard")


def _bounds_from_counts(
    totals: np.ndarray, seen: np.ndarray, rows: np.ndarray, hits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest risk of each of `totals`, given the `rows` and `hits` of each `seen` total.

    Risk rises with the total. So it is at most Wilson's upper end for any run of totals from there up, and at least the
    lower end for any run from there down. Where luck makes a bound fall as the total rises, the wider one is kept.
    """
    running_rows = np.append(0, rows.cumsum())
    running_hits = np.append(0, hits.cumsum())
    # [first edge, last edge]: a run that ends before it begins is empty, and so bounds nothing.
    lower, upper = wilson(*((running - running[:, None]).clip(0) for running in (running_hits, running_rows)))
    lowest = np.minimum.accumulate(lower.max(axis=0)[::-1])[::-1][np.searchsorted(seen, totals, "right")]
    highest = np.maximum.accumulate(upper.min(axis=1))[np.searchsorted(seen, totals, "left")]
    allowance = Z * _MISFIT  # The best of many runs is a little too good.
    return expit(logit(lowest) - allowance), expit(logit(highest) + allowance)


def decimal_places(numbers: Sequence[float]) -> int:
    """The most that any of them needs."""
    return max([0, *(-int(Decimal(repr(number)).normalize().as_tuple().exponent) for number in numbers)])
