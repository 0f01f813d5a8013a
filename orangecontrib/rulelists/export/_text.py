"""Plain text."""

from ..core.rule_list import RuleList


def to_text(rules: RuleList) -> str:
    """What `print` shows."""
    return f"{rules}\n"
