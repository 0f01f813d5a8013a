"""What users store. The files in samples/ were saved by a release, and must never be made again."""

import json
import pickle
import re
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from Orange.data import Table
from sklearn.base import clone

from benchmarks.tables import to_orange
from orangecontrib.rulelists import (
    ClassyLearner,
    DataWarning,
    RuleListLearner,
    RuleListModel,
    ScorecardLearner,
    ScorecardModel,
    export,
    validate,
)
from orangecontrib.rulelists.estimators import RuleListClassifier, ScorecardClassifier
from tests.helpers import every_kind_of_test, mixed, run_python, split, wording
from tests.survival import patients, survival_table

SAMPLES = Path(__file__).parent / "samples"
PUBLIC_MODULES = {b"orangecontrib.rulelists", b"orangecontrib.rulelists.estimators"}
PREDICTED = json.loads((SAMPLES / "predictions-v1.json").read_text("utf-8"))  # For every tenth row.


def test_json_version_1(housing):
    assert export.load(SAMPLES / "classes-v1.json") == every_kind_of_test()
    numbers = export.load(SAMPLES / "numbers-v1.json")
    taken = RuleListModel(numbers).apply(housing)
    assert [rule.mean for rule in numbers.rules] == pytest.approx(np.bincount(taken, housing.Y) / np.bincount(taken))


def test_json_version_2():
    rules = export.load(SAMPLES / "written-v2.json")
    assert wording(rules)[:2] == [["size ≥ 5", "size < 12.3", "colour ≠ red"], ["size = 0.3"]]
    assert (rules.columns[1].values, rules.counts_are_stale) == (("blue", "green", "red"), False)
    rows = pd.DataFrame({"size": [5, 12.3, 0.3, 5], "colour": ["blue", "blue", "red", "red"]})
    assert rules.apply(rows).tolist() == [0, 2, 1, 2]
    assert [json.loads(export.to_json(part))["version"] for part in (rules, every_kind_of_test())] == [2, 1]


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


def stored(name):
    return (joblib.load if name.endswith(".joblib") else lambda path: pickle.loads(path.read_bytes()))(SAMPLES / name)


@pytest.mark.parametrize("ending", ["pickle", "joblib"])
@pytest.mark.parametrize("name", ["classy-classifier", "classifier", "regressor"])
def test_estimators_version_1(name, ending, heart, housing):
    estimator = stored(f"{name}-v1.{ending}")
    X, y = split(housing if name == "regressor" else heart)
    predicted = estimator.predict(X) if name == "regressor" else estimator.predict_proba(X)[:, 1]
    assert predicted[::10].tolist() == PREDICTED[name]
    assert estimator.feature_importances_.sum() == pytest.approx(1)
    assert clone(estimator).fit(X, y).score(X, y) > 0.7


def test_a_pickled_list_and_rules_version_1(heart):
    assert stored("list-v1.pickle").predict_proba(split(heart)[0])[::10, 1].tolist() == PREDICTED["list"]
    rule = stored("rule-v1.pickle")
    assert [list(map(str, rule.conditions)), list(rule.counts), list(rule.probabilities)] == PREDICTED["rule"]
    assert rule == stored("list-v1.pickle").rules[0]
    rule = stored("numeric-rule-v1.pickle")
    assert [list(map(str, rule.conditions)), rule.usage, rule.mean, list(rule.interval)] == PREDICTED["numeric-rule"]


def test_pickled_learners_version_1(heart):
    for name, same in (
        ("learner", RuleListLearner("fast", max_rules=3, balanced=True)),
        ("classy-learner", ClassyLearner(0.1, 2)),
    ):
        learner = stored(f"{name}-v1.pickle")
        assert (repr(learner), learner(heart).rule_list) == (repr(same), same(heart).rule_list)


@pytest.mark.parametrize("name", ["numeric", "balanced", "preprocessed"])
def test_more_models_version_1(name, heart, housing):
    model = stored(f"{name}-v1.pkcls")
    assert (model(housing) if name == "numeric" else model(heart, model.Probs)[:, 1])[::10] == pytest.approx(
        PREDICTED[name], rel=1e-14
    )


def test_new_pickles_name_only_public_modules(heart, housing):
    models = [RuleListLearner()(heart), RuleListLearner(max_rules=2)(housing)]
    things = [ClassyLearner(), RuleListLearner(), RuleListClassifier().fit(*split(heart)), DataWarning("text")]
    for model in models:
        things += [model, model.rule_list, model.rule_list.target, *model.rule_list.rules]
    for thing in things:
        saved = pickle.dumps(thing, protocol=0)
        modules = set(re.findall(rb"orangecontrib[\w.]*", saved))
        assert modules <= PUBLIC_MODULES
        assert type(pickle.loads(saved)) is type(thing)


