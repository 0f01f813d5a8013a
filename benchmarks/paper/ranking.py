"""Comparing methods over tables, as Demšar (2006) advises and the paper does."""

import numpy as np
import pandas as pd
from scipy import stats


def holm(p_values):
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1)).clip(0, 1)
    return adjusted


def compare(scores, controls, higher_is_better):
    """`scores` is [table, method]. Returns Friedman's p, and the mean ranks with Holm's p against each control."""
    n_tables, n_methods = scores.shape
    ranks = scores.rank(axis=1, ascending=not higher_is_better).mean()
    result = pd.DataFrame({"mean": scores.mean(), "mean rank": ranks})
    for control in controls:
        z = (ranks.drop(control) - ranks[control]) / np.sqrt(n_methods * (n_methods + 1) / (6 * n_tables))
        result[f"Holm p against {control}"] = pd.Series(holm(2 * stats.norm.sf(z.abs())), z.index)
    return stats.friedmanchisquare(*scores.to_numpy().T).pvalue, result.sort_values("mean rank")
