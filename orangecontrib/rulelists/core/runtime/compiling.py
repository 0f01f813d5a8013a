"""Compiles and imports kernels, with helper processes where those save waiting. Only `load` imports numba.

Importing a module of kernels compiles it, or reads it from the cache. A helper process fills that cache. It writes a
byte to its output at each step, so that the parent can tell a slow helper from a stuck one.
"""

from __future__ import annotations

import atexit
import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from . import kernel_cache
from .job import Job
from .kernel_cache import cache_folder, import_kernels, is_cached

COMPILING = "Compiling for the first time…"
_POLL_SECONDS = 0.1

# A batch is some modules of kernels that one process compiles. The slowest batch of a learner comes first.
Batch = tuple[str, ...]
_GROWING: Batch = ("optimizer.kernels.growing",)
_THE_REST: Batch = ("optimizer.kernels.scoring", "binning.kernels", "teacher.kernels")
_CLASSY: Batch = ("classy.kernels",)
SEARCH = (_GROWING, _THE_REST)
CLASSY = (_CLASSY,)

_helpers: dict[Batch, CompilerProcess | None] = {}
_loaded: set[Batch] = set()
_starting = threading.Lock()
# The longest step of a healthy helper takes about two seconds. This leaves room for a slow or busy machine.
STALL_SECONDS = 10

_PROGRAM = """
import gc, os, sys, threading, time

gc.disable()  # Compiling makes millions of objects, and this process is short-lived.

# The input closes when the parent ends, however that happens. Windows hangs while loading numpy if a thread is
# reading descriptor 0 (numpy issue 24290), so the thread reads a duplicate.
parent = os.dup(0)
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
threading.Thread(target=lambda: (os.read(parent, 1), os._exit(1)), daemon=True).start()

_, kernel_cache, priority, *modules = sys.argv
if priority == "low" and hasattr(os, "nice"):
    os.nice(10)

reported = 0
def report_step(*_):
    global reported
    if time.monotonic() > reported + 0.25:
        reported = time.monotonic()
        os.write(1, b".")

# numba does without these two. It would import scipy's linear algebra, which no kernel uses, and have colorama ask
# Windows about the console thousands of times, to colour messages that nobody sees.
sys.modules.update(scipy=None, colorama=None)

sys.addaudithook(lambda name, _: name == "import" and report_step())
import importlib
from numba.core import event

class Reporter(event.Listener):
    on_start = on_end = report_step

event.register("numba:run_pass", Reporter())
event.register("numba:compile", Reporter())
importlib.import_module(kernel_cache).import_kernels(modules)
os._exit(0)
"""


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
    # Ctrl-C reaches only the main thread. In the middle of an import, it would leave numba half loaded for good.
    job.map(lambda own: _import_batches(own, job), [batches])


def _import_batches(batches: Sequence[Batch], job: Job) -> None:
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


class CompilerProcess:
    """Runs `kernel_cache.import_kernels(modules)`. Raises `OSError` if no process can start."""

    def __init__(self, modules: Sequence[str], *, low_priority: bool) -> None:
        flags = getattr(subprocess, "CREATE_NO_WINDOW", 0)
        if low_priority:
            flags |= getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)
        priority = "low" if low_priority else "usual"
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, kernel_cache.__name__, priority, *modules],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(path).absolute()) for path in sys.path)},
            creationflags=flags,
        )
        self._last_step = time.monotonic()
        threading.Thread(target=self._follow_steps, name="rulelists-compiler", daemon=True).start()
        atexit.register(self.stop)

    def _follow_steps(self) -> None:
        assert self._process.stdout
        with self._process.stdout as output:
            while output.read(4096):
                self._last_step = time.monotonic()

    @property
    def is_making_progress(self) -> bool:
        return self._process.poll() is None and time.monotonic() - self._last_step < STALL_SECONDS

    def stop(self) -> None:
        """Ends the process.

        It does not wait long, since a process that is stuck in the operating system may not end even so.
        """
        assert self._process.stdin
        self._process.kill()
        self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