CARDS_PREDICTED = json.loads((SAMPLES / "predictions-v3.json").read_text("utf-8"))  # For every tenth row.


@pytest.mark.parametrize(
    ("kind", "table"), [("two", "heart_disease"), ("rest", "iris"), ("each", "iris"), ("numeric", "housing")]
)
def test_json_version_3(kind, table):
    card, X = export.load(SAMPLES / f"card-{kind}-v3.json"), split(Table(table))[0][::10]
    expected = CARDS_PREDICTED[kind]
    assert (card.totals(X).tolist(), card.predict(X).tolist()) == (expected["totals"], expected["predictions"])
    figures = card.predict_interval(X) if card.is_numeric else card.predict_proba(X)
    assert figures[:, 1] == pytest.approx(expected["figures"], rel=1e-12)
    assert not card.counts_are_stale
    assert json.loads(export.to_json(card))["version"] == 3


def test_pickled_scorecards_version_3(heart, housing):
    model, regressor = stored("card-model-v3.pkcls"), stored("card-regressor-v3.pickle")
    assert model(heart, model.Probs)[::10, 1] == pytest.approx(CARDS_PREDICTED["two"]["figures"], rel=1e-12)
    assert regressor.predict(split(housing)[0])[::10].tolist() == CARDS_PREDICTED["numeric"]["predictions"]
    assert clone(regressor).max_items == 5


def test_pickled_scorecards_name_only_public_modules(heart):
    model, classifier = ScorecardLearner(max_items=3)(heart), ScorecardClassifier(3).fit(*split(heart))
    things = [ScorecardLearner(), model, classifier, model.scorecard]
    saved = [pickle.dumps(thing, protocol=0) for thing in things]
    saved += [(SAMPLES / name).read_bytes() for name in ("card-model-v3.pkcls", "card-regressor-v3.pickle")]
    for content in saved:
        assert set(re.findall(rb"orangecontrib[a-z_.]*", content)) <= PUBLIC_MODULES


ASKED_IN_0_2 = {
    "target-class": {"target_class": "1"},
    "first-rules": {"first_rules": ["age >= 65 and gender = male", "major vessels colored = 3"], "max_rules": 5},
}


@pytest.mark.parametrize("name", ASKED_IN_0_2)
def test_what_release_0_2_stored(name, heart):
    predicted, asked = json.loads((SAMPLES / "predictions-0.2.json").read_text("utf-8")), ASKED_IN_0_2[name]
    model, classifier = stored(f"{name}-model-0.2.pkcls"), stored(f"{name}-classifier-0.2.pickle")
    assert model(heart, model.Probs)[::10, 1].tolist() == predicted[f"{name}-model"]
    assert classifier.predict_proba(split(heart)[0])[::10, 1].tolist() == predicted[f"{name}-classifier"]
    assert model.rule_list.target_class == classifier.rule_list_.target_class == asked.get("target_class")
    assert clone(classifier).get_params() == RuleListClassifier(**asked).get_params()
    assert stored(f"{name}-learner-0.2.pickle")(heart).rule_list == RuleListLearner(**asked)(heart).rule_list


def test_version_4(heart):
    """A list as JSON and a card as a saved model, each with a cut-off of 20% for the class 1."""
    rules, model = export.load(SAMPLES / "cutoff-v4.json"), stored("card-cutoff-v4.pkcls")
    for each in (RuleListModel(rules), model):
        assert each.wrapped.cutoff == ("1", 0.2)
        assert each(heart).tolist() == (each(heart, each.Probs)[:, 1] >= 0.2).tolist()
    assert [RuleListModel(rules)(heart).sum(), model(heart).sum()] == [158, 170]


@pytest.mark.parametrize(("kind", "table"), [("two", "heart_disease"), ("each", "iris"), ("numeric", "housing")])
def test_json_version_5(kind, table):
    """Every other cell is missing."""
    card, X = export.load(SAMPLES / f"card-{kind}-v5.json"), split(Table(table))[0][::10]
    X = X.mask(np.indices(X.shape).sum(axis=0) % 2 == 0)
    expected = json.loads((SAMPLES / "predictions-v5.json").read_text("utf-8"))[kind]
    assert card.totals(X).tolist() == expected["totals"]
    figures = card.predict_interval(X) if card.has_one_total else card.predict_proba(X)
    assert figures[:, 0] == pytest.approx(expected["figures"], rel=1e-12)
    assert not card.counts_are_stale


