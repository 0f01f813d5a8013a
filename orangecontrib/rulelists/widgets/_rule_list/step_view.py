"""Shows one step of Classy's search: its candidates, and why one of them or none is chosen."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from AnyQt.QtCore import QSignalBlocker, Qt
from AnyQt.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem
from Orange.data import Table

from ...core.learning.classy.classy_code import Candidate
from ...core.learning.classy.classy_search import Trace
from ...core.model.codes import CLASSY_PSEUDOCOUNT, label_bits
from ...core.model.conditions import Conditions, joined_text
from ...core.rendering import text
from ...core.rendering.html import as_html, faint
from ...core.table.columns import one_line
from ...core.table.raw import without_data_warnings
from ...orange.models import RuleListModel
from .._common.style import ACCENT, bold, faded

_HEADINGS = {
    "Candidate": "A pattern that could be the next rule.",
    "THEN": "The commonest class in its rows.",
    "Rows": "Those of that class, and all that it would take. Earlier rules have taken the others.",
    "Data bits\nsaved": "How much shorter the description of the classes gets.",
    "Model bits\nadded": "The bits that describe the pattern, and one more rule in the list.",
    "Gain": "The data bits saved, minus the model bits added.",
    "Gain\nper row": "The gain, divided by the rows. This is the normalized gain.",
}
_MOST_RULES_SHOWN = 3
_MOST_CLASSES_SHOWN = 7
_NO_ROWS = 1e-9  # Subtracting weights can leave so much.


class Search(NamedTuple):
    """Holds a traced search. Its steps are numbered from 0."""

    trace: Trace
    model: RuleListModel
    is_normalized: bool

    def n_rules_before(self, step: int) -> int:
        return len(self.model.rule_list.rules) - len(self.trace.steps) + step

    def is_last(self, step: int) -> bool:
        return step == len(self.trace.steps) - 1

    def candidates(self, step: int) -> list[Candidate]:
        """Lists the best candidates, and after them the one that the other gain would prefer."""
        best, other = self.trace.steps[step]
        return best if other is None or other in best else [*best, other]

    def rows_taken(self, step: int, conditions: Conditions, data: Table) -> np.ndarray:
        model = self.model
        head = model.rule_list.head(self.n_rules_before(step))
        *above, default = head.rules
        rules = replace(head, rules=(*above, replace(default, conditions=conditions), default))
        with without_data_warnings():
            return np.asarray(RuleListModel(rules, model.domain, model.original_domain).apply(data) == len(above))


def _words(conditions: Conditions) -> str:
    return one_line(joined_text(conditions))


def _named(candidate: Candidate) -> str:
    return f"<b>{as_html(_words(candidate.conditions))}</b>"


def _bits(figure: float, places: int = 1) -> str:
    return f"{round(figure, places) + 0:,.{places}f}".replace("-", "−")


def reason_html(search: Search, step: int) -> str:
    """Says why the first candidate is chosen, or why the search stops."""
    candidates, other = search.trace.steps[step]
    if not candidates or other is None:
        return "The search stops: no candidate takes any of the remaining rows."
    best = candidates[0]
    if search.is_last(step) and best.gain > 1e-9:
        return f"The search stops at the maximum number of rules. {_named(best)} would be next."
    if search.is_last(step):
        nearest = max(best, other, key=lambda candidate: candidate.gain)  # A loss per row only shows who has more rows.
        return (
            f"The search stops: no gain is positive. The highest is that of {_named(nearest)}, which would save "
            f"{_bits(nearest.data_bits_saved)} data bits, but add {_bits(nearest.model_bits)} model bits."
        )
    if search.is_normalized:
        said = f"{_named(best)} is chosen: it has the highest gain per row, {_bits(best.gain_per_row, 2)} bits."
        rival = f"gains more in total, {_bits(other.gain)} bits, but only {_bits(other.gain_per_row, 2)} per row"
        has_rival = other.gain > best.gain + 0.05
    else:
        said = f"{_named(best)} is chosen: it has the highest gain, {_bits(best.gain)} bits."
        rival = f"gains more per row, {_bits(other.gain_per_row, 2)} bits, but only {_bits(other.gain)} in total"
        has_rival = other.gain_per_row > best.gain_per_row + 0.005
    return f"{said} {_named(other)} {rival}." if has_rival else said


def sum_html(search: Search, candidate: Candidate) -> str:
    """Works out a candidate's gain from its class counts."""
    rules = search.model.rule_list
    n_classes = int(np.count_nonzero(rules.base_rates))
    parts = {
        "All rows left": np.add(candidate.counts, candidate.counts_left),
        "It takes": np.array(candidate.counts),
        "It leaves": np.array(candidate.counts_left),
    }
    rows = []
    terms = []
    for name, counts in parts.items():
        terms.append(_bits(label_bits(counts, n_classes, CLASSY_PSEUDOCOUNT)))
        order = [label for label in np.argsort(-counts, kind="stable") if counts[label] > _NO_ROWS]
        classes = [
            f"{text.count_text(counts[k])}\xa0{text.shortened(text.class_text(rules.classes[k]))}" for k in order
        ]
        listed = as_html(text.listed(classes, most=_MOST_CLASSES_SHOWN)) if classes else "no rows"
        rows.append(f'<tr><td>{faint(name)}</td><td align="right">{terms[-1]}&nbsp;bits</td><td>{listed}</td></tr>')
    saved, added, gain = map(_bits, (candidate.data_bits_saved, candidate.model_bits, candidate.gain))
    return (
        f'{_named(candidate)}<table cellspacing="0" cellpadding="1">{"".join(rows)}</table>'
        f"Data bits saved: {' − '.join(terms)} = {saved}. &nbsp; Gain: {saved} − {added} = <b>{gain}</b>."
    ).replace("<td", '<td style="padding-right:14px"')


