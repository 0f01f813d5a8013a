"""Plain text."""

from ..core.rule_list import RuleList
from ..core.showing.evidence import telling_class
from ..core.showing.printout import list_text
from ..core.showing.sheet import Sheet
from ._arguments import check_rules


def to_text(rules: RuleList) -> str:
    """What `print` shows, with the real signs whatever the console can hold."""
    check_rules(rules)
    return list_text(Sheet(rules, telling_class(rules))) + "\n"
