"""Builds the models, learners and tables that the list's viewer and editor send on."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from Orange.data import DiscreteVariable, Table

from ...core.evaluation.metrics import shows_bits
from ...core.rendering.rule_list.list_grid import ListGrid
from ...core.rule_list import RuleList
from ...core.table.columns import Cells, Column
from ...export._table import plain_frame
from ...orange.learners import EditedClassyLearner, EditedListLearner, EditedRulesLearner
from ...orange.models import RuleListModel
from .._common.output_tables import AddedColumn, RowsWithColumns, missing_values_column, result_columns, table_of_frame
from .editor_pane import counted_grid
from .editor_state import EditorState
from .list_evaluation import CountedList


def model_output(state: EditorState, counted: CountedList | None) -> RuleListModel | None:
    """Builds the Model output.

    An untouched list goes out as it came in, whatever it was counted on here, and even if it could not be.
    """
    rules = state.basis.rules
    source = state.basis.model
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
        model.instances = source.instances
        model.original_data = source.original_data
        model.notes = source.notes
    return model


def learner_output(state: EditorState, counted: CountedList) -> EditedListLearner:
    texts = [state.rules[position].text for position in counted.positions]
    rules = counted.rule_list
    shared: dict[str, Any] = {
        "columns": [counted.model.domain[column.name] for column in rules.columns],
        "kept_cutoff": (rules.cutoff.class_name, rules.cutoff.probability) if rules.cutoff else None,
        "first_rules": texts,
        "max_rules": len(texts),
    }
    if counted.editor.classy:
        return EditedClassyLearner(**shared, **dict(rules.classy_settings))
    editor = counted.editor
    shared |= {"target_class": rules.target_class} | rules.target.learner_parameters
    return EditedRulesLearner(**shared, concise=editor.counts_alone, balanced=editor.balanced)


def annotated_rows(state: EditorState, counted: CountedList, data: Table) -> RowsWithColumns:
    indices = [counted.model_index(position) for position in state.selection if position not in counted.problems]
    return AnnotatedRows(data, counted.rule_of_row, counted.model, counted_grid(counted), indices)


class AnnotatedRows(RowsWithColumns):
    """A table's rows, each with what its rule says. The selected ones are those that the selected rules take."""

    def __init__(
        self,
        data: Table,
        rule_of_row: np.ndarray,
        model: RuleListModel,
        grid: ListGrid,
        selection: Sequence[int],
        cells: Mapping[Column, Cells] | None = None,
    ) -> None:
        """`rule_of_row` may come from a longer list. Rows of the rules that `model` lacks go to its default rule.

        With `cells`, the columns that the rules test, it also marks the rows that lack a value which they need.
        """
        rule_of_row = np.minimum(rule_of_row, len(grid) - 1)
        indices = np.arange(len(grid))
        rule = DiscreteVariable("Rule", [f"Rule {index + 1}" for index in indices])
        columns = [(rule, indices), *result_columns(model, model.rule_list.results, grid.target)]
        added: list[AddedColumn] = [(variable, partial(by_rule.take, rule_of_row)) for variable, by_rule in columns]
        if cells is not None:
            added += missing_values_column(model.rule_list.needed_missing_values(cells, rule_of_row))
        super().__init__(data, added, np.isin(np.arange(len(grid)), selection)[rule_of_row])


def rules_table(rules: RuleList) -> Table:
    frame = plain_frame(rules)
    if not shows_bits(rules):
        frame = frame.drop(columns="bits saved", errors="ignore")
    return table_of_frame(frame, "rules")
