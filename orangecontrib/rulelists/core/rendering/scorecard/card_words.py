"""Words what differs between the kinds of card: how points are added up, and what the totals mean."""

from abc import ABC, abstractmethod
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ...evaluation.card_case import total_range
from ...model.conditions import number_text
from ...model.links import decimal_places
from ...model.score_scale import real_double
from ...model.scorecard import BaseScorecard
from ...runtime.parameters import for_kind
from ...table.columns import one_line
from .. import text
from ..cutoff_words import cutoff_note


class Risk(NamedTuple):
    """The probability of one total, or of a run of totals that read alike."""

    label: str
    lowest: int
    total: int  # The one of the run whose probability is given.
    probability: float
    is_run: bool


class CardWords(ABC):
    point_heading = "Points"
    has_long_sums = False
    total_line = "Total: {total}"  # In the web calculator.
    risk_word = "probability"

    def __init__(self, card: BaseScorecard) -> None:
        self.card = card

    @property
    @abstractmethod
    def title(self) -> str: ...

    @abstractmethod
    def how_to_add(self) -> str: ...

    @abstractmethod
    def equation(self) -> str:
        """Gives the formula from the total to the prediction, with its coefficients."""

    @property
    def starts(self) -> tuple[float, ...]:
        """Gives the numbers that a reader begins with. It is empty if the card shows no start."""
        return self.card.starts

    @property
    def sum_name(self) -> str:
        """Names the box for the sum on the paper form."""
        return self.card.scale.heading

    @property
    def interval_name(self) -> str:
        return self.card.target.words.interval

    def risks(self) -> list[Risk]:
        """Lists the risk of each total from the lowest to the highest, if one total gives a risk."""
        return []

    @property
    def risk_heading(self) -> str:
        label = self.card.shown_class()
        assert label is not None
        return text.risk_heading(self.card, label)

    def risk_text(self, risk: float) -> str:
        return text.percent_text(risk)

    def risk_columns(self, risks: list[Risk]) -> dict[str, list[str]]:
        """Gives the figures that are printed for those totals, by their heading."""
        return {self.risk_heading: [self.risk_text(risk.probability) for risk in risks]}

    def interval_examples(self) -> list[str]:
        return []

    @property
    def reasons_heading(self) -> str:
        return "Main reasons"

    def scale_meaning(self) -> list[str]:
        """Says which odds a lender's score stands for."""
        return []

    @property
    def outcome_name(self) -> str:
        """Names what the points are for."""
        return str(self.card.points_class)

    def worth(self, points: Any) -> str:
        """Says what one item is worth."""
        return str(points) if points % 1 else points_text(self.card, points)

    def flagged_totals(self) -> str:
        """Says where the cut-off flags a row."""
        return "even if another class is more probable"

    def cutoff_meaning(self) -> str:
        """Follows the note on the cut-off."""
        return ""

    def without_items(self) -> str:
        """Stands in place of a card that has no items, unless it is empty."""
        card = self.card
        results = card.results_of(card.totals_of_items([], 1))
        label = shown if (shown := card.shown_class()) is not None else int(results.values[0])
        share = text.percent_text(float(results.predictions[0, label]))
        said = (
            f"No items. For every row, the probability of {card.target.name} = {card.classes[label]} is {share}. "
            "For a best guess, set min_items."
        )
        return " ".join([said, *cutoff_note(card), *text.weighting_note(card)])


class ClassCardWords(CardWords):
    total_line = "Points for this class: {total}"

    @property
    def title(self) -> str:
        return f"Points for {self.card.target.name}, by class"

    def how_to_add(self) -> str:
        return (
            "For each class, begin with Start and add the points of each line that applies. The highest sum "
            f"{'is the most probable class' if self.card.cutoff else 'is predicted'}. Each point more than another "
            f"class multiplies the odds by {np.exp(min(self.card.slope, 700)):.3g}."
        )

    def equation(self) -> str:
        term = f"exp({self.card.slope:.6g} × sum)"
        return f"A class's probability is its {term}, divided by the total of {term} over all classes."

    def worth(self, points: Any) -> str:
        return text.listed([f"{name} {own:+d}" for name, own in zip(self.card.classes, points, strict=True) if own])


