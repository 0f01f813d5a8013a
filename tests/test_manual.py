import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from Orange.data import Table
from Orange.evaluation import AUC, CrossValidation
from scipy.stats import entropy

from orangecontrib.rulelists import ClassyLearner, export
from tests.helpers import run_python

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "doc").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path):
    assert run_python("\n".join(blocks(page, "python")), cwd=tmp_path) == "".join(blocks(page, "text"))


def test_the_json_example_loads():
    (example,) = blocks(ROOT / "doc" / "formats.md", "json")
    assert str(export.from_json(example)).startswith("IF   age > 30 THEN buys = yes  85.0% yes")


def test_the_zoo_example_is_current(zoo):
    rules, page = ClassyLearner()(zoo).rule_list, (ROOT / "doc" / "method.md").read_text("utf-8")
    for head in map(rules.head, range(5)):
        assert f"| {head.model_bits:.1f} | {head.data_bits:.1f} | {head.total_bits:.1f} |" in page


def test_the_manuals_example_of_support_and_gain():
    page = (ROOT / "doc" / "widgets" / "classy.md").read_text("utf-8")
    titanic = Table("titanic")
    rows = re.findall(r"\| (\w+) \| (\d+)% \| (\d+) \| ([\d,.]+) \| ([\d.]+) \|", page)
    assert len(rows) == 4
    # Test and Score draws its folds with the seed 42.
    for gain, support, *figures in rows:
        learner = ClassyLearner(int(support) / 100, gain=gain.lower())
        rules, auc = learner(titanic).rule_list, AUC(CrossValidation(k=10, random_state=42)(titanic, [learner]))[0]
        assert figures == [str(len(rules.rules) - 1), f"{rules.total_bits:,.1f}", f"{auc:.3f}"]


def test_it_builds_without_warnings(tmp_path):
    subprocess.run([sys.executable, "-m", "sphinx", "-q", "-W", ROOT / "doc", tmp_path], check=True)
    assert "Learning as compression" in (tmp_path / "method.html").read_text("utf-8")


def test_the_small_example_of_distillation_adds_up():
    page = (ROOT / "doc" / "method.md").read_text("utf-8")

    def loss(parts):
        return sum(len(part) / 4 * entropy([np.mean(part), 1 - np.mean(part)], base=2) for part in parts)

    young, old = [0.10, 0.14], [0.4, 0.8]
    lists = {0: [young + old], 1: [young, old], 2: [young, [0.4], [0.8]], 4: [[p] for p in young + old]}
    explained = 1 - loss(lists[4]) / loss(lists[0])
    price = round(0.33 / 400 + 0.00062 * explained**0.5 * loss(lists[0]), 4)
    assert f"is {price} bits" in page
    for size, parts in lists.items():
        assert f"| {loss(parts):.4f} | {size} | {round(loss(parts), 4) + size * price:.4f} |" in page