def test_an_updated_card_and_an_edited_classy_list_of_version_5(heart):
    card, rules = (export.load(SAMPLES / f"{name}-v5.json") for name in ("card-updated", "classy-edited"))
    assert ScorecardModel(card).predict_proba(heart[:3])[:, 1] == pytest.approx([0.064773003, 0.530051142, 0.857478058])
    assert RuleListModel(rules).predict_proba(heart[:3])[:, 1] == pytest.approx([0.744525547, 0.928571429, 0.744525547])
    assert "recalibrated" in card.origin and "base rate of 10%" in card.origin
    assert (rules.classy_settings, rules.total_bits) == ((("bins", 3),), np.inf)
    assert validate(RuleListModel(rules), heart).drift.psi.tolist() == [0] * len(rules.columns)


def test_a_card_of_version_3_gives_a_missing_value_no_points():
    card, X = export.load(SAMPLES / "card-numeric-v3.json"), split(Table("housing"))[0][:1]
    with pytest.warns(DataWarning, match="is empty here"):
        assert card.totals(X * np.nan).tolist() == [0]


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("card-two-v3", ["points_class"], "0"),
        ("card-two-v5", ["points_class"], "0"),
        ("card-two-v5", ["missing_items", 0, "points"], 9),
        ("card-each-v5", ["target", "classes"], ["Iris-virginica", "Iris-versicolor", "Iris-setosa"]),
        ("card-each-v5", ["training", "counts"], [0, 50, 50]),
        ("card-numeric-v5", ["margins"], [-1, 0, 1, 0]),
        ("card-numeric-v5", ["is_bounded"], False),
        ("cutoff-v4", ["target", "classes"], ["1", "0"]),
    ],
)
def test_any_change_to_what_decides_a_prediction_is_noticed(name, path, value):
    text = (SAMPLES / f"{name}.json").read_text("utf-8")
    saved = parent = json.loads(text if name.startswith("card") else export.to_json(export.from_json(text)))
    for key in path[:-1]:
        parent = parent[key]
    parent[path[-1]] = value
    assert export.from_json(json.dumps(saved)).counts_are_stale


@pytest.mark.parametrize(
    ("name", "key", "limit"),
    [("card-two-v3", "items", 2_000), ("card-two-v5", "missing_items", 10_000), ("cutoff-v4", "rules", 10_000)],
)
def test_too_large_a_file_is_refused(name, key, limit):
    saved = json.loads((SAMPLES / f"{name}.json").read_text("utf-8"))
    saved[key] = saved[key][:1] * limit + saved[key][-1:]
    with pytest.raises(ValueError, match=f"{key}, above the limit of {limit:,}"):
        export.from_json(json.dumps(saved))


@pytest.mark.parametrize("name", ["card-survival-v6", "list-survival-v6"])
def test_a_stored_time_to_an_event_predicts_as_it_did(name):
    expected = json.loads((SAMPLES / "predictions-survival.json").read_text("utf-8"))[name]
    X, y = patients(4, seed=9)
    model = pickle.loads((SAMPLES / f"{name}.pkcls").read_bytes())
    assert model(survival_table(X, y)) == pytest.approx(np.array(expected["risks"])[:, 2], rel=1e-12)
    loaded = export.load(SAMPLES / f"{name}.json")
    assert loaded.predict_risk(X, [1, 2, 5]) == pytest.approx(np.array(expected["risks"]), rel=1e-12)
    assert loaded.predict_interval(X) == pytest.approx(np.array(expected["intervals"]), rel=1e-12)
    assert loaded.cutoff == ("dead", 0.4) and not loaded.counts_are_stale


@pytest.mark.parametrize(
    ("key", "value"),
    [("event", "ill"), ("main_time", 4), ("times", [1, 5, 99]), ("hazards", [0.1]), ("grid", []), ("misfit", -1)],
)
def test_a_damaged_time_to_an_event_is_refused(key, value):
    saved = json.loads((SAMPLES / "card-survival-v6.json").read_text("utf-8"))
    saved["target"][key] = value
    with pytest.raises(ValueError, match=f"damaged: target.{key}"):
        export.from_json(json.dumps(saved))


def test_modules_of_earlier_releases_can_be_imported():
    code = "from orangecontrib.rulelists.learners import ClassyLearner as L; import orangecontrib.rulelists.models as m"
    assert run_python(f"{code}; print(L.__name__, m.RuleListModel.__name__)").split() == [
        "ClassyLearner",
        "RuleListModel",
    ]


def test_a_cutoff_is_pickled_under_a_public_name_and_that_of_release_0_4_loads():
    cutoff = export.load(SAMPLES / "cutoff-v4.json").cutoff
    assert b"core" not in pickle.dumps(cutoff)
    old = b"corangecontrib.rulelists.core.model.base\nCutoff\n(Vyes\nF0.25\ntR."
    assert pickle.loads(old).least == pytest.approx(0.25)
