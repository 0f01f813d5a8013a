"""What can be asked of the search. An `Evaluation` goes in, and edits come out, each with a description."""

from __future__ import annotations

from typing import NamedTuple

from ...core.editing import shortening, suggesting
from ...core.editing.suggesting import Suggestion
from ...core.runtime.job import Job
from ...core.showing import scores, text
from ...core.showing.scores import Score
from ...core.showing.tally import Tally
from .evaluation import Evaluation
from .state import EditorState


class ProposedEdit(NamedTuple):
    words: str  # This says what the edit is.
    gain: str  # This says what it does to the scores. Only suggestions have one.
    state: EditorState  # This is the state after the edit.


def suggest_rules(evaluation: Evaluation, job: Job) -> list[ProposedEdit]:
    state, counted = evaluation.state, evaluation.edited
    index, proposals = counted.model_index(state.insert_position), []
    for suggestion in suggesting.suggest_rules(counted.editor, counted.rules, index, job):
        new_rule = counted.table.vocabulary.text(suggestion.conditions)
        new_state = state.inserted(state.insert_position, [new_rule])
        proposals.append(_describe(f"IF {new_rule}", suggestion, index, evaluation, new_state))
    return proposals


def suggest_conditions(evaluation: Evaluation, job: Job) -> list[ProposedEdit]:
    state, counted = evaluation.state, evaluation.edited
    assert state.current is not None
    index, proposals = counted.model_index(state.current), []
    for suggestion in suggesting.suggest_conditions(counted.editor, counted.rules, index, job):
        new_condition = counted.table.vocabulary.text(suggestion.conditions)
        new_state = state.rewritten(state.current, counted.table.vocabulary.text(suggestion.rules[index]))
        proposals.append(_describe(f"AND {new_condition}", suggestion, index, evaluation, new_state))
    return proposals


def finish(evaluation: Evaluation, job: Job) -> list[ProposedEdit]:
    """The search's rules replace those below the selection, except for any that are pinned or cannot be counted."""
    state, counted = evaluation.state, evaluation.edited
    removed = {
        position
        for position in counted.positions
        if position >= state.insert_position and not state.rules[position].is_pinned
    }
    kept = [rule for position, rule in zip(counted.positions, counted.rules, strict=True) if position not in removed]
    rules, n_left_out = suggesting.finish(counted.editor, kept, job)
    learned = [counted.table.vocabulary.text(rule) for rule in rules[len(kept) :]]
    shorter = state.without(removed)
    finished = shorter.inserted(len(shorter.rules), learned).with_selection(())
    if learned:
        words = f"Added {text.counted(len(learned), 'rule')}" + (f" in place of {len(removed)}." if removed else ".")
    else:
        words = "No rule was added." if n_left_out else "The search found no more rules."
        words += f" Removed {text.counted(len(removed), 'rule')}." if removed else ""
    if n_left_out:
        risk = f"the probability of {text.class_text(counted.rule_list.target_class or '')}"
        words += f" Left out {text.counted(n_left_out, 'rule')} that would make {risk} rise down the list."
    return [ProposedEdit(words, "", finished)]


def shorten(n_rules: int, evaluation: Evaluation, job: Job) -> list[ProposedEdit]:
    state, counted = evaluation.state, evaluation.edited
    pinned = [index for index, position in enumerate(counted.positions) if state.rules[position].is_pinned]
    kept = shortening.shorten(counted.editor, counted.rules, n_rules, pinned, job)
    removed = [position for index, position in enumerate(counted.positions) if index not in kept]
    words = f"Removed the former {text.rule_numbers(removed)}." if removed else "No rule was removed."
    if len(pinned) > n_rules:
        words += f" {len(pinned)} are pinned."
    return [ProposedEdit(words, "", state.without(removed))]


def _describe(
    words: str, suggestion: Suggestion, index: int, evaluation: Evaluation, state: EditorState
) -> ProposedEdit:
    """`index` is that of the new or changed rule."""
    rules, label = suggestion.counted, suggestion.counted.shown_class()
    rule, rows = rules.rules[index], text.counted(suggestion.rows, "row")
    outcome = text.outcome_text(rules, index)
    if label is not None:
        name = text.class_text(rules.classes[label])
        outcome = f"{text.percent_text(rules.real_rates[index, label])} {name}"
        rows = f"{name} in {text.count_text(rule.counts[label])} of {rows}"
    elif not rules.is_numeric:
        rows = f"right in {text.count_text(rule.counts[rules.predicted[index]])} of {rows}"
    return ProposedEdit(f"{words} THEN {outcome}", "; ".join([rows, *_gains(suggestion, evaluation)]), state)


def _gains(suggestion: Suggestion, evaluation: Evaluation) -> list[str]:
    score = Score.R2 if suggestion.counted.is_numeric else Score.AUC
    before, after = (
        text.score_text(score, scores.of_list(rules, Tally.of_training(rules))[score])
        for rules in (evaluation.edited.rule_list, suggestion.counted)
    )
    gains = [f"training {score.value} {before} → {after}".replace(" ", "\N{NO-BREAK SPACE}")]
    if evaluation.edited.editor.counts_alone:
        gains.append(f"{'saves' if suggestion.bits_saved > 0 else 'costs'} {abs(suggestion.bits_saved):,.1f} bits")
    return [*gains, "could be chance"] if suggestion.could_be_chance else gains
