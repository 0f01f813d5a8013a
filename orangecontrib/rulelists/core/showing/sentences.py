"""A `Sheet` goes in, and sentences come out: about the list, about some of its rules, or about a single row."""

from __future__ import annotations

from collections.abc import Sequence

from ..table.spelling import one_line
from . import evidence, text
from .sheet import Field, Sheet

FIRST_MATCH = "A rule applies only to rows that no earlier rule takes."
_MOST_EARLIER = 5  # Past this, an explanation does not go through the earlier rules one by one.


def average(sheet: Sheet) -> list[str]:
    if sheet.target is None:
        return []
    rules, rate = sheet.rules, text.percent_text(evidence.averages(sheet.rules)[sheet.target])
    return [f"On average, {rules.target.name} = {rules.classes[sheet.target]} in {rate} of the training rows."]


def never_predicted(sheet: Sheet) -> list[str]:
    names = evidence.never_predicted(sheet.rules) if len(sheet) > 1 else []
    if sheet.target is not None and sheet.rules.classes[sheet.target] in names:
        name = text.class_text(sheet.rules.classes[sheet.target])
        return [f"No rule makes {name} the likeliest class, so it is never predicted: go by its probability."]
    return [f"No rule predicts {text.listed([text.class_text(name) for name in names], 'or')}."] if names else []


def notes(sheet: Sheet) -> list[str]:
    return [*text.cautions(sheet.rules), *average(sheet), *never_predicted(sheet)]


def coverage(sheet: Sheet, indices: Sequence[int]) -> str:
    """The share of the rows, and of the target class, that some rules take together."""
    parts, chosen = [], list(indices)
    for where, tally in sheet.tallies:
        if tally.rows.any():
            name = "training" if tally is sheet.training else where
            parts.append(f"{text.percent_text(tally.rows[chosen].sum() / tally.rows.sum())} of the {name} rows")
            if sheet.target is not None and (members := tally.sums[:, sheet.target]).any():
                name = text.class_text(sheet.rules.classes[sheet.target])
                parts[-1] += f" and {text.percent_text(members[chosen].sum() / members.sum())} of the {name} ones"
    verb = "takes" if len(chosen) == 1 else "take"
    return f"{text.capitalized(text.rule_numbers(chosen))} {verb} {'; '.join(parts)}."


def why_not_the_count(sheet: Sheet, index: int) -> str:
    """Why a rule's figure is not simply that of its training rows."""
    rules, rule = sheet.rules, sheet.rules.rules[index]
    if not rule.usage:
        return "The rule takes no training rows, so nothing stands behind its figure."
    if rules.is_numeric:
        shown, own = (text.measure_text(mean, rule.spread) for mean in (rule.mean, rule.moments.mean))
        cause = "leaves out far outliers" if rule.wild.usage else "is blended with a larger model's"
        return "" if shown == own else f"The mean of its training rows is {own}. The prediction {cause}."
    shown, own = (text.percent_text(p) for p in (sheet.rates[index], rule.counts[sheet.labels[index]] / rule.usage))
    if rules.target.is_counted(rule):  # type: ignore[union-attr]
        cause = "A few rows never prove a rate, so each class is given a small head start."
    else:
        cause = "Rows that a rule was chosen on flatter it, so its count is blended with a larger model's estimate."
    return "" if shown == own else f"The count makes {own}, but the probability is {shown}. {cause}"


def outcome(sheet: Sheet, index: int) -> str:
    """What follows THEN."""
    rules, rule = sheet.rules, sheet.rules.rules[index]
    if sheet.target is not None:
        return str(sheet.cell(index, Field.OUTCOME))
    return f"{rules.target.name} = {text.outcome_text(rules, rule)}"


def _evidence(sheet: Sheet, index: int) -> str:
    rule = sheet.rules.rules[index]
    if sheet.rules.is_numeric:
        return f"90% in {text.interval_text(rule)}; {text.counted(rule.usage, 'training row')}"
    count = f"{sheet.cell(index, Field.ROWS).text} training rows" if rule.usage else "no training rows"
    if sheet.target is not None:
        return f"{sheet.rules.target.name} = {sheet.rules.classes[sheet.target]} in {count}"
    return f"probability {sheet.cell(index, Field.PROBABILITY)}; {count}"


def lone_rule(sheet: Sheet, index: int) -> str:
    """A rule that stays true when it is read away from its list."""
    rule = sheet.rules.rules[index]
    conditions = [text.conditions_text(rule)] if rule.conditions else []
    if index:
        conditions.insert(0, f"no earlier rule ({text.rule_numbers(range(index))}) takes the row")
    start = f"IF {' AND '.join(conditions)} THEN" if conditions else "ALWAYS"
    return one_line(f"Rule {index + 1}: {start} {outcome(sheet, index)} ({_evidence(sheet, index)}).")


def explanation(sheet: Sheet) -> str:
    """Why the single row gets what it gets."""
    matched_rule, failures = sheet.matched_rule, sheet.failures
    assert matched_rule is not None and failures is not None
    rules = sheet.rules.rules
    reason = (
        f"it has {text.conditions_text(rules[matched_rule])}"
        if rules[matched_rule].conditions
        else "it meets no other rule"
    )
    lines = [
        f"For this row: {outcome(sheet, matched_rule)} ({_evidence(sheet, matched_rule)}).",
        f"Rule {matched_rule + 1} decides, since {reason}.",
    ]
    if matched_rule > _MOST_EARLIER:
        lines.append(f"It meets none of {text.rule_numbers(range(matched_rule))}, which are tried first.")
    else:
        for index, rule in enumerate(rules[:matched_rule]):
            failed = next(condition for condition in rule.conditions if condition in failures)
            lines.append(f"Rule {index + 1} is tried first, but needs {failed.text}, and it is {failures[failed]}.")
    return "\n".join(map(one_line, [*lines, *text.cautions(sheet.rules)]))
