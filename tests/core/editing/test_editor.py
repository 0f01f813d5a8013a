import sqlite3

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from Orange.preprocess import Normalize
from sklearn.metrics import log_loss, roc_auc_score

from benchmarks.tables import to_orange
from orangecontrib.rulelists import ClassyLearner, RuleListLearner, export
from orangecontrib.rulelists.core.editing.list_editor import ListEditor, conditions_by_rule, order_breaks
from orangecontrib.rulelists.core.editing.suggesting import finish, shorten, suggest_conditions, suggest_rules
from orangecontrib.rulelists.core.learning.training import training_table as training
from orangecontrib.rulelists.core.runtime.job import Job
from orangecontrib.rulelists.core.table import frames
from orangecontrib.rulelists.core.table.outcomes import outcomes_of
from orangecontrib.rulelists.orange.tables import training_table
from tests.helpers import mixed, split

X, y = mixed(400)
X.loc[::9, "size"] = np.nan
X.loc[::11, "colour"] = None
AMOUNT = 3.0 * (y == "yes") + X.noise
# Each as text, and in plain pandas.
TESTS = {
    "size >= 12": X["size"] >= 12,
    "size < 3.5": X["size"] < 3.5,
    "5 <= size < 15": (X["size"] >= 5) & (X["size"] < 15),
    "size != 12": X["size"].notna() & (X["size"] != 12),
    "size = 12": X["size"] == 12,
    "size is missing": X["size"].isna(),
    "colour != red": X.colour.notna() & (X.colour != "red"),
    "colour in {red, blue}": X.colour.isin(["red", "blue"]),
    "noise > 0.25": X.noise > 0.25,
    "noise > 99": X.noise > 99,
}


def editor(target):
    return ListEditor(training.prepare(frames.raw_table(X), outcomes_of(frames.cells_of("y", target))))


EDITORS = {False: editor(y), True: editor(AMOUNT)}
lists = st.lists(st.lists(st.sampled_from(list(TESTS)), min_size=1, max_size=3), max_size=5)


def parsed(texts, numeric=False):
    return [EDITORS[numeric].vocabulary.parse(text) for text in texts]


def by_pandas(rules):
    met = [np.all([TESTS[text] for text in rule], axis=0) for rule in rules]
    return np.argmax([*met, np.ones(len(X), bool)], axis=0)


@pytest.fixture(scope="module")
def job():
    with Job() as running:
        yield running


@settings(max_examples=60)
@given(lists, st.booleans())
def test_counts_after_any_edits_are_those_of_pandas_and_every_export_agrees(job, rules, numeric):
    # One editor serves all examples, so each is an edit of those before it.
    counted = EDITORS[numeric].count(parsed(map(" and ".join, rules), numeric), job)
    taken = by_pandas(rules)
    for index, rule in enumerate(counted.rules):
        own = taken == index
        if numeric:
            assert (rule.usage, rule.moments.mean) == pytest.approx((own.sum(), AMOUNT[own].mean() if own.any() else 0))
        else:
            assert rule.counts == tuple((y[own] == name).sum() for name in counted.classes)

    database, names = sqlite3.connect(":memory:"), {}
    X.to_sql("t", database)
    exec(export.to_python(counted, "rule"), names)
    assert [n - 1 for (n,) in database.execute(f"SELECT {export.to_sql(counted, 'rule')} FROM t")] == taken.tolist()
    assert [names["predict"](row) - 1 for row in X.to_dict("records")] == taken.tolist()
    assert export.from_json(export.to_json(counted)).apply(X).tolist() == taken.tolist()
    database.close()


def test_hidden_rules_name_what_hides_them():
    rules = parsed(["noise > 99", "size >= 12", "size = 12"])
    assert [EDITORS[False].shadowing_rules(rules, position) for position in range(3)] == [[], [], [1]]


