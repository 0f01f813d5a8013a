import io
import re
from contextlib import redirect_stdout
from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd
import pytest

from orangecontrib.rulelists import ClassyLearner, RuleListLearner, RuleListModel, ScorecardLearner, export
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.rendering import text
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.estimators import RuleListClassifier
from tests.helpers import AWKWARD, every_kind_of_test, made_list

ZOO = """\
IF      backbone = 0 THEN type = invertebrate  44.0%*  10 of 18 rows  41.4 bits saved
ELSE IF feathers = 1 THEN type = bird          77.8%*  20 of 20 rows  39.6 bits saved
ELSE IF breathes = 0 THEN type = fish          66.7%*  13 of 14 rows  21.6 bits saved
ELSE IF milk = 0     THEN type = amphibian     33.3%*    4 of 8 rows  11.2 bits saved
ELSE                      type = mammal        87.5%*  41 of 41 rows
* Far from the observed rate. Probabilities are smoothed, because counts from few rows are unreliable.
4 rules, 55.4% of the bits: 141.63 against 255.46 with no rules, in Classy's code."""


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
    assert f"IF {name} = " in page.text
    assert set(page.tags) <= {"table", "tr", "th", "td", "b", "br", "span", "p"}
    three = made_list([(rules.rules[0].conditions, [9, 1, 0]), ([], [0, 1, 9])], (name, "b", "c"), name)
    assert set(Words(three._repr_html_()).tags) <= set(page.tags)
    assert "width:108.0px" in three._repr_html_()
    assert len(str(rules).splitlines()) == 2 + 3  # The rules, and then the scores and two notes.


@pytest.mark.parametrize(
    ("value", "spread", "expected"),
    [
        (45.123, 6.2, "45.1"),
        (206855, 41000, "207,000"),
        (1e9 + 0.123, 0.5, "1,000,000,000.12"),
        (2.5e-12, 1e-12, "2.5e-12"),
    ],
)
def test_means_show_as_many_digits_as_their_spread_warrants(value, spread, expected):
    assert text.measure_text(value, spread) == expected


@pytest.mark.parametrize(("encoding", "name"), [("cp1252", "größe"), ("ascii", r"gr\xf6\xdfe")])
def test_print_spells_out_what_the_output_cannot_hold(encoding, name):
    size = Condition(Column("größe", "numeric"), "range", at_least=2.0, at_most=3.0)
    rules = made_list([([size, Condition(Column("c", "categorical"), "not in", ("x",))], [9, 1]), ([], [99, 1])])
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding)) as stream:
        print(RuleListModel(rules), [rules], flush=True)
        assert "2 ≤ größe ≤ 3 AND c ≠ x" in export.to_text(rules)
    first, default = stream.buffer.getvalue().decode(encoding).splitlines()[:2]
    assert first.startswith(f"IF   2 <= {name} <= 3 AND c != x THEN 13.6% yes")
    assert first.index("13.6%") == default.index("1.5%")


def printed(encoding, *things):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding)) as stream:
        print(*(thing() for thing in things), sep="\n", flush=True)
    return stream.buffer.getvalue().decode(encoding).splitlines()


def towns():
    town, size = Column("město", "categorical"), Column("size", "numeric")
    long_name = Condition(town, "not in", ("東京都千代田区丸の内一丁目東京駅前ビル",))
    lodz = [Condition(town, "in", ("Łódź",)), Condition(size, "range", at_most=3.0)]
    return made_list([(lodz, [1, 9]), ([long_name], [9, 1]), ([], [5, 50])], classes=("ne", "是"))


def test_conditions_and_text_exports_can_be_printed_in_a_code_page():
    rules = towns()
    size = rules.rules[0].conditions[1]
    assert printed("cp1252", lambda: size, lambda: f"{size}", lambda: [str(size)]) == ["size <= 3"] * 2 + [
        "['size <= 3']"
    ]
    assert printed("cp1252", lambda: export.to_text(rules))[:-1] == printed("cp1252", lambda: rules)
    assert "size <= 3" in "".join(printed("cp1252", lambda: export.to_csv(rules)))


def test_escaped_letters_keep_the_columns_in_line():
    lines = printed("cp1252", towns)[:3]
    assert r"\u0141ód\u017a" in lines[0]
    assert len({line.index("%") for line in lines}) == len({line.index("rows") for line in lines}) == 1


def test_files_and_notebooks_keep_their_letters_whatever_the_console(tmp_path):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252")):
        for name in ("rules.txt", "rules.csv"):
            export.save(towns(), tmp_path / name)
            assert "město = Łódź AND size ≤ 3" in (tmp_path / name).read_text("utf-8")
        assert "size ≤ 3" in towns()._repr_html_()


def test_a_condition_that_was_printed_with_escapes_is_still_a_rule():
    X = pd.DataFrame({"město": ["Łódź", "Brno"] * 5, "size": range(10)})
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252")):
        written = " AND ".join(map(str, towns().rules[0].conditions))
        model = RuleListClassifier(first_rules=[written], max_rules=1).fit(X, [0, 1] * 5)
    assert model.rule_list_.rules[0].usage == 2


def test_bits_are_printed_only_where_they_chose_the_list():
    rules = every_kind_of_test()
    assert "bits" not in str(rules) + repr(rules) + rules._repr_html_().lower()
    assert " 0 of 300 rows" in str(rules)
    assert f"accuracy {386 / 425:.1%} ({351 / 425:.1%} with no rules)" in str(rules)
    assert "of the bits" in str(replace(rules, method="concise"))


@pytest.mark.parametrize("learner", [ClassyLearner, RuleListLearner, ScorecardLearner])
def test_every_percentage_has_one_decimal_place(learner, heart):
    places = re.findall(r"\d+(\.\d+)?%", str(learner()(heart)))
    assert len(places) > 5
    assert {len(decimals) for decimals in places} == {2}
