"""Numbers, rules and lists go in, and short phrases come out. The printout, the widgets and the exports share them."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, floor, isnan, log10

from ..model.base import ConditionModel
from ..model.rule_list import BaseRuleList
from ..model.rules import NumericRule, Rule
from ..model.scorecard import Item
from . import scores
from .scores import Score
from .tally import Tally

COULD_BE_CHANCE = "These are more rules than the data bears out: they could be chance."
STALE = "The file was edited by hand, so its counts and probabilities may not be those of these rules."
BALANCED = (
    "This list is balanced: a rule predicts the class that is furthest above its average. "
    "The percentages are the real rates."
)
BALANCED_WITH_CUTOFF = "This list is balanced, but the percentages and the cut-off are real rates."
NO_RULES = "with no rules"
_MOST_LISTED = 6
_MOST_NOTES = 5


def keyword(index: int, n_rules: int) -> str:
    """`n_rules` includes the default rule."""
    if index == n_rules - 1:
        return "ELSE" if index else "ALWAYS"
    return "ELSE IF" if index else "IF"


def conditions_text(rule: Rule | NumericRule | Item) -> str:
    return " AND ".join(condition.text for condition in rule.conditions)


def outcome_text(rules: BaseRuleList, index: int) -> str:
    if isinstance(rule := rules.rules[index], NumericRule):
        return f"{measure_text(rule.mean, rule.spread)} ± {measure_text(rule.spread, rule.spread)}"
    return rules.classes[rules.predicted[index]]


def interval_text(rule: NumericRule) -> str:
    return " to ".join(measure_text(end, rule.spread) for end in rule.interval)


def measure_text(value: float, spread: float) -> str:
    """`value` to as many places as show two digits of `spread`."""
    if not spread:
        return f"{value:,.12g}"
    places = 1 - floor(log10(spread))
    if abs(places) > 9:
        digits = floor(log10(abs(value))) + places + 1 if value else 1
        return f"{value:.{min(max(digits, 1), 17)}g}"
    # Adding 0 turns a negative zero into a plain one.
    return f"{round(value, places) + 0:,.{max(places, 0)}f}"


def percent_text(share: float) -> str:
    """Never rounds to a certainty that is not there."""
    if 0.999 < share < 1:
        return ">99.9%"
    if 0 < share < 0.001:
        return "<0.1%"
    needs_decimal = 0.99 < share < 1 or 0 < share < 0.0995
    return f"{share:.1%}" if needs_decimal else f"{share:.0%}"


def share_interval_text(low: float, high: float) -> str:
    """It is rounded outwards, so that it never claims more than it should."""
    return f"{floor(round(100 * low, 9))}–{ceil(round(100 * high, 9))}%"


def auc_interval_text(low: float, high: float) -> str:
    return f"{floor(1000 * low) / 1000:.3f}–{ceil(1000 * high) / 1000:.3f}"


def cutoff_text(probability: float) -> str:
    """A round one is exact, and any other has three digits."""
    percent = round(100 * probability, 12)
    return f"{percent:.12g}%" if float(f"{percent:.6g}") == percent or percent > 99.9 else f"{percent:.3g}%"


def cutoff_note(model: ConditionModel) -> list[str]:
    """A sentence, if the model has a cut-off."""
    if model.cutoff is None:
        return []
    name, level = model.cutoff.class_name, cutoff_text(model.cutoff.probability)
    return [f"Cut-off: it predicts {model.target.name} = {name} wherever the probability of that is {level} or more."]


def lift_text(lift: float) -> str:
    return f"{measure_text(lift, lift) if lift >= 0.01 else '<0.01'}× the average"


def class_text(name: str) -> str:
    """For use after a number: "19% bad", but "19% class 1"."""
    return name if name[:1].isalpha() else f"class {name}"


def value_text(value: str | None) -> str:
    """A row's own cell."""
    return "missing" if value is None else value


def count_text(count: float) -> str:
    return f"{count:,.0f}" if count >= 100 or count == round(count) else f"{count:.3g}"


def counted(count: float, noun: str) -> str:
    return f"{count_text(count)} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], last: str = "and", most: int = _MOST_LISTED) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if len(names) > 1 else names[0]


def some_notes(notes: Sequence[str]) -> str:
    """The notes, or as many as a widget's message can hold."""
    more = len(notes) - _MOST_NOTES
    lines = list(notes[:_MOST_NOTES])
    if more > 0:
        lines.append(f"And {more} more like these.")
    return "\n".join(lines)


def rule_numbers(indices: Sequence[int]) -> str:
    """As in "rule 2", "rules 1 to 4" and "rules 1 and 3"."""
    if len(indices) > 2 and indices[-1] - indices[0] == len(indices) - 1:
        return f"rules {indices[0] + 1} to {indices[-1] + 1}"
    noun = "rules" if len(indices) > 1 else "rule"
    return f"{noun} {listed([str(index + 1) for index in indices])}"


def capitalized(words: str) -> str:
    return words[:1].upper() + words[1:]


def score_text(score: Score, value: float) -> str:
    if isnan(value):
        return "–"
    if score in (Score.ACCURACY, Score.BALANCED_ACCURACY):
        return percent_text(value) if value > 0.999 else f"{value:.1%}"
    if score == Score.ERROR:
        return measure_text(value, value / 10)
    return f"{value:,.1f}" if score == Score.BITS else f"{round(value, 3) + 0:.3f}"


def summary(rules: BaseRuleList) -> str:
    """A few words, for a status line."""
    if len(rules.rules) == 1:
        return "the default rule alone"
    size = counted(len(rules.rules) - 1, "rule")
    if scores.chosen_by_bits(rules):
        return f"{size}, {percent_text(rules.total_bits / rules.empty_bits if rules.empty_bits else 1)} of the bits"
    score = Score.R2 if rules.is_numeric else Score.AUC
    return f"{size}, training {score.value} {score_text(score, scores.of_list(rules, Tally.of_training(rules))[score])}"


def training_scores(rules: BaseRuleList) -> list[str]:
    """Each score, beside the default rule's."""
    tally = Tally.of_training(rules)
    found, baseline = scores.of_list(rules, tally), scores.of_default_rule(rules, tally)
    lines = []
    for score, value in found.items():
        if not isnan(value):
            comparison = f" ({score_text(score, baseline[score])} {NO_RULES})" if len(rules.rules) > 1 else ""
            lines.append(f"{score.value} {score_text(score, value)}{comparison}")
    return lines


def cautions(rules: BaseRuleList) -> list[str]:
    """What a reader must know before trusting the figures."""
    balanced = BALANCED_WITH_CUTOFF if rules.cutoff else BALANCED
    applying = (STALE, rules.counts_are_stale), (COULD_BE_CHANCE, rules.could_be_chance), (balanced, rules.is_balanced)
    return [*cutoff_note(rules), *(words for words, applies in applying if applies)]
