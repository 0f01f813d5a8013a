"""What can be asked of the search. Each request gives the drafts that it would lead to, described."""

from __future__ import annotations

from typing import NamedTuple

from ...core.editing.editor import Suggestion
from ...core.model.rules import NumericRule
from ...core.runtime.job import Job
from ...core.showing import scores, text
from ...core.showing.scores import Score
from ...core.showing.tally import Tally
from .desk import Desk, Review
from .draft import Draft


class Offer(NamedTuple):
    words: str
    gain: str
    draft: Draft


def suggest_rules(desk: Desk, review: Review, job: Job) -> list[Offer]:
    draft, now = review.draft, review.now
    index, offers = now.index(draft.below), []
    for found in desk.editor.suggest_rules(now.rules, index, job):
        words = desk.vocabulary.text(found.conditions)
        offers.append(_offer(f"IF {words}", found, index, review, draft.inserted(draft.below, [words])))
    return offers


def suggest_conditions(desk: Desk, review: Review, job: Job) -> list[Offer]:
    draft, now, say = review.draft, review.now, desk.vocabulary.text
    assert draft.current is not None
    index = now.index(draft.current)
    return [
        _offer(
            f"AND {say(found.conditions)}",
            found,
            index,
            review,
            draft.rewritten(draft.current, say(found.rules[index])),
        )
        for found in desk.editor.suggest_conditions(now.rules, index, job)
    ]


def finish(desk: Desk, review: Review, job: Job) -> list[Offer]:
    """The search's rules replace those below the selection, but for any that are pinned or cannot be counted."""
    draft, now = review.draft, review.now
    gone = {position for position in now.positions if position >= draft.below and not draft.lines[position].is_pinned}
    kept = [rule for position, rule in zip(now.positions, now.rules, strict=True) if position not in gone]
    learned = [desk.vocabulary.text(rule) for rule in desk.editor.finish(kept, job)[len(kept) :]]
    lines = draft.without(gone).lines + Draft.of(learned).lines
    words = f"Added {text.counted(len(learned), 'rule')}" if learned else "The search found no more rules"
    return [Offer(words + f" in place of {len(gone)}" * bool(gone) + ".", "", Draft(lines))]


def shorten(n_rules: int, desk: Desk, review: Review, job: Job) -> list[Offer]:
    draft, now = review.draft, review.now
    pinned = [index for index, position in enumerate(now.positions) if draft.lines[position].is_pinned]
    kept = desk.editor.shorten(now.rules, n_rules, pinned, job)
    gone = [position for index, position in enumerate(now.positions) if index not in kept]
    words = f"Removed the former {text.rule_numbers(gone)}." if gone else "No rule was removed."
    return [Offer(words + f" {len(pinned)} are pinned." * (len(pinned) > n_rules), "", draft.without(gone))]


def _offer(words: str, found: Suggestion, index: int, review: Review, draft: Draft) -> Offer:
    """`index` is that of the new or changed rule."""
    rule, rows = found.counted.rules[index], text.counted(found.rows, "row")
    if not isinstance(rule, NumericRule):
        rows = f"right in {text.count_text(rule.counts[rule.best])} of {rows}"
    return Offer(f"{words} THEN {text.outcome_text(found.counted, rule)}", f"{rows}; {_gain(found, review)}", draft)


def _gain(found: Suggestion, review: Review) -> str:
    score = Score.R2 if found.counted.is_numeric else Score.AUC
    values = [
        scores.of_list(rules, Tally.of_training(rules))[score] for rules in (review.now.model.rule_list, found.counted)
    ]
    before, after = (text.score_text(score, value) for value in values)
    if found.bits_saved > 0:
        verdict = f"saves {found.bits_saved:,.1f} bits"
    else:
        verdict = "makes the list worse" if values[1] < values[0] and before != after else "could be chance"
    return f"{score.value} {before} → {after}; {verdict}"
