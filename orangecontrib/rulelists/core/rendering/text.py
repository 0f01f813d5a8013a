"""Formats numbers and the notes that both kinds of model have."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from math import ceil, floor, isnan, log10

import numpy as np
from scipy.special import bdtrc

from ..evaluation.case import Case
from ..model.base import ConditionModel
from ..model.class_target import Rule
from ..model.conditions import joined_text, threshold_text
from ..model.numeric_target import NumericRule
from ..model.rule_list import BaseRuleList
from ..model.scorecard import Item
from ..model.survival_target import SurvivalTarget
from ..model.targets import Metric
from ..table.columns import Cells, Column, one_line, truth

SMOOTHED = "Probabilities are smoothed, because counts from few rows are unreliable."
_MOST_LISTED = 6
_MOST_NOTES = 5
SHIFT_MARKS = {1: "▲ ", -1: "▼ ", 0: ""}
HIGHEST_RISK = 1 - 1e-9  # A large hazard gives a risk of exactly 1 only because the digits run out.
MissingRows = Mapping[Column, np.ndarray]  # For each column, the rows in which it is missing and the model needs it.

_LEAST_RATIO = 2  # To the share in training.
_LARGEST_P = 0.01
_SHORT_LETTERS = 24
_WIDEST_ALIGNED = 100  # One very long rule should not push every other THEN off the screen.


def conditions_text(rule: Rule | NumericRule | Item) -> str:
    return joined_text(rule.conditions)


def measure_text(value: float, spread: float) -> str:
    """Formats `value` to as many places as show two digits of `spread`."""
    if not spread:
        return f"{value:,.12g}"
    places = 1 - floor(log10(spread))
    if abs(places) > 9:
        digits = floor(log10(abs(value))) + places + 1 if value else 1
        return f"{value:.{min(max(digits, 1), 17)}g}"
    # Adding 0 turns a negative zero into a plain one.
    return f"{round(value, places) + 0:,.{max(places, 0)}f}"


def percent_text(share: float) -> str:
    """Formats a share with one decimal place, as every percentage has. It never rounds to 0% or to 100%."""
    if 0.999 < share < 1:
        return ">99.9%"
    if 0 < share < 0.001:
        return "<0.1%"
    return f"{share:.1%}"


def risk_text(risk: float) -> str:
    """Formats a model's risk by some time. Unlike an observed one, it is never 100%."""
    return percent_text(min(risk, HIGHEST_RISK))


def rate_text(share: float) -> str:
    """Formats a share as `percent_text` does, but keeps two digits of a rare event, so that rates can be compared."""
    distance = min(share, 1 - share)
    return f"{measure_text(100 * share, 100 * distance)}%" if 1e-8 < distance < 0.00995 else percent_text(share)


def share_interval_text(low: float, high: float) -> str:
    """Formats an interval of shares. It is rounded outwards, so that it never claims more than it should."""
    return f"{floor(round(1000 * low, 9)) / 10:.1f}–{ceil(round(1000 * high, 9)) / 10:.1f}%"


def risk_interval_text(low: float, high: float) -> str:
    return share_interval_text(min(low, HIGHEST_RISK), high)


def auc_interval_text(low: float, high: float) -> str:
    return f"{floor(1000 * low) / 1000:.3f}–{ceil(1000 * high) / 1000:.3f}"


def cutoff_text(probability: float) -> str:
    """Formats a cut-off. A round one is exact, and any other has three digits."""
    percent = round(100 * probability, 12)
    return f"{percent:.12g}%" if float(f"{percent:.6g}") == percent or percent > 99.9 else f"{percent:.3g}%"


def survival_target(model: ConditionModel) -> SurvivalTarget | None:
    """Gives the model's target if that is the time to an event."""
    return model.target if isinstance(model.target, SurvivalTarget) else None


def event_note(target: SurvivalTarget) -> str:
    return (
        f"Rows with {target.event_text} had the event, and the others are censored. "
        f"Times are from the column '{target.time_name}'."
    )


def average_note(model: ConditionModel, label: int) -> str:
    rate = percent_text(model.training_rates[label])
    if target := survival_target(model):
        counts = f"{counted(target.n_events, 'event')} in {counted(round(model.class_counts.sum(), 3), 'row')}"
        return f"{event_note(target)} Training had {counts}, and an observed risk of {rate} by {target.time_text()}."
    name = "Base rate" if model.counts_match_risks else "Observed rate"
    said = f"{name}: {model.target.name} = {model.classes[label]} in {rate} of the training rows"
    if not model.unweighted_counts:
        return f"{said}."
    return f"{said}, and {percent_text(model.counted_rates[label])} after weighting."


def risk_heading(model: ConditionModel, label: int) -> str:
    name = model.classes[label]
    # A class such as 0 or yes means nothing without its column: it may be death or survival.
    is_clear = name[:1].isalpha() and truth(name) is None
    return f"Probability of {name if is_clear else f'{shortened(model.target.name)} = {name}'}"


def weighting_note(model: ConditionModel) -> list[str]:
    """A sentence, if `class_weight` went into the model's counts."""
    if not model.unweighted_counts:
        return []
    if model.is_moved:
        return ["The classes were weighted. Counts and scores are weighted too, and are not observed rates."]
    if model.history.base_rate:  # Release 0.4 weighted the counts to match it.
        return ["Counts and scores are weighted to that rate. They were not observed."]
    return ["The classes were weighted. Probabilities, counts and scores are weighted too, and are not observed rates."]


def limit_note(model: ConditionModel) -> list[str]:
    """A sentence, if the learner stopped at its default limit."""
    if not model.stopped_at_limit:
        return []
    noun = "rules" if isinstance(model, BaseRuleList) else "items"
    return [
        f"Learning stopped at the default limit on {noun}, and more may predict better. "
        f"To allow more, set a higher limit (in a script, max_{noun})."
    ]


