"""Writes sentences about a list, about some of its rules, or about a single row."""

from collections.abc import Iterable, Sequence

from ...evaluation.rule_statistics import classes_never_predicted
from ...model.rule_list import BaseRuleList
from ...table.columns import one_line
from .. import text
from .list_phrases import MARK, cautions, interval_text, outcome_text, rule_numbers, smoothing_note
from .list_sheet import Field, Sheet

FIRST_MATCH = "The first rule that matches a row gives its prediction."
_MOST_EARLIER = 5  # Past this, an explanation does not go through the earlier rules one by one.


def average(sheet: Sheet) -> list[str]:
    return [] if sheet.target is None else [text.average_note(sheet.rules, sheet.target)]


def never_predicted(sheet: Sheet) -> list[str]:
    names = classes_never_predicted(sheet.rules) if len(sheet) > 1 else []
    if sheet.target is not None and sheet.rules.classes[sheet.target] in names and not sheet.rules.cutoff:
        name = text.class_text(sheet.rules.classes[sheet.target])
        return [
            f"No rule predicts {name}, because it is never the most probable class. Use its probability, or set a "
            "cut-off."
        ]
    return [f"No rule predicts {text.listed([text.class_text(name) for name in names], 'or')}."] if names else []


def notes(sheet: Sheet) -> list[str]:
    rules = sheet.rules
    return [*cautions(rules), *average(sheet), *smoothing(sheet), *never_predicted(sheet), *text.limit_note(rules)]


def footnote(sheet: Sheet, indices: Iterable[int] | None = None) -> list[str]:
    """Explains the mark after an estimate, if any of those rules, or any at all, has one."""
    is_marked = sheet.differs_from_count if indices is None else sheet.differs_from_count[list(indices)]
    observed = "mean" if sheet.rules.is_numeric else "rate"
    return [f"{MARK} Far from the observed {observed}. {smoothing_note(sheet.rules)}"] if is_marked.any() else []


def smoothing(sheet: Sheet, indices: Iterable[int] | None = None) -> list[str]:
    """Says why probabilities differ from their counts, unless the footnote of those rules does."""
    return [] if sheet.rules.is_numeric or footnote(sheet, indices) else [smoothing_note(sheet.rules)]


def shifts(sheet: Sheet, indices: Iterable[int]) -> list[str]:
    """What ▲ and ▼ mean, if any of those rules has one."""
    name = Field.DATA_MEAN if sheet.rules.is_numeric else Field.DATA_ROWS
    if name not in sheet.columns or not any(sheet.cell(index, name).text.startswith(("▲", "▼")) for index in indices):
        return []
    figure = "mean" if sheet.rules.is_numeric else "rate"
    return [f"▲ and ▼ mark a {figure} that is significantly above or below that in training (p < 0.05)."]


def reading_order(sheet: Sheet, indices: Sequence[int]) -> list[str]:
    """How to read those rules, away from the viewer."""
    if list(indices) != list(range(len(sheet))):
        return [f"{FIRST_MATCH} Rules are tried in the order of #, including those not shown here."]
    return [FIRST_MATCH] if len(sheet) > 1 else []


def flagged_rules(rules: BaseRuleList) -> str:
    """Names the rules that the cut-off flags, as in "rules 1 to 4"."""
    flagged = [index for index, label in enumerate(rules.predicted) if rules.classes[label] == rules.flagged_class]
    if len(flagged) in (0, len(rules.rules)):
        return "every rule" if flagged else "no rule"
    others = [index for index in range(len(rules.rules)) if index not in flagged]
    is_one_run = flagged[-1] - flagged[0] < len(flagged)
    return _named(rules, flagged) if is_one_run or len(flagged) <= len(others) else f"all but {_named(rules, others)}"


def _named(rules: BaseRuleList, indices: list[int]) -> str:
    numbered = [index for index in indices if rules.rules[index].conditions]
    parts = [rule_numbers(numbered)] if numbered else []
    if numbered != indices:
        parts.append("the default rule")
    return ", and ".join(parts)


def incomplete(sheet: Sheet) -> list[str]:
    """A warning, if the single row reached its rule only because cells are missing."""
    if not (names := sheet.needed_missing_values):
        return []
    verb, pronoun = ("is", "it") if len(names) == 1 else ("are", "them")
    missing = text.listed(names, most=len(names))
    return [f"Incomplete: {missing} {verb} missing. With {pronoun}, an earlier rule might apply."]


def coverage(sheet: Sheet, indices: Sequence[int]) -> str:
    """The share of the rows, and of the target class, that some rules take together."""
    parts = []
    chosen = list(indices)
    for where, tally in sheet.tallies:
        if tally.rows.any():
            name = "training" if tally is sheet.training else where
            parts.append(f"{text.percent_text(tally.rows[chosen].sum() / tally.rows.sum())} of the {name} rows")
            if sheet.target is not None and (members := tally.sums[:, sheet.target]).any():
                name = text.class_text(sheet.rules.classes[sheet.target])
                parts[-1] += f" and {text.percent_text(members[chosen].sum() / members.sum())} of the {name} ones"
    verb = "takes" if len(chosen) == 1 else "take"
    return f"{text.capitalized(rule_numbers(chosen))} {verb} {'; '.join(parts)}."


