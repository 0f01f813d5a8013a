"""scikit-learn estimators. They take arrays, sparse matrices and DataFrames as they are."""

from ._rule_list import ClassyClassifier, RuleListClassifier, RuleListRegressor

__all__ = ["ClassyClassifier", "RuleListClassifier", "RuleListRegressor"]
