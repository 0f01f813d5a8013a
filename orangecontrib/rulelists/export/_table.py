"""Takes a list or a card and gives a table with one row for each rule or item, as a DataFrame or as CSV text."""

from collections.abc import Sequence
from math import isfinite, nan

import pandas as pd

from ..core.model.conditions import joined_text
from ..core.model.scorecard import SAME_SCALE
from ..core.rendering import text
from ..core.rendering.rule_list.list_phrases import keyword
from ..core.rendering.scorecard.card_grid import CardGrid
from ..core.rendering.scorecard.card_sentences import published_scale_note
from ..core.rule_list import RuleList
from ..core.runtime.console import ExactText
from ..core.scorecard import Scorecard
from ._arguments import Exportable, check_rules
from ._sums import points_of

_WITH_CLASS_NAMES = ["prediction", "shown class", "class", "cut-off class"]
_WITH_NAMES = ["origin", "column", "line"]


def to_frame(rules: Exportable, *, lines: bool = False) -> pd.DataFrame:
    """Builds a table with one row for each rule or item. With `lines`, a card has one for each printed line instead.

    No cell or heading starts as a formula does, so the table is safe to save for a spreadsheet.
    """
    frame = plain_frame(rules, lines)
    with_names = frame.columns.intersection(_WITH_NAMES if rules.is_numeric else _WITH_NAMES + _WITH_CLASS_NAMES)
    return frame.assign(**{heading: frame[heading].map(_as_text_cell) for heading in with_names})


def plain_frame(rules: Exportable, lines: bool = False) -> pd.DataFrame:
    """The same table with names just as they are, for use outside a spreadsheet."""
    check_rules(rules)
    if isinstance(rules, Scorecard):
        frame = _line_frame(rules) if lines else _item_frame(rules)
    else:
        frame = _rule_frame(rules)
    if rules.origin:
        frame = frame.assign(origin=rules.origin)
    if isinstance(rules, Scorecard) and rules.published_scale != SAME_SCALE:
        frame = frame.assign(note=published_scale_note(rules)[0])
    if rules.cutoff is None:
        return frame
    return frame.assign(**{"cut-off class": rules.cutoff.class_name, "cut-off": rules.cutoff.probability})


def _line_frame(card: Scorecard) -> pd.DataFrame:
    """The card as it is printed. The lines that the printout gives in a note stand with their columns."""
    grid = CardGrid(card, with_unmet=True)
    titles = [row.group.title if row.group else row.title for row in grid.rows]
    columns: dict[str, Sequence[object]] = {"column": titles, "line": [row.label for row in grid.rows]}
    for place, name in enumerate(grid.point_headings):
        columns["points" if card.has_one_total else f"points({name})"] = [row.points[place] for row in grid.rows]
    if card.points_class is not None:
        columns["class"] = [card.points_class] * len(grid.rows)
    return pd.DataFrame(columns)


def _item_frame(card: Scorecard) -> pd.DataFrame:
    """What holds for the whole card, such as its start, is repeated in each row."""
    n_items = len(card.all_items)
    sentences = ["IF " + joined_text(item.conditions) for item in card.all_items]
    columns: dict[str, Sequence[object]] = {"item": range(1, n_items + 1), "conditions": sentences}
    if card.is_numeric:
        columns |= {"points": points_of(card), "start": card.starts * n_items}
    elif card.has_one_total:
        columns |= {"points": points_of(card), "class": [card.points_class] * n_items}
    else:
        columns |= {f"points({name})": points_of(card, label) for label, name in enumerate(card.classes)}
        columns |= {f"start({name})": [at] * n_items for name, at in zip(card.classes, card.starts, strict=True)}
    columns |= {"rows": [item.usage for item in card.all_items], "length": [item.size for item in card.all_items]}
    if any(item.could_be_chance for item in card.items):
        columns["could be chance"] = [item.could_be_chance for item in card.all_items]
    return pd.DataFrame(columns)


def _rule_frame(rules: RuleList) -> pd.DataFrame:
    rows = []
    shown = rules.shown_class()
    rates = None if rules.is_numeric else rules.unbalanced_probabilities
    for index, (rule, saved) in enumerate(zip(rules.rules, [*rules.bits_saved, nan], strict=True)):
        sentence = f"{keyword(index, len(rules.rules))} {text.conditions_text(rule)}"
        row = {"rule": index + 1, "conditions": sentence if rule.conditions else sentence.rstrip()}
        if rules.is_numeric:
            row |= {
                "prediction": rule.mean,
                "spread": rule.spread,
                "lower": rule.interval[0],
                "upper": rule.interval[1],
            }
        else:
            label = rules.predicted[index]
            row |= {"prediction": rules.classes[label], "probability": rule.probabilities[label]}
        row |= {"rows": rule.usage, "bits saved": saved if isfinite(saved) else nan, "length": rule.size}
        if not rules.is_numeric:
            row |= {f"p({name})": p for name, p in zip(rules.classes, rule.probabilities, strict=True)}
            row |= {f"rows({name})": count for name, count in zip(rules.classes, rule.counts, strict=True)}
        if rates is not None and rules.is_balanced:
            row |= {f"real rate({name})": rate for name, rate in zip(rules.classes, rates[index], strict=True)}
        if rates is not None and shown is not None:
            row |= {"shown class": rules.classes[shown], "shown probability": rates[index, shown]}
        rows.append(row)
    return pd.DataFrame(rows)


def to_csv(rules: Exportable, *, lines: bool = False) -> str:
    # With this ending, the writer also quotes a cell that holds a lone carriage return.
    return ExactText(to_frame(rules, lines=lines).to_csv(index=False, lineterminator="\r\n"))


def _as_text_cell(value: str) -> str:
    """Keeps a value from becoming a formula. A leading apostrophe is how spreadsheets mark text."""
    return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