def why_not_the_count(sheet: Sheet, index: int) -> str:
    """Why a rule's figure is not simply that of its training rows."""
    rules = sheet.rules
    rule = sheet.rules.rules[index]
    if not rule.usage:
        return "The rule covers no training rows, so its estimate has no support."
    if rules.is_numeric:
        shown, own = (text.measure_text(mean, rule.spread) for mean in (rule.mean, rule.moments.mean))
        figures = f"The mean of its training rows is {own}, but the estimate is {shown}."
    else:
        counted = rule.counts[sheet.labels[index]] / rule.usage
        shown = text.percent_text(sheet.rates[index])
        own = text.percent_text(counted)
        figures = f"The observed rate is {own}, and the estimate is {shown}."
    return "" if shown == own else f"{figures}\n{smoothing_note(rules)}"


def prediction(sheet: Sheet, index: int) -> str:
    rules = sheet.rules
    return f"{rules.target.name} = {outcome_text(rules, index)}{sheet.mark(index) if rules.is_numeric else ''}"


def outcome(sheet: Sheet, index: int) -> str:
    """What follows THEN."""
    if sheet.target is None:
        return prediction(sheet, index)
    risk = str(sheet.cell(index, Field.OUTCOME))
    return risk if sheet.after_then == Field.OUTCOME else f"{prediction(sheet, index)}; {risk}"


def support(sheet: Sheet, index: int) -> str:
    """The rows behind a rule's outcome."""
    rule = sheet.rules.rules[index]
    if sheet.rules.is_numeric:
        rows = ", ".join(filter(None, [text.counted(rule.usage, "training row"), sheet.own_mean(index)]))
        return f"90% interval {interval_text(rule)}; {rows}"
    count = f"{sheet.cell(index, Field.ROWS).text} training rows" if rule.usage else "no training rows"
    if sheet.target is not None:
        return f"{sheet.rules.target.name} = {sheet.rules.classes[sheet.target]} in {count}"
    return f"probability {sheet.cell(index, Field.PROBABILITY)}; {count}"


def lone_rule(sheet: Sheet, index: int) -> str:
    """A rule that stays true when it is read away from its list."""
    rule = sheet.rules.rules[index]
    conditions = [text.conditions_text(rule)] if rule.conditions else []
    if index:
        conditions.insert(0, f"no earlier rule ({rule_numbers(range(index))}) takes the row")
    start = f"IF {' AND '.join(conditions)} THEN" if conditions else "ALWAYS"
    return one_line(f"Rule {index + 1}: {start} {outcome(sheet, index)} ({support(sheet, index)}).")


def lone_rules(sheet: Sheet, indices: Sequence[int]) -> str:
    """Some rules, each on its own line, with the notes that they need."""
    lines = [lone_rule(sheet, index) for index in indices]
    return "\n".join([*lines, *footnote(sheet, indices), *smoothing(sheet, indices), *cautions(sheet.rules)])


def taker(sheet: Sheet) -> str:
    """Which rule takes the single row. The default rule has a number, but is not counted among the rules."""
    assert sheet.matched_rule is not None
    if sheet.matched_rule < len(sheet) - 1:
        return f"This row matches rule {sheet.matched_rule + 1}."
    return (
        "This row matches no rule, so the default rule (ELSE) applies."
        if len(sheet) > 1
        else "There are no rules to try."
    )


def explanation(sheet: Sheet) -> str:
    """Why the single row gets what it gets."""
    matched_rule = sheet.matched_rule
    failures = sheet.failures
    assert matched_rule is not None and failures is not None
    rules = sheet.rules.rules
    reason = "The row matches no rule, so the default rule (ELSE) applies."
    if rules[matched_rule].conditions:
        reason = f"Rule {matched_rule + 1} applies, because the row has {text.conditions_text(rules[matched_rule])}."
    lines = [
        f"For this row: {outcome(sheet, matched_rule)} ({support(sheet, matched_rule)}).",
        *incomplete(sheet),
        reason,
    ]
    if matched_rule > _MOST_EARLIER:
        lines.append(f"It meets none of {rule_numbers(range(matched_rule))}, which are tried first.")
    else:
        for index, rule in enumerate(rules[:matched_rule]):
            failed = [condition for condition in rule.conditions if condition in failures]
            # A cell that is there and fails settles the matter, which a missing one does not.
            reported = next((condition for condition in failed if failures[condition] is not None), failed[0])
            value = text.value_text(failures[reported])
            lines.append(f"Rule {index + 1} is tried first, but needs {reported.text}, and it is {value}.")
    lines += footnote(sheet, [matched_rule]) + smoothing(sheet, [matched_rule])
    return "\n".join(map(one_line, [*lines, *cautions(sheet.rules)]))
