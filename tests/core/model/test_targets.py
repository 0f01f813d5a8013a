import pytest

from orangecontrib.rulelists.core.model.class_target import risk_class
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.table.columns import Column
from tests.helpers import made_list


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ({"no": 20, "yes": 80}, "no"),
        ({"no": 21, "yes": 79}, "yes"),
        ({"False": 30, "True": 70}, "True"),
        ({"0": 40, "1": 60}, "1"),
        ({"bad": 44, "good": 56}, "bad"),
        ({"bad": 45, "good": 55}, "good"),
        ({"bad": 55, "Good": 45}, "Good"),
        ({"bad": 30, "yes": 0, "good": 70}, "bad"),
    ],
)
def test_the_class_that_is_shown_of_two_in_either_order(counts, expected):
    for names in (list(counts), list(counts)[::-1]):
        assert names[risk_class(names, [counts[name] for name in names])] == expected


def test_only_classes_that_have_rows_count():
    large = [Condition(Column("size", "numeric"), "range", above=1.0)]
    two, three = (made_list([(large, [9, n, 1]), ([], [1, 0, 29])], "abc") for n in (0, 1))
    assert (two.shown_class(), two.head(0).shown_class(), two.with_target_class("c").shown_class()) == (0, 0, 2)
    assert three.shown_class() is None
    with pytest.raises(ValueError, match="two classes"):
        risk_class("abc", [1, 1, 1])
