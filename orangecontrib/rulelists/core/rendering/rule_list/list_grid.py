"""Lays out a rule list as a table of text cells.

The viewer, the editor, reports, notebooks and `print` all lay out these same cells.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from ...evaluation import metrics
from ...evaluation.case import Failures, needed_missing_values
from ...evaluation.rule_statistics import lifts, mean_shifts, rate_intervals, rate_shifts
from ...evaluation.scored_rows import TRAINING, ListRows
from ...evaluation.tally import Tally, share
from ...model.rule_list import BaseRuleList
from ...model.targets import NumericTarget
from .. import text
from ..axes import Scale
from ..text import shortened
from .list_phrases import MARK, differs_from_count, interval_text, keyword

_MARKS = {1: "▲ ", -1: "▼ ", 0: ""}


class Field(IntEnum):
    """The columns that a grid can have, from left to right. Those named DATA_ are about the test rows."""

    NUMBER, FLOW, RULE, PREDICTION, OUTCOME, PROBABILITY, INTERVAL, BAR = range(8)
    ROWS, ERROR, CAUGHT, DATA_ROWS, DATA_MEAN, DATA_ERROR, DATA_CAUGHT, BITS, LENGTH = range(8, 17)


# The columns that a reader can turn on and off, by the name under which the choice is saved.
OPTIONAL = {
    "Flow": (Field.FLOW,),
    "Predicted class": (Field.PREDICTION,),
    "Interval": (Field.INTERVAL,),
    "Caught so far": (Field.CAUGHT, Field.DATA_CAUGHT),
    "Typical error": (Field.ERROR, Field.DATA_ERROR),
    "Bits saved": (Field.BITS,),
    "Number of conditions": (Field.LENGTH,),
}
OPTION_LABELS = {
    "Caught so far": "Cumulative gains",
    "Typical error": "RMSE",
}  # The others are shown as they are saved.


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


class Clause(NamedTuple):
    """One line of a rule."""

    keyword: str
    words: str
    is_flagged: bool = False


@dataclass(frozen=True, eq=False)
class ListGrid:
    """A rule list as a table of cells, with a row for each rule and a `GridColumn` for each `Field` that applies."""

    rules: BaseRuleList
    target: int | None = None  # If given, each rule shows the probability of this class, and not its prediction.
    colors: Sequence[str] = ()  # There is one for each class.
    test_tally: Tally | None = None  # These rows are shown beside the training rows.
    test_name: str = "Data"  # The headings call them this.
    failures: Failures | None = None  # To explain one row: the conditions it fails, with its values.
    choices: Mapping[str, bool] = field(default_factory=dict)  # The reader turned these of `OPTIONAL` on or off.
    # The rules on show from the top, if they are sorted or filtered. "Caught so far" adds them up in this order.
    order: tuple[int, ...] | None = field(default=None, kw_only=True)
    test_overlap: str = field(default="", kw_only=True)  # Says so if the test rows are, or include, training rows.

    def in_order(self, order: Sequence[int]) -> Self:
        """The same grid, to be shown with only those rules, in that order."""
        shown = None if list(order) == list(range(len(self))) else tuple(order)
        return self if shown == self.order else replace(self, order=shown)

    def __len__(self) -> int:
        return len(self.rules.rules)

    @cached_property
    def training(self) -> Tally:
        return Tally.of_training(self.rules)

    @cached_property
    def labels(self) -> np.ndarray:
        """For each rule, the index of the class that its figures are about."""
        return self.rules.labels(self.target)

    @cached_property
    def rates(self) -> np.ndarray:
        return self.rules.unbalanced_probabilities[np.arange(len(self)), self.labels]

    @cached_property
    def rate_intervals(self) -> np.ndarray:
        return rate_intervals(self.rules, self.labels)

    @cached_property
    def differs_from_count(self) -> np.ndarray:
        """For each rule, whether its estimate is so far from its own rows that it is marked."""
        return differs_from_count(self.rules, self.target)

    def mark(self, index: int) -> str:
        return MARK if self.differs_from_count[index] else ""

    @cached_property
    def is_about_risk(self) -> bool:
        """Whether the reader is out to find one class, and so wants each rule's lift and what it catches.

        A list that tells two classes apart is shown by one of them too, but only so that it has one scale.
        """
        rules = self.rules
        if self.target is None:
            return False
        if rules.target_class is not None or rules.cutoff or self.target != rules.shown_class():
            return True
        return len(self) > 1 and (rules.is_balanced or self.target not in rules.predicted_classes())

    @cached_property
    def n_above_cutoff(self) -> int | None:
        """If the rates never rise in the order on show, the flagged rules are the first so many."""
        if self.rules.cutoff is None:
            return None
        rates = self.rates[list(self.order or range(len(self)))]
        return None if (np.diff(rates) > 1e-12).any() else int(np.count_nonzero(rates >= self.rules.cutoff.least))

    @cached_property
    def reaching_shares(self) -> np.ndarray:
        """The share of the training rows that reach each rule, then 0."""
        rows = np.append(self.training.rows, 0)
        reaching = rows[::-1].cumsum()[::-1]
        return np.nan_to_num(share(reaching, rows.sum()))

    @cached_property
    def matched_rule(self) -> int | None:
        """The rule that takes the single row."""
        if self.failures is None:
            return None
        return next(i for i, rule in enumerate(self.rules.rules) if self.failures.keys().isdisjoint(rule.conditions))

    @cached_property
    def needed_missing_values(self) -> list[str]:
        """The columns whose missing cells alone kept the single row from an earlier rule."""
        if self.failures is None:
            return []
        return needed_missing_values((r.conditions for r in self.rules.rules[: self.matched_rule]), self.failures)

    @cached_property
    def clauses(self) -> list[list[Clause]]:
        """For each rule, its lines."""
        return [self._clauses(index) for index in range(len(self))]

    def _clauses(self, index: int) -> list[Clause]:
        """The lines of one rule. Conditions that the single row fails are flagged."""
        first_word = keyword(index, len(self))
        lines = []
        was_passed = self.matched_rule is not None and index < self.matched_rule
        failed = self.failures if self.failures and was_passed else {}
        for position, condition in enumerate(self.rules.rules[index].conditions):
            words = condition.text
            if condition in failed:
                words = f"✗ {words}  (it is {text.value_text(failed[condition])})"
            lines.append(Clause("AND" if position else first_word, words, condition in failed))
        lines = lines or [Clause(first_word, "all other rows" if index else "every row")]
        if index == self.matched_rule and self.needed_missing_values:
            lines.append(Clause("", "⚠ Incomplete: values are missing", is_flagged=True))
        return lines

    def is_on(self, option: str) -> bool:
        if option == "Bits saved" and not metrics.shows_bits(self.rules):
            return False
        defaults = {
            "Flow": True,
            "Predicted class": self.rules.is_balanced or bool(self.rules.cutoff) or not self.is_about_risk,
            "Interval": self.rules.is_numeric,
            "Caught so far": self.is_about_risk and not self.rules.cutoff,
            "Bits saved": True,
        }
        return self.choices.get(option, defaults.get(option, False))

    @cached_property
    def fields(self) -> list[Field]:
        """The fields that are shown."""
        off = {name for option, names in OPTIONAL.items() if not self.is_on(option) for name in names}
        return sorted(self.columns.keys() - off)

    @property
    def after_then(self) -> Field:
        """The field that follows THEN. A list that is read by its risks may leave the predicted class out."""
        return Field.PREDICTION if self.target is not None and self.is_on("Predicted class") else Field.OUTCOME

    @cached_property
    def columns(self) -> dict[Field, GridColumn]:
        """All columns that apply to this list, shown or not."""
        return self._all_columns()

    def _all_columns(self) -> dict[Field, GridColumn]:
        found = dict(self._common_columns())
        found |= self._numeric_columns() if self.rules.is_numeric else self._class_columns()
        return dict(sorted(found.items()))

    def cell(self, index: int, name: Field) -> Cell:
        return self.columns[name].cells[index]

    @property
    def tallies(self) -> list[tuple[str, Tally]]:
        """The sets of rows for which there are figures, each with its name."""
        return [(TRAINING, self.training), *([(self.test_name, self.test_tally)] if self.test_tally else [])]

    @property
    def scored_rows(self) -> dict[str, ListRows]:
        found = {TRAINING: ListRows(self.rules, self.training)}
        if self.test_tally:
            found[self.test_name] = ListRows(self.rules, self.test_tally, overlap=self.test_overlap)
        return found

    def _common_columns(self) -> Iterator[tuple[Field, GridColumn]]:
        indices = range(len(self))
        numbers = [Cell(f"▶ {i + 1}" if i == self.matched_rule else str(i + 1), i) for i in indices]
        yield Field.NUMBER, GridColumn("#", "The order in which the rules are tried.", numbers)
        meaning = "The share of the training rows that reach each rule."
        yield Field.FLOW, GridColumn("Flow", meaning, [Cell(key=i) for i in indices])
        sentences = [Cell(" ".join(f"{c.keyword} {c.words}".strip() for c in self.clauses[i]), i) for i in indices]
        yield Field.RULE, GridColumn("Rule", "The first rule that matches a row gives its prediction.", sentences)
        if metrics.shows_bits(self.rules):
            saved = [*(Cell(f"{bits:,.1f}", bits) for bits in self.rules.bits_saved), Cell()]
            meaning = "How much shorter the description of the training rows gets when the rule joins those above it."
            yield Field.BITS, GridColumn("Bits\nsaved", f"{meaning} It is counted in {self.rules.code}.", saved)
        sizes = [Cell(str(rule.size), rule.size) for rule in self.rules.rules]
        yield (
            Field.LENGTH,
            GridColumn("Conditions", "Each end of an interval, and each value in a set, is one.", sizes),
        )
        for name, (rows_name, tally) in zip((Field.ROWS, Field.DATA_ROWS), self.tallies, strict=False):
            rows = [
                Cell(text.count_text(n), n, self.own_mean(i) if tally is self.training else "")
                for i, n in enumerate(tally.rows)
            ]
            yield (
                name,
                GridColumn(f"{rows_name}\nrows", "The rows that the rule takes, after the rules above it.", rows),
            )

    def own_mean(self, index: int) -> str:
        """The mean of a numeric rule's training rows, in words, if its estimate stands apart from that."""
        if not (self.rules.is_numeric and self.differs_from_count[index]):
            return ""
        rule = self.rules.rules[index]
        return f"mean {text.measure_text(rule.moments.mean, rule.spread)}"

    def _marked(self, cells: Sequence[Cell]) -> list[Cell]:
        return [cell._replace(text=cell.text + self.mark(index)) for index, cell in enumerate(cells)]

    def _numeric_columns(self) -> Iterator[tuple[Field, GridColumn]]:
        rules = self.rules.rules
        means = np.array([rule.mean for rule in rules])

        def measures(values: np.ndarray, shifts: Any = 0) -> list[Cell]:
            return [
                Cell("–") if np.isnan(value) else Cell(_MARKS[shift] + text.measure_text(value, rule.spread), value)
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
        for name, (rows_name, tally) in zip((Field.ERROR, Field.DATA_ERROR), self.tallies, strict=False):
            if tally.is_scored:
                errors = measures(np.sqrt(share(tally.squared_errors(means), tally.known)))
                yield name, GridColumn(f"{rows_name}\nRMSE", "The root mean squared error.", errors)
        if self.test_tally and self.test_tally.is_scored:
            cells = measures(self.test_tally.means, mean_shifts(self.training, self.test_tally.effective))
            meaning = "The mean of these rows. ▲ and ▼ mark one that is significantly higher or lower than in training."
            yield Field.DATA_MEAN, GridColumn(f"{self.test_name}\nmean", meaning, cells)

    def _class_columns(self) -> Iterator[tuple[Field, GridColumn]]:
        rules = self.rules
        heading = shortened(self.rules.target.name)
        predictions = [Cell(rules.classes[label], label) for label in rules.predicted]
        own_lifts = lifts(rules)[np.arange(len(self)), self.labels]
        with_lifts = (self.is_about_risk and not rules.cutoff) or (rules.is_balanced and self.target is None)
        probabilities = [
            Cell(text.percent_text(rate), rate, text.lift_text(lift) if with_lifts and not np.isnan(lift) else "")
            for rate, lift in zip(self.rates, own_lifts, strict=True)
        ]
        if self.target is None:
            counted = "correct"
            yield Field.OUTCOME, GridColumn(heading, "The predicted class.", predictions)
            meaning = "The estimated probability that a new row is of the predicted class."
            yield Field.PROBABILITY, GridColumn("Probability\n(estimate)", meaning, self._marked(probabilities))
            yield (
                Field.BAR,
                GridColumn("Classes", "Of the rule's training rows.", [Cell(key=c.key) for c in predictions]),
            )
        else:
            name = text.class_text(rules.classes[self.target])
            counted = shortened(name)
            probabilities = self._marked([cell._replace(text=f"{cell.text} {name}") for cell in probabilities])
            meaning = f"The estimated probability that a new row is {name}."
            title = heading if self.after_then == Field.OUTCOME else "Probability"
            yield Field.OUTCOME, GridColumn(f"{title}\n(estimate)", meaning, probabilities)
            yield Field.PREDICTION, GridColumn(_in_two_lines(heading), "The predicted class.", predictions)
            meaning = "Bar: estimate. Line: 95% confidence interval. Dotted: base rate."
            yield Field.BAR, GridColumn("", meaning, [Cell(key=rate) for rate in self.rates])
            yield from self._caught_columns(self.target, shortened(name))
        ends = [Cell(text.share_interval_text(low, high), low) for low, high in self.rate_intervals]
        meaning = "The uncertainty of the estimate. It is wider for a rule with fewer rows."
        yield Field.INTERVAL, GridColumn("95% confidence\ninterval", meaning, ends)
        meaning = "Out of the rows that the rule takes, after the rules above it."
        yield Field.ROWS, GridColumn(f"Training count:\n{counted}", meaning, self._counts(self.training))
        if self.test_tally and self.test_tally.is_scored:
            meaning += " ▲ and ▼ mark a rate that is significantly higher or lower than in training."
            yield (
                Field.DATA_ROWS,
                GridColumn(f"{self.test_name} count:\n{counted}", meaning, self._counts(self.test_tally)),
            )

    def _counts(self, tally: Tally) -> list[Cell]:
        """Cells such as "13 of 14". With test rows each also gives its rate, so that the two can be compared."""
        hits = tally.hits(self.labels)
        compared = self.test_tally is not None and self.test_tally.is_scored
        shifts = (
            rate_shifts(self.training, tally.effective, self.labels) if tally is self.test_tally else [0] * len(self)
        )
        return [
            Cell(
                f"{_MARKS[shift]}{text.count_text(part)} of {text.count_text(whole)}" if whole else "none",
                whole,
                text.percent_text(part / whole) if whole and compared else "",
            )
            for part, whole, shift in zip(hits, tally.known, shifts, strict=True)
        ]

    def _caught_columns(self, label: int, name: str) -> Iterator[tuple[Field, GridColumn]]:
        meaning = f"Together, this rule and those shown above it take this share of the {name} rows, and of all rows."
        order = list(range(len(self)) if self.order is None else self.order)
        for key, (rows_name, tally) in zip((Field.CAUGHT, Field.DATA_CAUGHT), self.tallies, strict=False):
            if tally.sums[:, label].any():
                # Rounding keeps a sum of all the rules at 100%, in whatever order they are added.
                caught, taken = ((n[order].cumsum() / n.sum()).round(12) for n in (tally.sums[:, label], tally.rows))
                cells = [Cell(key=i) for i in range(len(self))]
                for i, a, b in zip(order, caught, taken, strict=True):
                    cells[i] = Cell(f"{text.percent_text(a)} of {name}", i, f"in {text.percent_text(b)} of rows")
                yield key, GridColumn(f"Cumulative gains\n({rows_name})", meaning, cells)


def _in_two_lines(heading: str) -> str:
    """Breaks a heading at the space nearest to its middle."""
    spaces = [at for at, letter in enumerate(heading) if letter == " "]
    at = min(spaces, key=lambda at: abs(2 * at - len(heading)), default=None)
    return heading if at is None else f"{heading[:at]}\n{heading[at + 1 :]}"


@lru_cache(maxsize=4)
def scale_of(grid: ListGrid) -> Scale | None:
    """The axis, or None if each rule's bar shows its classes.

    It spans the rules and not the data, so that a long tail cannot squeeze the bars together.
    """
    rules = grid.rules
    if isinstance(rules.target, NumericTarget):
        ends = [rules.target.mean, *(end for rule in rules.rules for end in rule.interval)]
        return Scale(min(ends), max(ends), rules.target.mean)
    if grid.target is None:
        return None
    # A rule with next to no rows has an interval that would set the scale for all.
    upper_ends = np.minimum(grid.rate_intervals[:, 1], 2 * grid.rates.max())
    return Scale(0.0, float(upper_ends.max()), float(rules.base_rates[grid.target]), is_rate=True)
