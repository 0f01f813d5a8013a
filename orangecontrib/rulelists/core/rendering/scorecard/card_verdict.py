"""Describes a scorecard's result for one case, and finds the main reasons for each row's total.

A line weighs what it adds above its group's lowest line, or what it lacks below the highest if low totals are flagged.
With a total for each class, what it adds is the predicted class's lead over the other classes. For a numeric target,
it weighs its distance from the group's average.
"""

from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ...evaluation.card_case import CaseTotals, case_totals
from ...evaluation.case import Case
from ...evaluation.scored_rows import CardRows
from ...model.card_lines import ANY_OTHER, MISSING, LineGroup, items_of, line_groups, line_text
from ...model.scorecard import SAME_SCALE, BaseScorecard
from ...table.columns import one_line
from .. import text
from ..text import shortened
from .card_sentences import points_text, risk_heading, start_text

_MOST_MISSING_NAMED = 3
_MAY_BE_CHANCE = ", may be due to chance"
N_REASONS = 3
REASON_NAMES = [f"Reason {place + 1}" for place in range(N_REASONS)]


class CaseFigure(NamedTuple):
    heading: str
    value: str
    aside: str = ""


class ClassSum(NamedTuple):
    label: int
    sum_text: str
    probability: float | None  # None until the case has its total.


class Verdict(NamedTuple):
    figures: list[CaseFigure]
    caution: str  # Empty for a complete case.
    classes: list[ClassSum]  # With a total for each class, the likeliest first.

    def __str__(self) -> str:
        said = [f"{f.heading}: {f.value}{f' ({f.aside})' if f.aside else ''}." for f in self.figures]
        return " ".join(filter(None, [*said, self.caution]))


def verdict(card: BaseScorecard, score: CaseTotals, case: Case) -> Verdict:
    caution = " ".join([*text.unusual_values(card.columns, case), _caution(card, score)]).strip()
    if card.has_one_total:
        return Verdict(_one_total(card, score.totals), caution, [])
    probabilities = card.outcomes_of_totals(score.totals).probabilities
    assert probabilities is not None
    sums = (score.totals + card.starts).round(6)
    shares = probabilities[0]
    classes = [
        ClassSum(label, _span(*map(start_text, sums[:, label].tolist())), shares[label] if score.has_total else None)
        for label in np.argsort(-sums.mean(axis=0), kind="stable").tolist()
        if card.class_counts[label]
    ]
    figures = [CaseFigure("Prediction", "–"), CaseFigure("Probability", "–")]
    if score.has_total:
        best = int(card.decide(probabilities)[0])
        figures = [
            CaseFigure("Prediction", card.classes[best]),
            CaseFigure("Probability", text.percent_text(shares[best])),
        ]
    return Verdict(figures, caution, classes)


def case_text(card: BaseScorecard, case: Case) -> str:
    """The verdict, and each line that the case is on."""
    score = case_totals(card, case)
    lines = [str(verdict(card, score, case))]
    for group, is_on in zip(line_groups(card), score.is_on, strict=True):
        for line in compress(group.lines, is_on):
            points = ", ".join(points_text(card, number) for number in np.ravel(line.points))
            lines.append(f"  {line_text(group, line)} ({points})")
    return "\n".join(map(one_line, lines))


def _span(low: str, high: str) -> str:
    return low if low == high else f"{low} to {high}"


def _one_total(card: BaseScorecard, ends: np.ndarray) -> list[CaseFigure]:
    """The total and its meaning, each as a range if the `ends` differ."""
    outcomes = card.outcomes_of_totals(ends)
    is_exact = ends[0] == ends[1]
    assert outcomes.intervals is not None
    total = _span(*(points_text(card, end) for end in ends))
    (low, high) = outcomes.intervals[0]
    if card.is_numeric:
        interval = " to ".join(text.measure_text(end, (high - low) / 3) for end in (low, high))
        predicted = _span(*map(start_text, outcomes.values.tolist()))
        return [
            CaseFigure("Total", total, f"plus the start, {start_text(card.starts[0])}"),
            CaseFigure(
                f"Predicted {card.target.name}", predicted, f"90% prediction interval: {interval}" if is_exact else ""
            ),
        ]
    assert outcomes.probabilities is not None
    risks = outcomes.probabilities[outcomes.of_row, card.shown_class()]
    if card.published_risks:  # These need not rise with the total.
        between = card.published_risks[int(ends[0]) : int(ends[1]) + 1]
        risks = np.array([min(between), max(between)])
    risk = _span(*map(text.percent_text, risks))
    interval = "from the publication" if card.published_risks else f"95% CI: {text.share_interval_text(low, high)}"
    figures = [CaseFigure("Total", total), CaseFigure(risk_heading(card), risk, interval if is_exact else "")]
    if card.published_scale != SAME_SCALE:
        figures.append(CaseFigure("Published score", _span(*(f"{end:g}" for end in card.published_totals(ends)))))
    if card.cutoff:
        names = {card.classes[label] for label in outcomes.values}
        level = text.cutoff_text(card.cutoff.probability)
        figures.append(CaseFigure("Prediction", names.pop() if len(names) == 1 else "–", f"cut-off {level}"))
    return figures


