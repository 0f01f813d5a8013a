from html.parser import HTMLParser

import pytest

from orangecontrib.rulelists import ClassyLearner
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.showing import text
from orangecontrib.rulelists.core.table.columns import Column
from tests.helpers import AWKWARD, made_list

ZOO = """\
IF      backbone = 0 THEN type = invertebrate  44%  18 rows  41.4 bits saved
ELSE IF feathers = 1 THEN type = bird          78%  20 rows  39.6 bits saved
ELSE IF breathes = 0 THEN type = fish          67%  14 rows  21.6 bits saved
ELSE IF milk = 0     THEN type = amphibian     33%   8 rows  11.2 bits saved
ELSE                      type = mammal        88%  41 rows
4 rules, 55% of the bits: 141.63 against 255.46 with no rules."""


def test_printout(zoo):
    assert str(ClassyLearner()(zoo)) == ZOO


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
