"""The form of a PMML file, and what it refuses. test_pmml_evaluators.py runs the files."""

from dataclasses import replace
from xml.etree.ElementTree import fromstring

import pytest

from orangecontrib.rulelists import export
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.export._pmml import to_pmml
from tests.export.cards import made_card
from tests.export.cases import asking
from tests.helpers import AWKWARD

AGE, JOB = Column("age", "numeric"), Column("job", "categorical")
OLD, CLERK = Condition(AGE, "range", above=60.0), Condition(JOB, "in", ("clerk",))
HEADS = [[OLD], [CLERK], [OLD, CLERK]]
RULES = asking(JOB, "in", "clerk")
CARD = made_card("two", HEADS)
CARD = replace(CARD, items=tuple(replace(item, points=k) for k, item in enumerate(CARD.items, 1)))
REASONS = ["reason 1", "reason 2", "reason 3"]


def found(model, tag):
    return fromstring(to_pmml(model)).findall(f".//{{http://www.dmg.org/PMML-4_4}}{tag}")


def outputs(model):
    return {field.get("name") for field in found(model, "OutputField") if field.get("isFinalResult") is None}


def test_save_writes_the_same_text_every_time(tmp_path):
    export.save(CARD, tmp_path / "card.pmml", target_class="no")
    assert (tmp_path / "card.pmml").read_bytes() == to_pmml(CARD, target_class="no").encode()
    assert not found(CARD, "Timestamp")


def test_the_names_of_the_outputs():
    assert outputs(RULES) == {"prediction", "probability", "rule"}
    assert outputs(CARD) == {"prediction", "probability", "total", *REASONS}
    assert outputs(CARD.with_scale(600)) == outputs(CARD) | {"score"}
    assert outputs(made_card("numeric", HEADS)) == {"prediction", "total", *REASONS}


def test_only_a_column_renames_an_output():
    rules = asking(Column("rule", "numeric"), "present")
    rules = replace(rules, target=replace(rules.target, name="prediction"))
    assert outputs(rules) == {"prediction", "probability", "rule_"}
    assert [field.get("name") for field in found(rules, "DataField")] == ["rule", "prediction_"]
    assert any("'rule_'" in note.text for note in found(rules, "Annotation"))


def test_a_list_has_a_node_with_a_distribution_for_each_rule():
    _, *nodes = found(RULES, "Node")
    assert [node.get("score") for node in nodes] == ["yes", "no"]
    assert [[float(share.get("probability")) for share in node[1:]] for node in nodes] == RULES.probabilities.tolist()


def test_a_scaled_card_has_the_points_that_a_lender_sees():
    card = CARD.with_scale(600)
    [model] = found(card, "Scorecard")
    assert float(model.get("initialScore")) == card.scale.start
    assert model.get("reasonCodeAlgorithm") == "pointsBelow"
    points = {float(attribute.get("partialScore")) for attribute in found(card, "Attribute")}
    assert points == {card.scale.step * k for k in range(4)}


def test_each_characteristic_reads_one_field():
    fields = [{part.get("field") for part in one.iter()} - {None} for one in found(CARD, "Characteristic")]
    assert fields == [{"age"}, {"job"}, {"age > 60 AND job = clerk"}]


def test_nan_is_missing_unless_it_is_a_category():
    assert [value.get("value") for value in found(RULES, "Value[@property='missing']")] == ["NaN"]
    assert not found(asking(JOB, "in", "NaN"), "Value[@property='missing']")


def test_the_header_has_the_title_the_note_and_the_cutoff():
    card = CARD.with_title("Loans <&>", note="For adults.\nNo\0 others.").with_cutoff("yes", 0.25)
    assert found(card, "Header")[0].get("description") == "Loans <&>"
    assert found(card, "Application")[0].get("name") == "Orange3-RuleLists"
    notes = "\n".join(note.text for note in found(card, "Annotation"))
    assert "For adults.\nNo\\x00 others." in notes
    assert "0.25 or more" in notes


@pytest.mark.parametrize("word", AWKWARD)
def test_names_stay_text(word):
    [predicate] = found(asking(Column(word, "categorical"), "in", word), "SimplePredicate")
    assert predicate.attrib == {"field": word, "operator": "equal", "value": word}


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (made_card("each", HEADS), {}, "a total for each class. Learn one with a target class"),
        (asking(Column("born", "time"), "range", above=0.0), {}, "'born' holds dates or times"),
        (asking(Column("", "numeric"), "present"), {}, "no name"),
        (asking(JOB, "in", "a\x01"), {}, r"U\+0001 in 'a\\x01'"),
        (asking(Column("a\ud800", "numeric"), "present"), {}, r"U\+D800"),
        (RULES, {"target_class": "perhaps"}, "has no class 'perhaps'"),
        (made_card("numeric", HEADS), {"target_class": "yes"}, "is numeric"),
    ],
)
def test_a_refusal_says_why_and_writes_nothing(model, options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        export.save(model, tmp_path / "model.pmml", **options)
    assert not list(tmp_path.iterdir())
