"""Updates, edits, cut-offs and files, in any order."""

import json
import pickle
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, logit

from benchmarks.tables import to_orange
from orangecontrib.rulelists import RuleListModel, Scorecard, ScorecardModel, export, validate
from orangecontrib.rulelists.core.editing.card_editor import CardEditor
from orangecontrib.rulelists.core.editing.list_editor import ListEditor, conditions_by_rule
from orangecontrib.rulelists.core.runtime.job import Job
from orangecontrib.rulelists.estimators import (
    ClassyClassifier,
    RuleListClassifier,
    RuleListRegressor,
    ScorecardClassifier,
)
from orangecontrib.rulelists.orange.tables import training_table
from tests.helpers import learned, split
from tests.patients import patients, risks

pytestmark = pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")
SAMPLES = Path(__file__).parents[1] / "samples"
KINDS = [ScorecardClassifier, RuleListClassifier, ClassyClassifier]
ROWS = {"first": patients(0, 1200), "milder": patients(1, 1200, -1.2, 0.7), "worse": patients(2, 1200, 0.8)}
NEW = patients(3, 60)[0]


@pytest.fixture(scope="module", params=KINDS)
def model(request):
    return learned(request.param().fit(*ROWS["first"]))


def cases_and_controls(seed):
    X, y = patients(seed)
    rows = y.groupby(y).head(300).index
    return X.loc[rows], y.loc[rows]


def without_a_part(model, X, y, place=-1):
    """Removes a rule or an item as the editors do, with these rows connected."""
    data = to_orange(X, y)
    with Job() as job:
        if isinstance(model, Scorecard):
            items = list(model.items)
            del items[place % len(items)]
            return CardEditor(training_table(data, data), model).fit(items, job, before=model)
        rules = conditions_by_rule(model)
        del rules[place % len(rules)]
        return ListEditor(training_table(data, data), model).count(rules, job)


def intervals(model):
    return model.predict_interval(NEW) if isinstance(model, Scorecard) else model.probability_intervals("ill")


def test_a_base_rate_keeps_the_counts_and_moves_the_intervals(model):
    moved = model.with_base_rate("ill", 0.002)
    shift = logit(0.002) - logit(np.mean(ROWS["first"][1] == "ill"))
    assert moved.class_counts.tolist() == model.class_counts.tolist() and "weighted" not in str(moved)
    assert intervals(moved) == pytest.approx(expit(logit(intervals(model)) + shift), rel=1e-4)
    again = moved.with_base_rate("well", 0.5).with_base_rate("ill", 0.2)
    direct = model.with_base_rate("ill", 0.2)
    assert str(again) == str(direct) and intervals(again) == pytest.approx(intervals(direct))


def test_base_rates_of_three_classes():
    X, y = ROWS["first"]
    y = y.mask((y == "well") & (X.dose < 4.7), "new")
    card = ScorecardClassifier().fit(X, y).scorecard_
    assert card.with_base_rate("ill", 0.6).with_base_rate("ill", 0.1).starts == card.with_base_rate("ill", 0.1).starts
    moved = export.from_json(export.to_json(card.with_base_rate("ill", 0.1).with_base_rate("new", 0.5)))
    weights = y.map(dict(zip(moved.classes, moved.base_rates / y.value_counts()[list(moved.classes)], strict=True)))
    assert np.average(moved.predict_proba(X), axis=0, weights=weights)[1] == pytest.approx(0.5, abs=0.02)
    assert moved.origin == "The risks were moved to a base rate of 50% for new."
    assert not validate(moved, X).prediction_drift.shifted.any()


@pytest.mark.parametrize("update", ["base rate", "recalibration", "class weights", "release 0.4"])
@pytest.mark.parametrize("kind", [RuleListClassifier, ClassyClassifier])
def test_pooled_rules_get_a_risk_between_theirs(kind, update):
    rules = kind().fit(*cases_and_controls(0)).rule_list_
    rules = {
        "base rate": lambda: rules.with_base_rate("ill", 0.001),
        "recalibration": lambda: rules.recalibrated(*ROWS["milder"]),
        "class weights": lambda: kind(class_weight={"ill": 1, "well": 3}).fit(*ROWS["first"]).rule_list_,
        "release 0.4": lambda: export.load(SAMPLES / "list-moved-0.4.json"),
    }[update]()
    assert len(rules.rules) > 1
    for n_rules in range(len(rules.rules) - 1):
        pooled = rules.probabilities[n_rules:, 0]
        assert pooled.min() - 1e-12 <= rules.head(n_rules).probabilities[-1, 0] <= pooled.max() + 1e-12


