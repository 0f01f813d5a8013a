"""Getting kernels compiled and imported, with helper processes where those save waiting. Only `load` imports numba.

Importing a module of kernels compiles it, or reads it from the cache. A helper process fills that cache.
"""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from .compiler_process import CompilerProcess
from .job import Job
from .kernel_cache import cache_folder, import_kernels, is_cached

COMPILING = "Compiling for the first time…"
_POLL_SECONDS = 0.1

# A batch is some modules of kernels that one process compiles. The slowest batch of a learner comes first.
Batch = tuple[str, ...]
_GROWING: Batch = ("optimizer.kernels.growing",)
_THE_REST: Batch = ("optimizer.kernels.scoring", "binning.kernels", "teacher.kernels")
_CLASSY: Batch = ("classy.kernels",)
SEARCH, CLASSY = (_GROWING, _THE_REST), (_CLASSY,)

_helpers: dict[Batch, CompilerProcess | None] = {}
_loaded: set[Batch] = set()
_starting = threading.Lock()


def warm_up() -> None:
    """Starts compiling whatever is not cached yet, at low priority, and returns at once."""
    _start_helper([_GROWING], low_priority=True)
    _start_helper([_THE_REST, _CLASSY], low_priority=True)


def load(batches: Sequence[Batch], job: Job) -> None:
    """Imports kernels. It waits for a helper that is compiling them, and otherwise shares that work with one."""
    if all(batch in _loaded for batch in batches):
        return
    if job.threads > 1:
        _start_helper(batches[1:], low_priority=False)
    from . import jit

    # What no helper has comes first, and then the quickest, so that this process is at work while they are.
    for batch in sorted(batches, key=lambda batch: (_helpers.get(batch) is not None, -batches.index(batch))):
        # The first read from the cache sets numba up, which takes a second, so it does not wait for the whole batch.
        for module in batch:
            _wait_for_helper(_helpers.get(batch), module, job)
            with jit.watching(lambda: job.stage(COMPILING)):
                import_kernels([module])
        _loaded.add(batch)


def is_quick(batches: Sequence[Batch]) -> bool:
    """Whether `load` would have nothing to compile."""
    return not any(map(_needs_compiling, batches))


def _needs_compiling(batch: Batch) -> bool:
    return batch not in _loaded and not all(map(is_cached, batch))


def _start_helper(batches: Sequence[Batch], *, low_priority: bool) -> None:
    """One process for those of `batches` that need it. No batch gets a second. If none starts, the fit compiles."""
    if cache_folder() is None or getattr(sys, "frozen", False) or not sys.executable:
        return
    with _starting:
        if wanted := [batch for batch in batches if batch not in _helpers and _needs_compiling(batch)]:
            helper = None
            with suppress(OSError):
                helper = CompilerProcess([module for batch in wanted for module in batch], low_priority=low_priority)
            _helpers.update(dict.fromkeys(wanted, helper))


def _wait_for_helper(helper: CompilerProcess | None, module: str, job: Job) -> None:
    """Returns once the module is in the cache, or no helper is making progress on it."""
    while helper and not is_cached(module):
        if not helper.is_making_progress:
            helper.stop()
            return
        job.stage(COMPILING)
        time.sleep(_POLL_SECONDS)
