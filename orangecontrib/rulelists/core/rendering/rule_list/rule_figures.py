"""Words each rule's figures, for each kind of target.

A rule's probability or mean is an estimate for new rows. Beside a count that says otherwise it looks like a mistake,
so every view puts `MARK` after such an estimate, and gives the reason in a footnote.
"""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...evaluation.rule_statistics import classes_never_predicted, lifts, rate_intervals
from ...evaluation.tally import ClassTally
from ...evaluation.weights import share
from ...model.numeric_target import NumericRule
from .. import text
from ..axes import Scale
from ..text import measure_text, shortened

MARK = "*"
RATE_GAP = 0.1
_MEAN_GAP = 0.2  # In standard deviations of the target. Ten points are as much for two equally common classes.


class Field(IntEnum):
    """The columns that a grid can have, from left to right. Those named DATA_ are about the test rows."""

    NUMBER, FLOW, RULE, PREDICTION, OUTCOME, PROBABILITY, INTERVAL, BAR = range(8)
    OTHER_TIME, LAST_OTHER_TIME = range(8, 10)
    ROWS, ERROR, CAUGHT, DATA_ROWS, DATA_MEAN, DATA_ERROR, DATA_CAUGHT, BITS, LENGTH = range(10, 19)


class Cell(NamedTuple):
    text: str = ""
    key: Any = None  # The table sorts by this. None is the lowest.
    aside: str = ""  # This is shown under or after the text, and fainter.

    def __str__(self) -> str:
        return f"{self.text}, {self.aside}" if self.aside else self.text


class GridColumn(NamedTuple):
    heading: str
    meaning: str
    cells: Sequence[Cell]


class Segment(NamedTuple):
    """Holds one part of a rule's bar in HTML."""

    width: float  # As a share of the bar.
    label: int | None  # It has this class's colour, or none.
    title: str = ""


class Figures:
    predicts_a_class = False
    spare_fields: Sequence[Field] = ()  # A narrow table hides these, after its drawings.
    differs_from_count: Any  # For each rule, whether its estimate is so far from its own rows that it is marked.

    def __init__(self, grid: Any) -> None:
        """Takes the `ListGrid` whose cells these are."""
        self.grid = grid
        self.rules = grid.rules

    def prediction(self, index: int) -> str:
        raise NotImplementedError

    def mark(self, index: int) -> str:
        return MARK if self.differs_from_count[index] else ""

    def own_mean(self, index: int) -> str:
        return ""

    def further_facts(self, index: int) -> list[tuple[str, str]]:
        return []

    def outcome(self, index: int) -> str:
        """What follows THEN."""
        return self.prediction(index)

    def never_predicted(self) -> list[str]:
        """Lists the classes that no rule predicts."""
        return []

    def observed_name(self, indices: Sequence[int]) -> str:
        """Names what the marked estimates of those rules are far from."""
        return str(self.rules.target.words.observed)

    @property
    def table_notes(self) -> list[str]:
        """Explains whatever the table's headings do not."""
        return []

    def sought(self, tally: Any) -> tuple[np.ndarray, str]:
        """For each rule, its rows of the kind that the reader looks for, and a name for those."""
        if (label := self.grid.target) is None:
            return np.zeros(0), ""
        return tally.sums[:, label], f"{text.class_text(self.rules.classes[label])} ones"

    def _marked(self, cells: Sequence[Cell]) -> list[Cell]:
        return [cell._replace(text=cell.text + self.mark(index)) for index, cell in enumerate(cells)]


