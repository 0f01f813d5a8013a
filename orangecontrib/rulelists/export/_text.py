"""Plain text."""

from ..core.rule_list import RuleList
from ._arguments import check_rules


def to_text(rules: RuleList) -> str:
    """What `print` shows."""
    check_rules(rules)
    return f"{rules}\n"
