"""A model's title and note: what keeps them, and where they are shown."""

import io
import json
import pickle
import sqlite3
from html import escape
from pathlib import Path

import pytest
from openpyxl import load_workbook
from Orange.data import Table

from orangecontrib.rulelists import RuleListModel, ScorecardModel, export
from orangecontrib.rulelists.core.scorecard import Scorecard
from orangecontrib.rulelists.export._excel import to_workbook
from tests.helpers import split
from tests.survival import patients

SAMPLES = Path(__file__).parent / "samples"
TITLE = '=1+1 <b>& */ """ 心脏 coding: none'
NOTE = "For age < 65; 5% of O'Hara's :patients?\r\n\r\n/* Second line\\"
SUBJECTS = {
    "card-two-v5": "Points for diameter narrowing = 1",
    "card-each-v5": "Points for iris, by class",
    "card-numeric-v5": "Amounts that add up to MEDV",
    "card-survival-v6": "Points for the risk of status = dead over time",
    "cutoff-v4": "Rules for diameter narrowing",
    "numbers-v1": "Rules for MEDV",
    "list-survival-v6": "Rules for the risk of status = dead",
}


@pytest.fixture(params=SUBJECTS)
def name(request):
    return request.param


@pytest.fixture
def bare(name):
    return export.load(SAMPLES / f"{name}.json")


@pytest.fixture
def titled(bare):
    return bare.with_title(TITLE, note=NOTE)


def own_words(model):
    return model.title, model.note


def test_with_title_keeps_the_note_unless_one_is_given():
    bare = export.load(SAMPLES / "cutoff-v4.json")
    titled = bare.with_title(" A ", note="B\n")
    assert (own_words(bare), own_words(titled), own_words(titled.with_title("C"))) == (("", ""), ("A", "B"), ("C", "B"))
    assert titled.with_title("", note="") == bare != titled
    with pytest.raises(ValueError, match="title must be text, not None"):
        bare.with_title(None)
    with pytest.raises(ValueError, match="note must be text, not 3"):
        bare.with_title("A", note=3)


def test_a_file_gains_only_the_two_fields(bare, titled):
    """So its version and its checksums are those that an older release expects."""
    saved = json.loads(export.to_json(titled))
    assert saved == json.loads(export.to_json(bare)) | {"title": TITLE, "note": NOTE}
    retitled = export.from_json(json.dumps(saved | {"title": "By hand"}))
    assert own_words(retitled) == ("By hand", NOTE) and not retitled.counts_are_stale
    with pytest.raises(ValueError, match="damaged: note must be text"):
        export.from_json(json.dumps(saved | {"note": ["a"]}))


def test_pickles_keep_them(bare, titled):
    model = (ScorecardModel if isinstance(bare, Scorecard) else RuleListModel)(bare).with_title(TITLE, note=NOTE)
    for again in (pickle.loads(pickle.dumps(titled)), pickle.loads(pickle.dumps(model)).wrapped):
        assert own_words(again) == (TITLE, NOTE)


def test_the_stored_samples():
    expected = ("Heart score 心脏", "For adults.\nFrom 303 patients in Cleveland.")
    assert own_words(export.load(SAMPLES / "card-titled-v5.json")) == expected
    assert own_words(pickle.loads((SAMPLES / "list-titled-v4.pkcls").read_bytes()).rule_list) == expected


def test_updates_keep_them(titled, heart, housing):
    tables = {"diameter narrowing": heart, "iris": Table("iris"), "MEDV": housing}
    X, y = split(tables[titled.target.name]) if titled.target.name in tables else patients()
    if y.ndim == 2:
        y = y.assign(event=y.event.map({0: "alive", 1: "dead"}))
    variants = [titled.recalibrated(X, y)]
    if titled.target.name == "diameter narrowing":
        variants += [titled.with_cutoff("1", 0.3), titled.with_base_rate("1", 0.1).recalibrated(X, y)]
    if not isinstance(titled, Scorecard):
        variants.append(titled.head(1))
    assert {own_words(variant) for variant in variants} == {(TITLE, NOTE)}


def test_printouts_begin_with_the_title_and_still_say_what_is_predicted(name, bare, titled):
    text = export.to_text(titled)
    assert text.startswith(f"{TITLE}\n") and text.endswith(export.to_text(bare))
    assert ":patients?\n\n/* Second line\\\n" in text and SUBJECTS[name] in text
    html = titled._repr_html_()
    assert html.index(escape(TITLE)) < html.index(SUBJECTS[name]) and "For age &lt; 65" in html


def test_the_calculator_takes_the_models_own_unless_others_are_given(name, titled, tmp_path):
    def page(**options):
        export.save(titled, tmp_path / "page.html", **options)
        return (tmp_path / "page.html").read_text("utf-8")

    assert all(words in page() for words in (f"<h1>{escape(TITLE)}</h1>", "For age &lt; 65", f"<h2>{SUBJECTS[name]}"))
    assert "<h1>Other</h1>" in page(title="Other") and "For age" in page(title="Other")
    assert "For age" not in page(note="")


def test_the_workbook_has_them_as_text_and_keeps_its_formulas(name, bare, titled):
    before, after = (load_workbook(io.BytesIO(to_workbook(model, rows=2))).worksheets for model in (bare, titled))
    assert (after[0]["A1"].value, after[0]["A1"].data_type) == (TITLE, "s")
    assert after[0]["A2"].value.startswith(SUBJECTS[name]) and "For age < 65" in after[0]["A2"].value
    assert list(after[0].values)[2:] == list(before[0].values)[2:] and list(after[1].values) == list(before[1].values)


def test_a_long_note_gets_room_and_does_not_freeze_the_screen():
    rules = export.load(SAMPLES / "cutoff-v4.json")
    short, long = (
        load_workbook(io.BytesIO(to_workbook(rules.with_title("A", note=note)))).worksheets[0]
        for note in ("B", "心" * 500)
    )
    assert (short.freeze_panes, long.freeze_panes) == ("A5", None)
    assert long.row_dimensions[2].height - short.row_dimensions[2].height > 8 * 15


def test_programs_have_them_only_in_comments(name, bare, titled):
    source = export.to_python(titled)
    assert f"    # {TITLE}\n    # {SUBJECTS[name]}" in source
    codes = (compile(text.encode(), "", "exec").co_consts[0] for text in (source, export.to_python(bare)))
    assert len({code.co_code for code in codes}) == 1
    sql = export.to_sql(titled)
    assert "/* For age < 65, 5 percent of O’Hara’s patients */" in sql and f"/* {SUBJECTS[name]}" in sql
    nulls = ", ".join(f'NULL AS "{column.name}"' for column in bare.columns)
    database = sqlite3.connect(":memory:")
    results = {database.execute(f"SELECT {s} FROM (SELECT {nulls})").fetchone() for s in (sql, export.to_sql(bare))}
    database.close()
    assert len(results) == 1 and sql.count("/*") == sql.count("*/")
