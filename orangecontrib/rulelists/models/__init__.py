"""The core's models as Orange's."""

from .base import OrangeModel
from .rule_list import RuleListModel

__all__ = ["OrangeModel", "RuleListModel"]
