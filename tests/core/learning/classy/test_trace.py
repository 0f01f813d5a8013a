"""The search's steps and the bits of edited lists, against the plain Classy."""

import csv
import gzip
import json
import pickle
from math import inf

import numpy as np
import pandas as pd
import pytest
from Orange.data import Table

from benchmarks.tables import to_orange
from orangecontrib.rulelists import ClassyLearner, DataWarning, RuleListLearner, export
from orangecontrib.rulelists.core.editing import classy_suggesting
from orangecontrib.rulelists.core.editing.list_editor import ListEditor, conditions_by_rule
from orangecontrib.rulelists.core.runtime.job import Job
from orangecontrib.rulelists.estimators import ClassyClassifier
from orangecontrib.rulelists.orange.learners import classy_trace
from orangecontrib.rulelists.orange.tables import training_table
from tests.helpers import wording

pytestmark = pytest.mark.filterwarnings("ignore:.*repeated")


class Plain:
    """One of the paper's tables, with each total worked out from the oracle's formulas."""

    def __init__(self, shared, name):
        self.oracle = shared.tool("plain_classy")
        with gzip.open(shared.FOLDER / "data" / "paper" / f"{name}.csv.gz", "rt", newline="") as file:
            rows = list(csv.reader(file))[1:]
        frame = pd.DataFrame(rows).add_prefix("a")
        frame = ("v" + frame).where(frame != "")
        self.table = to_orange(frame.iloc[:, :-1], frame.iloc[:, -1])

        def where(column, value):
            return int("".join("01"[cell == value] for cell in frame[column]), 2)

        values = [(column, sorted(frame[column].dropna().unique())) for column in frame]
        self.covers = {f"{column} = {v}": where(column, v) for column, own in values[:-1] for v in own}
        self.classes = [where(values[-1][0], label) for label in values[-1][1]]

    def mined(self, max_length):
        names = list(self.covers)
        found = self.oracle.mine(list(self.covers.values()), self.classes, 0.05, max_length)
        return {tuple(names[i] for i in pattern): cover for pattern, cover in found.items()}

    def bits_and_rows(self, rules):
        """The total, and the rows of the last rule."""
        oracle, left, counts = self.oracle, self.classes, []
        bits = oracle.integer_bits(len(rules))
        for rule in rules:
            cover = -1
            for item in rule:
                cover &= self.covers[item]
            counts = [(cover & rows).bit_count() for rows in left]
            bits += oracle.pattern_bits(len(rule), len(self.covers)) + oracle.label_bits(counts)
            left = [rows & ~cover for rows in left]
        return bits + oracle.label_bits([rows.bit_count() for rows in left]), sum(counts)


@pytest.fixture(params=["iris", "breast", "pima", "heart", "hepatitis", "wine", "tictactoe", "led7"])
def plain(request, shared):
    return Plain(shared, request.param)


def editor_of(table, rules):
    return ListEditor(training_table(table, table), rules)


@pytest.mark.parametrize("gain", ["normalized", "absolute"])
def test_each_step_lists_the_best_candidates(plain, gain):
    learner = ClassyLearner(max_length=3, gain=gain)
    mined = plain.mined(3)
    candidates = [
        rule
        for rule, cover in mined.items()
        if len(rule) == 1 or all(mined[rule[:i] + rule[i + 1 :]] != cover for i in range(len(rule)))
    ]
    found = classy_trace(learner, plain.table, 1, counts_redundant=True)[0]
    assert found.n_mined == np.bincount([len(rule) for rule in mined])[1:].tolist()
    assert found.n_candidates == np.bincount([len(rule) for rule in candidates])[1:].tolist()
    rules = []
    for _, step in learner.trace(plain.table, best=6).groupby("step"):
        before = plain.bits_and_rows(rules)[0]
        tried = {rule: plain.bits_and_rows([*rules, rule]) for rule in candidates}
        figures = {rule: (rows, before - bits) for rule, (bits, rows) in tried.items() if rows}
        scores = {rule: saved / (rows if gain == "normalized" else 1) for rule, (rows, saved) in figures.items()}
        listed = [tuple(text.split(" AND ")) for text in step.rule]
        assert [scores[rule] for rule in listed] == pytest.approx(sorted(scores.values(), reverse=True)[:6])
        assert step[["rows", "gain"]].to_numpy() == pytest.approx(np.array([figures[rule] for rule in listed]))
        assert step.chosen.tolist() == [scores[listed[0]] > 0] + [False] * (len(step) - 1)
        rules.append(listed[0])
    assert [list(rule) for rule in rules[:-1]] == wording(learner(plain.table).rule_list)[:-1]