def list_html(search: Search, step: int) -> str:
    """Shows the latest rules, and the total before and after this step."""
    rules = search.model.rule_list
    n_before = search.n_rules_before(step)
    totals = rules.bits_by_length.sum(axis=1)[n_before : n_before + 2]
    n_left = sum(rule.usage for rule in rules.rules[n_before:])
    above = [f"{number}. {_words(rule.conditions)}" for number, rule in enumerate(rules.rules[:n_before], 1)]
    above = ["…", *above[-_MOST_RULES_SHOWN:]] if len(above) > _MOST_RULES_SHOWN + 1 else above
    listed = " &nbsp; ".join(map(as_html, above)) or "none"
    total = f"<b>{' → '.join(map(_bits, totals))}</b> bits in {rules.code}"
    return (
        f"{faint('Rules so far:')} {listed}<br>{faint('Rows left:')} {text.count_text(n_left)} &nbsp; "
        f"{faint('Total:')} {total}"
    )


def mining_rows(trace: Trace) -> list[list[str]]:
    """Counts the patterns of each length. Those of length 1 are the items."""
    n_lengths = len(trace.n_mined or trace.n_candidates)
    kept = np.pad(np.array(trace.n_candidates, int), (0, n_lengths - len(trace.n_candidates)))
    counts = {"Candidates": kept}
    if trace.n_mined:
        counts = {"Mined": np.array(trace.n_mined), "Dropped as redundant": trace.n_mined - kept, **counts}
    rows = [["Patterns of length", *map(str, range(1, n_lengths + 1)), "All"]]
    return rows + [[name, *(f"{n:,}" for n in (*found, found.sum()))] for name, found in counts.items()]


class CandidateTable(QTableWidget):
    def __init__(self) -> None:
        super().__init__(0, len(_HEADINGS), showGrid=False, tabKeyNavigation=False)
        self.setEditTriggers(QTableWidget.NoEditTriggers)
        self.setSelectionBehavior(QTableWidget.SelectRows)
        self.setSelectionMode(QTableWidget.SingleSelection)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeToContents)
        self.horizontalHeader().setSectionsClickable(False)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeToContents)
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.Stretch)

    def show_step(self, search: Search | None, step: int, selected: str) -> None:
        candidates = search.candidates(step) if search else []
        with QSignalBlocker(self):
            self.clear()
            self.setRowCount(len(candidates))
            if search is None:
                return
            ranking = len(_HEADINGS) - (1 if search.is_normalized else 2)
            for column, (heading, tip) in enumerate(_HEADINGS.items()):
                self.setHorizontalHeaderItem(column, _cell(f"{heading} ▼" if column == ranking else heading, column))
                self.horizontalHeaderItem(column).setToolTip(tip)
            rival_note = "  (highest gain)" if search.is_normalized else "  (highest gain per row)"
            for row, candidate in enumerate(candidates):
                is_chosen = row == 0 and not search.is_last(step)
                is_rival = row == len(search.trace.steps[step].candidates)
                self._show_candidate(
                    row, candidate, search.model.rule_list.classes, is_chosen, rival_note if is_rival else ""
                )
                if _words(candidate.conditions) == selected:
                    self.selectRow(row)

    def _show_candidate(
        self, row: int, candidate: Candidate, classes: Sequence[str], is_chosen: bool, note: str
    ) -> None:
        words = _words(candidate.conditions)
        figures = map(_bits, (candidate.data_bits_saved, candidate.model_bits, candidate.gain))
        name = f"✓ {words}" if is_chosen else words + note
        label = int(np.argmax(candidate.counts))
        rows = f"{text.count_text(candidate.counts[label])} of {text.count_text(candidate.rows)}"
        for column, shown in enumerate(
            [name, text.shortened(classes[label]), rows, *figures, _bits(candidate.gain_per_row, 2)]
        ):
            cell = _cell(shown, column)
            cell.setData(Qt.UserRole, words)
            if is_chosen:
                cell.setFont(bold(self.font()))
                cell.setBackground(faded(ACCENT, 0.18))
            self.setItem(row, column, cell)


def _cell(words: str, column: int) -> QTableWidgetItem:
    cell = QTableWidgetItem(f"   {words}" if column and "\n" not in words else words)
    cell.setTextAlignment((Qt.AlignRight if column > 1 else Qt.AlignLeft) | Qt.AlignVCenter)
    return cell
