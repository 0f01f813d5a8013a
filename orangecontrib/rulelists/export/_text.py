"""Takes a rule list and gives it as plain text."""

from ..core.console import ExactText, printable
from ..core.rule_list import RuleList
from ..core.showing.printout import list_text
from ..core.showing.sheet import Sheet
from ._arguments import check_rules


def to_text(rules: RuleList) -> str:
    """What `print` shows, but with every sign and letter as it is."""
    check_rules(rules)
    sheet = Sheet(rules, rules.shown_class())
    return ExactText(list_text(sheet) + "\n", list_text(sheet, printable) + "\n")
