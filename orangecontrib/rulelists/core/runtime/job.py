"""Runs one fit: its threads, its progress and its cancellation."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from numbers import Integral
from time import monotonic
from typing import ClassVar, TypeVar

import joblib
import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")
# Called with the share done and a status. It cancels the fit by raising.
Progress = Callable[[float, str], object]

_REPORT_SECONDS = 0.05


class _StoppedError(Exception):
    """Unwinds a worker thread once the fit has ended for another reason."""


class Job:
    """A context manager. The progress callback is only ever called from the thread that entered it."""

    _running: ClassVar[set[Job]] = set()

    def __init__(self, n_jobs: int | None = None, progress: Progress | None = None) -> None:
        self.stop = np.zeros(1, np.uint8)  # An array, so that a running kernel sees it change.
        self._most_threads = _thread_limit(n_jobs)
        self._shares_cores = n_jobs is None
        self._progress = progress
        self._pool = ThreadPoolExecutor(self._most_threads, thread_name_prefix="rulelists")
        self._owner = threading.get_ident()
        self._span = (0.0, 0.0)
        self._done = 0.0
        self._status = ""
        self._reported = 0.0

    def __enter__(self) -> Job:
        Job._running.add(self)
        return self

    def __exit__(self, *_: object) -> None:
        self.stop[0] = 1
        self._pool.shutdown(cancel_futures=True)
        Job._running.discard(self)

    @property
    def threads(self) -> int:
        return max(1, self._most_threads // max(1, len(Job._running))) if self._shares_cores else self._most_threads

    def stage(self, status: str, until: float | None = None) -> None:
        """Starts a stage of the work, at whose end the whole is done up to the share `until`."""
        self._done = self._span[1]
        self._span = (self._done, self._done if until is None else max(until, self._done))
        self._status = status
        self._reported = -np.inf
        self.tick()

    def finish(self) -> None:
        self._span = (1.0, 1.0)
        self.stage("")

    def tick(self, share: float = 0.0) -> None:
        """Notes the share of the stage that is done, and raises if the fit must stop. Any thread may call it."""
        if self.stop[0]:
            raise _StoppedError
        start, end = self._span
        self._done = max(self._done, start + min(share, 1) * (end - start))
        if self._progress and threading.get_ident() == self._owner and monotonic() > self._reported + _REPORT_SECONDS:
            self._reported = monotonic()
            self._progress(float(self._done), self._status)

    @contextmanager
    def holding(self, lock: threading.Lock) -> Iterator[None]:
        """Takes a lock, and can be cancelled while it waits."""
        while not lock.acquire(timeout=_REPORT_SECONDS):
            self.tick()
        try:
            yield
        finally:
            lock.release()

    def map(self, work: Callable[[Item], Result], items: Sequence[Item], *, brief: bool = False) -> list[Result]:
        """Results in the order of `items`. Work that is `brief` as a whole is not worth waking a thread for."""
        results: dict[int, Result] = {}
        queue: Iterator[tuple[int, Item]] = iter(list(enumerate(items)))  # A list iterator is safe to share.

        def drain() -> None:
            for index, item in queue:
                self.tick()
                results[index] = work(item)

        if brief:
            drain()
        else:
            pending = {self._pool.submit(drain) for _ in range(min(self.threads, len(items)))}
            while pending:
                done, pending = wait(pending, _REPORT_SECONDS, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                self.tick()
        return [results[index] for index in range(len(items))]


@cache
def _cores() -> int:
    return int(joblib.cpu_count())


def _thread_limit(n_jobs: int | None) -> int:
    if n_jobs is not None:
        if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
            raise ValueError(f"n_jobs must be a whole number of 1 or more, -1 for all cores, or None, not {n_jobs!r}.")
        return min(int(n_jobs), _cores()) if n_jobs > 0 else max(1, _cores() + 1 + int(n_jobs))
    # joblib and Dask give each worker process its share of the cores through this variable.
    share = os.environ.get("OMP_NUM_THREADS", "")
    if share.isdecimal() and int(share) > 0:
        return min(int(share), _cores())
    return 1 if joblib.parallel.get_active_backend()[0].nesting_level else _cores()
