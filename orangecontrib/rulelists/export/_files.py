"""Takes a list or a card, and a path. Writes the file that its ending asks for. Reads a JSON file back."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ._arguments import Exportable
from ._excel import to_workbook
from ._json import MAX_SIZE, from_json, to_json
from ._python import to_python
from ._sql import to_sql
from ._table import to_csv
from ._text import to_text

_WRITERS: dict[str, Callable[..., str | bytes]] = {
    ".json": to_json,
    ".sql": to_sql,
    ".py": to_python,
    ".csv": to_csv,
    ".txt": to_text,
    ".xlsx": to_workbook,
}


def save(rules: Exportable, path: str | os.PathLike[str], **options: Any) -> None:
    """Writes the format that the name's ending asks for, with that format's `options`.

    If it fails or is interrupted, an existing file stays as it was.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise ValueError(f"The file name must end in one of {', '.join(_WRITERS)}, not '{suffix}'.")
    content = _WRITERS[suffix](rules, **options)
    if isinstance(content, str):
        # Excel takes a CSV file for UTF-8 only if it has a byte-order mark.
        content = content.encode("utf-8-sig" if suffix == ".csv" else "utf-8")
    _write_atomically(content, path)


def _write_atomically(content: bytes, path: str | os.PathLike[str]) -> None:
    """Writes a temporary file beside the target, and renames it only when it is whole."""
    target = Path(path).resolve()
    temporary = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        # Replacing a file needs only its folder's permission, so a read-only file has to be refused here.
        if target.exists() and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
            raise PermissionError(errno.EACCES, "The file is read-only")
        with temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        _put_in_place(target, temporary)
    except OSError as error:  # The message must name the user's file, and not the temporary one.
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def _put_in_place(target: Path, temporary: Path) -> None:
    try:
        temporary.replace(target)
    except PermissionError as error:
        if not target.is_file():
            raise
        # The folder is writable and the file is not read-only, so on Windows another program is holding it.
        advice = "The file may be open in another program, such as Excel. Close it there and save again"
        raise PermissionError(error.errno, advice) from error


def load(path: str | os.PathLike[str]) -> Exportable:
    """Reads a JSON file."""
    with Path(path).open("rb") as file:
        return from_json(file.read(MAX_SIZE + 1))
