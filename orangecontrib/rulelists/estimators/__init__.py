"""scikit-learn estimators. They take arrays, sparse matrices and DataFrames as they are."""

from ._rule_list import ClassyClassifier, RuleListClassifier, RuleListRegressor
from ._scorecard import ScorecardClassifier, ScorecardRegressor

__all__ = ["ClassyClassifier", "RuleListClassifier", "RuleListRegressor", "ScorecardClassifier", "ScorecardRegressor"]
