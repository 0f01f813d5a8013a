"""Writes short phrases about a rule list."""

from collections.abc import Sequence
from math import isinf, isnan

from ...evaluation import metrics
from ...evaluation.scored_rows import ListRows
from ...model.rule_list import BaseRuleList
from ..cutoff_words import cutoff_note
from ..score_tables import baseline_names
from ..text import counted, listed, percent_text, score_text, weighting_note

COULD_BE_CHANCE = "The data does not support so many rules. Some could be due to chance."
STALE = "The file was edited by hand, so its counts and probabilities may not be those of these rules."
BALANCED = (
    "This list is balanced: each rule predicts the class that is furthest above its base rate. "
    "The percentages are probabilities without balancing."
)
BALANCED_WITH_CUTOFF = "This list is balanced, but the percentages and the cut-off are probabilities without balancing."
NO_RULES = "with no rules"


def keyword(index: int, n_rules: int) -> str:
    """Gives IF, ELSE IF, ELSE or ALWAYS. `n_rules` includes the default rule."""
    if index == n_rules - 1:
        return "ELSE" if index else "ALWAYS"
    return "ELSE IF" if index else "IF"


def rule_numbers(indices: Sequence[int]) -> str:
    """Names rules, as in "rule 2", "rules 1 to 4" and "rules 1 and 3"."""
    if len(indices) > 2 and indices[-1] - indices[0] == len(indices) - 1:
        return f"rules {indices[0] + 1} to {indices[-1] + 1}"
    noun = "rules" if len(indices) > 1 else "rule"
    return f"{noun} {listed([str(index + 1) for index in indices])}"


def list_subject(rules: BaseRuleList) -> str:
    return f"Rules for {rules.target.subject}"


def list_summary(rules: BaseRuleList) -> str:
    """A few words, for a status line."""
    if len(rules.rules) == 1:
        return "the default rule alone"
    size = counted(len(rules.rules) - 1, "rule")
    if metrics.shows_bits(rules):
        return f"{size}, {percent_text(rules.total_bits / rules.empty_bits if rules.empty_bits else 1)} of the bits"
    score = rules.target.main_metric
    return f"{size}, training {score.label} {score_text(score, ListRows.of_training(rules).scores[score])}"


def list_training_scores(rules: BaseRuleList) -> list[str]:
    """Each score, beside the default rule's. That of AUC and R² is the same for all data, and is left out."""
    rows = ListRows.of_training(rules)
    baseline = rows.baseline_scores
    lines = []
    for score, value in rows.scores.items():
        if not isnan(value):
            name = baseline_names(rows).get(score, NO_RULES)
            is_compared = len(rules.rules) > 1 and score != rules.target.main_metric
            comparison = f" ({score_text(score, baseline[score])} {name})" if is_compared else ""
            lines.append(f"{score.label} {score_text(score, value)}{comparison}")
    return lines


def cautions(rules: BaseRuleList) -> list[str]:
    """What a reader must know before trusting the figures."""
    balanced = BALANCED_WITH_CUTOFF if rules.cutoff else BALANCED
    applying = (STALE, rules.counts_are_stale), (COULD_BE_CHANCE, rules.could_be_chance), (balanced, rules.is_balanced)
    origin = [rules.origin] if rules.origin else []
    if uncoded := [index for index, rule in enumerate(rules.rules) if isinf(rule.model_bits)]:
        origin.append(
            f"The list has no length in Classy's code, because {rule_numbers(uncoded)} cannot be written with its "
            "items."
        )
    return [*cutoff_note(rules), *origin, *weighting_note(rules), *(words for words, applies in applying if applies)]
