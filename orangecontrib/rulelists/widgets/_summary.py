"""A model goes in, and the few words that a learner widget or a status bar shows for it come out."""

from __future__ import annotations

from typing import NamedTuple

from orangewidget.utils.signals import PartialSummary, summarize

from ..core.rule_list import RuleList
from ..core.scorecard import Scorecard
from ..core.showing import card_sentences, sentences, text
from ..core.showing.html import as_html
from ..core.showing.scores import chosen_by_bits
from ..core.showing.sheet import Sheet
from ..models import OrangeModel


class Result(NamedTuple):
    """What a learner widget says of its model."""

    size: str
    training_scores: list[str]
    remarks: list[str]
    could_be_chance: bool = False


def result(model: RuleList | Scorecard) -> Result:
    if isinstance(model, Scorecard):
        return Result(size(model), card_sentences.training_scores(model), [])
    by_scores = len(model.rules) > 1 and not chosen_by_bits(model)
    return Result(
        size(model) if by_scores else summary(model),
        text.training_scores(model),
        sentences.never_predicted(Sheet(model)),
        model.could_be_chance,
    )


def size(model: RuleList | Scorecard) -> str:
    if isinstance(model, Scorecard):
        return card_sentences.size_text(model)
    return text.counted(len(model.rules) - 1, "rule")


def summary(model: RuleList | Scorecard) -> str:
    """Its size and one score."""
    return card_sentences.card_summary(model) if isinstance(model, Scorecard) else text.summary(model)


@summarize.register
def _(model: OrangeModel) -> PartialSummary:
    return PartialSummary(size(model.wrapped), as_html(f"{model.name}: {summary(model.wrapped)}"))
