"""Provides `stability`, which refits a learner or an estimator on parts of its data."""

from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from ..core.runtime.parameters import check_integer
from ..estimators._base import Estimator
from ..estimators._estimators import EstimatorSource
from .refits import Reference, Source
from .stability_report import StabilityReport, report_of


def stability(
    learner: Any,
    data: Any,
    y: Any = None,
    *,
    repeats: int = 30,
    sample_weight: Any = None,
    random_state: int = 0,
    n_jobs: int | None = None,
) -> StabilityReport:
    """Learns a model from all rows, then `repeats` times from two thirds of them, and says what came back.

    It takes one of this add-on's learners and an Orange table, or one of its estimators with `X` and `y`.
    `n_jobs` is how many refits run at once, as in scikit-learn's cross-validation. The result does not depend on it.
    """
    check_integer("repeats", repeats, 2)
    check_integer("random_state", random_state, 0, 2**32 - 1)
    if isinstance(learner, type):
        raise TypeError(f"Pass a learner, and not its class: {learner.__name__}() with the brackets.")
    source: Source
    if isinstance(learner, Estimator):
        source = EstimatorSource(learner, data, y, sample_weight)
    else:
        from .learner_source import LearnerSource  # Estimators must not need Orange.

        source = LearnerSource(learner, data)
        if y is not None or sample_weight is not None:
            raise TypeError("An Orange table holds its own target and weights. Leave out y and sample_weight.")
    reference = Reference.of(source, random_state)
    report = report_of(reference, Parallel(n_jobs)(delayed(reference.refit)(number) for number in range(repeats)))
    if isinstance(data, pd.DataFrame):
        report.rows.index = data.index
    return report
