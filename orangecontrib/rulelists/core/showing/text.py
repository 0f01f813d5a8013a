"""A rule list in words. The printout, the viewer and the exports all take their wording from here."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from math import floor, log10

from ..model.base import BaseRuleList
from ..model.rules import NumericRule, Rule

COULD_BE_CHANCE = "These are more rules than the data bears out: they could be chance."
_WIDEST_ALIGNED = 100  # One very long rule should not push every other THEN off the screen.


def keyword(index: int, n_rules: int) -> str:
    """`n_rules` includes the default rule."""
    if index == n_rules - 1:
        return "ELSE" if index else "ALWAYS"
    return "ELSE IF" if index else "IF"


def conditions_text(rule: Rule | NumericRule) -> str:
    return " AND ".join(map(str, rule.conditions))


def outcome_text(rules: BaseRuleList, rule: Rule | NumericRule) -> str:
    if isinstance(rule, NumericRule):
        return f"{measure_text(rule.mean, rule.spread)} ± {measure_text(rule.spread, rule.spread)}"
    return rules.classes[rule.best]


def interval_text(rule: NumericRule) -> str:
    return " to ".join(measure_text(end, rule.spread) for end in rule.interval)


def measure_text(value: float, spread: float) -> str:
    """`value` to as many places as show two digits of `spread`."""
    if not spread:
        return f"{value:.12g}"
    places = 1 - floor(log10(spread))
    if abs(places) > 9:
        digits = floor(log10(abs(value))) + places + 1 if value else 1
        return f"{value:.{min(max(digits, 1), 17)}g}"
    return f"{round(value, places) + 0:.{max(places, 0)}f}"


def percent_text(share: float) -> str:
    """Never rounds to a certainty that is not there."""
    if 0.999 < share < 1:
        return ">99.9%"
    if 0 < share < 0.001:
        return "<0.1%"
    return f"{share:.1%}" if 0.99 < share < 1 or 0 < share < 0.01 else f"{share:.0%}"


def count_text(count: float) -> str:
    return f"{count:,.0f}" if count >= 100 or count == round(count) else f"{count:.3g}"


def counted(count: float, noun: str) -> str:
    return f"{count_text(count)} {noun}{'' if count == 1 else 's'}"


def summary(rules: BaseRuleList) -> str:
    if len(rules.rules) == 1:
        return "the default rule alone"
    share = rules.total_bits / rules.empty_bits if rules.empty_bits else 1
    return f"{counted(len(rules.rules) - 1, 'rule')}, {percent_text(share)} of the bits"


def footer(rules: BaseRuleList) -> str:
    if len(rules.rules) == 1:
        return f"The default rule alone: {rules.total_bits:,.2f} bits."
    return f"{summary(rules)}: {rules.total_bits:,.2f} against {rules.empty_bits:,.2f} with no rules."


def one_line(text: str) -> str:
    """Line breaks and other control characters as escapes."""
    return "".join(repr(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in text)


def list_text(rules: BaseRuleList) -> str:
    return "\n".join([*rule_lines(rules), footer(rules), *[COULD_BE_CHANCE] * rules.could_be_chance])


def rule_lines(rules: BaseRuleList) -> list[str]:
    table = []
    for index, (rule, saved) in enumerate(zip(rules.rules, [*rules.bits_saved, None], strict=True)):
        certainty = f"90% in {interval_text(rule)}" if rules.is_numeric else percent_text(max(rule.probabilities))
        table.append(
            [
                keyword(index, len(rules.rules)),
                one_line(conditions_text(rule)),
                "THEN" if rule.conditions else "",
                one_line(f"{rules.target.name} = {outcome_text(rules, rule)}"),
                f" {certainty}",
                f" {counted(rule.usage, 'row')}",
                "" if saved is None else f" {saved:,.1f} bits saved",
            ]
        )
    columns = [_aligned(cells, right=j > 3) for j, cells in enumerate(zip(*table, strict=True)) if any(cells)]
    return [" ".join(line).rstrip() for line in zip(*columns, strict=True)]


def _aligned(cells: Sequence[str], right: bool) -> list[str]:
    widths = [sum(map(_width, cell)) for cell in cells]
    pads = [" " * (min(max(widths), _WIDEST_ALIGNED) - width) for width in widths]
    return [pad + cell if right else cell + pad for pad, cell in zip(pads, cells, strict=True)]


def _width(character: str) -> int:
    if unicodedata.combining(character):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1
