import ast
from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import orangecontrib.rulelists
from orangecontrib.rulelists.core.runtime.kernel_cache import kernel_sources
from tests.helpers import run_python

PACKAGE = "orangecontrib.rulelists"
ROOT = Path(orangecontrib.rulelists.__file__).parent
# From the bottom up. Each part imports only from earlier lines, and parts on one line do not know each other.
LAYERS = [
    ["core.runtime"],
    ["core.table"],
    ["core.model"],
    ["core.evaluation"],
    ["core.rendering"],
    ["core.rendering.rule_list", "core.rendering.scorecard"],
    ["core.rule_list", "core.scorecard"],
    ["core.learning.training"],
    ["core.learning.counting"],
    ["core.learning.loss"],
    ["core.learning.binning"],
    ["core.learning.optimizer"],
    ["core.learning.teacher"],
    ["core.learning.classy", "core.learning.rule_list", "core.learning.scorecard"],
    ["core.editing"],
    ["estimators", "export"],
    ["orange"],
    ["analysis"],
    ["widgets._common"],
    ["widgets._rule_list", "widgets._scorecard", "widgets._stability", "widgets._validation"],
    ["widgets"],
]
LEVELS = {part: level for level, parts in enumerate(LAYERS) for part in parts}
# The lowest part that may import each library.
LIBRARIES = {"Orange": "orange", **dict.fromkeys(["AnyQt", "orangewidget", "pyqtgraph"], "widgets._common")}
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


def part_of(name):
    return max((part for part in LEVELS if f"{name}.".startswith(f"{part}.")), key=len, default=None)


def test_imports_point_down():
    seen = set()
    for module in TREES:
        own = part_of(module)
        if own is None:
            assert module.endswith("__init__")
            continue
        for name in imported_names(module):
            library = name.split(".")[0]
            assert library not in ("PyQt5", "PyQt6"), module
            assert LEVELS[own] >= LEVELS[LIBRARIES.get(library, own)], (module, name)
            if (other := part_of(name)) not in (None, own):
                assert LEVELS[other] < LEVELS[own], (module, name)
                seen.add(other)
    assert seen == set(LEVELS) - {"widgets"}


def test_each_file_and_class_has_a_name_of_its_own():
    files = Counter(module.rpartition(".")[2] for module in TREES)
    classes = Counter(node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef))
    repeated = {name for name, count in (files + classes).items() if count > 1}
    assert repeated == {"__init__", "kernels", "rule_list", "scorecard"}  # The public classes, and their models.


def test_the_cache_is_stamped_with_all_that_kernels_are_made_of():
    with_kernels = {module for module in TREES if any("runtime.jit." in name for name in imported_names(module))}
    assert len(with_kernels) > 5
    assert {ROOT / f"{module.replace('.', '/')}.py" for module in with_kernels} <= set(kernel_sources())


def test_the_compiling_process_imports_no_more_than_the_kernels():
    for module in TREES:
        if module.startswith("core.") and module.endswith("__init__"):
            assert not list(imported_names(module)), module


def test_there_is_no_import_cycle():
    def home(name):
        parent = name.rpartition(".")[0]
        return next((m for m in (name, f"{name}.__init__", parent, f"{parent}.__init__") if m in TREES), None)

    graph = {module: set(map(home, imported_names(module))) - {None} for module in TREES}
    order = list(TopologicalSorter(graph).static_order())  # Raises on a cycle.
    assert order.index("core.table.raw") < order.index("core.rule_list") < order.index("orange.learners")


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
