"""Writes sentences about a list, about some of its rules, or about a single row."""

from collections.abc import Iterable, Sequence

from ...model.rule_list import BaseRuleList
from ...table.columns import one_line
from .. import text
from .list_grid import ListGrid
from .list_phrases import cautions, rule_numbers
from .rule_figures import MARK

FIRST_MATCH = "The first rule that matches a row gives its prediction."
_MOST_EARLIER = 5  # Past this, an explanation does not go through the earlier rules one by one.


def average(grid: ListGrid) -> list[str]:
    return [] if grid.target is None else [text.average_note(grid.rules, grid.target)]


def never_predicted(grid: ListGrid) -> list[str]:
    names = grid.figures.never_predicted() if len(grid) > 1 else []
    if grid.target is not None and grid.rules.classes[grid.target] in names and not grid.rules.cutoff:
        name = text.class_text(grid.rules.classes[grid.target])
        return [
            f"No rule predicts {name}, because it is never the most probable class. Use its probability, or set a "
            "cut-off."
        ]
    return [f"No rule predicts {text.listed([text.class_text(name) for name in names], 'or')}."] if names else []


def notes(grid: ListGrid) -> list[str]:
    rules = grid.rules
    about_figures = [*average(grid), *grid.figures.table_notes, *smoothing(grid)]
    return [*cautions(rules), *about_figures, *never_predicted(grid), *text.limit_note(rules)]


def footnote(grid: ListGrid, indices: Iterable[int] | None = None) -> list[str]:
    """Explains the mark after an estimate, if any of those rules, or any at all, has one."""
    indices = range(len(grid)) if indices is None else indices
    if marked := [index for index in indices if grid.figures.differs_from_count[index]]:
        return [f"{MARK} Far from the observed {grid.figures.observed_name(marked)}. {grid.smoothing_note}"]
    return []


def smoothing(grid: ListGrid, indices: Iterable[int] | None = None) -> list[str]:
    """Says why probabilities differ from their counts, unless the footnote of those rules does."""
    return [grid.smoothing_note] if grid.figures.is_always_smoothed and not footnote(grid, indices) else []


def shifts(grid: ListGrid, indices: Iterable[int]) -> list[str]:
    """What ▲ and ▼ mean, if any of those rules has one."""
    name = grid.figures.shift_field
    if name not in grid.columns or not any(grid.cell(index, name).text.startswith(("▲", "▼")) for index in indices):
        return []
    figure = grid.rules.target.words.observed
    return [f"▲ and ▼ mark a {figure} that is significantly above or below that in training (p < 0.05)."]


def reading_order(grid: ListGrid, indices: Sequence[int]) -> list[str]:
    """How to read those rules, away from the viewer."""
    if list(indices) != list(range(len(grid))):
        return [f"{FIRST_MATCH} Rules are tried in the order of #, including those not shown here."]
    return [FIRST_MATCH] if len(grid) > 1 else []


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


def incomplete(grid: ListGrid) -> list[str]:
    """A warning, if the single row reached its rule only because cells are missing."""
    if not (names := grid.needed_missing_values):
        return []
    verb, pronoun = ("is", "it") if len(names) == 1 else ("are", "them")
    missing = text.listed(names, most=len(names))
    return [f"Incomplete: {missing} {verb} missing. With {pronoun}, an earlier rule might apply."]


def coverage(grid: ListGrid, indices: Sequence[int]) -> str:
    """The share of the rows, and of the target class, that some rules take together."""
    parts = []
    chosen = list(indices)
    for where, tally in grid.tallies:
        if tally.rows.any():
            name = "training" if tally is grid.training else where
            parts.append(f"{text.percent_text(tally.rows[chosen].sum() / tally.rows.sum())} of the {name} rows")
            members, name = grid.figures.sought(tally)
            if members.any():
                parts[-1] += f" and {text.percent_text(members[chosen].sum() / members.sum())} of the {name}"
    verb = "takes" if len(chosen) == 1 else "take"
    return f"{text.capitalized(rule_numbers(chosen))} {verb} {'; '.join(parts)}."


def why_not_the_count(grid: ListGrid, index: int) -> str:
    """Why a rule's figure is not simply that of its training rows."""
    if not grid.rules.rules[index].usage:
        return "The rule covers no training rows, so its estimate has no support."
    difference = grid.figures.difference(index)
    return f"{difference}\n{grid.smoothing_note}" if difference else ""


def lone_rule(grid: ListGrid, index: int) -> str:
    """A rule that stays true when it is read away from its list."""
    rule = grid.rules.rules[index]
    conditions = [text.conditions_text(rule)] if rule.conditions else []
    if index:
        conditions.insert(0, f"no earlier rule ({rule_numbers(range(index))}) takes the row")
    start = f"IF {' AND '.join(conditions)} THEN" if conditions else "ALWAYS"
    return one_line(f"Rule {index + 1}: {start} {grid.figures.outcome(index)} ({grid.figures.support(index)}).")


def lone_rules(grid: ListGrid, indices: Sequence[int]) -> str:
    """Some rules, each on its own line, with the notes that they need."""
    lines = [lone_rule(grid, index) for index in indices]
    return "\n".join([*lines, *footnote(grid, indices), *smoothing(grid, indices), *cautions(grid.rules)])


def taker(grid: ListGrid) -> str:
    """Which rule takes the single row. The default rule has a number, but is not counted among the rules."""
    assert grid.matched_rule is not None
    if grid.matched_rule < len(grid) - 1:
        return f"This row matches rule {grid.matched_rule + 1}."
    return (
        "This row matches no rule, so the default rule (ELSE) applies."
        if len(grid) > 1
        else "There are no rules to try."
    )


def explanation(grid: ListGrid) -> str:
    """Why the single row gets what it gets."""
    matched_rule = grid.matched_rule
    failures = grid.failures
    assert matched_rule is not None and failures is not None
    rules = grid.rules.rules
    reason = "The row matches no rule, so the default rule (ELSE) applies."
    if rules[matched_rule].conditions:
        reason = f"Rule {matched_rule + 1} applies, because the row has {text.conditions_text(rules[matched_rule])}."
    lines = [
        f"For this row: {grid.figures.outcome(matched_rule)} ({grid.figures.support(matched_rule)}).",
        *incomplete(grid),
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
    lines += footnote(grid, [matched_rule]) + smoothing(grid, [matched_rule])
    return "\n".join(map(one_line, [*lines, *cautions(grid.rules)]))
