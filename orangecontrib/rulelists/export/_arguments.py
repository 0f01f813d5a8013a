"""The arguments that several formats share."""

from __future__ import annotations

from ..core.rule_list import RuleList
from ..core.table.spelling import as_text
from ..core.training.parameters import check_choice


def check_rules(rules: object) -> None:
    if not isinstance(rules, RuleList):
        raise TypeError(f"Expected a RuleList, not a {type(rules).__name__}. Pass its rule_list (or rule_list_).")


def outputs(rules: RuleList, output: str, target_class: object) -> list[str | int | float]:
    """What an exported program returns for each rule."""
    check_rules(rules)
    kinds = ("lower", "upper") if rules.is_numeric else ("probability",)
    check_choice("output", output, ("prediction", "rule", *kinds))
    if output == "probability":
        name = None if target_class is None else as_text(target_class)
        check_choice("target_class", name, rules.classes)
        return [rule.probabilities[rules.classes.index(str(name))] for rule in rules.rules]
    if target_class is not None:
        raise ValueError("target_class goes only with output='probability'.")
    if output == "rule":
        return list(range(1, len(rules.rules) + 1))
    if output == "prediction":
        return [rule.mean if rules.is_numeric else rules.classes[rule.best] for rule in rules.rules]
    return [rule.interval[output == "upper"] for rule in rules.rules]
