"""What can be asked of the search. Each request gives the drafts that it would lead to, described."""

from __future__ import annotations

from typing import NamedTuple

from ...core.editing.editor import Suggestion
from ...core.model.rules import NumericRule
from ...core.runtime.job import Job
from ...core.showing import scores, text
from ...core.showing.scores import Score
from ...core.showing.tally import Tally
from .evaluation import Evaluation, Evaluator
from .state import EditorState


class ProposedEdit(NamedTuple):
    words: str
    gain: str
    state: EditorState


def suggest_rules(evaluator: Evaluator, evaluation: Evaluation, job: Job) -> list[ProposedEdit]:
    state, counted = evaluation.state, evaluation.edited
    index, proposals = counted.model_index(state.insert_position), []
    for found in evaluator.list_editor.suggest_rules(counted.rules, index, job):
        words = evaluator.vocabulary.text(found.conditions)
        proposals.append(
            _describe(f"IF {words}", found, index, evaluation, state.inserted(state.insert_position, [words]))
        )
    return proposals


def suggest_conditions(evaluator: Evaluator, evaluation: Evaluation, job: Job) -> list[ProposedEdit]:
    state, counted, say = evaluation.state, evaluation.edited, evaluator.vocabulary.text
    assert state.current is not None
    index = counted.model_index(state.current)
    return [
        _describe(
            f"AND {say(found.conditions)}",
            found,
            index,
            evaluation,
            state.rewritten(state.current, say(found.rules[index])),
        )
        for found in evaluator.list_editor.suggest_conditions(counted.rules, index, job)
    ]


def finish(evaluator: Evaluator, evaluation: Evaluation, job: Job) -> list[ProposedEdit]:
    """The search's rules replace those below the selection, but for any that are pinned or cannot be counted."""
    state, counted = evaluation.state, evaluation.edited
    gone = {
        position
        for position in counted.positions
        if position >= state.insert_position and not state.rules[position].is_pinned
    }
    kept = [rule for position, rule in zip(counted.positions, counted.rules, strict=True) if position not in gone]
    learned = [evaluator.vocabulary.text(rule) for rule in evaluator.list_editor.finish(kept, job)[len(kept) :]]
    shorter = state.without(gone)
    finished = shorter.inserted(len(shorter.rules), learned).with_selection(())
    words = f"Added {text.counted(len(learned), 'rule')}" if learned else "The search found no more rules"
    return [ProposedEdit(words + f" in place of {len(gone)}" * bool(gone) + ".", "", finished)]


def shorten(n_rules: int, evaluator: Evaluator, evaluation: Evaluation, job: Job) -> list[ProposedEdit]:
    state, counted = evaluation.state, evaluation.edited
    pinned = [index for index, position in enumerate(counted.positions) if state.rules[position].is_pinned]
    kept = evaluator.list_editor.shorten(counted.rules, n_rules, pinned, job)
    gone = [position for index, position in enumerate(counted.positions) if index not in kept]
    words = f"Removed the former {text.rule_numbers(gone)}." if gone else "No rule was removed."
    return [ProposedEdit(words + f" {len(pinned)} are pinned." * (len(pinned) > n_rules), "", state.without(gone))]


def _describe(words: str, found: Suggestion, index: int, evaluation: Evaluation, state: EditorState) -> ProposedEdit:
    """`index` is that of the new or changed rule."""
    rule, rows = found.counted.rules[index], text.counted(found.rows, "row")
    if not isinstance(rule, NumericRule):
        rows = f"right in {text.count_text(rule.counts[rule.best])} of {rows}"
    return ProposedEdit(
        f"{words} THEN {text.outcome_text(found.counted, rule)}", f"{rows}; {_gain(found, evaluation)}", state
    )


def _gain(found: Suggestion, evaluation: Evaluation) -> str:
    score = Score.R2 if found.counted.is_numeric else Score.AUC
    values = [
        scores.of_list(rules, Tally.of_training(rules))[score]
        for rules in (evaluation.edited.model.rule_list, found.counted)
    ]
    before, after = (text.score_text(score, value) for value in values)
    if found.bits_saved > 0:
        verdict = f"saves {found.bits_saved:,.1f} bits"
    else:
        verdict = "makes the list worse" if values[1] < values[0] and before != after else "could be chance"
    return f"{score.value} {before} → {after}; {verdict}"