class ClassFigures(Figures):
    shift_field = Field.DATA_ROWS  # Its cells mark the rules that differ from training.
    smoothing = text.SMOOTHED
    is_always_smoothed = True
    usual_options = ()
    predicts_a_class = True

    def __init__(self, grid: Any) -> None:
        super().__init__(grid)
        self.labels = self.rules.labels(grid.target)
        self.rates = self.rules.unbalanced_probabilities[np.arange(len(grid)), self.labels]
        self._observed = share(grid.training.observed(self.labels), grid.training.known)
        # If the list was moved, all rules differ, and one note says why.
        self.differs_from_count = (np.abs(self.rates - self._observed) > RATE_GAP + 1e-9) & (not self.rules.is_moved)

    def outcome(self, index: int) -> str:
        if self.grid.target is None:
            return self.prediction(index)
        risk = str(self.grid.cell(index, Field.OUTCOME))
        return risk if self.grid.after_then == Field.OUTCOME else f"{self.prediction(index)}; {risk}"

    def never_predicted(self) -> list[str]:
        return classes_never_predicted(self.rules)

    @cached_property
    def rate_intervals(self) -> np.ndarray:
        return rate_intervals(self.rules, self.labels)

    @cached_property
    def scale(self) -> Scale | None:
        """The axis, or None if each rule's bar shows its classes."""
        if self.grid.target is None:
            return None
        # A rule with next to no rows has an interval that would set the scale for all.
        upper_ends = np.minimum(self.rate_intervals[:, 1], 2 * self.rates.max())
        return Scale(0.0, float(upper_ends.max()), float(self.rules.base_rates[self.grid.target]), is_rate=True)

    def segments(self, index: int) -> list[Segment]:
        if self.scale:
            return [Segment(self.scale.place(self.rates[index]), self.grid.target)]
        rule = self.rules.rules[index]
        parts = enumerate(zip(rule.counts, self.rules.classes, strict=True))
        return [Segment(n / rule.usage, label, f"{name}: {text.count_text(n)}") for label, (n, name) in parts if n]

    def value(self, index: int) -> str:
        return str(self.rules.classes[self.rules.predicted[index]])

    def prediction(self, index: int) -> str:
        return f"{self.rules.target.name} = {self.value(index)}"

    def printed(self, index: int) -> list[str]:
        """Lists the figures that follow the prediction in print."""
        grid = self.grid
        count = f"{grid.cell(index, Field.ROWS).text} rows" if self.rules.rules[index].usage else "0 rows"
        if grid.target is not None and grid.after_then != Field.PREDICTION:
            return [count]
        # If some estimates are marked, the others leave room for the mark, so that the digits stay in line.
        room = " " * int(self.differs_from_count.any() and not self.differs_from_count[index])
        return [f"{grid.cell(index, Field.PROBABILITY if grid.target is None else Field.OUTCOME)}{room}", count]

    def support(self, index: int) -> str:
        """Describes the rows behind a rule's prediction."""
        grid = self.grid
        count = f"{grid.cell(index, Field.ROWS).text if self.rules.rules[index].usage else 'no'} training rows"
        if grid.target is not None:
            return f"{self.rules.target.name} = {self.rules.classes[grid.target]} in {count}"
        return f"probability {grid.cell(index, Field.PROBABILITY)}; {count}"

    def in_brief(self, index: int, rows: str) -> tuple[str, str]:
        """Gives what follows THEN in a suggestion, and what its `rows` show."""
        hits = text.count_text(self.rules.rules[index].counts[self.labels[index]])
        if self.grid.target is None:
            return self.value(index), f"right in {hits} of {rows}"
        name = text.class_text(self.rules.classes[self.grid.target])
        return f"{text.percent_text(self.rates[index])} {name}", f"{name} in {hits} of {rows}"

    def further_facts(self, index: int) -> list[tuple[str, str]]:
        """Lists the classes for a tooltip, the likeliest first."""
        rates = self.rules.unbalanced_probabilities[index]
        counts = [text.counted(count, "training row") for count in self.rules.rules[index].counts]
        facts = [f"{text.percent_text(rate)} estimated; {count}" for rate, count in zip(rates, counts, strict=True)]
        return [(self.rules.classes[label], facts[label]) for label in np.argsort(rates)[::-1]]

    def difference(self, index: int) -> str:
        """Compares the estimate with the rule's own rows, unless they print alike."""
        shown, own = (text.percent_text(rates[index]) for rates in (self.rates, self._observed))
        return "" if shown == own else f"The observed rate is {own}, and the estimate is {shown}."

    def remark(self, index: int) -> str:
        """Does the same in a workbook."""
        shown, own = (text.percent_text(rates[index]) for rates in (self.rates, self._observed))
        return f"The estimate is {shown}, and the observed rate is {own} ({self.grid.cell(index, Field.ROWS).text})."

    def columns(self) -> Iterator[tuple[Field, GridColumn]]:
        grid = self.grid
        rules = self.rules
        heading = shortened(self.rules.target.name)
        predictions = [Cell(rules.classes[label], label) for label in rules.predicted]
        own_lifts = lifts(rules)[np.arange(len(grid)), self.labels]
        with_lifts = (grid.is_about_risk and not rules.cutoff) or (rules.is_balanced and grid.target is None)
        probabilities = [
            Cell(text.percent_text(rate), rate, text.lift_text(lift) if with_lifts and not np.isnan(lift) else "")
            for rate, lift in zip(self.rates, own_lifts, strict=True)
        ]
        if grid.target is None:
            counted = "correct"
            yield Field.OUTCOME, GridColumn(heading, "The predicted class.", predictions)
            meaning = "The estimated probability that a new row is of the predicted class."
            yield Field.PROBABILITY, GridColumn("Probability\n(estimate)", meaning, self._marked(probabilities))
            yield (
                Field.BAR,
                GridColumn("Classes", "Of the rule's training rows.", [Cell(key=c.key) for c in predictions]),
            )
        else:
            name = text.class_text(rules.classes[grid.target])
            counted = shortened(name)
            probabilities = self._marked([cell._replace(text=f"{cell.text} {name}") for cell in probabilities])
            meaning = f"The estimated probability that a new row is {name}."
            title = "Probability" if grid.is_on("Predicted class") else heading
            yield Field.OUTCOME, GridColumn(f"{title}\n(estimate)", meaning, probabilities)
            yield Field.PREDICTION, GridColumn(_in_two_lines(heading), "The predicted class.", predictions)
            meaning = "Bar: estimate. Line: 95% confidence interval. Dotted: base rate."
            yield Field.BAR, GridColumn("", meaning, [Cell(key=rate) for rate in self.rates])
            yield from self._caught_columns(grid.target, shortened(name))
        ends = [Cell(text.share_interval_text(low, high), low) for low, high in self.rate_intervals]
        meaning = "The uncertainty of the estimate. It is wider for a rule with fewer rows."
        yield Field.INTERVAL, GridColumn("95% confidence\ninterval", meaning, ends)
        meaning = "Out of the rows that the rule takes, after the rules above it."
        yield Field.ROWS, GridColumn(f"Training count:\n{counted}", meaning, self._counts(grid.training))
        if grid.test_tally and grid.test_tally.is_scored:
            meaning += " ▲ and ▼ mark a rate that is significantly higher or lower than in training."
            yield (
                Field.DATA_ROWS,
                GridColumn(f"{grid.test_name} count:\n{counted}", meaning, self._counts(grid.test_tally)),
            )

    def _counts(self, tally: ClassTally) -> list[Cell]:
        """Cells such as "13 of 14". With test rows each also gives its rate, so that the two can be compared."""
        grid = self.grid
        hits = tally.observed(self.labels)
        compared = grid.test_tally is not None and grid.test_tally.is_scored
        shifts = (
            tally.effective.shifts_from(grid.training, self.labels) if tally is grid.test_tally else [0] * len(grid)
        )
        return [
            Cell(
                f"{text.SHIFT_MARKS[shift]}{text.count_text(part)} of {text.count_text(whole)}" if whole else "none",
                whole,
                text.percent_text(part / whole) if whole and compared else "",
            )
            for part, whole, shift in zip(hits, tally.known, shifts, strict=True)
        ]

    def _caught_columns(self, label: int, name: str) -> Iterator[tuple[Field, GridColumn]]:
        grid = self.grid
        meaning = f"Together, this rule and those shown above it take this share of the {name} rows, and of all rows."
        order = list(range(len(grid)) if grid.order is None else grid.order)
        for key, (rows_name, tally) in zip((Field.CAUGHT, Field.DATA_CAUGHT), grid.tallies, strict=False):
            if tally.sums[:, label].any():
                # Rounding keeps a sum of all the rules at 100%, in whatever order they are added.
                caught, taken = ((n[order].cumsum() / n.sum()).round(12) for n in (tally.sums[:, label], tally.rows))
                cells = [Cell(key=i) for i in range(len(grid))]
                for i, a, b in zip(order, caught, taken, strict=True):
                    cells[i] = Cell(f"{text.percent_text(a)} of {name}", i, f"in {text.percent_text(b)} of rows")
                yield key, GridColumn(f"Cumulative gains\n({rows_name})", meaning, cells)


