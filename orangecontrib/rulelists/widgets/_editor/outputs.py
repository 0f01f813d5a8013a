"""What the editor sends on. A state and its `CountedList` go in, and a model, a learner or some rows come out."""

from __future__ import annotations

from typing import Any

from Orange.data import Table

from ...models import RuleListModel
from .._viewer.outputs import AnnotatedRows
from .evaluation import CountedList
from .learner import EditedRulesLearner
from .sheet import counted_sheet
from .state import EditorState


def model_output(state: EditorState, counted: CountedList | None) -> RuleListModel | None:
    """An untouched list goes out as it came in, whatever it was counted on here, and even if it could not be."""
    rules, source = state.basis.rules, state.basis.model
    if rules is None or not state.is_untouched:
        return counted.model if counted else None
    if source is not None:
        rules = source.rule_list
    rules = rules.with_target_class(state.target_class if state.target_class in rules.classes else None)
    if source is None and counted and counted.editor.keeps_outcomes and counted.rule_list.classes == rules.classes:
        # A workflow stores no domain, but Data's will do, as it holds the same columns.
        model = RuleListModel(rules, counted.model.domain, counted.model.original_domain)
        model.instances = None if counted.editor.start_had_other_rows else counted.model.instances
    elif source is None:
        model = RuleListModel(rules)
    else:
        model = RuleListModel(rules, source.domain, source.original_domain)
        model.instances, model.original_data, model.notes = source.instances, source.original_data, source.notes
    return model


def learner_output(state: EditorState, counted: CountedList) -> EditedRulesLearner:
    texts, rules = [state.rules[position].text for position in counted.positions], counted.rule_list
    return EditedRulesLearner(
        columns=[counted.model.domain[column.name] for column in rules.columns],
        kept_cutoff=(rules.cutoff.class_name, rules.cutoff.probability) if rules.cutoff else None,
        first_rules=texts,
        max_rules=len(texts),
        concise=counted.editor.counts_alone,
        balanced=state.balanced,
        target_class=rules.target_class,
    )


def selected_rows(state: EditorState, counted: CountedList, data: Table) -> Any:
    indices = [counted.model_index(position) for position in state.selection if position not in counted.problems]
    return AnnotatedRows(data, counted.rule_of_row, counted.model, counted_sheet(counted), indices).selected()