class RiskCardWords(CardWords):
    @property
    def starts(self) -> tuple[float, ...]:
        return (self.card.scale.start,) if self.card.scale.start else ()

    @property
    def title(self) -> str:
        card = self.card
        if card.lender_scale:
            return f"Score: higher means a lower risk of {card.target.name} = {card.lender_scale.bad_class}"
        return f"Points for {card.target.name} = {card.points_class}"

    @property
    def interval_name(self) -> str:
        return f"95% confidence interval for {one_line(str(self.card.points_class))}"

    def how_to_add(self) -> str:
        beginning = "Begin with Start, and add" if self.starts else "Add"
        return " ".join([f"{beginning} the points of each line that applies.", *self.scale_meaning()])

    def scale_meaning(self) -> list[str]:
        if not (scale := self.card.lender_scale):
            return []
        odds = f"{number_text(scale.odds)} to 1" if scale.odds >= 1 else f"1 to {1 / scale.odds:.4g}"
        double = f"{real_double(self.card):.1f}".removesuffix(".0")
        return [f"At a score of {number_text(scale.score)}, {self._odds_meaning(odds)} with each {double} more points."]

    def _odds_meaning(self, odds: str) -> str:
        return f"the good-to-bad odds are {odds}. They double"

    @property
    def reasons_heading(self) -> str:
        """Under a decision, plain "reasons" would be read as reasons for it, even where they speak against it."""
        scale = self.card.scale
        return (
            f"Main reasons for a {'higher' if reason_direction(self.card) * scale.step > 0 else 'lower'} {scale.name}"
        )

    def _line_text(self, intercept: float) -> str:
        """Writes intercept + slope × total, in terms of the score if the card has one."""
        scale = self.card.scale
        slope = self.card.slope / scale.step
        return f"{intercept - slope * scale.start:.6g} {'+' if slope > 0 else '−'} {abs(slope):.6g} × {scale.name}"

    def equation(self) -> str:
        card: Any = self.card
        if card.published_risks:
            return "The risk of each total is the published one, so there is no equation."
        return (
            f"The log odds of {card.target.name} = {card.points_class} are {self._line_text(card.link.intercept)}, "
            "and the probability is 1 / (1 + exp(−log odds))."
        )

    def _shown_risks(self, totals: list[int]) -> np.ndarray:
        """[total, column]: all risks that are printed for a total."""
        return np.asarray(self.card.link.predictions(np.array(totals))[:, self.card.shown_class()][:, None])

    def risks(self) -> list[Risk]:
        card = self.card
        totals = possible_totals(card).tolist()
        probabilities = card.link.predictions(np.array(totals))
        shown = dict(zip(totals, probabilities[:, card.shown_class()].tolist(), strict=True))
        printed = dict(zip(totals, self._shown_risks(totals).tolist(), strict=True))

        def run_key(total: int) -> object:
            if card.published_risks:
                return shown[total]
            is_extreme = all(not 0.001 <= risk <= 0.999 for risk in printed[total])
            return tuple(map(self.risk_text, printed[total])) if is_extreme else total

        found = []
        for _, run in groupby(totals, run_key):
            lowest, *more = run
            last = max(more, default=lowest)
            highest = None if more and last == totals[-1] else last
            total = more[-1] if more and lowest == totals[0] else lowest  # That is the one nearest the middle.
            found.append(Risk(card.scale.range_text(lowest, highest), lowest, total, shown[total], bool(more)))
        return found

    def flagged_totals(self) -> str:
        """Names the totals that the cut-off flags, as in "a total of 7 or more"."""
        card = self.card
        totals = possible_totals(card)
        flagged = totals[card.results_of(totals).values == card.classes.index(str(card.flagged_class))]
        scale = card.scale
        if len(flagged) in (0, len(totals)):
            return f"{'every' if len(flagged) else 'no'} {scale.name}"
        # Published risks can fall, and then the flagged totals are not those at one end.
        if flagged[-1] - flagged[0] >= len(flagged) or (flagged[0] > totals[0] and flagged[-1] < totals[-1]):
            return f"a {scale.name} of {text.listed(list(map(scale.text, flagged)), 'or', len(flagged))}"
        are_highest = flagged[0] > totals[0]
        last = scale.text(flagged[0] if are_highest else flagged[-1])
        return f"a {scale.name} of {last} or {'more' if are_highest == (scale.step > 0) else 'less'}"

    def cutoff_meaning(self) -> str:
        return f" This means {self.flagged_totals()}."


class HazardCardWords(RiskCardWords):
    risk_word = "risk"

    @property
    def target(self) -> Any:
        return self.card.target

    @property
    def title(self) -> str:
        if self.card.lender_scale:
            return f"Score: higher means a lower risk of {self.target.event_text} over time"
        return f"Points for the risk of {self.target.event_text} over time"

    def _odds_meaning(self, odds: str) -> str:
        return f"the odds of no event by {self.target.time_text()} are {odds}. The hazard halves"

    @property
    def outcome_name(self) -> str:
        return "the event"

    @property
    def interval_name(self) -> str:
        return f"95% confidence interval of the risk by {self.target.time_text()}"

    @property
    def risk_heading(self) -> str:
        return str(self.target.risk_heading())

    def risk_text(self, risk: float) -> str:
        return text.risk_text(risk)

    def _shown_risks(self, totals: list[int]) -> np.ndarray:
        return np.asarray(self.target.risks(self.card.link.predictions(np.array(totals))))

    def equation(self) -> str:
        hazards = zip(-np.log1p(-self._shown_risks([0])[0]), self.target.times, strict=True)
        by_time = text.listed([f"{hazard:.6g} by {self.target.time_text(time)}" for hazard, time in hazards])
        scale = self.card.scale
        amount = f"({scale.name} {'−' if scale.start > 0 else '+'} {abs(scale.start):g})" if scale.start else scale.name
        formula = f"1 − exp(−H × exp({self.card.slope / scale.step:.6g} × {amount}))"
        first = f"a {scale.name} of {scale.text(0)}"
        return f"The risk by a time is {formula}. The cumulative hazard H of {first} is {by_time}."

    def risk_columns(self, risks: list[Risk]) -> dict[str, list[str]]:
        by_time = zip(self.target.times, self._shown_risks([risk.total for risk in risks]).T, strict=True)
        return {self.target.risk_heading(time): list(map(self.risk_text, own)) for time, own in by_time}

    def interval_examples(self) -> list[str]:
        if not self.card.n_items:
            return []
        ratio = np.exp(min(self.card.slope / self.card.scale.step, 700))
        return [f"The hazard ratio is {ratio:#.3g} for each point. Hazards are taken to be proportional."]

    def without_items(self) -> str:
        risks = zip(self._shown_risks([0])[0], self.target.times, strict=True)
        by_time = text.listed([f"{self.risk_text(risk)} by {self.target.time_text(time)}" for risk, time in risks])
        said = f"No items. For every row, the risk is {by_time}. For a best guess, set min_items."
        return " ".join([said, text.event_note(self.target), *cutoff_note(self.card)])


