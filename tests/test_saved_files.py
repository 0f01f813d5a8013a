"""One table, saved in the ways that people do, and read through Orange."""

import warnings

import pandas as pd
import pytest
from Orange.data import Domain, Table

from orangecontrib.rulelists import ClassyLearner, DataWarning, RuleListLearner
from tests.helpers import mixed

X, y = mixed(150)
FRAME = X.assign(colour=X.colour.replace("green", "grün"), answer=y)
CSV = FRAME.to_csv(index=False, lineterminator="\n")
LINES = CSV.splitlines()

# The file's ending and bytes, and the cause that must be named if the rules differ.
FILES = {
    "semicolons": (".csv", FRAME.to_csv(index=False, sep=";").encode(), None),
    "tabs": (".tsv", FRAME.to_csv(index=False, sep="\t").encode(), None),
    "byte-order mark": (".csv", CSV.encode("utf-8-sig"), None),
    "UTF-16": (".csv", CSV.encode("utf-16"), None),
    "code page": (".csv", CSV.encode("cp1252"), None),
    "CRLF": (".csv", CSV.replace("\n", "\r\n").encode(), None),
    "all quoted": (".csv", FRAME.to_csv(index=False, quoting=1).encode(), None),
    "empty rows": (".csv", "\n".join([*LINES[:9], "", ",,,", *LINES[9:], ",,,", ""]).encode(), None),
    "stray spaces": (".csv", CSV.replace(",", " , ").encode(), None),
    "decimal commas": (".csv", FRAME.to_csv(index=False, sep=";", decimal=",").encode(), "decimal comma"),
    "title": (".csv", f"Survey 2024,,,\n{CSV}".encode(), "title"),
    "title and an empty row": (".csv", f"Survey 2024,,,\n,,,\n{CSV}".encode(), "title"),
    "total row": (".csv", f"{CSV}Total,,,no\n".encode(), "'Total'"),
}


def learned(learner, path):
    """The printed rules, and every message. The last categorical column is made the target, as a user would."""
    table = Table(str(path))
    *features, target = table.domain.attributes
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        model = learner()(table.transform(Domain(features, target, table.domain.metas)))
    # Orange leaves stray spaces and a UTF-16 byte-order mark in the columns' names.
    rules = " ".join(str(model).replace("\ufeff", "").split())
    return rules, " ".join(str(warning.message) for warning in caught)


@pytest.fixture(params=[ClassyLearner, RuleListLearner])
def clean(request, tmp_path):
    (tmp_path / "clean.csv").write_bytes(CSV.encode())
    rules, messages = learned(request.param, tmp_path / "clean.csv")
    assert "size" in rules
    assert not messages
    return request.param, rules


@pytest.mark.parametrize("name", FILES)
def test_the_same_rules_or_a_message_that_names_the_cause(clean, tmp_path, name):
    (learner, expected), (suffix, content, cause) = clean, FILES[name]
    (tmp_path / f"saved{suffix}").write_bytes(content)
    rules, messages = learned(learner, tmp_path / f"saved{suffix}")
    assert cause in messages if cause else rules == expected


@pytest.mark.parametrize(
    ("content", "cause"), [(f"sep=,\n{CSV}", "'sep='"), (CSV.replace(",", "~"), "separator")], ids=["sep", "tilde"]
)
def test_a_file_that_was_not_split_into_columns(tmp_path, content, cause):
    (tmp_path / "saved.csv").write_bytes(content.encode())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Orange's own, about the lengths of the rows.
        table = Table(str(tmp_path / "saved.csv"))
    with pytest.raises(ValueError, match=cause):
        ClassyLearner()(table)


@pytest.mark.parametrize("title", [False, True])
def test_excel(clean, tmp_path, title):
    with pd.ExcelWriter(tmp_path / "saved.xlsx", engine="openpyxl") as book:
        FRAME.to_excel(book, index=False, startrow=2 * title)
        if title:
            book.sheets["Sheet1"]["A1"] = "Survey 2024"
    try:
        rules, messages = learned(clean[0], tmp_path / "saved.xlsx")
    except ValueError:
        assert title  # Orange reads only the title's own column, which leaves no target to choose.
    else:
        assert "title" in messages if title else rules == clean[1]
