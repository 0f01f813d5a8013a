"""What users store. The files in samples/ were saved by a release, and must never be made again."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from benchmarks.tables import to_orange
from orangecontrib.rulelists import ClassyLearner, RuleListLearner, RuleListModel, export
from tests.helpers import every_kind_of_test, mixed, run_python, wording

SAMPLES = Path(__file__).parent / "samples"


def test_json_version_1(housing):
    assert export.load(SAMPLES / "classes-v1.json") == every_kind_of_test()
    numbers = export.load(SAMPLES / "numbers-v1.json")
    taken = RuleListModel(numbers).apply(housing)
    assert [rule.mean for rule in numbers.rules] == pytest.approx(np.bincount(taken, housing.Y) / np.bincount(taken))


def test_model_version_1(zoo):
    model = pickle.loads((SAMPLES / "zoo-v1.pkcls").read_bytes())
    assert wording(model.rule_list) == [["backbone = 0"], ["feathers = 1"], ["breathes = 0"], ["milk = 0"], []]
    assert model.rule_list.total_bits == pytest.approx(141.63, abs=0.005)
    assert (model.name, (model(zoo) == zoo.Y).sum()) == ("classy", 88)


def test_a_model_from_a_newer_release_says_so(zoo):
    model = ClassyLearner()(zoo)
    with pytest.raises(ValueError, match="version 2, which is newer"):
        model.__setstate__(model.__getstate__() | {"version": 2})


@pytest.mark.parametrize("learner", [ClassyLearner, RuleListLearner])
def test_a_saved_model_holds_no_rows_and_predicts_in_a_fresh_process(learner, tmp_path):
    data = to_orange(*mixed(20_000))
    model = learner()(data)
    saved = pickle.dumps(model)
    assert len(saved) < 5000
    assert b"rulelists.core" not in saved
    (tmp_path / "model.pkcls").write_bytes(saved)
    data[:50].save(str(tmp_path / "rows.tab"))
    code = """
import pickle, sys
from Orange.data import Table
print(pickle.load(open("model.pkcls", "rb"))(Table("rows.tab")).tolist(), "numba" in sys.modules)
"""
    assert run_python(code, cwd=tmp_path).strip() == f"{model(data[:50]).tolist()} False"
