import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import methods
from benchmarks.paper import __main__ as experiments
from benchmarks.paper import measure, ranking
from tests.helpers import mixed


def test_holm_by_hand():
    assert ranking.holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_friedman_by_hand():
    p, ranks = ranking.compare(pd.DataFrame([[0.9, 0.8, 0.7]] * 8, columns=list("abc")), ["a"], higher_is_better=True)
    assert ranks["mean rank"].to_dict() == {"a": 1, "b": 2, "c": 3}
    assert p == pytest.approx(np.exp(-8))  # χ² = 16, with two degrees of freedom.
    assert ranks["Holm p against a"][["b", "c"]].tolist() == pytest.approx([2 * stats.norm.sf(2), 4 * stats.norm.sf(4)])


@pytest.mark.parametrize("name", ["cart", "forest", "linear", "svm", "orange_tree", "cn2", "jrip", "j48"])
def test_each_peer_learns_an_easy_table(name):
    if name in ("jrip", "j48") and not methods.has_weka():
        pytest.skip("Weka is not installed")
    X, y = measure.split(pd.concat(mixed(160), axis=1))
    outcome = getattr(methods, name)(X[:100], y[:100], X[100:], 2)
    assert (outcome.predicted.argmax(axis=1) == y[100:]).mean() > 0.8
    assert name in ("forest", "linear", "svm") or 3 <= outcome.rules <= outcome.conditions + 1


def test_the_experiments_in_quick_mode(tmp_path):
    for seed in range(2):
        pd.concat(mixed(120, seed), axis=1).to_csv(tmp_path / f"table{seed}.csv", index=False)
    experiments.main([str(tmp_path), "--quick", "--jobs", "1", "--out", str(tmp_path / "out")])
    results = pd.read_csv(tmp_path / "out" / "results.csv")
    assert (len(results), results.auc.min() > 0.75) == (20, True)
    assert "Friedman's test: p =" in (tmp_path / "out" / "report.md").read_text("utf-8")
    assert sorted(path.stem for path in (tmp_path / "out").glob("*.png")) == ["gain", "peers", "support"]
