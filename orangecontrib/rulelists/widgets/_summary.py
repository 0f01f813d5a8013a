"""A model goes in, and the few words that a widget's status bar shows for it come out."""

from orangewidget.utils.signals import PartialSummary, summarize

from ..core.showing import text
from ..core.showing.html import as_html
from ..models import RuleListModel


@summarize.register
def _(model: RuleListModel) -> PartialSummary:
    rules = model.rule_list
    return PartialSummary(text.counted(len(rules.rules) - 1, "rule"), as_html(f"{model.name}: {text.summary(rules)}"))
