"""Getting kernels compiled, in other processes where that saves waiting. Only `load` imports numba."""

from __future__ import annotations

import importlib
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from .compiler_process import CompilerProcess
from .job import Job
from .kernel_cache import cache_folder, stamp

COMPILING = "Compiling for the first time…"
_CORE = __name__.rsplit(".", 2)[0]
# Modules of kernels, in shares that take about equally long to compile.
_GROWING, _THE_REST = ("search.kernels.growing",), ("search.kernels.scoring", "search.kernels.teaching")
SEARCH, CLASSY = (_GROWING, _THE_REST), (("classy.kernels",),)
_POLL_SECONDS = 0.02

Share = tuple[str, ...]
_workers: dict[Share, CompilerProcess | None] = {}
_loaded: set[Share] = set()
_starting = threading.Lock()


def _is_cold(share: Share) -> bool:
    """Whether it has yet to be compiled, and the result could be kept."""
    if (folder := cache_folder()) is None or share in _loaded:
        return False
    try:
        return any((folder / f"{module}.ready").read_bytes() != stamp().encode() for module in share)
    except OSError:
        return True


def import_kernels(modules: Sequence[str]) -> None:
    for module in modules:
        importlib.import_module(f"{_CORE}.{module}")
        if folder := cache_folder():
            with suppress(OSError):
                (folder / f"{module}.ready").write_bytes(stamp().encode())


def _start(share: Share, *, low: bool, then: Share = ()) -> None:
    """Once at most. If no process starts, the fit compiles by itself."""
    with _starting:
        if share in _workers or not _is_cold(share) or getattr(sys, "frozen", False) or not sys.executable:
            return
        _workers[share] = None
        with suppress(OSError):
            _workers[share] = worker = CompilerProcess(__name__, [*share, *then], low_priority=low)
            _workers.update({then: worker} if then else {})


def warm_up() -> None:
    """Starts compiling whatever is not cached yet, at low priority, and returns at once."""
    _start(_GROWING, low=True)
    _start(_THE_REST, low=True, then=CLASSY[0])
    _start(CLASSY[0], low=True)


def load(shares: Sequence[Share], job: Job) -> None:
    """Imports kernels. It waits for a process that is compiling them, and otherwise shares that work with one."""
    if all(share in _loaded for share in shares):
        return
    for share in shares[1:] if job.threads > 1 else ():
        _start(share, low=False)
    from . import jit

    for share in shares:
        _wait_for_worker(share, job)
        with jit.watching(job, COMPILING):
            import_kernels(share)
        _loaded.add(share)


def _wait_for_worker(share: Share, job: Job) -> None:
    """Returns once the share is in the cache, or no process is making progress on it."""
    while (worker := _workers.get(share)) and _is_cold(share):
        if not worker.is_making_progress:
            worker.stop()
            return
        job.stage(COMPILING)
        time.sleep(_POLL_SECONDS)
