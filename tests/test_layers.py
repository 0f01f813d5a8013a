import ast
from importlib.util import resolve_name
from pathlib import Path

import orangecontrib.rulelists
from tests.helpers import run_python

PACKAGE = "orangecontrib.rulelists"
ROOT = Path(orangecontrib.rulelists.__file__).parent
# What each part may import, besides itself.
ALLOWED = {
    "widgets": {"learners", "models", "tables", "export", "core", "Orange", "orangewidget", "AnyQt", "pyqtgraph"},
    "learners": {"models", "tables", "core", "Orange"},
    "models": {"tables", "core", "Orange"},
    "tables": {"core", "Orange"},
    "estimators": {"core"},
    "export": {"core"},
    "core": set(),
}
WATCHED = {*ALLOWED, *ALLOWED["widgets"], "PyQt5", "PyQt6"}


def imported_parts(path):
    package = ".".join([PACKAGE, *path.relative_to(ROOT).parts[:-1]])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = (
                f"{resolve_name('.' * node.level + (node.module or ''), package)}." if hasattr(node, "level") else ""
            )
            yield from ((prefix + alias.name).removeprefix(f"{PACKAGE}.").split(".")[0] for alias in node.names)


def test_imports_point_down():
    seen = set()
    for path in ROOT.rglob("*.py"):
        part = path.relative_to(ROOT).parts[0].removesuffix(".py")
        if part not in ("__init__", "tutorials"):
            imported = set(imported_parts(path)) & WATCHED - {part}
            assert imported <= ALLOWED[part], path
            seen |= imported
    assert {"core", "Orange"} <= seen


def loaded_after(code):
    return set(run_python(f"import sys\n{code}\nprint(*{{name.split('.')[0] for name in sys.modules}})").split())


def test_estimators_and_exports_need_neither_orange_nor_qt():
    loaded = loaded_after(f"import {PACKAGE}.estimators, {PACKAGE}.export")
    assert "sklearn" in loaded
    assert not loaded & {"Orange", "AnyQt", "PyQt5", "PyQt6", "numba"}


def test_finding_the_widgets_does_not_import_numba():
    modules = [f"{PACKAGE}.widgets.{path.stem}" for path in (ROOT / "widgets").glob("ow*.py")]
    loaded = loaded_after(f"import {', '.join(modules)}")
    assert "AnyQt" in loaded
    assert "numba" not in loaded
