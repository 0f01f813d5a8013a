import json
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from Orange.data import Table

from orangecontrib.rulelists import ClassyLearner
from orangecontrib.rulelists.core.learning.training import training_table as training
from orangecontrib.rulelists.core.model import codes
from orangecontrib.rulelists.core.runtime.job import Job
from orangecontrib.rulelists.core.table import frames
from orangecontrib.rulelists.core.table.outcomes import outcomes_of
from orangecontrib.rulelists.estimators import ClassyClassifier
from tests.helpers import wording

PAPER = (
    *("adult", "breast", "chessbig", "cylbands", "heart", "hepatitis", "horsecolic", "ionosphere"),
    *("iris", "led7", "mushroom", "pageblocks", "pendigits", "pima", "tictactoe", "wine"),
)


def fit_text(rows, weights=None, **parameters):
    table = pd.DataFrame(rows).add_prefix("a")
    table = table.where(table != "")
    return ClassyClassifier(**parameters).fit(table.iloc[:, :-1], table.iloc[:, -1], weights).rule_list_


def test_the_papers_worked_example():
    parts = [(10, 8), (13, 1), (20,), (4, 4), (41,)]
    bits = [codes.label_bits([*part, *[0] * (7 - len(part))], 7, 1) for part in parts]
    assert bits == pytest.approx([32.46, 19.05, 17.81, 17.68, 23.36], abs=0.005)
    assert sum(bits) == pytest.approx(110.36, abs=0.005)
    assert codes.list_bits(4, "classy") + 4 * codes.pattern_bits(1, 35) == pytest.approx(31.11, abs=0.005)


def test_zoo(zoo):
    rules = ClassyLearner()(zoo).rule_list
    assert wording(rules) == [["backbone = 0"], ["feathers = 1"], ["breathes = 0"], ["milk = 0"], []]
    assert (rules.total_bits, rules.empty_bits) == pytest.approx((141.63, 255.46), abs=0.005)
    assert rules.rules[1].probabilities[rules.classes.index("bird")] == pytest.approx(21 / 27)


def test_titanic():
    rules = ClassyLearner()(Table("titanic")).rule_list
    assert len(rules.rules) == 7
    assert (rules.total_bits, rules.empty_bits) == pytest.approx((1623.70, 2003.06), abs=0.005)


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_tables(shared, name):
    rows = shared.text_rows(name)
    for gain, expected in json.loads((shared.FOLDER / "expected" / "classy.json").read_text())[name].items():
        rules = fit_text(rows, gain=gain)
        assert rules.total_bits == pytest.approx(expected["total_bits"], abs=0.01)
        assert len(rules.rules) == len(expected["rules"])


def random_rows(seed, n_rows, n_columns, n_classes):
    random = np.random.default_rng(seed)
    cells = random.integers(0, random.integers(2, 5, n_columns), (n_rows, n_columns))
    labels = (cells[:, 0] * (cells[:, -1] + 1) + (random.random(n_rows) < 0.1)) % n_classes
    text = np.where(random.random(cells.shape) < 0.05, "", np.array(list("pqrs"))[cells])
    return [[*row, f"c{label}"] for row, label in zip(text.tolist(), labels, strict=True)]


tables = st.builds(random_rows, st.integers(0, 10**6), st.integers(1, 300), st.integers(1, 6), st.integers(1, 4))


@settings(max_examples=150)
@given(tables, st.sampled_from(["normalized", "absolute"]), st.sampled_from([0, 0.05, 0.3, 1]), st.integers(1, 5))
def test_same_bits_as_the_plain_oracle(shared, rows, gain, min_support, max_length):
    expected = shared.tool("plain_classy").fit(rows, gain, min_support, max_length)
    rules = fit_text(rows, gain=gain, min_support=min_support, max_length=max_length)
    assert rules.total_bits == pytest.approx(expected["total_bits"], abs=1e-6)
    assert rules.model_bits == pytest.approx(expected["model_bits"], abs=1e-6)


@pytest.mark.parametrize("gain", ["normalized", "absolute"])
def test_rare_values_with_no_bit_set_compete_as_in_the_oracle(shared, gain):
    random = np.random.default_rng(0)
    shops, kinds = random.integers(0, 100, 3000), random.integers(0, 2, 3000)
    labels = np.where(shops < 30, "rare", np.where(kinds, "b", "a"))
    rows = [[f"s{shop}", f"k{kind}", label] for shop, kind, label in zip(shops, kinds, labels, strict=True)]
    rules = fit_text(rows, gain=gain)
    assert any(c.column.name == "a0" for rule in rules.rules for c in rule.conditions) or gain == "absolute"
    assert rules.total_bits == pytest.approx(shared.tool("plain_classy").fit(rows, gain)["total_bits"])


@settings(max_examples=25)
@given(tables)
def test_candidates_are_the_frequent_patterns_that_no_subset_makes_redundant(rows):
    from orangecontrib.rulelists.core.learning.classy import items, patterns

    table = pd.DataFrame(rows).add_prefix("a")
    X, y = table.iloc[:, :-1].where(table != ""), table.iloc[:, -1]
    with Job() as job:
        found = items.find_items(
            training.prepare(frames.raw_table(X), outcomes_of(frames.cells_of("y", y))), 5, 0.1, job
        )
        patterns = patterns.mine(found, 3, job).patterns
    mined = {tuple(found.item_of[i] for i in pattern if i >= 0) for pattern in patterns}

    conditions = [found.condition(i) for i in range(len(found))]
    covers = [(X[c.column.name] == c.values[0]).to_numpy() for c in conditions]
    expected = {(i,) for i in range(len(covers))}
    for pattern in [*combinations(range(len(covers)), 2), *combinations(range(len(covers)), 3)]:
        cover = np.all([covers[i] for i in pattern], axis=0)
        frequent = cover.any() and any(cover[y == label].mean() >= 0.1 for label in set(y))
        subsets = combinations(pattern, len(pattern) - 1)
        if frequent and all(np.all([covers[i] for i in part], axis=0).sum() > cover.sum() for part in subsets):
            expected.add(pattern)
    assert mined == expected


def test_numeric_columns_become_intervals_of_the_raw_column():
    iris = Table("iris")
    model = ClassyLearner(bins=3)(iris)
    first = model.rule_list.rules[0].conditions[0]
    assert first.column.name in ("petal length", "petal width")
    assert (model(iris) == iris.Y).mean() > 0.94
    for name in (column.name for column in model.rule_list.columns):
        tests = [c for rule in model.rule_list.rules for c in rule.conditions if c.column.name == name]
        assert len({bound for c in tests for bound in (c.above, c.at_most)} - {None}) <= 2


def test_too_many_candidates_are_refused():
    X = pd.DataFrame(np.random.default_rng(0).choice(list("ab"), (200, 150)))
    with pytest.raises(ValueError, match=r"5,000,000 candidate.*min_support.*max_length.*Rule List widget"):
        ClassyClassifier().fit(X, np.arange(200) % 2)


@pytest.mark.parametrize("n_rows", [100, 1000])
def test_cuts_do_not_make_rules_out_of_noise(n_rows):
    random = np.random.default_rng(1)
    fits = [ClassyClassifier().fit(random.normal(size=(n_rows, 6)), random.integers(2, size=n_rows)) for _ in range(30)]
    assert sum(len(fit.rule_list_.rules) > 1 for fit in fits) <= 3