@pytest.mark.parametrize("place", [0, 2, -1])
@pytest.mark.parametrize("kind", [RuleListClassifier, ClassyClassifier])
def test_an_edit_on_the_first_rows_keeps_a_recalibration(kind, place):
    X, y = ROWS["first"]
    updated = kind().fit(X, y).rule_list_.recalibrated(*ROWS["milder"])
    edited = export.from_json(export.to_json(without_a_part(updated, X, y, place)))
    assert risks(edited, X).mean() == pytest.approx(risks(updated, X).mean(), abs=1e-4)
    assert "recalibrated to 1,200 rows" in str(edited) and "later edit" in str(edited)
    assert "are the training rows" in validate(edited, X, y).summary
    shift = logit(0.05) - logit(np.mean(ROWS["milder"][1] == "ill"))
    assert logit(risks(edited.with_base_rate("ill", 0.05), X)) == pytest.approx(logit(risks(edited, X)) + shift)


def test_an_edit_keeps_the_recalibration_of_a_number():
    X, _ = ROWS["first"]
    days = (X.age / 4 + 2 * X.dose).rename("days")
    updated = RuleListRegressor(max_rules=6).fit(X, days).rule_list_.recalibrated(X, days + 30)
    edited = without_a_part(updated, X, days, 0)
    for rules in (edited, edited.head(2)):
        assert rules.predict(X).mean() == pytest.approx(days.mean() + 30, abs=0.01)
        assert all(rule.interval[0] < rule.mean < rule.interval[1] for rule in rules.rules)


@pytest.mark.parametrize("kind", [ScorecardClassifier, RuleListClassifier])
@pytest.mark.parametrize("class_weight", [None, {"ill": 1, "well": 4}])
def test_only_the_training_rows_are_called_so(kind, class_weight):
    model = learned(kind(class_weight=class_weight).fit(*cases_and_controls(0)))
    for variant in (model, model.with_base_rate("ill", 0.05)):
        assert "are the training rows" in validate(variant, *cases_and_controls(0)).summary
        assert "are the training rows" not in validate(variant, *cases_and_controls(1)).summary
    assert "unless these rows were chosen by their outcome" in validate(variant, *cases_and_controls(1)).summary


@pytest.mark.parametrize("name", ["list-moved", "list-recalibrated", "card-moved"])
def test_updated_models_of_release_0_4_predict_and_read_as_they_did(name, heart):
    expected = json.loads((SAMPLES / "updated-0.4.json").read_text("utf-8"))[name]
    loaded = export.load(SAMPLES / f"{name}-0.4.json")
    X = split(heart)[0][:4]
    for model in (loaded, export.from_json(export.to_json(loaded))):
        # The layout has changed since, but no figure and nothing that is said about the update.
        then, now = (
            set(re.findall(r"[\d.]+%|\d+ of \d+|\d\.\d{3}", said)) for said in (expected["printed"], str(model))
        )
        assert then - {"0.500"} == now and model.origin in expected["printed"] and not model.counts_are_stale
        assert model.predict_proba(X)[:, 1] == pytest.approx(expected["risks"], rel=1e-12)
        ends = model.predict_interval(X) if "card" in name else model.probability_intervals("1")
        assert ends == pytest.approx(np.array(expected["intervals"]), rel=1e-12)


def test_a_sentence_of_release_0_4_is_kept_unless_it_is_false():
    saved = json.loads((SAMPLES / "list-recalibrated-0.4.json").read_text("utf-8"))
    origin = f"Checked in March. {saved['origin']}"
    model = export.from_json(
        json.dumps(saved | {"origin": f"{origin} The risks were moved to a base rate of 5% for 1."})
    )
    again = export.from_json(export.to_json(model))
    assert (again.note, again.origin) == ("Checked in March.", saved["origin"]) and model.is_recalibrated


def test_only_what_release_0_4_would_misread_is_version_6(model):
    recalibrated = model.recalibrated(*ROWS["milder"])
    moved = json.loads(export.to_json(recalibrated.with_base_rate("ill", 0.1)))
    assert json.loads(export.to_json(recalibrated))["version"] < 6 == moved["version"]
    moved["history"]["base_rate"]["rates"] = {"ill": 0.5, "well": 0.5}
    assert export.from_json(json.dumps(moved)).counts_are_stale
    for damaged in (
        [],
        "text",
        moved["history"] | {"base_rate": {"class_name": "ill", "rates": {"ill": 1, "well": 1}}},
    ):
        with pytest.raises(ValueError, match="damaged: history"):
            export.from_json(json.dumps(moved | {"history": damaged}))


