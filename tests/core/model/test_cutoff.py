"""A cut-off is part of the model: the same rows are flagged wherever it is applied, stored or exported."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from Orange.evaluation import CrossValidation
from sklearn.model_selection import cross_val_predict

from benchmarks.tables import to_orange
from orangecontrib.rulelists import DataWarning, RuleListLearner, RuleListModel, ScorecardLearner, export
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.estimators import RuleListClassifier, ScorecardClassifier
from tests.cards import FRAME, TABLES, bare_card
from tests.export import engines
from tests.helpers import made_list, mixed

X = Column("x", "numeric")
ROWS = pd.DataFrame({"x": [3.0, 2.0, 1.0, 0.0]})


def steps(counts, classes=("good", "bad")):
    """A list that gives each of `ROWS` a rule of its own. Each probability is (count + 1/2) / (rows + classes / 2)."""
    tests = [[Condition(X, "range", above=at)] for at in (2.5, 1.5, 0.5)]
    return made_list(list(zip([*tests, []], counts, strict=True)), classes)


LOANS = steps([(2, 7), (6, 3), (7, 1), (19, 0)])  # The risks are 3/4, 7/20, 1/6 and 1/40.


@pytest.mark.parametrize(
    ("probability", "n_flagged"),
    [(0, 4), (1 / 6, 3), (1 - 5 / 6, 3), (0.167, 2), (0.35, 2), (0.5, 1), (0.8, 0), (1, 0)],
)
def test_a_class_is_predicted_from_its_cutoff_on(probability, n_flagged):
    rules = LOANS.with_cutoff("bad", probability)
    assert rules.predict(ROWS).tolist() == ["bad"] * n_flagged + ["good"] * (4 - n_flagged)
    assert rules.predict_proba(ROWS).tolist() == LOANS.predict_proba(ROWS).tolist()
    assert rules.with_cutoff("bad", None) == LOANS


def test_other_rows_get_the_likeliest_of_the_other_classes():
    rules = steps([(5, 3, 2), (5, 2, 3), (9, 0, 1), (1, 8, 1)], "abc").with_cutoff("a", 0.6)
    assert rules.predict(ROWS).tolist() == list("bcab")


def test_a_balanced_list_compares_real_rates():
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"x": random.integers(4, size=6000)})
    y = pd.Series(np.where(random.random(6000) < np.array([0.02, 0.1, 0.25, 0.6])[frame.x], "bad", "good"), name="y")
    rules = RuleListLearner(balanced=True, target_class="bad", cutoff=1 / 6)(to_orange(frame, y)).rule_list
    assert rules.predict(ROWS).tolist() == ["bad", "bad", "good", "good"]
    assert rules.predict_proba(ROWS)[2, rules.classes.index("bad")] > 1 / 6
    assert "furthest above its average" not in str(rules)


@pytest.mark.parametrize("value", [-0.1, 17, float("nan"), "0.2", True])
def test_a_value_that_is_no_probability_is_refused(value):
    for attempt in (
        lambda: LOANS.with_cutoff("bad", value),
        lambda: ScorecardLearner(target_class="ill", cutoff=value)(TABLES["risk"]),
        lambda: RuleListClassifier(target_class="yes", cutoff=value).fit(*mixed()),
    ):
        with pytest.raises(ValueError, match="cutoff must be a share from 0 to 1"):
            attempt()


def test_a_cutoff_needs_a_class():
    for attempt, message in (
        (lambda: RuleListLearner(cutoff=0.2)(TABLES["risk"]), "needs a target_class"),
        (lambda: ScorecardClassifier(cutoff=0.2).fit(*mixed()), "needs a target_class"),
        (lambda: LOANS.with_cutoff(None, 0.2), "needs a target_class"),
        (lambda: LOANS.with_cutoff("Bad", 0.2), "no class 'Bad'"),
        (lambda: bare_card("number").with_cutoff("high", 0.2), "is numeric"),
    ):
        with pytest.raises(ValueError, match=message):
            attempt()


@pytest.mark.parametrize("kind", [RuleListClassifier, ScorecardClassifier])
def test_estimators_are_cross_validated_with_it(kind):
    y = pd.Series(TABLES["risk"].Y == 0).astype(int)
    risks = cross_val_predict(kind(target_class=1), FRAME, y, cv=2, method="predict_proba")[:, 1]
    predicted = cross_val_predict(kind(target_class=1, cutoff=0.15), FRAME, y, cv=2)
    assert predicted.tolist() == (risks >= 0.15).tolist() != (risks >= 0.5).tolist()
    with pytest.warns(DataWarning, match="class_weight shifts"):
        kind(target_class=1, cutoff=0.15, class_weight={0: 1, 1: 5}).fit(FRAME, y)


def test_learners_are_cross_validated_with_it():
    learners = [kind(target_class="ill", cutoff=0.15) for kind in (RuleListLearner, ScorecardLearner)]
    results = CrossValidation(k=2)(TABLES["risk"], learners)
    assert ((results.predicted == 0) == (results.probabilities[:, :, 0] >= 0.15)).all()
    assert (results.predicted != results.probabilities.argmax(axis=2)).any(axis=1).all()


MODELS = {
    "list": (LOANS.with_cutoff("bad", 1 / 6), ROWS),
    "list of three": (steps([(5, 3, 2), (5, 2, 3), (9, 0, 1), (1, 8, 1)], "abc").with_cutoff("a", 0.6), ROWS),
    "card": (bare_card("risk").with_cutoff("ill", 0.15), FRAME[:40]),
    "card, for the other class": (bare_card("risk").with_cutoff("well", 0.9), FRAME[:40]),
    "card of three, low": (bare_card("classes").with_cutoff("middle", 0.2), FRAME[:40]),
    "card of three, high": (bare_card("classes").with_cutoff("high", 0.85), FRAME[:40]),
}


@pytest.mark.parametrize("name", MODELS)
def test_every_export_flags_the_same_rows(name):
    model, frame = MODELS[name]
    label, probabilities = model.classes.index(model.cutoff.class_name), model.predict_proba(frame)
    by_hand = [
        model.classes[label if row[label] > model.cutoff.probability - 1e-9 else max(others, key=row.__getitem__)]
        for others in [[k for k in range(len(model.classes)) if k != label]]
        for row in probabilities
    ]
    assert by_hand != model.with_cutoff(None, None).predict(frame).tolist()
    for same in (model, export.from_json(export.to_json(model)), pickle.loads(pickle.dumps(model))):
        assert same.predict(frame).tolist() == by_hand
    assert engines.in_python(export.to_python(model), frame) == by_hand
    assert engines.in_duckdb(export.to_sql(model), frame) == by_hand
    assert engines.in_evaluator(export.to_excel_formula(model, headings=list(frame)), frame[:8]) == by_hand[:8]
    for shown in (str(model), model._repr_html_(), export.to_sql(model), export.to_python(model)):
        assert "Cut-off" in shown
    assert set(export.to_frame(model)["cut-off"]) == {model.cutoff.probability}


@pytest.mark.engines
def test_workbooks_flag_the_same_rows(tmp_path):
    from tests.export.test_excel import filled

    paths = [filled(model, frame, tmp_path / f"{k}.xlsx") for k, (model, frame) in enumerate(MODELS.values())]
    for (model, frame), book in zip(MODELS.values(), engines.recalculated(paths), strict=True):
        found = next(cells for cells in book["Predict"].iter_cols(values_only=True) if cells[0] == "Prediction")
        assert list(found[1 : len(frame) + 1]) == model.predict(frame).tolist()


def test_print_gives_each_rules_prediction_and_the_accuracy_that_follows():
    printed = str(LOANS.with_cutoff("bad", 1 / 6))
    assert [line.split("answer = ")[1].split()[0] for line in printed.splitlines()[:4]] == ["bad", "bad", "bad", "good"]
    assert f"accuracy {(7 + 3 + 1 + 19) / 45:.1%} ({34 / 45:.1%} if always predicting good)" in printed
    assert "answer = bad if its probability is 16.7% or more" in printed
    assert "This means a total of 3 or more." in str(bare_card("risk").with_cutoff("ill", 0.2))  # The odds are 1 to 4.


@pytest.mark.parametrize("name", ["list", "card"])
def test_only_a_file_with_a_cutoff_is_too_new_for_older_releases(name):
    model = MODELS[name][0]
    assert json.loads(export.to_json(model))["version"] == model.__getstate__()["version"] == 4
    assert json.loads(export.to_json(model.with_cutoff(None, None)))["version"] < 4
    for wrong in ({"class": "other", "probability": 0.2}, {"class": model.classes[0], "probability": 20}, 0.2):
        with pytest.raises(ValueError, match="damaged: cutoff"):
            export.from_json(json.dumps(model.__getstate__() | {"cutoff": wrong}))


def test_an_orange_model_keeps_it_when_shortened_saved_or_given_other_class_order():
    model = pickle.loads(pickle.dumps(RuleListModel(LOANS).with_cutoff("bad", 0.3).head(2)))
    data = to_orange(ROWS, pd.Series(["bad", "good"] * 2, name="answer"))
    assert data.domain.class_var.values == ("bad", "good")
    assert model(data).tolist() == [0, 0, 1, 1]
