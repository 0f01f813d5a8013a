"""Writes the sentences about a scorecard, for printouts, notebooks, widgets and exports."""

from math import isnan
from typing import Any

import numpy as np

from ...evaluation.metrics import in_reading_order
from ...model.card_lines import fraction_rule, line_groups, unmet_conditions
from ...model.conditions import joined_text, number_text
from ...model.scorecard import BaseScorecard, Item
from ...model.targets import Metric
from .. import text
from ..cutoff_words import cutoff_note
from .card_words import Risk, card_words, signed_points_text

CHANCE_MARK = "*"
NO_POINTS = "with no points"
STALE = "The file was edited by hand, so its risks and scores may not be those of these points."


def title(card: BaseScorecard) -> str:
    return card_words(card).title


def instructions(card: BaseScorecard) -> str:
    """How to get from the lines to a prediction."""
    has_codes = any(column.codes for column in card.columns)
    return card_words(card).how_to_add() + " A code is only on its own line, and in no range." * has_codes


def risk_heading(card: BaseScorecard) -> str:
    return card_words(card).risk_heading


def risk_of_totals(listed: list[Risk], totals: np.ndarray) -> np.ndarray:
    """For each of `totals`, the position of its risk among those `listed`."""
    return np.asarray(np.searchsorted([risk.lowest for risk in listed[1:]], totals, "right"))


def stored_scores(card: BaseScorecard) -> dict[Metric, float]:
    """Reads the training scores.

    The stored accuracy is that of the likeliest class, so it does not hold with a cut-off or a new base rate.
    """
    stored = dict(card.training.scores)
    if card.cutoff or card.is_moved:
        stored.pop(Metric.ACCURACY.value, None)
    if card.is_moved and card.link.class_names:  # With several totals, a base rate changes the ranking too.
        return {}
    found = {score: stored[score.value] for score in Metric if not isnan(stored.get(score.value, np.nan))}
    return in_reading_order(card, found)


def size_text(card: BaseScorecard) -> str:
    """Counts what a reader sees on the card."""
    if not card.n_items:
        return "no items"
    unmet = unmet_conditions(card)
    n_lines = sum(line.conditions not in unmet for group in line_groups(card) for line in group.lines)
    return f"{text.counted(len(card.columns), 'column')}, {text.counted(n_lines, 'line')}"


def card_summary(card: BaseScorecard) -> str:
    """A few words, for a status line."""
    score = card.target.main_metric
    scores = stored_scores(card)
    if not card.n_conditions or score not in scores:
        return size_text(card)
    return f"{size_text(card)}, training {score.label} {text.score_text(score, scores[score])}"


def training_scores(card: BaseScorecard) -> list[str]:
    """Each score, with what always predicting the commonest class would get."""
    found = []
    for score, value in stored_scores(card).items():
        found.append(f"{score.label} {text.score_text(score, value)}")
        if score == Metric.ACCURACY and card.n_conditions:
            commonest = card.class_counts.max() / card.class_counts.sum()
            found[-1] += f" ({text.score_text(score, commonest)} {NO_POINTS})"
    return found


def cutoff_notes(card: BaseScorecard) -> list[str]:
    return [note + card_words(card).cutoff_meaning() for note in cutoff_note(card)]


def notes_with_example(card: BaseScorecard) -> list[str]:
    return card_words(card).interval_examples() + notes(card)


def notes(card: BaseScorecard) -> list[str]:
    """What follows the card."""
    scores = ", ".join(training_scores(card))
    said = [*cutoff_notes(card), *unmet_lines_note(card)]
    said.append(f"{text.capitalized(size_text(card))}.{f' In training: {scores}.' if scores else ''}")
    if card.origin:
        said.append(card.origin)
    if (label := card.shown_class()) is not None and not card.published_risks:
        said.append(text.average_note(card, label))
    said += text.weighting_note(card)
    if card.grade_range:
        ends = " and ".join(map(number_text, card.grade_range))
        said.append(f"Predictions and intervals stay between {ends}, as all training values did.")
    elif card.prediction_range[0] == 0:
        said.append("Predictions and intervals are never negative, because no training value was.")
    said += chance_note(card) + units_note(card) + fractions_note(card) + missing_values_note(card)
    said += text.limit_note(card)
    return said + ([STALE] if card.counts_are_stale else [])


