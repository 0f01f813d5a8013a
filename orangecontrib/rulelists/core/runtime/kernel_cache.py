"""Finds where compiled kernels are kept, and whether they are still current."""

import importlib
import os
import secrets
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from zlib import crc32

_CORE = __name__.rsplit(".", 2)[0]
_CORE_FOLDER = Path(__file__).parents[1]
_SOURCES = ("**/kernels.py", "**/kernels/*.py", "model/codes.py", "runtime/jit.py")


def import_kernels(modules: Sequence[str]) -> None:
    """Imports modules of `core.learning`, which compiles or reads their kernels, and marks each as cached."""
    for module in modules:
        importlib.import_module(f"{_CORE}.learning.{module}")
        if folder := cache_folder():
            with suppress(OSError):
                (folder / f"{module}.ready").write_bytes(_ready_mark())


def is_cached(module: str) -> bool:
    folder = cache_folder()
    try:
        return folder is not None and (folder / f"{module}.ready").read_bytes() == _ready_mark()
    except OSError:
        return False


@cache
def _ready_mark() -> bytes:
    """Names the processor too. numba compiles again for another one, as when a user's folder moves to another PC."""
    from llvmlite import binding  # It is slow to import, and opening the canvas does not need it.

    chosen = [os.environ.get(f"NUMBA_{name}") for name in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")]
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some systems.
        features = ""
    return f"{stamp()} {binding.get_host_cpu_name()} {features} {chosen}".encode()


def kernel_sources() -> list[Path]:
    return [path for pattern in _SOURCES for path in sorted(_CORE_FOLDER.glob(pattern))]


@cache
def stamp() -> str:
    """Computes the cache's stamp.

    Changes with anything that changes a compiled kernel. numba itself looks only at the kernel's own file.
    """
    versions = f"{sys.version} {version('numba')}".encode()
    return f"{crc32(versions + b''.join(path.read_bytes() for path in kernel_sources())):08x}"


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
