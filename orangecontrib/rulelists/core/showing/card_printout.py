"""A scorecard as lines of plain text: the points, what each total means, and a few notes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..model.scorecard import BaseScorecard
from ..table.spelling import one_line
from . import card_sentences as sentences
from . import text
from .card_lines import line_groups
from .printout import aligned

_TOTALS_PER_ROW = 12


def card_rows(card: BaseScorecard) -> list[list[str]]:
    """The card as a table of text: a group's title on its first line only, the line's label, and its points."""
    shown = np.flatnonzero(card.class_counts) if not card.has_one_total else [0]
    rows = [] if card.has_one_total else [["", "", *(card.classes[label] for label in shown)]]
    if card.points_class is None:
        rows.append(["Start", "", *(sentences.start_text(card.starts[label]) for label in shown)])
    for group in line_groups(card):
        for place, line in enumerate(group.lines):
            points = (sentences.points_text(card, number) for number in np.ravel(line.points)[shown])
            rows.append(["" if place else group.title, line.label, *points])
    return rows


def risk_rows(card: BaseScorecard) -> list[list[list[str]]]:
    """Pairs of rows, of totals and of their probabilities, each short enough for a page."""
    risks = sentences.risks(card)
    n_pairs = -(-len(risks) // _TOTALS_PER_ROW)
    size = -(-len(risks) // n_pairs)
    return [
        [
            ["Total", *(risk.label for risk in some)],
            [sentences.risk_heading(card), *(text.percent_text(risk.probability) for risk in some)],
        ]
        for some in (risks[start : start + size] for start in range(0, len(risks), size))
    ]


def card_text(card: BaseScorecard, spell: Callable[[str], str] = str) -> str:
    """`spell` adapts the text to an output."""
    if not card.items and not card.is_numeric:
        outcomes = card.outcomes_of_totals(card.totals_of_items([], 1))
        assert outcomes.probabilities is not None
        label = shown if (shown := card.shown_class()) is not None else int(outcomes.values[0])
        share = text.percent_text(float(outcomes.probabilities[0, label]))
        said = f"No items. For every row, {card.target.name} = {card.classes[label]} has {share}."
        return spell(one_line(" ".join([said, *text.cutoff_note(card)])))
    parts = [[spell(one_line(f"{sentences.title(card)}. {sentences.instructions(card)}"))]]
    parts.append(_table(card_rows(card), spell, n_left=2))
    if card.points_class is not None:
        pairs = risk_rows(card)
        lines = _table([row + [""] * (len(pairs[0][0]) - len(row)) for pair in pairs for row in pair], spell, n_left=1)
        parts += [lines[start : start + 2] for start in range(0, len(lines), 2)]
    notes = ([sentences.interval_examples(card)] if card.is_numeric else []) + sentences.notes(card)
    parts.append([spell(one_line(note)) for note in notes])
    return "\n\n".join("\n".join(lines) for lines in parts)


def _table(rows: Sequence[Sequence[str]], spell: Callable[[str], str], n_left: int) -> list[str]:
    """The first `n_left` columns are aligned to the left, and the others to the right."""
    by_column = enumerate(zip(*rows, strict=True))
    columns = [aligned(list(map(one_line, cells)), spell, right=j >= n_left) for j, cells in by_column]
    return ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]
