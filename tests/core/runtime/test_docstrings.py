import inspect
import re

import pytest

from orangecontrib.rulelists import ClassyLearner, RuleListLearner, ScorecardLearner, estimators
from orangecontrib.rulelists.core.runtime.docstrings import CARD_HELP, CLASSY_HELP, LIST_HELP
from tests.helpers import run_python

PUBLIC = [
    ClassyLearner,
    RuleListLearner,
    ScorecardLearner,
    estimators.ClassyClassifier,
    estimators.RuleListClassifier,
    estimators.RuleListRegressor,
    estimators.ScorecardClassifier,
    estimators.ScorecardRegressor,
]


@pytest.mark.parametrize("kind", PUBLIC)
def test_each_parameter_is_described_with_its_default_and_no_other(kind):
    summary, section = inspect.getdoc(kind).split("\n\nParameters\n----------\n")
    entries = [re.fullmatch(r"(\w+) : .+, default=(.+)(?:\n    \S.*)+", entry) for entry in section.split("\n\n")]
    parameters = inspect.signature(kind).parameters.values()
    assert summary.endswith(".")
    assert [entry.groups() for entry in entries] == [(own.name, repr(own.default)) for own in parameters]


def test_no_description_is_left_over():
    names = {name for kind in PUBLIC for name in inspect.signature(kind).parameters}
    assert names == {*CLASSY_HELP, *LIST_HELP, *CARD_HELP}


def test_the_classes_work_when_python_strips_docstrings(monkeypatch):
    monkeypatch.setenv("PYTHONOPTIMIZE", "2")
    code = "import sys; from orangecontrib.rulelists.estimators import RuleListClassifier as C; "
    assert run_python(code + "print(sys.flags.optimize, C().effort)").split() == ["2", "normal"]