def _caution(card: BaseScorecard, score: CaseTotals) -> str:
    lacking = []
    if n_open := score.n_open_groups:
        lacking.append(f"{text.counted(n_open, 'group')} {'is' if n_open == 1 else 'are'} not ticked yet")
    if missing_columns := [shortened(name) for name in score.missing_columns]:
        lacking.append(
            f"{text.listed(missing_columns, most=_MOST_MISSING_NAMED)} "
            f"{'is' if len(missing_columns) == 1 else 'are'} missing"
        )
    if not lacking:
        return ""
    said = f"Incomplete: {', and '.join(lacking)}."
    if not missing_columns:
        return said
    if card.has_one_total:
        total, meaning, *_ = _one_total(card, score.totals_if_filled)
        return f"{said} With all values known, the total could be {total.value} ({meaning.value})."
    sums = score.totals_if_filled + card.starts
    occurring = np.flatnonzero(card.class_counts)
    best = occurring[(score.totals + card.starts).mean(axis=0)[occurring].argmax()]
    span = _span(*map(start_text, sums[:, best].round(6).tolist()))
    return f"{said} With all values known, the sum for {shortened(card.classes[best])} could be {span}."


def reasons(
    card: BaseScorecard, line_of_row: np.ndarray, predicted: np.ndarray, has_new_value: np.ndarray | None = None
) -> np.ndarray:
    """[row, reason], the largest first. A row with fewer lines of any weight gets empty text for the rest.

    `line_of_row` is [group, row], with -1 for no line. `predicted` holds each row's class, where it has one.
    `has_new_value` [group, row] marks the values that training did not have, and that no line can therefore name.
    """
    n_rows = len(predicted)
    words = [""]
    label = 0 if card.has_one_total else predicted.astype(np.intp)
    weights = np.zeros((len(line_of_row) + N_REASONS, n_rows))
    word_of_row = []
    for place, (group, lines) in enumerate(zip(line_groups(card), line_of_row, strict=True)):
        by_line = _weights(card, group)
        weights[place] = np.abs(by_line[lines, label])
        is_new = False if has_new_value is None else has_new_value[place]
        word_of_row.append(len(words) + lines.astype(np.int32) % len(by_line) + is_new * len(by_line))
        marks = [*(_MAY_BE_CHANCE if line.could_be_chance else "" for line in group.lines), ""]
        points = [*(line.points for line in group.lines), card.no_points]
        for names in (_line_names(group), _names_for_new_values(group)):
            for name, weight, own_points, mark in zip(names, by_line[:, 0], points, marks, strict=True):
                words.append(name + _amount(card, weight, own_points) + mark)
    indices = np.array(word_of_row + [np.zeros(n_rows, np.int32)] * N_REASONS) * (weights > 0)
    largest = np.argsort(-weights, axis=0, kind="stable")[:N_REASONS]
    return np.array(words, object)[np.take_along_axis(indices, largest, axis=0).T]


def reasons_of_rows(rows: CardRows) -> np.ndarray:
    return reasons(rows.model, rows.line_of_row, rows.outcomes.values[rows.result_of_row], rows.has_new_value)


def _flags_low_totals(card: BaseScorecard) -> bool:
    """Whether the cut-off is for another class than the points, so that a lack of points gets a row flagged."""
    return card.points_class is not None and card.flagged_class not in (None, card.points_class)


def _weights(card: BaseScorecard, group: LineGroup) -> np.ndarray:
    """[line, predicted class], with a last line for the rows that are on none. One total has one class."""
    points = np.array([np.ravel(p) for p in (*(line.points for line in group.lines), card.no_points)], float)
    if card.is_numeric:
        average = sum(item.points * item.usage for item in items_of(card, group)) / card.class_counts.sum()
        return np.asarray(points - average)
    if not card.has_one_total:
        points -= points[:, card.class_counts > 0].mean(axis=1, keepdims=True)
    if _flags_low_totals(card):
        points = -points
    # A missing value in a ladder with no line for it gets no points, but that is not a line to be measured from.
    lowest = (points if group.column is None else points[:-1]).min(axis=0)
    return np.asarray((points - lowest).clip(0).round(9))


def _line_names(group: LineGroup) -> list[str]:
    """Names each line, and then being on none."""
    on_none = f"not ({group.lines[0].label})" if group.column is None else f"{group.title}: {MISSING}"
    return [*(line_text(group, line) for line in group.lines), on_none]


def _names_for_new_values(group: LineGroup) -> list[str]:
    """Does the same for a new value. It is on the line for all other values, whose label may list only known ones."""
    labels = [line.label if line.label.startswith(ANY_OTHER) else ANY_OTHER for line in group.lines]
    return [f"{group.title}: {label}" for label in (*labels, ANY_OTHER)]


def _amount(card: BaseScorecard, weight: float, points: Any) -> str:
    """Where the weight is not simply the points that the card prints, it says what they are compared with."""
    if card.is_numeric:
        return f" ({'+' if weight > 0 else ''}{text.measure_text(weight, abs(weight))} compared with the average)"
    if not card.has_one_total:
        return ""
    if _flags_low_totals(card):
        return f" (-{weight:.0f} compared with the highest line)"
    return f" (+{weight:.0f})" if weight == points else f" (+{weight:.0f} compared with the lowest line)"
