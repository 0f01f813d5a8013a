import dataclasses
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from orangecontrib.rulelists import ClassyLearner
from orangecontrib.rulelists.core import evidence, text
from orangecontrib.rulelists.core.conditions import Condition
from orangecontrib.rulelists.core.features import Cells, Column
from orangecontrib.rulelists.estimators import RuleListRegressor
from tests.helpers import AWKWARD, every_kind_of_test, made_list

ZOO = """\
IF      backbone = 0 THEN type = invertebrate  44%  18 rows  41.4 bits saved
ELSE IF feathers = 1 THEN type = bird          78%  20 rows  39.6 bits saved
ELSE IF breathes = 0 THEN type = fish          67%  14 rows  21.6 bits saved
ELSE IF milk = 0     THEN type = amphibian     33%   8 rows  11.2 bits saved
ELSE                      type = mammal        88%  41 rows
4 rules, 55% of the bits: 141.63 against 255.46 with no rules."""


def test_printout(zoo):
    assert str(ClassyLearner()(zoo)) == ZOO


def test_first_match_by_hand():
    frame = pd.DataFrame(
        [
            (7.1, "red", "2025-01-01", False),
            (2.5, "never seen", "2025-01-01", False),
            (1.5, "green", "2025-01-01", False),
            (2.0, None, "2024-03-01", False),
            (None, "blue", None, True),
            (7.0, None, None, None),
            (2.0, "red", "2024-03-02", False),
        ],
        columns=["size", "colour", "when", "member"],
    ).astype({"when": "datetime64[ns]"})
    rules = every_kind_of_test()
    assert rules.apply(frame).tolist() == list(range(7))
    assert rules.predict(frame).tolist() == ["no", "yes", "no", "yes", "no", "yes", "no"]
    assert rules.predict_proba(frame)[0].tolist() == [3.5 / 4, 0.5 / 4]
    assert rules.n_conditions == 10


def test_it_is_immutable_and_hashable():
    rules = every_kind_of_test()
    assert hash(rules) == hash(every_kind_of_test())
    with pytest.raises(dataclasses.FrozenInstanceError):
        rules.rules[0].counts = (1, 1)


def test_head_pools_the_rest(zoo):
    rules = ClassyLearner()(zoo).rule_list
    for k in range(5):
        head = rules.head(k)
        assert head.rules[:-1] == rules.rules[:k]
        assert head.rules[-1].usage == [101, 83, 63, 49, 41][k]
        assert head.total_bits == pytest.approx(rules.empty_bits - sum(rules.bits_saved[:k]))
    assert rules.head(0).rules[0].probabilities[rules.classes.index("mammal")] == pytest.approx(42 / 108)


class Words(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.text, self.tags = "", []
        self.feed(html)

    def handle_data(self, data):
        self.text += data

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.text += "\n" * (tag == "br")


@pytest.mark.parametrize("name", [*AWKWARD, "<script>alert(1)</script>"])
def test_names_stay_text_in_html_and_on_one_line_in_print(name):
    rules = made_list(
        [([Condition(Column(name, "categorical"), "in", (name,))], [9, 1]), ([], [1, 9])], (name, "b"), name
    )
    page = Words(rules._repr_html_())
    assert page.text.count(name) == 4
    assert set(page.tags) <= {"table", "tr", "th", "td", "b", "br", "span", "p"}
    assert "width:108.0px" in rules._repr_html_()
    assert len(str(rules).splitlines()) == 3


@pytest.mark.parametrize(
    ("value", "spread", "expected"),
    [
        (45.123, 6.2, "45.1"),
        (206855, 41000, "207000"),
        (1e9 + 0.123, 0.5, "1000000000.12"),
        (2.5e-12, 1e-12, "2.5e-12"),
    ],
)
def test_means_show_as_many_digits_as_their_spread_warrants(value, spread, expected):
    assert text.measure_text(value, spread) == expected


def test_probability_intervals_are_wilsons():
    few, many, mixed = every_kind_of_test().rules[:3]
    for rule in (few, many, mixed):
        expected = stats.binomtest(int(rule.counts[rule.best]), int(rule.usage)).proportion_ci(method="wilson")
        assert evidence.probability_interval(every_kind_of_test(), rule, rule.best) == pytest.approx(expected)


@pytest.mark.parametrize(("hits", "shift"), [(45, 0), (28, 0), (24, -1), (50, 1)])
def test_a_rate_is_marked_when_fishers_test_says_so(hits, shift):
    rules = made_list([([], [80, 20])])
    rules_rows = {45: 55, 28: 40, 24: 40, 50: 50}[hits]
    target = Cells(Column("answer", "categorical"), (np.arange(rules_rows) < hits).astype(int), ["yes", "no"])
    trial = evidence.Tally.of(rules, np.zeros(rules_rows, int), target, np.ones(rules_rows)).trial(rules)
    assert (stats.fisher_exact([[80, 20], [hits, rules_rows - hits]]).pvalue < 0.05) == bool(shift)
    assert (trial.score[0], trial.training_score[0], trial.shift[0]) == (hits / rules_rows, 0.8, shift)


@pytest.mark.parametrize("offset", [0, 0.2, 0.6, -2])
def test_a_mean_is_marked_when_students_test_says_so(offset):
    old, new = np.random.default_rng(0).normal(100, 1, (2, 60)) + np.array([[0], [offset]])
    rules = RuleListRegressor().fit(np.zeros((60, 1)), old).rule_list_
    trial = evidence.Tally.of(rules, np.zeros(60, int), Cells(Column("y", "numeric"), new), np.ones(60)).trial(rules)
    assert trial.shift[0] == np.sign(offset) * (stats.ttest_ind(old, new).pvalue < 0.05)
    assert trial.score[0] == pytest.approx(np.sqrt(((new - old.mean()) ** 2).mean()))


def test_a_balanced_interval_is_on_its_probabilitys_scale():
    rules = made_list([([], [900, 100])])
    target = dataclasses.replace(rules.target, class_weights=(1 / 9, 1.0))
    rule = target.pooled(rules.rules)
    low, high = evidence.probability_interval(dataclasses.replace(rules, target=target), rule, 1)
    assert (low, rule.probabilities[1], high) == pytest.approx((0.45, 0.5, 0.55), abs=0.005)