class NumericFigures(Figures):
    shift_field = Field.DATA_MEAN
    is_always_smoothed = False
    usual_options = ("Interval",)

    def __init__(self, grid: Any) -> None:
        super().__init__(grid)
        rules = self.rules.rules
        target = self.rules.target
        self._observed = [text.measure_text(rule.moments.mean, rule.spread) for rule in rules]
        is_far = [rule.usage and abs(rule.mean - rule.moments.mean) > _MEAN_GAP * target.deviation for rule in rules]
        self.differs_from_count = np.array([bool(far and self.difference(i)) for i, far in enumerate(is_far)])
        outliers = " Outliers are left out." if any(rule.wild.usage for rule in rules) else ""
        self.smoothing = f"Predictions are smoothed, because means of few rows are unreliable.{outliers}"
        # The axis spans the rules and not the data, so that a long tail cannot squeeze the bars together.
        ends = [target.mean, *(end for rule in rules for end in rule.interval)]
        self.scale = Scale(min(ends), max(ends), target.mean)

    def segments(self, index: int) -> list[Segment]:
        rule = self.rules.rules[index]
        low, high = map(self.scale.place, rule.interval)
        return [Segment(low, None), Segment(max(high - low, 0.01), 0, interval_text(rule))]

    def value(self, index: int) -> str:
        return text.measure_text(self.rules.rules[index].mean, self.rules.rules[index].spread)

    def prediction(self, index: int) -> str:
        return f"{self.rules.target.name} = {self.value(index)}{self.mark(index)}"

    def own_mean(self, index: int) -> str:
        """The mean of a rule's training rows, in words, if its estimate stands apart from that."""
        return f"mean {self._observed[index]}" if self.differs_from_count[index] else ""

    def printed(self, index: int) -> list[str]:
        rule = self.rules.rules[index]
        return [f"90% interval {interval_text(rule)}", text.counted(rule.usage, "row"), self.own_mean(index)]

    def support(self, index: int) -> str:
        rule = self.rules.rules[index]
        rows = ", ".join(filter(None, [text.counted(rule.usage, "training row"), self.own_mean(index)]))
        return f"90% interval {interval_text(rule)}; {rows}"

    def in_brief(self, index: int, rows: str) -> tuple[str, str]:
        return self.value(index), rows

    def difference(self, index: int) -> str:
        shown = self.value(index)
        own = self._observed[index]
        return "" if shown == own else f"The mean of its training rows is {own}, but the estimate is {shown}."

    def remark(self, index: int) -> str:
        return f"The mean of its training rows is {self._observed[index]}."

    def columns(self) -> Iterator[tuple[Field, GridColumn]]:
        grid = self.grid
        rules = self.rules.rules
        means = self.rules.predictions

        def measures(values: np.ndarray, shifts: Any = 0) -> list[Cell]:
            return [
                Cell("–")
                if np.isnan(value)
                else Cell(text.SHIFT_MARKS[shift] + text.measure_text(value, rule.spread), value)
                for value, shift, rule in zip(values, np.broadcast_to(shifts, len(rules)), rules, strict=True)
            ]

        heading = f"{shortened(self.rules.target.name)}\n(estimate)"
        yield Field.OUTCOME, GridColumn(heading, "The predicted value.", self._marked(measures(means)))
        intervals = [Cell(interval_text(rule), rule.interval[0]) for rule in rules]
        yield (
            Field.INTERVAL,
            GridColumn("90% prediction\ninterval", "Expect 9 in 10 new values in this range.", intervals),
        )
        meaning = "Tick: prediction. Bar: standard deviation. Line: 90% prediction interval. Dotted: overall mean."
        yield Field.BAR, GridColumn("", meaning, [Cell(key=mean) for mean in means])
        for name, (rows_name, tally) in zip((Field.ERROR, Field.DATA_ERROR), grid.tallies, strict=False):
            if tally.is_scored:
                errors = measures(np.sqrt(share(tally.squared_errors(means), tally.known)))
                yield name, GridColumn(f"{rows_name}\nRMSE", "The root mean squared error.", errors)
        if grid.test_tally and grid.test_tally.is_scored:
            cells = measures(grid.test_tally.means, grid.test_tally.effective.shifts_from(grid.training))
            meaning = "The mean of these rows. ▲ and ▼ mark one that is significantly higher or lower than in training."
            yield Field.DATA_MEAN, GridColumn(f"{grid.test_name}\nmean", meaning, cells)


def interval_text(rule: NumericRule) -> str:
    return " to ".join(measure_text(end, rule.spread) for end in rule.interval)


def _in_two_lines(heading: str) -> str:
    """Breaks a heading at the space nearest to its middle."""
    spaces = [at for at, letter in enumerate(heading) if letter == " "]
    at = min(spaces, key=lambda at: abs(2 * at - len(heading)), default=None)
    return heading if at is None else f"{heading[:at]}\n{heading[at + 1 :]}"
