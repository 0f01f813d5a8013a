"""Recovers class labels when scikit-learn has replaced the labels of `y` with 0, 1, 2 and so on.

`cross_val_predict` and the ensembles do that, in the labels' sorted order, and tell the estimator nothing of it. So the
labels can be recovered only from the parameters themselves.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..core.table.columns import as_text
from ..core.table.raw import warn

_CAUSE = "cross_val_predict, VotingClassifier and the like replace the labels of y with 0, 1, ... in sorted order"
_REMEDY = "Number the classes from 0 yourself, in y and in the parameters"
# Each pair is in sorted order, in any case in which both words are written alike.
_PAIRS = (("no", "yes"), ("false", "true"), ("n", "y"), ("negative", "positive"))


def original_labels(y: Any, target_class: Any, class_weight: Any) -> list[Any] | None:
    """The label behind each code, if the parameters name labels that `y` lacks. None if `y` is to be taken as it is.

    Raises a ValueError if `y` may have been recoded, and there is no telling which code the target class has.
    """
    if not _could_be_codes(y):
        return None
    n_codes = max(int(y.max()) + 1, 2)
    labels = _from_weights(class_weight, n_codes) or _from_pair(target_class, n_codes)
    if labels and (target_class is None or as_text(target_class) in map(as_text, labels)):
        if labels != list(range(n_codes)):  # False and True are equal to their codes, which leaves no doubt.
            meanings = ", ".join(f"{code} for {label!r}" for code, label in enumerate(labels))
            warn(f"y has only numbers, so it is read with {meanings}: {_CAUSE}.")
        return labels
    if target_class is not None and as_text(target_class) not in map(str, np.unique(y)):
        raise ValueError(f"The target has no class {target_class!r}, only {np.unique(y).tolist()}.{recoding_hint(y)}")
    if isinstance(target_class, str):
        warn(f"target_class is text, but y has numbers, so it may mean another class: {_CAUSE}. {_REMEDY}.")
    return None


def recoding_hint(y: Any) -> str:
    """What to add to an error about a class that `y` lacks."""
    return f" Note that {_CAUSE}. {_REMEDY}." if _could_be_codes(y) else ""


def _could_be_codes(y: Any) -> bool:
    return type(y) is np.ndarray and y.dtype.kind == "i" and y.size > 0 and y.min() == 0


def _from_weights(class_weight: Any, n_codes: int) -> list[Any] | None:
    """Recovers the labels from weights that name every class."""
    if isinstance(class_weight, Mapping) and len(class_weight) == n_codes and set(class_weight) != set(range(n_codes)):
        with suppress(TypeError):  # Text and numbers together cannot have been the labels.
            return sorted(class_weight)
    return None


def _from_pair(target_class: Any, n_codes: int) -> list[Any] | None:
    """Recovers two labels from one of a known pair, such as yes and no."""
    if n_codes == 2 and isinstance(target_class, bool | np.bool_):
        return [False, True]
    if n_codes == 2 and isinstance(target_class, str):
        for pair in _PAIRS:
            for spell in (str.lower, str.upper, str.capitalize):
                if target_class in map(spell, pair):
                    return list(map(spell, pair))
    return None
