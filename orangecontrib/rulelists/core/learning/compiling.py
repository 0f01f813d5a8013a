"""Getting kernels compiled: where the results are kept, and processes that do it ahead of a fit. No numba here."""

from __future__ import annotations

import atexit
import importlib
import os
import secrets
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from zlib import crc32

from .job import Job

COMPILING = "Compiling for the first time…"
_CORE = __name__.rsplit(".", 2)[0]
# Modules of kernels, in shares that take about equally long to compile.
_GROWING, _THE_REST = ("search.kernels.growing",), ("search.kernels.scoring", "search.kernels.teaching")
SEARCH, CLASSY = (_GROWING, _THE_REST), (("classy.kernels",),)
_OTHER_SOURCES = ("classy/kernels.py", "model/codes.py", "learning/jit.py")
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


@cache
def stamp() -> str:
    """Changes with anything that changes a compiled kernel. numba itself looks only at the kernel's own file."""
    core = Path(__file__).parents[1]
    sources = [*sorted(core.glob("search/kernels/*.py")), *(core / name for name in _OTHER_SOURCES)]
    versions = f"{sys.version} {version('numba')}".encode()
    return f"{crc32(versions + b''.join(path.read_bytes() for path in sources)):08x}"


@cache
def cache_folder() -> Path | None:
    """The first folder that takes a file. Each is tried once: on Windows, `tempfile` can retry for ever."""
    own = f"rulelists-{crc32(os.fsencode(__file__)):08x}"
    folders = [Path(chosen, own)] if (chosen := os.environ.get("NUMBA_CACHE_DIR")) else []
    folders.append(Path(__file__).parent / "__pycache__" / "kernels")
    with suppress(RuntimeError):  # No home.
        usual = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
        folders.append(Path(os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or usual, own))
    return next(filter(_takes_a_file, folders), None)


def _takes_a_file(folder: Path) -> bool:
    probe = folder / f"{secrets.token_hex(8)}.tmp"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            probe.write_bytes(b"probe")
        finally:
            probe.unlink(missing_ok=True)
    except OSError:
        return False
    return True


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
