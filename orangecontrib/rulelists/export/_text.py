"""Takes a list or a card and gives it as plain text."""

from ..core.console import ExactText, printable
from ..core.scorecard import Scorecard
from ..core.showing.card_printout import card_text
from ..core.showing.printout import list_text
from ..core.showing.sheet import Sheet
from ._arguments import Exportable, check_rules


def to_text(rules: Exportable) -> str:
    """What `print` shows, but with every sign and letter as it is."""
    check_rules(rules)
    if isinstance(rules, Scorecard):
        return ExactText(card_text(rules) + "\n", card_text(rules, printable) + "\n")
    sheet = Sheet(rules, rules.shown_class())
    return ExactText(list_text(sheet) + "\n", list_text(sheet, printable) + "\n")
