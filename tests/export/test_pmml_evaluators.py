"""PMML files pass the schema, and give the model's own answers in pypmml and in JPMML."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orangecontrib.rulelists import RuleListLearner, Scorecard, ScorecardLearner
from orangecontrib.rulelists.core.editing.published_score import published_card
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.estimators import (
    RuleListClassifier,
    RuleListRegressor,
    ScorecardClassifier,
    ScorecardRegressor,
)
from orangecontrib.rulelists.export._pmml import to_pmml
from tests import published
from tests.export.cards import card_like, made_card
from tests.export.cases import asking, lists_and_rows, respelt
from tests.export.pmml_evaluators import in_jpmml, in_pypmml
from tests.helpers import AWKWARD, made_list, mixed
from tests.survival import patients, survival_table

pytestmark = [pytest.mark.engines, pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")]
OWN_NAMES = ["prediction", "probability", "total", "total_", "score", "rule", "reason 1", "sum of points"]
words = st.sampled_from([*AWKWARD, *OWN_NAMES, " a ", "1", "\t"]) | st.text("aA '\"\\&<\n\ré😀", min_size=1, max_size=4)


@pytest.fixture(scope="module")
def agree():
    """Gives a function that checks every output of a model in both evaluators."""
    spawning = get_context("spawn")
    with ProcessPoolExecutor(1, spawning) as first, ProcessPoolExecutor(1, spawning) as second:

        def check(model, frame, **options):
            text = to_pmml(model, **options)
            rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
            running = {"pypmml": first.submit(in_pypmml, text, rows), "JPMML": second.submit(in_jpmml, text, rows)}
            expected = own_answers(model, frame, **options)
            for evaluator, answers in running.items():
                for name, values in expected.items():
                    while name in {column.name for column in model.columns}:
                        name += "_"
                    assert [row[name] for row in answers.result()] == values, (evaluator, name)

        yield check


def own_answers(model, frame, target_class=None):
    answers = {"prediction": model.predict(frame).tolist()}
    if model.classes:
        shares = model.predict_proba(frame)
        label = model.shown_class(target_class)
        shares = shares.max(axis=1) if label is None else shares[:, label]
        answers["probability"] = pytest.approx(shares.tolist(), rel=1e-12)
    if model.target.kind == "survival":
        answers["prediction"] = answers["probability"]
        if model.cutoff:
            answers["flagged"] = np.where(shares >= model.cutoff.least, "yes", "no").tolist()
    if not isinstance(model, Scorecard):
        return answers | {"rule": (model.apply(frame) + 1).tolist()}
    if model.is_scaled:
        answers["score"] = model.scores(frame).tolist()
    reasons = {name.lower(): texts.tolist() for name, texts in model.reasons(frame).items()}
    return answers | reasons | {"total": model.totals(frame).tolist()}


def without_times(rules, frame):
    kept = [([c for c in rule.conditions if c.column.kind != "time"], rule.counts) for rule in rules.rules]
    rules = made_list([*(rule for rule in kept if rule[0]), kept[-1]], rules.classes, rules.target.name)
    return rules, respelt(rules, frame)[[column.name for column in rules.columns] or [frame.columns[0]]]


def with_missing_and_new_values(frame, n_rows=100):
    random = np.random.default_rng(0)
    frame = frame.sample(n_rows, random_state=0)
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].astype(object).mask(random.random(n_rows) < 0.1, "never seen")
    return frame.mask(random.random(frame.shape) < 0.12)


@settings(max_examples=40)
@given(lists_and_rows(words, infinite=False))
def test_generated_lists(agree, case):
    agree(*without_times(*case))


@pytest.mark.parametrize("kind", ["two", "rest", "numeric", "scaled", "flagging"])
@settings(max_examples=20)
@given(lists_and_rows(words, infinite=False), st.integers(0, 10**6))
def test_generated_cards(agree, kind, case, seed):
    rules, frame = without_times(*case)
    card = card_like(rules, "two" if kind in ("scaled", "flagging") else kind, seed)
    if kind == "scaled":
        card = card.with_scale(600, bad_class=card.classes[seed % 2])
    if kind == "flagging":
        card = card.with_cutoff(card.classes[seed % 2], 0.3)
    agree(card, frame)


@pytest.mark.parametrize("name", ["credit_data", "hmda", "wa_churn", "attrition"])
def test_models_of_real_tables(agree, shared, name):
    table = pd.read_csv(shared.FOLDER / "data" / "everyday" / f"{name}.csv.gz")[:3000]
    X, y = table.iloc[:, :-1], table.iloc[:, -1]
    rows = with_missing_and_new_values(X)
    card = ScorecardClassifier().fit(X, y).scorecard_
    rules = RuleListClassifier(class_weight="balanced").fit(X, y).rule_list_
    for model in (card, card.with_scale(600), rules):
        agree(model, rows)
        for cutoff_class in model.classes:
            agree(model.with_cutoff(cutoff_class, 0.3), rows, target_class=model.classes[0])


def test_numeric_targets(agree):
    X, _ = mixed()
    X = X.mask(np.random.default_rng(0).random(X.shape) < 0.05)
    amounts = (X["size"].fillna(3) - 8 + 4.5 * (X.colour == "red")).clip(0)
    rows = with_missing_and_new_values(X)
    card = ScorecardRegressor().fit(X, amounts).scorecard_
    lowered = replace(card, starts=(card.starts[0] - 3,))
    assert (lowered.predict(rows) == 0).any()
    for model in (card, lowered, replace(card, grade_range=(1.0, 5.0)), RuleListRegressor().fit(X, amounts).rule_list_):
        agree(model, rows)


def test_many_classes(agree):
    X, y = mixed()
    y = y.mask(X.colour == "blue", "perhaps")
    rules = RuleListClassifier().fit(X, y).rule_list_
    assert rules.shown_class() is None
    rows = with_missing_and_new_values(X)
    for model in (rules, rules.with_cutoff("no", 0.001), ScorecardClassifier(target_class="no").fit(X, y).scorecard_):
        agree(model, rows)
        agree(model, rows, target_class="perhaps")


@pytest.mark.parametrize(("learner", "limit"), [(ScorecardLearner, "max_items"), (RuleListLearner, "max_rules")])
def test_the_time_to_an_event(agree, learner, limit):
    X, y = patients()
    rows = with_missing_and_new_values(X)
    for options in ({}, {limit: 0}):
        model = learner(times=[1, 3, 7], main_time=3, **options)(survival_table(X, y)).wrapped
        agree(model, rows)
        agree(model.with_cutoff(None, 0.2), rows)
        if isinstance(model, Scorecard):
            agree(model.with_scale(600), rows)


@pytest.mark.parametrize("name", ["CHA2DS2_VASC", "WELLS", "CURB_65", "CHILD_PUGH", "NEWS"])
def test_published_scores(agree, name):
    card = published_card(getattr(published, name), None)
    random = np.random.default_rng(0)
    frame = pd.DataFrame(index=range(100))
    for column in card.columns:
        own = [condition for condition in card.conditions if condition.column == column]
        numbers = [at + step for condition in own for _, at in condition.comparisons for step in (-1, 0, 0.05, 1)]
        choices = numbers or [*column.values, *card.named_values()[column], "other"]
        frame[column.name] = [[*choices, None][k] for k in random.integers(len(choices) + 1, size=100)]
    agree(card, frame)


CODES = Column("c", "categorical", values=("01", "1.1", "20000000", "0.0001", "-3"))
FLAG = Column("c", "categorical", "boolean", ("False", "True"))
TEXT = Column("c", "categorical", values=("", " ", "a b", "NaN", "null"))
NUMBER = Column("c", "numeric")
ZERO_ONE = Column("c", "numeric", numbers=(0.0, 1.0))
SPECIAL = Column("c", "numeric", codes=(-99.0,), span=(0.0, 9.0))
CELLS = {
    "codes as floats": (Condition(CODES, "in", CODES.values[:4]), [1.0, 1.1, float(np.float32(1.1)), 2e7, 1e-4, -3.0]),
    "codes as integers": (Condition(CODES, "not in", CODES.values[2:]), [1, 20_000_000, -3, 7]),
    "truths": (Condition(FLAG, "in", ("True",)), [True, False]),
    "truths as words": (Condition(FLAG, "not in", ("False",)), ["No", "FALSE", "0", "yes", "perhaps"]),
    "empty text": (Condition(TEXT, "in", ("", "NaN")), [*TEXT.values, "new"]),
    "a space": (Condition(TEXT, "not in", (" ",)), [*TEXT.values, "new"]),
    "missing text": (Condition(TEXT, "missing"), [*TEXT.values, "new"]),
    "zero": (Condition(NUMBER, "range", at_least=0.0), [0.0, -0.0, -1e-300, 1e300]),
    "ordered": (Condition(replace(TEXT, is_ordered=True), "in", TEXT.values[2:]), [*TEXT.values, "new"]),
    "neither 0 nor 1": (Condition.other_than(ZERO_ONE, 0.0), [0, 1, 2]),
    "a special code": (Condition(SPECIAL, "range", below=3.0).without_codes(), [-99, -98, 0, 3]),
}


@pytest.mark.parametrize("case", CELLS)
def test_cells_in_rules_lines_and_pairs(agree, case):
    condition, cells = CELLS[case]
    frame = pd.DataFrame({condition.column.name: pd.Series([*cells, None], dtype=object), "other": 1.0})
    heads = [[condition], [condition, Condition(Column("other", "numeric"), "present")]]
    if condition.column.numbers:
        heads.append([Condition.exactly(condition.column, 1.0)])
    agree(made_list([(heads[0], [1, 8]), ([], [8, 1])]), frame)
    for kind in ("two", "numeric"):
        card = made_card(kind, heads)
        agree(replace(card, items=tuple(replace(item, points=2) for item in card.items)), frame)


@pytest.mark.parametrize("name", OWN_NAMES)
def test_a_column_or_a_target_with_the_name_of_an_output(agree, name):
    for column, target in ((name, "answer"), ("x", name)):
        rules = asking(Column(column, "numeric"), "range", above=1.0)
        rules = replace(rules, target=replace(rules.target, name=target))
        frame = pd.DataFrame({name: [7.0, 0.0, None]} | {column: [0.0, 2.0, None]})
        agree(rules, frame)
        agree(card_like(rules, "two").with_scale(600, bad_class="yes"), frame)


def test_tied_reasons_keep_the_order_of_the_card(agree):
    names = list("mzaqbyc")
    card = made_card("two", [[Condition(Column(name, "numeric"), "range", above=0.0)] for name in names])
    card = replace(card, items=tuple(replace(item, points=2) for item in card.items))
    frame = pd.DataFrame(np.random.default_rng(0).choice([0, 1, np.nan], (100, len(names))), columns=names)
    for model in (card, *(card.with_scale(600, bad_class=name) for name in card.classes)):
        assert "reasonCode" in to_pmml(model)
        agree(model, frame)


@pytest.mark.parametrize("classes", [("", " "), ("0", "1"), ("1", "1.0"), ("true", "True")])
def test_classes_stay_text(agree, classes):
    rules = made_list([([Condition(NUMBER, "range", above=0.0)], [0, 8]), ([], [0, 0])], classes)
    for model in (rules, card_like(rules, "two").with_cutoff(classes[1], 0.4)):
        agree(model, pd.DataFrame({"c": [0.0, 1.0]}))


def test_two_reasons_with_one_text_are_not_added_up(agree):
    single, first, second = (Condition(Column(name, "numeric"), "range", above=0.0) for name in "abc")
    card = made_card("two", [[single], [first, second], [first, second]])
    card = replace(card, items=tuple(replace(item, points=p) for item, p in zip(card.items, (3, 2, 2), strict=True)))
    frame = pd.DataFrame(np.random.default_rng(0).choice([0, 1, 1, np.nan], (40, 3)), columns=list("abc"))
    agree(card, frame)
    agree(card.with_scale(600), frame)
