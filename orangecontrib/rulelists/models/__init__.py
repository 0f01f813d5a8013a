"""The core's models as Orange's."""

from .base import OrangeModel
from .rule_list import RuleListModel
from .scorecard import ScorecardModel

__all__ = ["OrangeModel", "RuleListModel", "ScorecardModel"]
