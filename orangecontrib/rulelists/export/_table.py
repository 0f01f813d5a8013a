"""Takes a list or a card and gives a table with one row for each rule or item, as a DataFrame or as CSV text."""

from math import isfinite, nan
from typing import Any

import numpy as np
import pandas as pd

from ..core.model.conditions import joined_text
from ..core.rendering import text
from ..core.rendering.rule_list.list_phrases import keyword
from ..core.rendering.scorecard.card_grid import CardGrid
from ..core.rendering.scorecard.card_sentences import cutoff_notes
from ..core.rendering.scorecard.card_words import scale_note
from ..core.rule_list import RuleList
from ..core.runtime.console import ExactText
from ..core.runtime.parameters import for_kind
from ..core.scorecard import Scorecard
from ._arguments import Exportable, check_rules, rule_outputs, score_meaning
from ._sums import points_of
from ._survival import named_outputs

_WITH_NAMES = ["origin", "column", "line", "prediction", "shown class", "class", "cut-off class"]
_WITH_NAMES += ["event column", "event value", "time column"]
Columns = dict[str, Any]


def to_frame(rules: Exportable, *, lines: bool = False) -> pd.DataFrame:
    """Builds a table with one row for each rule or item. With `lines`, a card has one for each printed line instead.

    No cell or heading starts as a formula does, so the table is safe to save for a spreadsheet.
    """
    frame = plain_frame(rules, lines)
    with_names = frame.columns.intersection(_WITH_NAMES)
    return frame.assign(**{heading: frame[heading].map(_as_text_cell) for heading in with_names})


def plain_frame(rules: Exportable, lines: bool = False) -> pd.DataFrame:
    """The same table with names just as they are, for use outside a spreadsheet."""
    check_rules(rules)
    if isinstance(rules, Scorecard):
        frame = _line_frame(rules) if lines else _item_frame(rules)
    else:
        frame = _rule_frame(rules)
    if target := text.survival_target(rules):
        names = {"event column": target.name, "event value": target.event, "time column": target.time_name}
        frame = frame.assign(**names, **{"main time": target.main_time})
    if rules.origin:
        frame = frame.assign(origin=rules.origin)
    if isinstance(rules, Scorecard) and (note := _scale_note(rules, lines)):
        frame = frame.assign(note=" ".join(note))
    if rules.cutoff is None:
        return frame
    return frame.assign(**{"cut-off class": rules.cutoff.class_name, "cut-off": rules.cutoff.probability})


def _scale_note(card: Scorecard, lines: bool) -> list[str]:
    """A published score's items keep the whole points that programs have read since release 0.4."""
    if card.lender_scale:
        return score_meaning(card) + cutoff_notes(card)
    return [] if lines else scale_note(card)


def _line_frame(card: Scorecard) -> pd.DataFrame:
    """The card as it is printed. The lines that the printout gives in a note stand with their columns."""
    grid = CardGrid(card, with_unmet=True)
    titles = [row.group.title if row.group else row.title for row in grid.rows]
    columns: Columns = {"column": titles, "line": [row.label for row in grid.rows]}
    for place, heading in enumerate(card.link.headings("points", "points({})")):
        columns[heading] = [row.points[place] for row in grid.rows]
    return pd.DataFrame(columns | _class_column(card))


def _class_column(card: Scorecard) -> Columns:
    return {} if card.points_class is None else {"class": card.points_class}


def _item_frame(card: Scorecard) -> pd.DataFrame:
    """What holds for the whole card, such as its start, is repeated in each row."""
    sentences = ["IF " + joined_text(item.conditions) for item in card.all_items]
    columns: Columns = {"item": range(1, len(sentences) + 1), "conditions": sentences}
    if card.link.class_names:
        columns |= {f"points({name})": points_of(card, label) for label, name in enumerate(card.classes)}
        columns |= {f"start({name})": at for name, at in zip(card.classes, card.starts, strict=True)}
    elif card.lender_scale:
        columns |= {"points": card.scale.points(points_of(card)), "start": card.scale.start} | _class_column(card)
    else:
        columns |= {"points": points_of(card)} | (_class_column(card) or {"start": card.starts[0]})
    columns |= {"rows": [item.usage for item in card.all_items], "length": [item.size for item in card.all_items]}
    if any(item.could_be_chance for item in card.items):
        columns["could be chance"] = [item.could_be_chance for item in card.all_items]
    return pd.DataFrame(columns)


def _rule_frame(rules: RuleList) -> pd.DataFrame:
    n_rules = len(rules.rules)
    parts = ((keyword(index, n_rules), text.conditions_text(rule)) for index, rule in enumerate(rules.rules))
    wording = {"rule": range(1, n_rules + 1), "conditions": [" ".join(filter(None, own)) for own in parts]}
    sizes = {
        "rows": [rule.usage for rule in rules.rules],
        "bits saved": [saved if isfinite(saved) else nan for saved in (*rules.bits_saved, nan)],
        "length": [rule.size for rule in rules.rules],
    }
    kinds = {"categorical": _class_figures, "numeric": _numeric_figures, "survival": _survival_figures}
    figures = for_kind(kinds, rules.target.kind, "This export")
    return pd.DataFrame(wording | figures(rules, sizes))


def _numeric_figures(rules: RuleList, sizes: Columns) -> Columns:
    lower, upper = rules.results.intervals.T
    spreads = [rule.spread for rule in rules.rules]
    return {"prediction": rules.predictions, "spread": spreads, "lower": lower, "upper": upper} | sizes


def _survival_figures(rules: Any, sizes: Columns) -> Columns:
    """It has no rows by class, which are only estimates, and no bits, since no code describes the outcomes."""
    counts = {"events": [rule.events for rule in rules.rules], "rows": sizes["rows"], "length": sizes["length"]}
    return named_outputs(rules.target, rules.results) | counts


def _class_figures(rules: RuleList, sizes: Columns) -> Columns:
    def by_class(heading: str, values: np.ndarray) -> Columns:
        return {f"{heading}({name})": own for name, own in zip(rules.classes, values.T, strict=True)}

    own = [rule.probabilities[label] for rule, label in zip(rules.rules, rules.predicted, strict=True)]
    columns: Columns = {"prediction": rule_outputs(rules, "prediction"), "probability": own} | sizes
    columns |= by_class("p", rules.probabilities) | by_class("rows", np.array([rule.counts for rule in rules.rules]))
    rates = rules.unbalanced_probabilities
    if rules.is_balanced:
        columns |= by_class("real rate", rates)
    if (shown := rules.shown_class()) is not None:
        columns |= {"shown class": rules.classes[shown], "shown probability": rates[:, shown]}
    return columns


def to_csv(rules: Exportable, *, lines: bool = False) -> str:
    # With this ending, the writer also quotes a cell that holds a lone carriage return.
    return ExactText(to_frame(rules, lines=lines).to_csv(index=False, lineterminator="\r\n"))


def _as_text_cell(value: Any) -> Any:
    """Keeps a value from becoming a formula. A leading apostrophe is how spreadsheets mark text."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
