"""The buttons that ask the search for help. An `Evaluation` goes in, and the accepted state is signalled.

The search runs in a thread of its own, so editing can go on.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from AnyQt.QtCore import Qt, QUrl
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtWidgets import QGridLayout, QGroupBox, QLabel, QPushButton, QSpinBox, QTextBrowser
from Orange.widgets.utils.concurrent import ConcurrentMixin

from ...core.runtime.job import Job
from ...core.showing.html import as_html, faint
from .._viewer.style import themed
from . import search_requests
from .background import run_as_job
from .evaluation import Evaluation
from .search_requests import ProposedEdit

Request = Callable[[Evaluation, Job], list[ProposedEdit]]


class SearchBox(QGroupBox, ConcurrentMixin):
    accepted = Signal(str, object)  # It carries the name of the edit, and the proposed state.

    def __init__(self) -> None:
        QGroupBox.__init__(self, "Ask the search")
        ConcurrentMixin.__init__(self)
        self._evaluation: Evaluation | None = None
        self._proposals: list[ProposedEdit] = []
        self._edit_name = ""
        self._user_chooses = False
        self.rules_button = self._button("Suggest Rules", "A few rules to go below the selected one, or last.")
        self.conditions_button = self._button("Suggest Conditions", "A few conditions to add to the selected rule.")
        self.finish_button = self._button(
            "Finish the List", "Learn all below the selected rule anew. Pinned rules stay."
        )
        self.shorten_button = self._button(
            "Shorten to", "Remove the rules that would be missed least. Pinned rules stay."
        )
        self.stop_button = self._button("Stop", "")
        self.length = QSpinBox(minimum=1, maximum=1000, value=3, alignment=Qt.AlignRight, toolTip="Rules to keep.")
        self.status = QLabel(textFormat=Qt.PlainText, wordWrap=True)
        self.proposals = QTextBrowser(openLinks=False)  # The editor places it under the list, where there is room.
        self.proposals.setFixedHeight(9 * self.fontMetrics().height())
        grid = QGridLayout(self)
        # The box grows upwards, so its buttons come last: they must not move from under the mouse.
        grid.addWidget(self.status, 0, 0, 1, 3)
        grid.addWidget(self.stop_button, 1, 0)
        grid.addWidget(self.rules_button, 2, 0)
        grid.addWidget(self.conditions_button, 2, 1, 1, 2)
        grid.addWidget(self.finish_button, 3, 0)
        grid.addWidget(self.shorten_button, 3, 1)
        grid.addWidget(self.length, 3, 2)

        self.rules_button.clicked.connect(
            lambda: self._ask("add a suggested rule", search_requests.suggest_rules, True)
        )
        self.conditions_button.clicked.connect(
            lambda: self._ask("add a condition", search_requests.suggest_conditions, True)
        )
        self.finish_button.clicked.connect(lambda: self._ask("finish the list", search_requests.finish, False))
        self.shorten_button.clicked.connect(
            lambda: self._ask("shorten the list", partial(search_requests.shorten, self.length.value()), False)
        )
        self.stop_button.clicked.connect(self.reset)
        self.proposals.anchorClicked.connect(self._on_chosen)
        self.set_evaluation(None)
        self.reset()

    @staticmethod
    def _button(label: str, tip: str) -> QPushButton:
        return QPushButton(label, autoDefault=False, toolTip=tip)

    def set_evaluation(self, evaluation: Evaluation | None) -> None:
        """Sets what the search is asked about. It is None while the list is being counted, or if there is no data."""
        self._evaluation = evaluation
        if evaluation:
            state = evaluation.state
            self.conditions_button.setEnabled(bool(evaluation.conditions))
            self.shorten_button.setEnabled(bool(state.rules))
            self.finish_button.setText(
                f"Finish Below Rule {state.insert_position}" if state.selected_rules else "Finish the List"
            )

    def reset(self) -> None:
        """Stops the search and drops its proposals, which hold only for the rules that it was asked about."""
        self.cancel()
        self._show_status("")

    def _show_status(self, words: str, proposals: list[ProposedEdit] | None = None) -> None:
        self.status.setText(words)
        self.status.setVisible(bool(words))
        self.stop_button.setVisible(self.task is not None)
        self._proposals = proposals or []
        lines = (
            f'<a href="{k}">Add</a>&nbsp; {as_html(proposal.words)}<br>{faint(as_html(proposal.gain))}'
            for k, proposal in enumerate(self._proposals)
        )
        self.proposals.setHtml(themed("".join(f'<p style="margin:2px">{line}</p>' for line in lines), self.palette()))
        self.proposals.setVisible(bool(proposals))

    def _ask(self, name: str, request: Request, user_chooses: bool) -> None:
        """Unless `user_chooses`, the request gives one proposal, which is accepted at once."""
        if self._evaluation:
            self._edit_name, self._user_chooses = name, user_chooses
            self.start(run_as_job, partial(request, self._evaluation))
            self._show_status("Searching…")

    def on_partial_result(self, status: str) -> None:
        if status and self.task is not None:
            self.status.setText(status)

    def on_done(self, proposals: list[ProposedEdit]) -> None:
        if self._user_chooses:
            self._show_status(
                "" if proposals else "The search finds nothing here that makes the list better.", proposals
            )
        else:
            self.accepted.emit(self._edit_name, proposals[0].state)
            self._show_status(proposals[0].words)

    def on_exception(self, error: Exception) -> None:
        self._show_status(f"The search failed. {error}")

    def _on_chosen(self, link: QUrl) -> None:
        self.accepted.emit(self._edit_name, self._proposals[int(link.toString())].state)
