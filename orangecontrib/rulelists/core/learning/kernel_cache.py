"""Where compiled kernels are kept, and how to tell that they are still current."""

from __future__ import annotations

import os
import secrets
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from zlib import crc32

_OTHER_SOURCES = ("classy/kernels.py", "model/codes.py", "learning/jit.py")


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
