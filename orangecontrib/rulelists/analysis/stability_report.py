"""Sums up a model's refits in tables and sentences."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.evaluation.metrics import Scores
from ..core.model.base import ConditionModel
from ..core.model.rule_list import BaseRuleList
from ..core.model.scorecard import BaseScorecard
from ..core.model.targets import Metric
from ..core.rendering import text
from ..core.rendering.text import shortened
from ..core.runtime.console import printable
from ..core.runtime.pickling import public_home
from .refits import Reference, Refit

SCORE_NAMES = {Metric.AUC: "auc", Metric.ACCURACY: "accuracy", Metric.R2: "r2", Metric.C_INDEX: "c-index"}
_NO_VERDICT = "Stability cannot be judged, because rows are repeated."
_REPEATED_ROWS = (
    "The held-out rows have copies among the training rows. So even noise looks stable, and all shares "
    "and scores here are optimistic. Keep one row for each person or case, and do not oversample."
)
_WRITTEN = "Your own conditions are kept in every refit. So they always look stable, and the score is optimistic."
STABLE = 0.8  # The share of the refits that must select something.
FEWEST_REFITS = 6  # With fewer, too much is selected by chance.
TOO_FEW = "There are too few refits to measure stability."
_MOST_NAMED = 4
_MOST_PAIRS = 3


@public_home
@dataclass(frozen=True, eq=False, repr=False)
class StabilityReport:
    """Holds the results of `stability`. doc/scripting.md describes each table."""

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
        shown = [table[["share"]].to_string(float_format=text.percent_text) for table in tables if len(table)]
        return printable("\n\n".join(["\n".join([self.summary, *self.notes]), *shown]))

    def __repr__(self) -> str:
        return printable(f"<StabilityReport: {self.summary}>")


def report_of(reference: Reference, refits: Sequence[Refit]) -> StabilityReport:
    """Builds the report. There must be a refit or more."""
    stand_ins = pd.DataFrame(
        [
            (first, second, np.mean([first in refit.thresholds or second in refit.thresholds for refit in refits]))
            for first, second in reference.stand_ins
        ],
        columns=["column", "stand-in", "share"],
    )
    columns = _columns(reference, refits)
    conditions = _conditions(reference, refits)
    rules = _rules(reference, refits)
    scores = pd.DataFrame([_named(refit.scores) for refit in refits])
    training_scores = _named(reference.scores)
    sentence = summary(reference.model, columns, conditions, rules, stand_ins, scores, training_scores)
    notes = (*stand_in_notes(stand_ins), *([_WRITTEN] if reference.source.has_written_parts else []))
    if any(doubt.is_about_repeats for doubt in reference.doubts):
        sentence = _NO_VERDICT
        notes = (_REPEATED_ROWS,)
    elif reference.doubts:  # The held-out rows have the same fault, so the scores cannot show it.
        sentence = " ".join([*(f"{doubt.finding} {doubt.effect}" for doubt in reference.doubts), sentence])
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
    conditions = list(reference.footprint.conditions)
    rows = []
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
        index = pd.Index(list(map(text.conditions_text, items)), name="item")
        usage = [item.usage for item in items]
    return pd.DataFrame({"share": np.mean([refit.parts for refit in refits], axis=0), "rows": usage}, index)


def _rows(reference: Reference, refits: Sequence[Refit]) -> pd.DataFrame:
    model = reference.model
    figures = np.array([refit.figures for refit in refits])
    spread = {"deviation": figures.std(axis=0), "lowest": figures.min(axis=0), "highest": figures.max(axis=0)}
    if not model.classes or text.survival_target(model):
        return pd.DataFrame({"prediction": reference.figures, **spread})
    agreement = np.mean([refit.agrees for refit in refits], axis=0)
    predicted = pd.Categorical(reference.predicted, list(model.classes))
    return pd.DataFrame({"prediction": predicted, "agreement": agreement, "probability": reference.figures, **spread})


def summary(
    model: ConditionModel,
    columns: pd.DataFrame,
    conditions: pd.DataFrame,
    rules: pd.DataFrame,
    stand_ins: pd.DataFrame,
    scores: pd.DataFrame,
    training_scores: dict[str, float],
) -> str:
    """Gives the expected score, and then how much of the model is stable."""
    noun = str(rules.index.name)
    refits = text.counted(len(scores), "refit")
    if conditions.empty:
        used = f"Some of the {refits} have a few." if columns.share.any() else f"None of the {refits} has any."
        return f"The model has no {noun}s. {used}"
    if len(scores) < FEWEST_REFITS:
        return TOO_FEW
    own = columns[columns["in model"]]
    names = _stable_columns(own.share, stand_ins)
    parts = rules.share.iloc[:-1] if noun == "rule" else rules.share  # The default rule is not counted as one.
    counts = [f"{len(names)} of {text.counted(len(own), 'column')}"]
    for shares, word in ((conditions.share, "condition"), (parts, noun)):
        counts.append(f"{(shares >= STABLE).sum()} of {text.counted(len(shares), word)}")
    sentences = [*_expected_score(model, scores, training_scores), f"Stable in {refits}: {', '.join(counts)}."]
    if names:
        sentences.append(f"Stable columns: {text.listed(names, most=_MOST_NAMED + 1)}.")
    return " ".join(sentences)


def _stable_columns(shares: pd.Series, stand_ins: pd.DataFrame) -> list[str]:
    """Two columns that come back only as a pair count once, and not at all if one of them has been named."""
    named = {name: shortened(name) for name, share in shares.items() if share >= STABLE}
    for first, second, share in stand_ins.to_numpy():
        if share >= STABLE and first not in named and second not in named:
            named[first] = f"{shortened(first)} or an equivalent"
    return list(named.values())


def _expected_score(model: ConditionModel, scores: pd.DataFrame, training_scores: dict[str, float]) -> list[str]:
    name = model.target.main_metric.label
    key = SCORE_NAMES[model.target.main_metric]
    mean = scores[key].mean()
    if np.isnan(mean):
        return []
    return [f"Expected {name} on new data: {round(mean, 2) + 0:.2f} (training: {training_scores[key]:.2f})."]


def stand_in_notes(stand_ins: pd.DataFrame) -> list[str]:
    said = [
        f"{shortened(first)} and {shortened(second)} are interchangeable: {text.percent_text(share)} of refits "
        "use one or both."
        for first, second, share in stand_ins.sort_values("share", ascending=False, kind="stable").to_numpy()
    ]
    if len(said) > _MOST_PAIRS:
        said[_MOST_PAIRS - 1 :] = [f"{len(said) - _MOST_PAIRS + 1} more pairs of columns are interchangeable."]
    return said
