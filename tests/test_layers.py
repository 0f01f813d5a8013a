import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import orangecontrib.rulelists
from tests.helpers import run_python

PACKAGE = "orangecontrib.rulelists"
ROOT = Path(orangecontrib.rulelists.__file__).parent
# What each part may import, besides itself.
ALLOWED = {
    "widgets": {
        "resampling",
        "learners",
        "models",
        "tables",
        "export",
        "core",
        "Orange",
        "orangewidget",
        "AnyQt",
        "pyqtgraph",
    },
    "resampling": {"learners", "models", "tables", "estimators", "core", "Orange"},
    "learners": {"models", "tables", "core", "Orange"},
    "models": {"tables", "core", "Orange"},
    "tables": {"core", "Orange"},
    "estimators": {"core"},
    "export": {"core"},
    "core": set(),
}
WATCHED = {*ALLOWED, *ALLOWED["widgets"], "PyQt5", "PyQt6"}
# Inside core/, each part imports only those before it. The learners do not know each other.
CORE_ORDER = [
    *("pickling", "console", "parameters", "table", "model", "showing", "rule_list", "scorecard", "runtime"),
    *(
        "training",
        "counting",
        "loss",
        "binning",
        "optimizer",
        "teacher",
        "search",
        "points",
        "classy",
        "editing",
        "stability",
    ),
]
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_text("utf-8"))
    for path in ROOT.rglob("*.py")
}


def imported_names(module):
    """Everything that a module imports, for types too. Our own names lose the package's."""
    package = f"{PACKAGE}.{module}".rpartition(".")[0]
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = (
                f"{resolve_name('.' * node.level + (node.module or ''), package)}." if hasattr(node, "level") else ""
            )
            yield from ((prefix + alias.name).removeprefix(f"{PACKAGE}.") for alias in node.names)


def test_imports_point_down_inside_the_core():
    edges = {
        (module.split(".")[1], name.split(".")[1])
        for module in TREES
        for name in imported_names(module)
        if module.startswith("core.") and name.startswith("core.")
    }
    assert {part for edge in edges for part in edge} == set(CORE_ORDER)
    assert [(a, b) for a, b in edges if CORE_ORDER.index(a) < CORE_ORDER.index(b)] == []
    assert not {("classy", "search"), ("classy", "points"), ("points", "search")} & edges


def test_there_is_no_import_cycle():
    def home(name):
        parent = name.rpartition(".")[0]
        return next((m for m in (name, f"{name}.__init__", parent, f"{parent}.__init__") if m in TREES), None)

    graph = {module: set(map(home, imported_names(module))) - {None} for module in TREES}
    order = list(TopologicalSorter(graph).static_order())  # Raises on a cycle.
    assert order.index("core.table.raw") < order.index("core.rule_list") < order.index("learners")


def test_no_underscore_method_is_called_from_another_package():
    homes = defaultdict(set)
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            # Names that also end in one belong to Python or to Jupyter.
            if isinstance(node, ast.FunctionDef) and node.name.startswith("_") and not node.name.endswith("_"):
                homes[node.name].add(module.rpartition(".")[0])
    assert homes
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and node.attr in homes and getattr(node.value, "id", "") != "self":
                assert module.rpartition(".")[0] in homes[node.attr], (module, node.attr)


def test_imports_point_down():
    seen = set()
    for module in TREES:
        part = module.split(".")[0]
        if part not in ("__init__", "tutorials"):
            imported = {name.split(".")[0] for name in imported_names(module)} & WATCHED - {part}
            assert imported <= ALLOWED[part], module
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
