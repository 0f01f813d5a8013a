"""The editor's work off the window's thread: running it as a `Job` that can be cancelled, and preparing for edits."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from AnyQt.QtCore import QObject
from Orange.widgets.utils.concurrent import ConcurrentMixin, TaskState

from ...core.runtime.job import Job

Result = TypeVar("Result")


def run_as_job(work: Callable[[Job], Result], task: TaskState) -> Result:
    """For `ConcurrentMixin.start`. The job's status arrives as partial results."""

    def report(_share: float, status: str) -> None:
        if task.is_interruption_requested():
            raise CancelledError
        task.set_partial_result(status)

    with Job(None, report) as job:
        return work(job)


class TeacherTrainer(QObject, ConcurrentMixin):
    """Trains a teacher while the user is still reading, so that the first edit need not wait for one."""

    def __init__(self) -> None:
        QObject.__init__(self)
        ConcurrentMixin.__init__(self)

    def prepare(self, train: Callable[[Job], Any]) -> None:
        if self.task is None:
            self.start(run_as_job, train)

    def on_partial_result(self, _status: str) -> None:
        pass

    def on_done(self, _estimator: Any) -> None:
        pass  # The editor keeps it.

    def on_exception(self, _error: Exception) -> None:
        pass  # The first edit meets the same error, and shows it.