def chance_note(card: BaseScorecard) -> list[str]:
    return [f"{CHANCE_MARK} These points may be due to chance. Test them on new data."] if card.could_be_chance else []


def units_note(card: BaseScorecard) -> list[str]:
    units = [f"{column.name} in {column.unit}" for column in card.columns if column.unit]
    return [f"Units: {'; '.join(units)}."] if units else []


def fractions_note(card: BaseScorecard) -> list[str]:
    """Says on which line a fraction belongs, if some lines are ranges of whole numbers."""
    by_rule: dict[str | None, list[str]] = {}
    for column in card.columns:
        own = [item.conditions[0] for item in card.all_items if [c.column for c in item.conditions] == [column]]
        by_rule.setdefault(fraction_rule(column, own), []).append(column.name)
    said = ["In ranges of whole numbers, round a fraction down."] if "down" in by_rule else []
    for rule, advice in (("up", "round a fraction up"), ("mixed", "the lines hold only for whole numbers")):
        if rule in by_rule:
            said.append(f"For {text.listed(by_rule[rule], most=len(card.columns))}, {advice}.")
    return said


def unmet_lines_note(card: BaseScorecard) -> list[str]:
    """Gives the points of the lines that no training row was on, and that the card therefore leaves out."""
    unmet = unmet_conditions(card)
    alone = []
    combined = []
    for group in line_groups(card):
        for line in group.lines:
            if line.conditions not in unmet or not np.any(line.points):
                continue
            if group.column is None:
                combined.append(f"{line.label} ({signed_points(card, line.points)})")
            else:
                alone.append(f"{group.title} ({signed_points(card, line.points)})")
    said = [f"If a value is missing, add: {', '.join(alone)}."] if alone else []
    if combined:
        said.append(f"Also add if: {'; '.join(combined)}.")
    return [" ".join(said)] if said else []


def signed_points(card: BaseScorecard, points: Any) -> str:
    names = [f"{text.class_text(name)} " for name in card.link.class_names] or [""]
    numbers = zip(names, np.ravel(points)[card.link.labels].tolist(), strict=True)
    return ", ".join(f"{name}{signed_points_text(card, number)}" for name, number in numbers if number)


def missing_values_note(card: BaseScorecard) -> list[str]:
    if any(item.is_worth_something for item in card.missing_items):
        said = ["A missing value gets average points, unless missing values were related to the target in training."]
        if any(c.is_special and c.test != "missing" for item in card.missing_items for c in item.conditions):
            said.append("A special code gets its points in the same way.")
        if card.is_recalibrated:
            said.append("That is the average before recalibration, so it may not suit these rows.")
        with_a_line = {item.conditions[0].column for item in card.missing_items if item.is_worth_something}
        if not with_a_line.issuperset(card.columns):
            said.append("A missing value that is not listed gets 0 points.")
        return said
    return ["A missing value gets no points unless it has a line."] if card.items else []


def why_no_points(item: Item, card: BaseScorecard) -> str:
    words = joined_text(item.conditions)
    if not item.usage:
        return f"No training row meets the item '{words}', so it has no points."
    if card.link.can_be_negative:
        return (
            f"The item '{words}' has no points. Its effect is very small, or has the opposite direction to monotonic."
        )
    own = card_words(card)
    return (
        f"The item '{words}' has no points, as it does not raise the {own.risk_word} of {own.outcome_name}. "
        f"Points cannot be negative. If it lowers the {own.risk_word}, write the opposite condition."
    )
