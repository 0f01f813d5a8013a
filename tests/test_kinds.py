"""A kind of target is chosen in a few places, and a part that does not know a kind says so."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import orangecontrib.rulelists
from orangecontrib.rulelists import export, validate
from orangecontrib.rulelists.core.learning.classy.classy_search import Classy
from orangecontrib.rulelists.core.learning.rule_list.list_search import ListSearch
from orangecontrib.rulelists.core.learning.scorecard.card_search import CardSearch
from orangecontrib.rulelists.core.learning.training.training_table import prepare
from orangecontrib.rulelists.core.model.numeric_target import NumericTarget
from orangecontrib.rulelists.core.runtime.job import Job
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.core.table.frames import raw_table
from orangecontrib.rulelists.core.table.outcomes import NumericOutcomes
from orangecontrib.rulelists.estimators import RuleListRegressor, ScorecardRegressor

ROOT = Path(orangecontrib.rulelists.__file__).parent
X = pd.DataFrame({"x": np.arange(200) + 0.5})
Y = (X.x > 120) * 3 + X.x % 2
REFUSAL = "does not support a model of the kind 'counts'"
ASKING = re.compile(
    r"is_numeric|has_one_total|for_kind\(|\.points_class is |class_name is (not )?None|main_output ==|np\.ndim\("
    r"|isinstance\(.*(Target|NumericRule|Risks|Amounts|Outcomes|Tally|Link|Figures|Curve)\b|\.is_discrete else"
    r"|(if|and|not) \(?(names := )?((model|card|start|rules)\.|\w+\.link\.)(classes|class_names)(:|\)| else| or)"
    r"|if not classes:|if distribution\.shades"
    # These ask for the time to an event.
    r"|(?<!def )(survival_target|survival_variables)\(|fixed_class|is_survival|is_timed|figures\.predicts_a_class"
    r"|self\.has_time_to_event|_has_times|if has_time\b|training\.(survival|times)(:| is| else|\) is)"
    r"|isinstance\(.*(Survival|Hazard)|(if|and) \w+\.timing\b(?!\.)|getattr\(.*life_table"
)


class CountTarget(NumericTarget):
    kind = "counts"


class CountOutcomes(NumericOutcomes):
    kind = "counts"


def test_few_lines_ask_for_the_kind():
    folders = ["widgets", "export", "analysis", "core/rendering", "core/editing", "core/evaluation"]
    paths = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    asking = [line for path in paths for line in path.read_text("utf-8").splitlines() if ASKING.search(line)]
    assert 0 < len(asking) <= 116, asking


@pytest.mark.parametrize("algorithm", [ListSearch(), ListSearch(max_rules=0), CardSearch(), Classy()])
def test_no_learner_takes_another_kind_for_a_number(algorithm):
    training = prepare(raw_table(X), CountOutcomes(Column("y", "numeric"), Y.to_numpy()))
    with Job() as job, pytest.raises(ValueError, match=REFUSAL):
        algorithm.fit(training, job)


@pytest.fixture(scope="module", params=["list", "card"])
def model(request):
    if request.param == "list":
        fitted = RuleListRegressor().fit(X, Y).rule_list_
    else:
        fitted = ScorecardRegressor().fit(X, Y).scorecard_
    return replace(fitted, target=CountTarget(**vars(fitted.target)))


@pytest.mark.parametrize("suffix", [".txt", ".csv", ".xlsx", ".html"])
def test_an_export_refuses_another_kind(model, suffix, tmp_path):
    with pytest.raises(ValueError, match=REFUSAL):
        export.save(model, tmp_path / f"model{suffix}")


def test_another_kind_is_not_scored_or_updated(model):
    for use in (validate, type(model).recalibrated):
        with pytest.raises(ValueError, match=REFUSAL):
            use(model, X, Y)


def test_another_kind_is_stored_under_its_own_name_and_refused(model):
    with pytest.raises(ValueError, match=r"target\.kind must be one of categorical, numeric"):
        export.from_json(export.to_json(model))
