import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from benchmarks.tables import bag_of_words, genes
from orangecontrib.rulelists.estimators import RuleListClassifier, RuleListRegressor


def fit(X, y, **parameters):
    return RuleListClassifier(**parameters).fit(X, y).rule_list_


def used(rules):
    return {column.name for column in rules.columns}


@pytest.mark.parametrize("concise", [False, True])
@pytest.mark.parametrize("kind", [RuleListClassifier, RuleListRegressor])
def test_a_pair_that_matters_only_together_is_found_among_two_hundred(kind, concise):
    X = np.random.default_rng(0).normal(size=(3000, 200))
    y = (X[:, 31] > 0) ^ (X[:, 170] > 0)
    model = kind(concise=concise).fit(X[:1000], y[:1000])
    assert used(model.rule_list_) == {"x31", "x170"}
    assert ((model.predict(X[1000:]) > 0.5) == y[1000:]).mean() > 0.95


@pytest.mark.parametrize("concise", [False, True])
def test_two_columns_among_thousands(concise):
    X, y = genes(200, 5000)
    assert used(fit(X, y, concise=concise)) == {"x0", "x1"}
    assert used(fit(pd.DataFrame(X).add_prefix("x").assign(town="Aix"), y, concise=concise)) == {"x0", "x1"}


def test_wide_noise_gives_no_rule_unless_asked():
    X, y = genes(100, 3000)
    shuffled = [np.random.default_rng(seed).permutation(y) for seed in range(20)]
    assert sum(len(fit(X, labels).rules) > 1 for labels in shuffled) <= 1
    forced = fit(X, shuffled[0], min_rules=3)
    assert (len(forced.rules), forced.could_be_chance) == (4, True)


def test_a_wide_table_of_categories():
    X = pd.DataFrame(np.random.default_rng(0).choice(["aa", "ab", "bb"], (300, 700))).add_prefix("snp")
    assert used(fit(X, X.snp400 == "ab")) == {"snp400"}


def test_any_of_thirty_words():
    X, y = bag_of_words(5000, 3000, 0.003)
    rules = fit(X, y)
    assert used(rules) == {f"x{j}" for j in range(30)}
    assert (rules.predict(X) == y.astype(str)).all()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.filterwarnings("ignore:Many rows are repeated")
def test_screening_is_the_same_for_sparse_and_dense_weights_and_repeats_and_any_order(seed):
    random = np.random.default_rng(seed)
    X = random.integers(-2, 4, (400, 600)) * (random.random((400, 600)) < 0.2) * 1.0
    X[random.random(X.shape) < 0.01] = np.nan
    y = np.digitize(np.nansum(X[:, :4], axis=1) + random.normal(size=400) / 2, [-0.5, 1])
    weights = random.integers(1, 3, 400)
    dense = RuleListClassifier().fit(X, y, weights).rule_list_
    repeated = random.permutation(np.repeat(np.arange(400), weights))
    assert len(dense.rules) > 2
    assert fit(sparse.csr_array(X[repeated]), y[repeated]) == dense
