"""Writes the part of a validation that compares the groups of a split: its sentences and its table."""

import numpy as np

from ..evaluation.findings import Findings
from ..evaluation.subgroups import Subgroups
from . import text
from .validation_words import SCORES, estimate_text, words_of

MARK = "*"
_NO_PROOF = "A difference is a fact to look into, and does not prove unfairness."


def has_named_group(found: Findings) -> bool:
    return bool(found.subgroups and any(found.subgroups.differences))


def group_findings(found: Findings) -> list[str]:
    if (groups := found.subgroups) is None:
        return []
    if len(groups.table) == 1:
        return [f"All rows are in one group of '{groups.name}', so there is nothing to compare."]
    words = words_of(found)
    table = groups.table
    flagged, observed, score = groups.differences
    said = []
    if observed:
        own_means = table[["predicted", "observed"]].iloc[observed[0]]
        means = [groups.of_the_rest(name, observed[0], "observed") for name in own_means.index]
        spread = _spread(groups)
        stated = words.prediction(own_means.predicted, spread)
        own = f"{stated} is predicted and {words.figure(own_means.observed, spread)} observed"
        rest = f"{words.prediction(means[0], spread)} and {words.figure(means[1], spread)}"
        said += _sentences(groups, observed, own, rest)
    if score:
        own = f"the {SCORES[words.main_score][0]} is only {table.score.iloc[score[0]]:.3f}"
        said += _sentences(groups, score, own, f"a mean of {groups.of_the_rest('score', score[0], 'score'):.3f}")
    if flagged:
        own = text.rate_text(table.flagged.iloc[flagged[0]])
        rest = text.rate_text(groups.of_the_rest("flagged", flagged[0], "flagged"))
        said += _sentences(groups, flagged, f"{own} are flagged", rest)
        if any(groups.name == drift.name for drift in found.column_drifts):
            said.append("The model uses this column.")
    return [*said, _NO_PROOF] if said else [_no_difference(found, groups)]


def _spread(groups: Subgroups) -> float | None:
    """Means are shown to two digits of the shortest interval."""
    return float(np.nan_to_num((groups.table["observed upper"] - groups.table["observed lower"]).min())) or None


def _sentences(groups: Subgroups, named: list[int], own: str, of_the_rest: str) -> list[str]:
    """Gives the figures of the group that differs most, and names the others that differ."""
    first, *more = (f"'{text.shortened(label, 40)}'" for label in groups.table.index[named])
    said = f"Where '{groups.name}' is {first}, {own}, against {of_the_rest} in the rest."
    return [said, f"{text.listed(more)} also differ{'s' * (len(more) == 1)} in this."] if more else [said]


def _no_difference(found: Findings, groups: Subgroups) -> str:
    between = f"between the {len(groups.table)} groups of '{groups.name}'"
    if found.can_be_judged:
        limit = ", but some are too small to show one" if groups.has_small_groups else ""
        return f"No clear difference was found {between}{limit}."
    if np.isnan(found.flagged_share.value):
        return f"Without outcomes that can judge the model, the differences {between} were not tested."
    return f"No clear difference in the flagged share was found {between}."


def subgroup_rows(found: Findings) -> list[list[str]]:
    """Lists each group's figures, under a row of headings. A figure that the verdict names is marked."""
    groups = found.subgroups
    assert groups is not None
    words = words_of(found)
    table = groups.table
    spread = _spread(groups)
    columns = {"Rows": list(map(text.count_text, table.rows))}
    if found.weight_kind == "sampling" and found.split:
        columns["Unweighted rows"] = [text.count_text(len(rows)) for rows in found.split.rows_by_group()]
    if found.has_outcomes and not np.allclose(table.rows, table["with outcome"]):
        columns["With outcome"] = list(map(text.count_text, table["with outcome"]))
    if table.events.notna().any():
        columns["Events"] = list(map(text.count_text, table.events.fillna(0)))
    columns["Predicted"] = [words.prediction(value, spread) for value in table.predicted]

    def marked(name: str, cells: list[str]) -> list[str]:
        named = getattr(groups.differences, name)
        return [f"{MARK} {cell}" if place in named else cell for place, cell in enumerate(cells)]

    if found.has_outcomes:
        columns["Observed"] = marked("observed", [words.estimate(own, spread) for own in groups.estimates("observed")])
        scores = [estimate_text(words.main_score, own) for own in groups.estimates("score")]
        columns[SCORES[words.main_score][0]] = marked("score", scores)
    if table.flagged.notna().any():
        columns["Flagged"] = marked("flagged", [estimate_text("flagged", own) for own in groups.estimates("flagged")])
    return [[groups.name, *columns], *map(list, zip(table.index, *columns.values(), strict=True))]


def subgroups_note(found: Findings, is_plot: bool = False) -> str:
    groups = found.subgroups
    assert groups is not None
    words = words_of(found)
    table = groups.table
    said = []
    if has_named_group(found):
        said.append(f"{MARK} It differs from the other groups by more than chance, and by enough to matter.")
    if groups.differences.observed:
        said.append("Observed figures are compared by how far they are from the predicted ones.")
    if found.weight_kind == "sampling":
        said.append("Rows and events are weighted, with weights that average 1.")
    if found.has_outcomes or table.flagged.notna().any():
        said.append(f"{'Bars are' if is_plot else 'In brackets:'} 95% confidence intervals.")
    if table.flagged.notna().any():
        said.append(words.flagged_note())
        if found.has_outcomes and not np.allclose(table.rows, table["with outcome"]):
            said.append("The flagged share includes the rows with no outcome.")
    return " ".join([*said, *words.subgroups_note()])
