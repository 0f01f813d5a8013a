"""Registers the C-index with Test and Score and Predictions.

Orange imports this while it starts, so the rest of this package is imported only when a table is scored.
"""

from typing import Any

import numpy as np
from Orange.data import ContinuousVariable, DiscreteVariable, Domain
from Orange.evaluation.scoring import Score


class HarrellsC(Score):
    """Scores each model for its own event. It uses the rows' weights if the results have stored the data.

    Rows are compared only within a fold, since the models of two folds may state their risks by different times.
    """

    name = "C-index"
    long_name = "Concordance index"
    class_types = (ContinuousVariable, DiscreteVariable)

    @staticmethod
    def is_compatible(domain: Domain) -> bool:
        _show_only_once()
        return _has_time_and_event(domain)

    def compute_score(self, results: Any) -> np.ndarray:
        from .fold_pairs import fold_pairs

        return _c_indices(fold_pairs(results).sum(axis=0))

    def scores_by_folds(self, results: Any) -> np.ndarray:
        # The base class would leave out the learners, which know their events.
        from .fold_pairs import fold_pairs

        return _c_indices(fold_pairs(results))


def _c_indices(pairs: np.ndarray) -> np.ndarray:
    if not pairs[..., 1].all():
        raise ValueError("The C-index needs an event, and a row that was followed for longer than that.")
    return np.asarray(pairs[..., 0] / pairs[..., 1])


def _has_time_and_event(domain: Domain) -> bool:
    if len(getattr(domain, "class_vars", ())) < 2:  # Orange may also ask about a single column.
        return False
    from .tables import survival_variables

    return survival_variables(domain) is not None


def _show_only_once() -> None:
    """Leaves the Survival Analysis add-on's C-index only the tables that ours cannot score.

    That one always takes the second value for the event, and compares rows across folds. So it can be far off for our
    models. Either add-on may be loaded first, so this runs both on import and when Orange goes through its scorers.
    """
    theirs: Any = Score.registry.get("ConcordanceIndex")
    if theirs is None or theirs.__module__ == __name__:
        return

    class ConcordanceIndex(theirs):  # Orange registers a scorer by the name of its class.
        name = theirs.name
        long_name = theirs.long_name

        @staticmethod
        def is_compatible(domain: Domain) -> bool:
            return not _has_time_and_event(domain) and theirs.is_compatible(domain)


_show_only_once()
