"""What can be asked of the search. An `Evaluation` goes in, and edits come out, each with a description."""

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
    words: str  # This says what the edit is.
    gain: str  # This says what it does to the scores. Only suggestions have one.
    state: EditorState  # This is the state after the edit.


def suggest_rules(evaluator: Evaluator, evaluation: Evaluation, job: Job) -> list[ProposedEdit]:
    state, counted = evaluation.state, evaluation.edited
    index, proposals = counted.model_index(state.insert_position), []
    for suggestion in evaluator.list_editor.suggest_rules(counted.rules, index, job):
        new_rule = evaluator.vocabulary.text(suggestion.conditions)
        new_state = state.inserted(state.insert_position, [new_rule])
        proposals.append(_describe(f"IF {new_rule}", suggestion, index, evaluation, new_state))
    return proposals


def suggest_conditions(evaluator: Evaluator, evaluation: Evaluation, job: Job) -> list[ProposedEdit]:
    state, counted = evaluation.state, evaluation.edited
    assert state.current is not None
    index, proposals = counted.model_index(state.current), []
    for suggestion in evaluator.list_editor.suggest_conditions(counted.rules, index, job):
        new_condition = evaluator.vocabulary.text(suggestion.conditions)
        new_state = state.rewritten(state.current, evaluator.vocabulary.text(suggestion.rules[index]))
        proposals.append(_describe(f"AND {new_condition}", suggestion, index, evaluation, new_state))
    return proposals


def finish(evaluator: Evaluator, evaluation: Evaluation, job: Job) -> list[ProposedEdit]:
    """The search's rules replace those below the selection, except for any that are pinned or cannot be counted."""
    state, counted = evaluation.state, evaluation.edited
    removed = {
        position
        for position in counted.positions
        if position >= state.insert_position and not state.rules[position].is_pinned
    }
    kept = [rule for position, rule in zip(counted.positions, counted.rules, strict=True) if position not in removed]
    learned = [evaluator.vocabulary.text(rule) for rule in evaluator.list_editor.finish(kept, job)[len(kept) :]]
    shorter = state.without(removed)
    finished = shorter.inserted(len(shorter.rules), learned).with_selection(())
    words = f"Added {text.counted(len(learned), 'rule')}" if learned else "The search found no more rules"
    if removed:
        words += f" in place of {len(removed)}"
    return [ProposedEdit(f"{words}.", "", finished)]


def shorten(n_rules: int, evaluator: Evaluator, evaluation: Evaluation, job: Job) -> list[ProposedEdit]:
    state, counted = evaluation.state, evaluation.edited
    pinned = [index for index, position in enumerate(counted.positions) if state.rules[position].is_pinned]
    kept = evaluator.list_editor.shorten(counted.rules, n_rules, pinned, job)
    removed = [position for index, position in enumerate(counted.positions) if index not in kept]
    words = f"Removed the former {text.rule_numbers(removed)}." if removed else "No rule was removed."
    if len(pinned) > n_rules:
        words += f" {len(pinned)} are pinned."
    return [ProposedEdit(words, "", state.without(removed))]


def _describe(
    words: str, suggestion: Suggestion, index: int, evaluation: Evaluation, state: EditorState
) -> ProposedEdit:
    """`index` is that of the new or changed rule."""
    rule, rows = suggestion.counted.rules[index], text.counted(suggestion.rows, "row")
    if not isinstance(rule, NumericRule):
        rows = f"right in {text.count_text(rule.counts[rule.best])} of {rows}"
    outcome = text.outcome_text(suggestion.counted, rule)
    return ProposedEdit(f"{words} THEN {outcome}", f"{rows}; {_gain(suggestion, evaluation)}", state)


def _gain(suggestion: Suggestion, evaluation: Evaluation) -> str:
    score = Score.R2 if suggestion.counted.is_numeric else Score.AUC
    old, new = (
        scores.of_list(rules, Tally.of_training(rules))[score]
        for rules in (evaluation.edited.model.rule_list, suggestion.counted)
    )
    before, after = text.score_text(score, old), text.score_text(score, new)
    if suggestion.bits_saved > 0:
        verdict = f"saves {suggestion.bits_saved:,.1f} bits"
    elif new < old and before != after:  # A loss that is too small to show is not called one.
        verdict = "makes the list worse"
    else:
        verdict = "could be chance"
    return f"{score.value} {before} → {after}; {verdict}"
