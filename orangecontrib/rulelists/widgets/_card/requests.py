"""The edits that need the training rows. A `CardEditor` and the card go in, and `Proposal`s come out."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...core.editing.card_editor import CardEditor
from ...core.model.scorecard import Item
from ...core.runtime.job import Job
from ...core.scorecard import Scorecard
from ...core.showing import text
from ...core.showing.card_sentences import points_text, stored_scores, why_no_points
from ...core.showing.scores import Score


class Proposal(NamedTuple):
    words: str  # This says what the edit is.
    items: Sequence[Item]  # These are the card's, after the edit.
    gain: str = ""  # This says what it does to the scores. Only suggestions have one.


def add(texts: Sequence[str], editor: CardEditor, card: Scorecard, job: Job) -> list[Proposal]:
    items, said = list(card.items), []
    for words in texts:
        items.append(new := editor.with_best_points(items, editor.vocabulary.parse(words), job))
        if new.is_worth_something:
            said.append(f"Added {_described(card, new)}.")
        else:
            counted = Item(new.conditions, new.points, editor.meeting(new.conditions).sum())
            said.append(f"{why_no_points(counted, card)} You can type its points.")
    return [Proposal(text.some_notes(said), items)]


def relearn(editor: CardEditor, card: Scorecard, job: Job) -> list[Proposal]:
    return [Proposal("The points are learned again, for the same conditions.", editor.relearn(card.items, job))]


def shorten(n_items: int, editor: CardEditor, card: Scorecard, job: Job) -> list[Proposal]:
    worth_something = [item for item in card.items if item.is_worth_something]
    if len(worth_something) <= n_items:
        return [Proposal(f"The card has no more than {text.counted(n_items, 'item')}.", card.items)]
    items = editor.shorten(worth_something, n_items, job)
    return [Proposal(f"Kept {text.counted(len(items), 'item')}, and learned the points again.", items)]


def suggest(editor: CardEditor, card: Scorecard, job: Job) -> list[Proposal]:
    score = Score.R2 if card.is_numeric else Score.AUC

    def score_text(scored: Scorecard) -> str:
        return text.score_text(score, stored_scores(scored).get(score, float("nan")))

    return [
        Proposal(
            _described(with_it, item),
            with_it.items,
            f"training {score.value} {score_text(card)} → {score_text(with_it)}",
        )
        for item, with_it in editor.suggest(card.items, job)
    ]


def _described(card: Scorecard, item: Item) -> str:
    words = text.conditions_text(item)
    if card.has_one_total:
        return f"{words}, worth {points_text(card, item.points) if not item.points % 1 else item.points}"
    by_class = [f"{name} {points:+d}" for name, points in zip(card.classes, item.points, strict=True) if points]
    return f"{words}, worth {text.listed(by_class)}"
