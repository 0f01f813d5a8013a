"""The wheel, built from the source archive and used from outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

from tests.helpers import run_python

CHECK = """
from pathlib import Path
from AnyQt import QtWebEngineWidgets
from AnyQt.QtTest import QTest
from AnyQt.QtWidgets import QApplication
from Orange.canvas.config import Config
from orangecanvas.application.examples import workflows
from orangecanvas.help.manager import get_help_provider_for_distribution
from orangecanvas.registry import WidgetRegistry
from importlib.metadata import distribution
import orangecontrib.rulelists

site = Path("site").resolve()
assert Path(orangecontrib.rulelists.__file__).is_relative_to(site)
application, registry, config = QApplication([]), WidgetRegistry(), Config()
config.widget_discovery(registry).run([e for e in config.widgets_entry_points() if e.name == "Rule Lists"])
provider = get_help_provider_for_distribution(distribution("Orange3-RuleLists"))
QTest.qWait(500)
folder = site / "orangecontrib/rulelists/widgets"
assert (folder / registry.category("Rule Lists").icon).is_file()
for widget in registry.widgets("Rule Lists"):
    page = Path(provider.search(widget).toLocalFile())
    image = page.read_text("utf-8").split('<img src="')[1].split('"')[0]
    assert page.is_relative_to(site) and (page.parent / image).is_file() and (folder / widget.icon).is_file()
    print(widget.name)
assert len(list(folder.parent.glob("export/_calculator/page.*"))) == 3
print(sum(Path(example.abspath()).is_relative_to(site) for example in workflows(config)), "examples")
"""


def test_the_wheel_has_its_widgets_help_and_examples(tmp_path):
    def run(*arguments):
        subprocess.run([sys.executable, "-m", *map(str, arguments)], check=True)

    run("build", "--outdir", tmp_path, Path(__file__).parents[1])
    run("pip", "install", "--no-deps", "--target", tmp_path / "site", *tmp_path.glob("*.whl"))
    printed = run_python(CHECK, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")})
    assert printed.splitlines() == [
        "Rule List",
        "Rule List Viewer",
        "Rule List Editor",
        "Scorecard",
        "Scorecard Viewer",
        "Validation",
        "Stability",
        "Classy",
        "Classy Steps",
        "Load Rule List or Scorecard",
        "Example Data",
        "13 examples",
    ]
