"""Learn, read, edit and export short rule lists and scorecards of whole points, with nothing to tune."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis.stability import stability
    from .analysis.validation import validate
    from .core.rule_list import RuleList
    from .core.scorecard import Scorecard
    from .core.table.raw import DataWarning
    from .orange.learners import ClassyLearner, RuleListLearner, ScorecardLearner
    from .orange.models import RuleListModel, ScorecardModel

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
    "validate",
]

_HOMES = {
    "ClassyLearner": "orange.learners",
    "DataWarning": "core.table.raw",
    "RuleList": "core.rule_list",
    "RuleListLearner": "orange.learners",
    "RuleListModel": "orange.models",
    "Scorecard": "core.scorecard",
    "ScorecardLearner": "orange.learners",
    "ScorecardModel": "orange.models",
    "stability": "analysis.stability",
    "validate": "analysis.validation",
    # Only for pickles, which name them here.
    "ClassTarget": "core.model.class_target",
    "Column": "core.table.columns",
    "Condition": "core.model.conditions",
    "Cutoff": "core.model.targets",
    "Item": "core.model.scorecard",
    "EditedClassyLearner": "orange.learners",
    "EditedRulesLearner": "orange.learners",
    "FixedCardLearner": "orange.learners",
    "Moments": "core.model.numeric_target",
    "NumericRule": "core.model.numeric_target",
    "NumericTarget": "core.model.numeric_target",
    "Rule": "core.model.class_target",
    "StabilityReport": "analysis.stability_report",
    "SurvivalRule": "core.model.survival_target",
    "SurvivalTarget": "core.model.survival_target",
    "ValidationReport": "analysis.validation",
}
# Modules of earlier releases, which pickles and scripts may name. The package itself has every class that they held.
_OLD_MODULES = ("learners", "models", "core.conditions", "core.features", "core.rules", "core.targets")
for _old in _OLD_MODULES:
    sys.modules[f"{__name__}.{_old}"] = sys.modules[__name__]


def __getattr__(name: str) -> Any:
    # Lazy, so that `estimators` and `export` can be imported without Orange or Qt.
    if name in _OLD_MODULES:
        return sys.modules[__name__]
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
