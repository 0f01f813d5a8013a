"""The texts that a user gave a learner go in, and their conditions on the training table come out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.conditions import Condition, Conditions
from ..model.parsing import RuleTextError, Vocabulary
from ..table.columns import Cells, Column
from .table import TrainingTable


def read_written(texts: Sequence[str], training: TrainingTable, parameter: str, noun: str = "rule") -> list[Conditions]:
    """A text may hold any number of rules. `parameter` and `noun` say, in an error, where the texts came from.

    Call this before anything else reads the table's columns, as it settles the type of an empty one.
    """
    vocabulary = Vocabulary(training.raw, training.set_aside, is_sample=True)
    rules: list[Conditions] = []
    default_line = ""
    for number, text in enumerate(texts, 1):
        try:
            found = vocabulary.parse_all(default_line + text)
        except RuleTextError as error:
            reason = f"In {noun} {number} of {parameter}: {error.reason}"
            raise RuleTextError(reason, text, max(error.position - len(default_line), 0)) from None
        if not found:  # A printed list may come line by line, and its notes are known by following its default rule.
            default_line = "ELSE\n"
        rules += found
    for condition in (condition for rule in rules for condition in rule):
        column, values = vocabulary.look_up(condition.column.name)
        _check_units(condition, training)
        for value in condition.values:
            if value not in values.words:
                training.note(f"{vocabulary.no_value(column.name, value)} It is kept, as other rows may have it.")
        if condition.column.kind != column.kind:
            _make_categorical(condition.column, training)
    return rules


def _check_units(condition: Condition, training: TrainingTable) -> None:
    name = condition.column.name
    if not condition.comparisons:
        return
    if training.was_converted(name):
        raise ValueError(
            f"A preprocessor, such as Normalize, changes the numbers of column '{name}', so '{condition.text}' would "
            "not be read in your units. Remove that preprocessor: rules need no scaling."
        )
    if condition.column.form == "rescaled" and not training.units_are_agreed:
        training.note(
            f"Column '{name}' was normalized or rescaled before it reached the learner, so '{condition.text}' is read "
            "in the new units. If you meant the original ones, give the learner the data as it was measured."
        )


def _make_categorical(column: Column, training: TrainingTable) -> None:
    """An empty column passes for numbers until a rule names a category in it."""
    raw, gaps = training.raw, Cells(column, np.full(training.raw.n_rows, -1, np.int32))
    training.raw = replace(raw, read=lambda index: gaps if raw.names[index] == column.name else raw.read(index))
