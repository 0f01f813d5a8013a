"""Getting kernels compiled, in other processes where that saves waiting. Only `load` imports numba."""

from __future__ import annotations

import atexit
import importlib
import os
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from .job import Job
from .kernel_cache import cache_folder, stamp

COMPILING = "Compiling for the first time…"
_CORE = __name__.rsplit(".", 2)[0]
# Modules of kernels, in shares that take about equally long to compile.
_GROWING, _THE_REST = ("search.kernels.growing",), ("search.kernels.scoring", "search.kernels.teaching")
SEARCH, CLASSY = (_GROWING, _THE_REST), (("classy.kernels",),)
_POLL_SECONDS = 0.02
_PATIENCE_SECONDS = 180  # After that, a process is taken to hang.
# It ends as soon as its parent does, however that happens, since its input then closes.
_WORKER = """
import os, sys, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
if sys.argv[2] == "low" and hasattr(os, "nice"):
    os.nice(10)
import importlib
importlib.import_module(sys.argv[1]).import_kernels(sys.argv[3:])
os._exit(0)
"""

Share = tuple[str, ...]
_workers: dict[Share, subprocess.Popen[bytes] | None] = {}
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
        flags = getattr(subprocess, "CREATE_NO_WINDOW", 0) | low * getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)
        _workers[share] = None
        with suppress(OSError):
            _workers[share] = worker = subprocess.Popen(
                [sys.executable, "-P", "-c", _WORKER, __name__, "low" if low else "usual", *share, *then],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(path).absolute()) for path in sys.path)},
                creationflags=flags,
            )
            _workers.update({then: worker} if then else {})
            atexit.register(_stop, worker)


def _stop(worker: subprocess.Popen[bytes]) -> None:
    with worker:
        worker.kill()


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
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while (worker := _workers.get(share)) and worker.poll() is None and _is_cold(share):
            job.stage(COMPILING)
            time.sleep(_POLL_SECONDS)
            if time.monotonic() > deadline:
                worker.kill()
        with jit.watching(job, COMPILING):
            import_kernels(share)
        _loaded.add(share)
