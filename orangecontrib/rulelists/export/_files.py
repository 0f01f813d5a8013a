"""Converts a model to text and to and from JSON, and saves and loads the format that a file's suffix names."""

import errno
import json
import os
import re
import secrets
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..core.model.stored_models import is_scorecard, read_card, read_list, write_card, write_list
from ..core.rendering.rule_list.list_grid import ListGrid
from ..core.rendering.rule_list.list_printout import list_text
from ..core.rendering.scorecard.card_printout import card_text
from ..core.rule_list import RuleList
from ..core.runtime.console import ExactText, printable
from ..core.scorecard import Scorecard
from ._arguments import Exportable, check_rules
from ._calculator.markup import to_calculator
from ._excel import to_workbook
from ._pmml import to_pmml
from ._python import to_python
from ._sql import to_sql
from ._table import to_csv

MAX_SIZE = 50_000_000  # Characters, or bytes.
MAX_DEPTH = 20
# Showing a larger model would take minutes. A card may have two items for each of 1,000 classes.
MAX_PARTS = {"items": 2_000, "missing_items": 10_000, "rules": 10_000}

# The quantifiers are possessive and the closing quote is optional, so that no input makes this backtrack.
_STRING = re.compile(r'"(?:[^"\\]++|\\.?)*+"?', re.DOTALL)
_BRACKET = re.compile(r"[\[\]{}]")
_SURROGATE = re.compile("[\ud800-\udfff]")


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


def to_json(rules: Exportable) -> str:
    check_rules(rules)
    saved = write_card(rules) if isinstance(rules, Scorecard) else write_list(rules)
    _check_size(saved)
    text = json.dumps(saved, indent=1, ensure_ascii=False, allow_nan=False)
    # UTF-8 cannot hold a lone surrogate, so it is written as an escape.
    return _SURROGATE.sub(lambda found: f"\\u{ord(found[0]):x}", text) + "\n"


def from_json(text: str | bytes) -> Exportable:
    """Bytes may be UTF-8, UTF-16 or UTF-32. Anything but a valid model gives a ValueError that says why."""
    if len(text) > MAX_SIZE:
        raise ValueError(f"This JSON is too large for a model: the size limit is {MAX_SIZE // 10**6} MB.")
    if not isinstance(text, str):
        try:
            text = text.decode(json.detect_encoding(text))
        except UnicodeDecodeError as error:
            raise ValueError(f"This is not UTF-8 or UTF-16 text, or it is cut short, at byte {error.start}.") from None
    text = text.removeprefix("\ufeff")
    unclosed = _depth_at_end(text) > 0
    try:
        saved = json.loads(text)
    except ValueError as error:
        cause = "is cut short, or lacks a closing bracket" if unclosed or not text.strip() else "is not valid"
        raise ValueError(f"This JSON {cause}: {error}.") from None
    _check_size(saved)
    if is_scorecard(saved):
        return Scorecard(**read_card(saved))
    return RuleList(**read_list(saved))


def _check_size(saved: Any) -> None:
    for key, limit in MAX_PARTS.items():
        parts = saved.get(key) if isinstance(saved, dict) else None
        if isinstance(parts, list) and len(parts) > limit:
            raise ValueError(f"This model has {len(parts):,} {key}, above the limit of {limit:,} for a JSON file.")


def _depth_at_end(text: str) -> int:
    """How many brackets are still open. It refuses deep nesting, which would overflow the parser's stack."""
    depth = 0
    for bracket in _BRACKET.finditer(_STRING.sub("", text)):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_DEPTH:
            raise ValueError(f"This JSON is nested too deep for a model: the depth limit is {MAX_DEPTH}.")
        if depth < 0:
            break
    return depth


def to_text(rules: Exportable) -> str:
    """What `print` shows, but with every sign and letter as it is."""
    check_rules(rules)
    if isinstance(rules, Scorecard):
        return ExactText(card_text(rules) + "\n", card_text(rules, printable) + "\n")
    grid = ListGrid(rules, rules.shown_class())
    return ExactText(list_text(grid) + "\n", list_text(grid, printable) + "\n")


_WRITERS: dict[str, Callable[..., str | bytes]] = {
    ".json": to_json,
    ".sql": to_sql,
    ".py": to_python,
    ".csv": to_csv,
    ".txt": to_text,
    ".xlsx": to_workbook,
    ".html": to_calculator,
    ".pmml": to_pmml,
}
