"""Lays out a rule list as a table of text cells.

The viewer, the editor, reports, notebooks and `print` all lay out these same cells.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ...evaluation import metrics
from ...evaluation.case import Failures, needed_missing_values
from ...evaluation.life_table import LifeTable
from ...evaluation.scored_rows import TRAINING, ListRows
from ...evaluation.tally import Tally
from ...evaluation.weights import share
from ...model.rule_list import BaseRuleList
from ...runtime.parameters import for_kind
from .. import text
from .list_phrases import keyword
from .rule_figures import Cell, ClassFigures, Field, GridColumn, NumericFigures
from .survival_figures import SurvivalFigures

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
    # For the time to an event, the training rows by rule, if they are at hand.
    training_life_table: LifeTable | None = field(default=None, kw_only=True)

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
    def figures(self) -> Any:
        """The `Figures` for the list's kind of target."""
        kinds = {"categorical": ClassFigures, "numeric": NumericFigures, "survival": SurvivalFigures}
        return for_kind(kinds, self.rules.target.kind, "The table of rules")(self)

    @property
    def smoothing_note(self) -> str:
        """Says why an estimate differs from its rule's own rows. It holds for any of the list's rules."""
        if self.rules.is_moved:
            return "The counts are observed, and the probabilities are for another base rate."
        if self.rules.is_recalibrated:
            return "Recalibration moves all rules together, so a rule can differ from its own rows."
        return str(self.figures.smoothing)

    @cached_property
    def is_about_risk(self) -> bool:
        """Whether the reader is out to find one class, and so wants each rule's lift and what it catches.

        A list that tells two classes apart is shown by one of them too, but only so that it has one scale.
        """
        rules = self.rules
        if self.target is None or not self.figures.predicts_a_class:
            return False
        if rules.target_class is not None or rules.cutoff or self.target != rules.shown_class():
            return True
        return len(self) > 1 and (rules.is_balanced or self.target not in rules.predicted_classes())

    @cached_property
    def n_above_cutoff(self) -> int | None:
        """If the rates never rise in the order on show, the flagged rules are the first so many."""
        if self.rules.cutoff is None:
            return None
        rates = self.figures.rates[list(self.order or range(len(self)))]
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
            "Caught so far": self.is_about_risk and not self.rules.cutoff,
            "Bits saved": True,
        }
        return self.choices.get(option, defaults.get(option, option in self.figures.usual_options))

    @cached_property
    def fields(self) -> list[Field]:
        """The fields that are shown."""
        off = {name for option, names in OPTIONAL.items() if not self.is_on(option) for name in names}
        return sorted(self.columns.keys() - off)

    @property
    def after_then(self) -> Field:
        """The field that follows THEN. A list that is read by its risks may leave the predicted class out."""
        return Field.PREDICTION if Field.PREDICTION in self.columns and self.is_on("Predicted class") else Field.OUTCOME

    @cached_property
    def columns(self) -> dict[Field, GridColumn]:
        """All columns that apply to this list, shown or not."""
        return self._all_columns()

    def _all_columns(self) -> dict[Field, GridColumn]:
        found = dict(self._common_columns())
        found |= self.figures.columns()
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
                Cell(text.count_text(n), n, self.figures.own_mean(i) if tally is self.training else "")
                for i, n in enumerate(tally.rows)
            ]
            yield (
                name,
                GridColumn(f"{rows_name}\nrows", "The rows that the rule takes, after the rules above it.", rows),
            )
