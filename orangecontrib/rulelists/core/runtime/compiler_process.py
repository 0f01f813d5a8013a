"""A helper process that compiles kernels into the cache: its program, and the parent's handle on it.

The helper writes a byte to its output as it takes its steps, so that the parent can tell slow from stuck.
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
        """It does not wait long, since a process that is stuck in the operating system may not end even so."""
        assert self._process.stdin
        self._process.kill()
        self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
