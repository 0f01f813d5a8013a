import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orangecontrib.rulelists import RuleListModel, Scorecard, ScorecardModel, export
from orangecontrib.rulelists.export import from_json, to_json
from tests.helpers import every_kind_of_test

SAMPLES = Path(__file__).parents[1] / "samples"
RULES = every_kind_of_test()
TEXT = to_json(RULES)
texts = st.sampled_from(["classes", "numbers"]).map(lambda kind: (SAMPLES / f"{kind}-v1.json").read_text("utf-8"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_saved_again_by_an_editor(tmp_path, encoding):
    (tmp_path / "rules.json").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert export.load(tmp_path / "rules.json") == from_json("\ufeff" + TEXT) == RULES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "cut short"),
        (TEXT[:500], "cut short"),
        (TEXT.encode("utf-16")[:501], "cut short"),
        (TEXT + "}", "not valid"),
        (TEXT.replace('"version": 1', '"version": 7'), "version 7, which is newer"),
        ("[" * 100_000, "depth limit"),
        (" " * 50_000_001, "size limit"),
        ('"' + '\\"' * 1_000_000, "not valid"),
        ("9" * 10_000, "not valid"),
        ("[1, 2]", "not a rule list"),
        (TEXT.replace('"above": 7.0', '"above": NaN'), r"rules\[0\].conditions\[0\].above must be a number"),
        (TEXT.replace('"above": 1.5', '"above": 3.5'), "'range' test on numeric column 'size' is not valid"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_errors_say_what_is_wrong(text, message):
    with pytest.raises(ValueError, match=message):
        from_json(text)


@pytest.mark.parametrize(("old", "new"), [('"above": 7.0', '"above": 8'), ('"not in"', '"in"'), ("300.0", "30")])
def test_an_edit_shows_and_survives_saving_again(old, new):
    edited = from_json(TEXT.replace(old, new))
    assert edited.counts_are_stale
    assert from_json(to_json(edited.head(2))).counts_are_stale


def test_another_layout_is_no_edit():
    assert not from_json(json.dumps(json.loads(TEXT.replace("7.0", "7")), sort_keys=True)).counts_are_stale


def card_is_usable(card):
    gaps = pd.DataFrame({column.name: [None] for column in card.columns}, index=[0])
    assert np.isfinite(card.predict_interval(gaps) if card.has_one_total else card.predict_proba(gaps)).all()
    assert str(card) and repr(card)
    with suppress(ValueError):
        assert ScorecardModel(card).scorecard is card
    compile(export.to_python(card), "card", "exec")


def loads_whole_or_says_why(text):
    try:
        rules = from_json(text)
    except ValueError as error:
        assert len(str(error)) > 20
        return
    assert from_json(to_json(rules)) == rules
    assert len(rules.predict(pd.DataFrame({column.name: [None] for column in rules.columns}, index=[0]))) == 1
    if isinstance(rules, Scorecard):
        card_is_usable(rules)
        return
    printed = [line for line in str(rules).splitlines() if line.startswith(("IF ", "ELSE ", "ALWAYS "))]
    assert len(export.to_frame(rules)) == len(printed) == rules._repr_html_().count("<tr>") - 1
    with suppress(ValueError):  # Orange takes no column that is named as the target is, or not at all.
        assert RuleListModel(rules).rule_list is rules
    compile(export.to_python(rules), "rules", "exec")


@settings(max_examples=300)
@given(texts, st.floats(0, 1), st.integers(0, 30) | st.just(10**6), st.text('{}[]",:-.e019\\', max_size=3))
def test_cut_and_spliced_text(text, place, length, insert):
    start = int(place * len(text))
    loads_whole_or_says_why(text[:start] + insert + text[start + length :])


@pytest.mark.filterwarnings("ignore:Column .* is empty here")
@settings(max_examples=40)
@given(st.floats(0, 1), st.integers(0, 30) | st.just(10**6), st.text('{}[]",:-.e019\\', max_size=3))
def test_a_cut_and_spliced_card(place, length, insert):
    text = (SAMPLES / "card-rest-v3.json").read_text("utf-8")
    start = int(place * len(text))
    loads_whole_or_says_why(text[:start] + insert + text[start + length :])


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


STRANGE = [
    None,
    True,
    0,
    -1,
    1e-320,
    1e15,
    1e100,
    1e308,
    10**400,
    float("inf"),
    "",
    "size",
    "answer",
    "time",
    [],
    [[]],
    {},
]


def places_to_damage(saved):
    """A card's columns, conditions and target are read as a list's are, so only what is its own is tried."""
    if "items" not in saved:
        return list(places(saved))
    first, record = saved["items"][0], saved["training"]
    del saved["items"][1:], record["variances"][1:], record["by_total"][1:]
    own = [saved, first, first["points"], saved["starts"], saved.get("margins")]
    return [*((node, key) for node, key in places(saved) if any(node is part for part in own)), *places(record)]


@pytest.mark.filterwarnings("ignore:Column .* is empty here")
@pytest.mark.parametrize("name", ["classes-v1", "numbers-v1", "card-two-v3", "card-each-v3", "card-numeric-v3"])
def test_each_value_replaced_or_removed(name):
    saved = json.loads((SAMPLES / f"{name}.json").read_text("utf-8"))
    for node, key in places_to_damage(saved):
        original = node.copy()
        for value in STRANGE:
            node[key] = value
            loads_whole_or_says_why(json.dumps(saved))
        del node[key]
        loads_whole_or_says_why(json.dumps(saved))
        node.clear()
        node.update(original) if isinstance(node, dict) else node.extend(original)