def test_suggestions_find_the_planted_rule(job):
    table, rules = EDITORS[False], parsed(["size > 12"])
    best, *_ = suggest_rules(table, rules, 1, job)
    condition, *_ = suggest_conditions(table, parsed(["size <= 12"]), 0, job)
    finished, _ = finish(table, rules, job)
    assert "colour" in table.vocabulary.text(best.conditions)
    assert not best.could_be_chance
    assert table.vocabulary.text(condition.rules[0]) == "size ≤ 12 AND colour ≠ red"
    assert finished[0] == rules[0]
    assert (table.count(finished, job).predict(X) == y).mean() > 0.88


def editing(data, start=None, **settings):
    return ListEditor(training_table(data, data), start, **settings)


def outcomes(rules):
    return [rule.interval if rules.is_numeric else rule.probabilities for rule in rules.rules]


LEARNERS = {
    "default": RuleListLearner(),
    "concise": RuleListLearner(concise=True),
    "one class": RuleListLearner(target_class="1"),
    "balanced": RuleListLearner(balanced=True),
    "classy": ClassyLearner(),
    "numeric": RuleListLearner(),
}


@pytest.mark.parametrize("name", LEARNERS)
def test_an_unedited_list_is_the_one_that_came_and_unchanged_rows_keep_their_outcome(name, heart, housing, job):
    data = housing if name == "numeric" else heart
    start = LEARNERS[name](data).rule_list
    table = editing(data, start, balanced=start.is_balanced, target_class=start.target_class)
    rules = conditions_by_rule(start)
    assert table.count(rules, job) is start
    assert table.is_ready == table.counts_alone  # No teacher was trained for that.
    shorter = table.count(rules[:-1], job)
    assert outcomes(shorter)[:-1] == outcomes(start)[:-2]
    assert shorter.rules[-1].usage == start.rules[-1].usage + start.rules[-2].usage


@pytest.mark.parametrize("name", ["default", "balanced", "numeric"])
def test_the_searchs_own_rules_written_out_get_the_searchs_outcomes(name, heart, housing, job):
    data = housing if name == "numeric" else heart
    learned = LEARNERS[name](data).rule_list
    table = editing(data, balanced=learned.is_balanced)
    texts = [table.vocabulary.text(rule) for rule in conditions_by_rule(learned)]
    written = RuleListLearner(first_rules=texts, max_rules=len(texts), balanced=learned.is_balanced)(data).rule_list
    assert np.allclose(outcomes(written), outcomes(learned), 1e-9)
    assert outcomes(table.count(conditions_by_rule(learned), job)) == outcomes(written)


def test_a_small_edit_makes_a_small_change(heart, job):
    start = RuleListLearner()(heart).rule_list
    table, rules, (frame, truth) = editing(heart, start), conditions_by_rule(start), split(heart)
    edited = table.count([rules[0] + table.vocabulary.parse("age != 54"), *rules[1:]], job)
    assert edited.rules[0].usage < start.rules[0].usage
    assert np.abs(np.subtract(outcomes(edited), outcomes(start))).max() < 0.03
    before, after = (roc_auc_score(truth, rules.predict_proba(frame)[:, 1]) for rules in (start, edited))
    assert after == pytest.approx(before, abs=0.005)


def test_a_threshold_inside_a_bin_takes_its_share_of_the_cases(job):
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"x": random.random(600), "id": [f"row {i}" for i in range(600)]})
    rows = training.prepare(
        frames.raw_table(frame), outcomes_of(frames.cells_of("y", pd.Series(random.random(600) < frame.x)))
    )
    table = ListEditor(rows)
    for text, truth in (("x > 0.8123", 0.906), ("0.3011 < x <= 0.3222", 0.31)):
        counted = table.count([table.vocabulary.parse(text)], job)
        assert counted.rules[0].probabilities[counted.classes.index("True")] == pytest.approx(truth, abs=0.1)


@pytest.fixture(scope="module")
def pima(shared):
    frame = pd.read_csv(shared.FOLDER / "data" / "classification" / "diabetes.csv.gz")
    return to_orange(frame.iloc[:, :-1], frame.iloc[:, -1].astype(str))