def lift_text(lift: float) -> str:
    return f"{measure_text(lift, lift) if lift >= 0.01 else '<0.01'}× the base rate"


def class_text(name: str) -> str:
    """Names a class after a number: "19% bad", but "19% class 1"."""
    return name if name[:1].isalpha() else f"class {name}"


def value_text(value: str | None) -> str:
    """A row's own cell."""
    return "missing" if value is None else value


def count_text(count: float) -> str:
    return f"{count:,.0f}" if count >= 100 or count == round(count) else f"{count:.3g}"


def counted(count: float, noun: str) -> str:
    return f"{count_text(count)} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], last: str = "and", most: int = _MOST_LISTED) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if len(names) > 1 else names[0]


def codes_text(column: Column, last: str = "and") -> str:
    return listed([f"{code:.0f}" for code in column.codes], last, len(column.codes))


def some_notes(notes: Sequence[str]) -> str:
    """The notes, or as many as a widget's message can hold."""
    more = len(notes) - _MOST_NOTES
    lines = list(notes[:_MOST_NOTES])
    if more > 0:
        lines.append(f"And {more} more like these.")
    return "\n".join(lines)


def capitalized(words: str) -> str:
    return words[:1].upper() + words[1:]


def score_text(score: Metric, value: float) -> str:
    if isnan(value):
        return "–"
    if score in (Metric.ACCURACY, Metric.BALANCED_ACCURACY):
        return percent_text(value)
    if score == Metric.ERROR:
        return measure_text(value, value / 10)
    return f"{value:,.1f}" if score == Metric.BITS else f"{round(value, 3) + 0:.3f}"


def unusual_values(columns: Sequence[Column], case: Case) -> list[str]:
    """Names each of the case's values that lies far outside the training range."""
    found = []
    for column in columns:
        value = case.values.get(column.name)
        if isinstance(value, float) and column.is_far_outside(value):
            low, high = (threshold_text(end, column) for end in column.span)
            given = f"{shortened(column.name)} = {threshold_text(value, column)}"
            found.append(f"{given} is far outside the training values ({low} to {high}). Check it and its unit.")
    return found


def missing_columns(missing_rows: MissingRows, n_rows: int) -> np.ndarray:
    """For each row, the names of those columns, as one text."""
    names = np.full(n_rows, "", object)
    for column, rows in missing_rows.items():
        names[rows] += f", {column.name}"
    has_some = names != ""
    names[has_some] = [joined.removeprefix(", ") for joined in names[has_some]]
    return names


def _incomplete_rows_warning(missing_rows: MissingRows) -> list[str]:
    is_incomplete = np.any(list(missing_rows.values()), axis=0)
    if is_incomplete.size == 1 or not is_incomplete.any():  # A single case has a note of its own.
        return []
    names = listed([f"'{column.name}'" for column, rows in missing_rows.items() if rows.any()], "or")
    return [
        f"In {is_incomplete.sum():,} of {len(is_incomplete):,} rows, the score lacks a value of {names}. "
        "Their risks may be too low."
    ]


def missing_value_warnings(
    model: ConditionModel, cells: Mapping[Column, Cells], missing_rows: MissingRows
) -> list[str]:
    if model.history.points == "published":  # It has no training rows to compare with.
        return _incomplete_rows_warning(missing_rows)
    found = []
    for column, rows in missing_rows.items():
        in_training = 0.0 if column.had_gaps is False else column.missing_share
        if in_training is None or len(rows) == 1 or not rows.any():  # A single case has a note of its own.
            continue
        n_missing = np.count_nonzero(cells[column].missing)
        # Even a share of 0 in training leaves room for about half a row.
        expected = min(max(in_training, 0.5 / model.class_counts.sum()), 1)
        if n_missing > _LEAST_RATIO * expected * len(rows) and bdtrc(n_missing - 1, len(rows), expected) < _LARGEST_P:
            found.append(
                f"Column '{column.name}' is missing in {percent_text(n_missing / len(rows))} of these rows, and "
                f"in {percent_text(in_training)} of the training rows. The model needs it for "
                f"{counted(rows.sum(), 'row')}, whose predictions are less reliable."
            )
    return found


def shortened(name: str, most: int = _SHORT_LETTERS) -> str:
    """Shortens a name for a heading or a legend. Tooltips have the whole name."""
    name = one_line(name)
    return name if len(name) <= most else name[: most - 1] + "…"


def table_lines(rows: Sequence[Sequence[str]], spell: Callable[[str], str], n_left: int) -> list[str]:
    """Aligns a table. The first `n_left` columns are aligned to the left, and the others to the right."""
    by_column = enumerate(zip(*rows, strict=True))
    columns = [aligned(list(map(one_line, cells)), spell, right=j >= n_left) for j, cells in by_column]
    return ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]


def aligned(cells: Sequence[str], spell: Callable[[str], str], right: bool) -> list[str]:
    # A cell is too long by its own letters, and not by their escapes, which are six times as wide.
    width = max(
        display_width(spell(cell)) if display_width(cell) <= _WIDEST_ALIGNED else _WIDEST_ALIGNED for cell in cells
    )
    padded = [(cell, " " * (width - display_width(cell))) for cell in map(spell, cells)]
    return [padding + cell if right else cell + padding for cell, padding in padded]


def display_width(words: str) -> int:
    """The width in a fixed-width font."""
    letters = (letter for letter in words if not unicodedata.combining(letter))
    return sum(2 if unicodedata.east_asian_width(letter) in ("W", "F") else 1 for letter in letters)
