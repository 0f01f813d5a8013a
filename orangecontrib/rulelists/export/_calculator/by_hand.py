"""Writes the whole model into the page, for a reader who has no scripts, or who has it on paper."""

from collections.abc import Sequence
from html import escape
from math import ceil

from ...core.model.score_scale import ScoreScale
from ...core.model.survival_target import SurvivalRule, SurvivalTarget, risk_name
from ...core.rendering import text
from ...core.rendering.rule_list import list_phrases
from ...core.rendering.rule_list.list_grid import ListGrid
from ...core.rendering.rule_list.rule_figures import Field
from ...core.rendering.scorecard import card_sentences
from ...core.rendering.scorecard.card_grid import CardGrid
from ...core.rendering.scorecard.card_words import Risk, card_words
from ...core.rule_list import RuleList
from ...core.scorecard import Scorecard
from ...core.table.columns import one_line
from .model_data import Data

_CLASSES_ON_A_PHONE = 2
_CLASSES_IN_HALF_A_PAGE = 5
_TOTALS_IN_ONE_TABLE = 10  # More are set in two tables, side by side.


def words_html(words: str) -> str:
    return escape(one_line(words))


def _cells(tag: str, cells: Sequence[str], n_words: int) -> str:
    """The first `n_words` cells hold words, and the others numbers."""
    kinds = ["" if place < n_words else ' class="number"' for place in range(len(cells))]
    return "".join(f"<{tag}{kind}>{words_html(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True))


def _table(headings: Sequence[str], n_words: int, groups: Sequence[str], kind: str) -> str:
    """Its `kind` says in how many columns it is set. A wide table can be scrolled, by keyboard too."""
    head = f"<thead><tr>{_cells('th', headings, n_words)}</tr></thead>" if headings else ""
    body = "\n".join(f"<tbody>{group}</tbody>" for group in groups)
    scrolling = "" if kind == "narrow" else ' tabindex="0" role="group" aria-label="The model"'
    return f'<div class="lines {kind}"{scrolling}><table>{head}\n{body}</table></div>'


def card_html(card: Scorecard, data: Data) -> str:
    """`data` is what the scripts get."""
    grid = CardGrid(card)
    n_totals = len(grid.labels)
    kind = "narrow" if n_totals == 1 else "half" if n_totals <= _CLASSES_IN_HALF_A_PAGE else "wide"
    # On paper, a table of half the page's width runs on in a second column. So each of its groups names the classes.
    beside_title = grid.point_headings if kind == "half" else [""] * n_totals
    groups = [f"<tr>{_cells('th', ['Start', *grid.point_texts(row)], 1)}</tr>" for row in grid.start]
    if kind == "half":
        groups[0] = f"<tr>{_cells('th', ['', *beside_title], 1)}</tr>{groups[0]}"
    for name, rows in grid.groups():
        lines = [f"<tr data-line>{_cells('td', [row.label, *grid.point_texts(row)], 1)}</tr>" for row in rows]
        groups.append(f"<tr>{_cells('th', [name, *beside_title], 1)}</tr>{''.join(lines)}")
    parts = [f"<p>{words_html(card_sentences.instructions(card))}</p>"]
    if n_totals > _CLASSES_ON_A_PHONE:
        parts.append(f'<p class="phone">There are {n_totals} classes. If some are cut off, scroll sideways.</p>')
    if groups:
        parts.append(_table(["Line", *grid.point_headings] if kind == "wide" else [], 1, groups, kind))
    parts += [f"<p>{words_html(note)}</p>" for note in card_sentences.unmet_lines_note(card)]
    if risks := card_words(card).risks():
        target = text.survival_target(card)
        scale = card.scale
        parts.append(_risks_by_total_and_time(target, risks, scale, data) if target else _risks(risks, scale, data))
    return "\n".join(parts)


def _risks(risks: Sequence[Risk], scale: ScoreScale, data: Data) -> str:
    cells = []
    has_intervals = False
    for risk in risks:
        result = data["results"][risk.total]
        ends = "" if risk.is_run else result["ends"]
        has_intervals |= bool(ends)
        figures = f"<dd>{words_html(result['probabilityText'])}</dd><dd><small>{ends}</small></dd>"
        cells.append(f"<div><dt>{risk.label}</dt>{figures}</div>")
    title = f"{data['heading']}, by {scale.name}{', with its 95% CI' if has_intervals else ''}"
    return f'<h2>{words_html(title)}</h2><dl id="risks">{"".join(cells)}</dl>'


def _survival_cells(target: SurvivalTarget, result: Data) -> dict[str, str]:
    """Gives one result's figures, by their heading. The risk by the main time comes first."""
    further = result["further"]
    cells = {target.risk_heading(): result["probabilityText"], "95% CI": result["ends"]}
    return cells | {target.risk_heading(time): further[risk_name(time)]["text"] for time in target.other_times}


def _risks_by_total_and_time(target: SurvivalTarget, risks: Sequence[Risk], scale: ScoreScale, data: Data) -> str:
    rows = []
    for risk in risks:
        cells = {scale.heading: risk.label} | _survival_cells(target, data["results"][risk.total])
        if risk.is_run:  # The totals of a run have the same risks, but not the same interval.
            cells["95% CI"] = ""
        rows.append(f"<tr data-total>{_cells('td', list(cells.values()), 1)}</tr>")
    length = len(rows) if len(rows) <= _TOTALS_IN_ONE_TABLE else ceil(len(rows) / 2)
    parts = (rows[start : start + length] for start in range(0, len(rows), length))
    tables = "".join(_table(list(cells), 1, part, "by-time") for part in parts)
    title = words_html(f"Risk of {target.event_text}, by {scale.name}")
    return f'<h2>{title}</h2><div id="risks-by-time">{tables}</div>'


def _flag_and_counts(rule: SurvivalRule, result: Data) -> dict[str, str]:
    """The events and the rows stand apart, since a reader would take their ratio for a risk."""
    flag = result["further"].get("flagged")
    counts = {"Rows": text.count_text(rule.rows), "Events at any time": text.count_text(rule.events)}
    return ({"Flagged": flag["text"]} if flag else {}) | counts


def _outcome_cells(grid: ListGrid, index: int, result: Data) -> dict[str, str]:
    """Gives one rule's figures, by their heading."""
    outcome = grid.figures.outcome(index)
    if Field.PROBABILITY in grid.columns:
        outcome += f", {grid.cell(index, Field.PROBABILITY)}"
    n_rows = text.count_text(grid.rules.rules[index].usage)
    return {"Result": outcome, grid.rules.target.words.interval: result["ends"], "Rows": n_rows}


def list_html(rules: RuleList, data: Data) -> str:
    if target := text.survival_target(rules):
        pairs = zip(rules.rules, data["results"], strict=True)
        figures = [_survival_cells(target, result) | _flag_and_counts(rule, result) for rule, result in pairs]
        return _rules_table(rules, figures, 1, "rules by-time")
    grid = ListGrid(rules, rules.shown_class())
    figures = [_outcome_cells(grid, index, result) for index, result in enumerate(data["results"])]
    return _rules_table(rules, figures, 2, "rules")


def _rules_table(rules: RuleList, figures: list[dict[str, str]], n_words: int, kind: str) -> str:
    groups = []
    for index, (rule, cells) in enumerate(zip(rules.rules, figures, strict=True)):
        words = f"{index + 1}. {list_phrases.keyword(index, len(figures))} {text.conditions_text(rule)}"
        groups.append(f"<tr data-line>{_cells('td', [words, *cells.values()], n_words)}</tr>")
    instructions = (
        "Read from the top. The first rule that applies gives the result. An unknown value meets only “is missing”."
    )
    return f"<p>{instructions}</p>\n{_table(['Rule', *figures[0]], n_words, groups, kind)}"
