"""Provides scikit-learn estimators. They take arrays, sparse matrices and DataFrames as they are."""

from ._estimators import (
    ClassyClassifier,
    RuleListClassifier,
    RuleListRegressor,
    ScorecardClassifier,
    ScorecardRegressor,
    SurvivalRuleList,
    SurvivalScorecard,
)

__all__ = [
    "ClassyClassifier",
    "RuleListClassifier",
    "RuleListRegressor",
    "ScorecardClassifier",
    "ScorecardRegressor",
    "SurvivalRuleList",
    "SurvivalScorecard",
]