def test_json_version_6(heart):
    expected = json.loads((SAMPLES / "predictions-v6.json").read_text("utf-8"))
    for name, stored in expected.items():
        model = export.load(SAMPLES / f"{name}-v6.json")
        assert model.predict_proba(split(heart)[0][:4])[:, 1] == pytest.approx(stored["risks"], rel=1e-12)
        assert model.origin == stored["origin"] and not model.counts_are_stale


def risks_everywhere(model):
    """Gives each place's probability of `ill`, and its prediction."""
    orange = (ScorecardModel if isinstance(model, Scorecard) else RuleListModel)(model)
    values, probabilities = orange(to_orange(NEW), orange.ValueProbs)
    yield probabilities[:, 0], np.array(model.classes)[values.astype(int)]
    for copy in (export.from_json(export.to_json(model)), pickle.loads(pickle.dumps(orange)).wrapped):
        assert str(copy) == str(model) and intervals(copy) == pytest.approx(intervals(model))
        yield risks(copy, NEW), copy.predict(NEW)
    with closing(sqlite3.connect(":memory:")) as database:
        NEW.to_sql("rows", database)
        query = f"SELECT {export.to_sql(model, 'probability', target_class='ill')}, {export.to_sql(model)} FROM rows"
        yield tuple(zip(*database.execute(query), strict=True))
    programs = []
    for source in (export.to_python(model, "probability", target_class="ill"), export.to_python(model)):
        exec(source, names := {})
        programs.append([names["predict"](row) for row in NEW.to_dict("records")])
    yield programs


STEPS = st.one_of(
    st.tuples(st.just("base rate"), st.sampled_from([0.001, 0.05, 0.3, 0.9])),
    st.tuples(st.just("recalibrate"), st.sampled_from(list(ROWS))),
    st.tuples(st.just("edit"), st.integers(0, 5)),
    st.tuples(st.just("edit on the first rows"), st.integers(0, 5)),
    st.tuples(st.just("head"), st.integers(2, 5)),
    st.tuples(st.just("cut-off"), st.sampled_from([None, 0.01, 0.25])),
    st.tuples(st.just("round trip"), st.none()),
)


@settings(max_examples=25)
@given(steps=st.lists(STEPS, min_size=2, max_size=7))
def test_after_any_chain_every_place_gives_the_same_risks(model, steps):
    """What the model says of itself must be true too: in the population that it names, its mean risk is the rate."""
    X, y = ROWS["first"]
    rate = cutoff = None
    is_recalibrated = False
    is_card = isinstance(model, Scorecard)
    for step, value in steps:
        if step == "base rate":
            model, rate = model.with_base_rate("ill", value), value
        elif step == "recalibrate":
            X, y = ROWS[value]
            model, rate, is_recalibrated = model.recalibrated(X, y), None, True
        elif step.startswith("edit") and model.n_conditions > 3 and len(getattr(model, "rules", "many")) > 2:
            # A card is edited only on its own rows.
            model = without_a_part(model, *((X, y) if is_card or step == "edit" else ROWS["first"]), value)
        elif step == "head" and not is_card:
            model = model.head(value)
        elif step == "cut-off":
            model, cutoff = model.with_cutoff("ill", value), value
        elif step == "round trip":
            model = export.from_json(export.to_json(model))

    stated = risks(model, NEW)
    predicted = np.where(stated >= (cutoff or 0.5), "ill", "well").tolist()
    for probabilities, predictions in risks_everywhere(model):
        assert list(probabilities) == pytest.approx(stated.tolist(), rel=1e-5) and list(predictions) == predicted
    assert ("recalibrated" in str(model)) == is_recalibrated
    assert (f"base rate of {100 * rate:g}%" in str(model)) if rate else ("were moved" not in str(model))
    observed = np.mean(y == "ill")
    weights = np.where(y == "ill", (rate or observed) / observed, (1 - (rate or observed)) / (1 - observed))
    report = validate(model, X, y, target_class="ill", sample_weight=weights)
    mean_risk = np.average(risks(model, X), weights=weights)
    assert np.average(report.groups.predicted, weights=report.groups.rows) == pytest.approx(mean_risk)
    assert logit(mean_risk) == pytest.approx(logit(rate or observed), abs=0.2)
