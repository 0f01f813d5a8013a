"""Learn, read, edit and export short rule lists and scorecards of whole points, with nothing to tune."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .core.rule_list import RuleList
    from .core.scorecard import Scorecard
    from .core.table.raw import DataWarning
    from .learners import ClassyLearner, RuleListLearner, ScorecardLearner
    from .models import RuleListModel, ScorecardModel
    from .resampling import stability

__all__ = [
    "ClassyLearner",
    "DataWarning",
    "RuleList",
    "RuleListLearner",
    "RuleListModel",
    "Scorecard",
    "ScorecardLearner",
    "ScorecardModel",
    "stability",
]

_HOMES = {
    "ClassyLearner": "learners",
    "DataWarning": "core.table.raw",
    "RuleList": "core.rule_list",
    "RuleListLearner": "learners",
    "RuleListModel": "models",
    "Scorecard": "core.scorecard",
    "ScorecardLearner": "learners",
    "ScorecardModel": "models",
    "stability": "resampling",
    # Only for pickles, which name them here.
    "ClassTarget": "core.model.targets",
    "Column": "core.table.columns",
    "Condition": "core.model.conditions",
    "Item": "core.model.scorecard",
    "EditedRulesLearner": "widgets._editor.learner",
    "FixedCardLearner": "widgets._card.learner",
    "Moments": "core.model.rules",
    "NumericRule": "core.model.rules",
    "NumericTarget": "core.model.targets",
    "Rule": "core.model.rules",
    "StabilityReport": "core.stability.report",
}


def __getattr__(name: str) -> Any:
    # Lazy, so that `estimators` and `export` can be imported without Orange or Qt.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