def test_a_strong_rule_is_not_called_chance_and_nothing_worse_is_suggested(pima, job):
    table, (frame, truth) = editing(pima), split(pima)
    rules = [table.vocabulary.parse(f"{frame.columns[1]} > 140")]
    found = suggest_rules(table, rules, 1, job)
    assert len(found) > 1
    assert not any(suggestion.could_be_chance for suggestion in found if suggestion.rows > 80)
    lists = [table.count(rules, job), *(s.counted for s in found + suggest_conditions(table, rules, 0, job))]
    before, *after = (roc_auc_score(truth, rules.predict_proba(frame)[:, 1]) for rules in lists)
    assert min(after) > before


def test_on_noise_every_suggestion_could_be_chance(job):
    table = editor(y.sample(frac=1, random_state=0).reset_index(drop=True))
    assert {suggestion.could_be_chance for suggestion in suggest_rules(table, [], 0, job)} == {True}


@pytest.mark.parametrize("first", ["major vessels colored > 1", "gender = male", "thal = reversable defect"])
def test_with_a_target_class_the_risk_keeps_falling(first, heart, job):
    table = editing(heart, target_class="1")
    rules = [table.vocabulary.parse(first)]
    longer, n_left_out = finish(table, rules, job)
    finished = table.count(longer, job)
    suggested = [found.counted for position in (0, 1) for found in suggest_rules(table, rules, position, job)]
    # Some women are at a higher risk than men are as a whole, so their rules cannot come below.
    assert n_left_out if first == "gender = male" else len(longer) > 2
    assert suggested
    for counted in (finished, *suggested):
        risks = [rule.probabilities[1] for rule in counted.rules]
        assert (counted.target_class, risks) == ("1", sorted(risks, reverse=True))
    assert table.count([table.vocabulary.parse("thal = normal"), *rules], job).out_of_order[0] == 1


def test_keeping_the_risk_falling_costs_a_finished_list_little(shared, job):
    frame = pd.read_csv(shared.FOLDER / "data" / "everyday" / "credit_data.csv.gz")
    data, is_bad = to_orange(frame.iloc[:, :-1], frame.iloc[:, -1]), frame.iloc[:, -1] == "bad"
    start = RuleListLearner(target_class="bad")(data).rule_list
    table = editing(data, start, target_class="bad")
    finished = table.count(finish(table, conditions_by_rule(start)[:1], job)[0], job)
    before, after = (
        roc_auc_score(is_bad, r.predict_proba(frame)[:, r.classes.index("bad")]) for r in (start, finished)
    )
    assert after > before - 0.015
    assert not order_breaks(finished)


def test_a_rule_with_no_rows_excuses_no_break_in_the_order(heart, job):
    table = editing(heart, target_class="1")
    rules = [table.vocabulary.parse(text) for text in ("major vessels colored > 1", "age > 200", "exerc ind ang = 1")]
    counted = table.count(rules, job)
    assert (counted.out_of_order, order_breaks(counted)) == ([2], {})
    suggested = [found.counted for position in range(4) for found in suggest_rules(table, rules, position, job)]
    assert suggested
    assert not any(map(order_breaks, suggested))


def test_outcomes_are_not_kept_for_columns_in_other_units_or_another_balance(heart):
    start = RuleListLearner()(heart).rule_list
    assert editing(heart[:100], start).keeps_outcomes
    assert not editing(Normalize()(heart), start).keeps_outcomes
    assert not editing(heart, start, balanced=True).keeps_outcomes
    assert not editing(heart, start, estimate_again=True).keeps_outcomes


@settings(max_examples=20)
@given(lists.filter(len), st.booleans())
def test_shortening_drops_the_rule_that_is_missed_least(rules, numeric):
    def loss(kept):
        groups = by_pandas([rules[position] for position in kept])
        if numeric:
            return ((AMOUNT - AMOUNT.groupby(groups).transform("mean")) ** 2).mean()
        return log_loss(y == "yes", pd.Series(y == "yes").groupby(groups).transform("mean"))

    everything, conditions = range(len(rules)), parsed(map(" and ".join, rules), numeric)
    with Job() as job:
        kept = shorten(EDITORS[numeric], conditions, len(rules) - 1, (), job)
        assert shorten(EDITORS[numeric], conditions, 0, {0}, job) == [0]
    assert loss(kept) == pytest.approx(min(loss([i for i in everything if i != gone]) for gone in everything))
