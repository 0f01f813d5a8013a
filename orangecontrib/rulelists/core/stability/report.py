"""From the model of all rows and its refits, to the tables that say what came back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..console import printable
from ..model.base import ConditionModel
from ..model.rule_list import BaseRuleList
from ..model.scorecard import BaseScorecard
from ..pickling import public_home
from ..showing import text
from ..showing.scores import Score, Scores
from .refits import Reference, Refit
from .wording import stand_in_notes, summary

SCORE_NAMES = {Score.AUC: "auc", Score.ACCURACY: "accuracy", Score.R2: "r2"}
_WRITTEN = "What you wrote is kept in every refit, so its coming back proves nothing, and the score flatters it."


@public_home
@dataclass(frozen=True, eq=False, repr=False)
class StabilityReport:
    """doc/scripting.md describes each table."""

    model: ConditionModel  # That of all rows.
    columns: pd.DataFrame
    conditions: pd.DataFrame
    rules: pd.DataFrame
    stand_ins: pd.DataFrame
    scores: pd.DataFrame
    training_scores: dict[str, float]
    rows: pd.DataFrame
    summary: str
    notes: tuple[str, ...]

    def __str__(self) -> str:
        tables = (self.columns[self.columns.share > 0], self.conditions, self.rules)
        shown = [table[["share"]].to_string(float_format="{:.0%}".format) for table in tables if len(table)]
        return printable("\n\n".join(["\n".join([self.summary, *self.notes]), *shown]))

    def __repr__(self) -> str:
        return printable(f"<StabilityReport: {self.summary}>")


def report_of(reference: Reference, refits: Sequence[Refit]) -> StabilityReport:
    """There must be a refit or more."""
    stand_ins = pd.DataFrame(
        [
            (first, second, np.mean([first in refit.thresholds or second in refit.thresholds for refit in refits]))
            for first, second in reference.stand_ins
        ],
        columns=["column", "stand-in", "share"],
    )
    columns, conditions = _columns(reference, refits), _conditions(reference, refits)
    rules, scores = _rules(reference, refits), pd.DataFrame([_named(refit.scores) for refit in refits])
    training_scores = _named(reference.scores)
    sentence = summary(reference.model, columns, conditions, rules, stand_ins, scores, training_scores)
    notes = (*stand_in_notes(stand_ins), *([_WRITTEN] if reference.source.has_written_parts else []))
    return StabilityReport(
        model=reference.model,
        columns=columns,
        conditions=conditions,
        rules=rules,
        stand_ins=stand_ins,
        scores=scores.rename_axis("repeat"),
        training_scores=training_scores,
        rows=_rows(reference, refits),
        summary=sentence,
        notes=notes,
    )


def _named(scores: Scores) -> dict[str, float]:
    return {name: scores[score] for score, name in SCORE_NAMES.items() if score in scores}


def _columns(reference: Reference, refits: Sequence[Refit]) -> pd.DataFrame:
    uses = Counter(name for refit in refits for name in refit.thresholds)
    in_model = {rows.column for rows in reference.footprint.conditions.values()}
    # A preprocessor may give a refit columns that the first fit did not have.
    names = list(dict.fromkeys([*reference.names, *sorted(uses)]))
    table = pd.DataFrame(
        {"share": [uses[name] / len(refits) for name in names], "in model": [name in in_model for name in names]},
        pd.Index(names, name="column"),
    )
    return table.sort_values(["share", "in model"], ascending=False, kind="stable")


def _conditions(reference: Reference, refits: Sequence[Refit]) -> pd.DataFrame:
    conditions, rows = list(reference.footprint.conditions), []
    for position, condition in enumerate(conditions):
        matches = [found for refit in refits if (found := refit.matches[position]) is not None]
        thresholds = tuple(sorted(at for found in matches for at in found if not np.isnan(at)))
        ends = (thresholds[0], thresholds[-1]) if thresholds else (np.nan, np.nan)
        rows.append((len(matches) / len(refits), condition.column.name, *ends, thresholds))
    index = pd.Index([condition.text for condition in conditions], name="condition")
    table = pd.DataFrame(rows, index, ["share", "column", "lowest", "highest", "thresholds"])
    return table.astype(dict.fromkeys(["share", "lowest", "highest"], float))


def _rules(reference: Reference, refits: Sequence[Refit]) -> pd.DataFrame:
    model = reference.model
    if isinstance(model, BaseRuleList):
        index = pd.Index([text.conditions_text(rule) or "ELSE" for rule in model.rules], name="rule")
        usage = [rule.usage for rule in model.rules]
    else:
        assert isinstance(model, BaseScorecard)
        items = [item for item in model.items if item.is_worth_something]
        index, usage = pd.Index(list(map(text.conditions_text, items)), name="item"), [item.usage for item in items]
    return pd.DataFrame({"share": np.mean([refit.parts for refit in refits], axis=0), "rows": usage}, index)


def _rows(reference: Reference, refits: Sequence[Refit]) -> pd.DataFrame:
    model, figures = reference.model, np.array([refit.figures for refit in refits])
    spread = {"deviation": figures.std(axis=0), "lowest": figures.min(axis=0), "highest": figures.max(axis=0)}
    if model.is_numeric:
        return pd.DataFrame({"prediction": reference.figures, **spread})
    agreement = np.mean([refit.agrees for refit in refits], axis=0)
    predicted = pd.Categorical.from_codes(reference.predicted, list(model.classes))
    return pd.DataFrame({"prediction": predicted, "agreement": agreement, "probability": reference.figures, **spread})