@pytest.mark.filterwarnings("ignore:Rule .* takes no rows")
def test_randomly_edited_lists_have_the_oracles_bits(plain):
    random = np.random.default_rng(0)
    start = ClassyLearner()(plain.table).rule_list
    editor = editor_of(plain.table, start)
    pool = [tuple(rule) for rule in wording(start)[:-1]]
    others = list(plain.mined(2))
    pool += [others[i] for i in random.integers(len(others), size=4)]
    for _ in range(8):
        rules = [pool[i] for i in random.permutation(len(pool))[: random.integers(len(pool))]]
        texts = [" AND ".join(rule) for rule in rules]
        totals = [plain.bits_and_rows(rules[:k])[0] for k in range(len(rules) + 1)]
        with Job() as job:
            edited = editor.count([editor.vocabulary.parse(text) for text in texts], job)
        marked = ClassyLearner(first_rules=texts, max_rules=len(texts))(plain.table).rule_list
        for found in (edited, export.from_json(export.to_json(edited)), marked):
            assert (found.code, found.total_bits) == ("Classy's code", pytest.approx(totals[-1]))
            assert found.bits_saved == pytest.approx(-np.diff(totals))
            assert found.probabilities == pytest.approx(edited.probabilities)


def test_the_search_goes_on_below_first_rules(zoo):
    whole = ClassyLearner()(zoo).rule_list
    assert ClassyLearner(first_rules=["backbone = 0", "feathers = 1"])(zoo).rule_list == whole
    assert ClassyLearner(max_rules=2)(zoo).rule_list.total_bits == pytest.approx(whole.head(2).total_bits)
    assert ClassyLearner(first_rules=["milk = 0"], max_rules=1)(zoo).rule_list.bits_saved == pytest.approx(
        [67.5], abs=0.05
    )
    assert not ClassyLearner(max_rules=1).trace(zoo).query("step == 2").chosen.any()
    with pytest.warns(DataWarning, match="Rule 2 of first_rules takes no rows"):
        ClassyLearner(first_rules=["milk = 0", "milk = 0 and eggs = 1"])(zoo)
    with pytest.raises(ValueError, match="count toward max_rules"):
        ClassyLearner(first_rules=["milk = 0"], max_rules=0)(zoo)


@pytest.mark.parametrize("name", ["iris", "heart_disease"])
def test_a_traced_rule_can_be_given_back(name):
    table, learner = Table(name), ClassyLearner(bins=4)
    chosen = learner.trace(table).query("chosen").rule.tolist()
    assert ClassyLearner(bins=4, first_rules=chosen, max_rules=len(chosen))(table).rule_list == learner(table).rule_list


@pytest.mark.parametrize(
    ("name", "rule", "nearest"),
    [
        ("zoo", "milk != 0", "milk = 1"),
        ("zoo", "legs in {2, 8}", "legs = 2"),
        ("iris", "petal length < 1.5", "petal length ≤"),
    ],
)
def test_a_condition_that_is_no_item_has_no_length(name, rule, nearest):
    table = Table(name)
    with pytest.raises(ValueError, match=f"no length in Classy's code. Nearest items: '{nearest}"):
        ClassyLearner(first_rules=[rule])(table)
    editor = editor_of(table, ClassyLearner()(table).rule_list)
    rules = [editor.vocabulary.parse(rule)]
    with Job() as job:
        edited = editor.count(rules, job)
        mended = classy_suggesting.suggest_conditions(editor, rules, 0, job)[0].counted
    assert edited.total_bits == inf and "no length in Classy's code" in str(edited) and "bits" not in str(edited)
    assert json.loads(export.to_json(edited))["version"] == 5  # Earlier releases say that they are too old.
    assert pickle.loads(pickle.dumps(edited)) == edited
    assert wording(mended)[0][0].startswith(nearest) and mended.total_bits < inf


def test_the_editor_searches_with_the_lists_own_settings(heart):
    learner = ClassyLearner(0.2, 2, "absolute", 3)
    start = export.from_json(export.to_json(learner(heart).rule_list))
    editor, rules = editor_of(heart, start), conditions_by_rule(start)
    step = learner.trace(heart, best=4).query("step == 2")
    with Job() as job:
        offered = classy_suggesting.suggest_rules(editor, rules[:1], 1, job)
        assert classy_suggesting.finish(editor, rules[:1], job)[0] == rules
        added = classy_suggesting.suggest_conditions(editor, rules[:1], 0, job)
    assert [editor.vocabulary.text(one.conditions) for one in offered] == step.rule.tolist()
    assert [one.bits_saved for one in offered] == pytest.approx(step.gain.tolist())
    assert added and all(np.isfinite(one.bits_saved) for one in added)
    assert "settings" not in export.to_json(ClassyLearner()(heart).rule_list)


def test_every_total_names_its_code(zoo):
    for learner, code in ((ClassyLearner(), "Classy's code"), (RuleListLearner(concise=True), "Rule List's code")):
        rules = learner(zoo).rule_list
        assert code in str(rules) and code in rules._repr_html_()


def test_the_estimator_takes_first_rules():
    X = pd.DataFrame({"colour": ["red", "green", "blue"] * 20})
    fitted = ClassyClassifier(first_rules=["colour = green"], max_rules=1).fit(X, X.colour == "red")
    assert wording(fitted.rule_list_) == [["colour = green"], []]
