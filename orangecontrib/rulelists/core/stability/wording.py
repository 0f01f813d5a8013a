"""From the tables of a stability report to what is said about them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..model.base import ConditionModel
from ..showing import text
from ..showing.sheet import shortened

TRUSTED = 0.8  # The share of the refits in which something must come back.
FEWEST_REFITS = 6  # With fewer, too much comes back by luck to say what can be trusted.
TOO_FEW = "There are too few refits to say what can be trusted."
_MOST_NAMED, _MOST_PAIRS = 4, 3


def summary(
    model: ConditionModel,
    columns: pd.DataFrame,
    conditions: pd.DataFrame,
    rules: pd.DataFrame,
    stand_ins: pd.DataFrame,
    scores: pd.DataFrame,
    training_scores: dict[str, float],
) -> str:
    """One sentence on what can be trusted."""
    noun, refits = str(rules.index.name), text.counted(len(scores), "refit")
    if conditions.empty:
        used = f", though some of the {refits} have a few" if columns.share.any() else f", nor has any of the {refits}"
        return f"There is nothing to trust: the model has no {noun}s{used}."
    if len(scores) < FEWEST_REFITS:
        return TOO_FEW
    own = columns[columns["in model"]]
    names = _trusted_columns(own.share, stand_ins)
    parts = rules.share.iloc[:-1] if noun == "rule" else rules.share  # The default rule is not counted as one.
    n_conditions, n_parts = (int((shares >= TRUSTED).sum()) for shares in (conditions.share, parts))
    trusted = []
    if names:
        named = text.listed(names, most=_MOST_NAMED + 1)
        trusted.append(f"{_some_of(len(names), len(own), 'column')} that the model uses ({named})")
    trusted += [
        _some_of(n, len(of), word)
        for n, of, word in ((n_conditions, conditions, "condition"), (n_parts, parts, noun))
        if n
    ]
    expected = _expected_score(model, scores, training_scores)
    if not trusted:
        return f"Trust no part of this model, as none comes back in {TRUSTED:.0%} of {refits}{expected}."
    but = "" if n_parts else f", but no single {noun}"
    return f"Going by {refits}, trust {text.listed(trusted)}{but}{expected}."


def _trusted_columns(shares: pd.Series, stand_ins: pd.DataFrame) -> list[str]:
    """Two columns that come back only as a pair count once, and not at all if one of them has been named."""
    named = {name: shortened(name) for name, share in shares.items() if share >= TRUSTED}
    for first, second, share in stand_ins.to_numpy():
        if share >= TRUSTED and first not in named and second not in named:
            named[first] = f"{shortened(first)} or its stand-in"
    return list(named.values())


def _some_of(some: int, whole: int, noun: str) -> str:
    if some < whole:
        return f"{some} of the {whole} {noun}s"
    return {1: f"the one {noun}", 2: f"both {noun}s"}.get(whole, f"all {whole} {noun}s")


def _expected_score(model: ConditionModel, scores: pd.DataFrame, training_scores: dict[str, float]) -> str:
    key, name = ("r2", "R²") if model.is_numeric else ("auc", "AUC")
    if np.isnan(mean := scores[key].mean()):
        return ""
    left_out, training = f"{round(mean, 2) + 0:.2f}", f"{training_scores[key]:.2f}"
    beside = f", not the {training} of training" if float(left_out) < float(training) else ""
    return f"; on new rows, expect an {name} near {left_out}{beside}"


def stand_in_notes(stand_ins: pd.DataFrame) -> list[str]:
    said = [
        f"{shortened(first)} and {shortened(second)} stand in for each other: {share:.0%} of refits use one or both."
        for first, second, share in stand_ins.sort_values("share", ascending=False, kind="stable").to_numpy()
    ]
    if len(said) > _MOST_PAIRS:
        said[_MOST_PAIRS - 1 :] = [f"So do {len(said) - _MOST_PAIRS + 1} more pairs of columns."]
    return said
