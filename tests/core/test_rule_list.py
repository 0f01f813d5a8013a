import dataclasses

import pandas as pd
import pytest

from orangecontrib.rulelists import ClassyLearner
from tests.helpers import every_kind_of_test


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