class AmountCardWords(CardWords):
    point_heading = "Amount"
    sum_name = "Start + total"
    has_long_sums = True
    total_line = "Total: {total}, plus the start, {start}"

    @property
    def title(self) -> str:
        return f"Amounts that add up to {self.card.target.name}"

    def how_to_add(self) -> str:
        return " ".join(["Begin with Start, and add the amount of each line that applies.", *self._limits()])

    def _limits(self) -> list[str]:
        """Names each end of the card's range that the sum of some row could pass."""
        low, high = self.card.prediction_range
        lowest, highest = self.card.starts[0] + total_range(self.card)
        passed = [("below", low)] * bool(lowest < low) + [("above", high)] * bool(highest > high)
        return [f"A sum {side} {number_text(end)} counts as {number_text(end)}." for side, end in passed]

    def equation(self) -> str:
        formula = f"Predicted {self.card.target.name}: {start_text(self.card.starts[0])} + total."
        return " ".join([formula, *self._limits()])

    def interval_examples(self) -> list[str]:
        """Describes the prediction interval at the training mean."""
        card: Any = self.card
        results = card.results_of(np.array([card.target.mean - card.starts[0]]))
        width = np.ptp(results.intervals) / 3
        middle, low, high = (text.measure_text(value, width) for value in (results.values[0], *results.intervals[0]))
        return [f"For a prediction of {middle}, the 90% prediction interval is {low} to {high}."]

    def without_items(self) -> str:
        return ""


def scale_note(card: BaseScorecard) -> list[str]:
    """Relates the score to the total, for a program that can give either."""
    scale = card.scale
    if not card.is_scaled:
        return []
    steps = [] if scale.step == 1 else [f"multiply by {scale.step:.12g}"]
    if scale.start:
        steps.append(f"{'add' if scale.start > 0 else 'subtract'} {abs(scale.start):.12g}")
    return [f"The total is not the {scale.name}. To get that from the total, {' and then '.join(steps)}."]


def reason_direction(card: BaseScorecard) -> int:
    """Reasons speak for the bad class, or else the flagged one. This is 1 if more points do that, and -1 if fewer."""
    adverse_class = card.lender_scale.bad_class if card.lender_scale else card.flagged_class
    return 1 if adverse_class in (None, card.points_class) else -1


def possible_totals(card: BaseScorecard) -> np.ndarray:
    lowest, highest = total_range(card)
    return np.arange(lowest, highest + 1)


def card_words(card: BaseScorecard) -> CardWords:
    kinds: dict[str, type[CardWords]] = {
        "amounts": AmountCardWords,
        "points": RiskCardWords,
        "classes": ClassCardWords,
        "hazards": HazardCardWords,
    }
    return for_kind(kinds, card.link.kind, "Printing a scorecard")(card)


def points_text(card: BaseScorecard, points: float) -> str:
    """Formats points on the card's scale."""
    return shown_points_text(card, card.scale.points(points))


def shown_points_text(card: BaseScorecard, shown: float) -> str:
    """Formats points that are already on the card's scale: exactly, with as many places as any of them have."""
    return f"{shown:.12g}" if card.is_scaled else _amount(shown, card.decimals)


def signed_points_text(card: BaseScorecard, points: float) -> str:
    return "+" * bool(points * card.scale.step > 0) + points_text(card, points)


def totals_text(card: BaseScorecard, ends: Any) -> str:
    """Writes one total, or the range between two. On a card with a scale, it writes their scores."""
    return " to ".join(shown_points_text(card, score) for score in np.unique(card.scale.scores(ends)).tolist())


def start_text(start: float) -> str:
    return _amount(start, decimal_places([start]))


def _amount(number: float, places: int) -> str:
    return f"{number + 0:,.{places}f}" if places <= 12 and abs(number) < 1e15 else f"{number:.12g}"
