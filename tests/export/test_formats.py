import csv
import io
import os
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from orangecontrib.rulelists import export
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.estimators import RuleListClassifier
from tests.export.cases import SPELLINGS, asking
from tests.export.engines import DUCKDB, in_duckdb, in_python, in_sqlite
from tests.helpers import every_kind_of_test, made_list

RULES = every_kind_of_test()
THREE_CLASSES = made_list([(RULES.rules[0].conditions, [9, 1, 1]), ([], [1, 9, 1])], "abc")


def naming(column, value):
    return made_list(
        [([Condition(Column(column, "categorical"), "in", (value,))], [9, 1]), ([], [1, 9])], (value, "b"), column
    )


@pytest.mark.parametrize(
    ("dialect", "expected"),
    [
        ("standard", r"""WHEN "a""b`c" = 'it''s \${x}' THEN 1"""),
        ("mysql", r"""WHEN CAST(`a"b``c` AS BINARY) = 'it''s \\${x}' THEN 1"""),
        ("spark", r"""WHEN CAST(`a"b``c` AS STRING) = 'it\'s \\$\{x}' THEN 1"""),
        ("bigquery", r"""WHEN `a"b\`c` = 'it\'s \\${x}' THEN 1"""),
        (
            "sqlserver",
            r"""WHEN (CAST([a"b`c] AS NVARCHAR(MAX)) + N'|') COLLATE Latin1_General_BIN2 = N'it''s \${x}|' THEN 1""",
        ),
    ],
)
def test_each_dialect_quotes_its_own_way(dialect, expected):
    start, comment, *rest = export.to_sql(naming('a"b`c', r"it's \${x}"), "rule", dialect=dialect).split("\n")
    assert [start, *rest] == ["CASE", f"  {expected}", "  ELSE 2", "END"]
    assert "case, spaces and Unicode form all count" in comment


@pytest.mark.parametrize(
    ("rules", "options", "message"),
    [
        (RULES, {"dialect": "oracle"}, "dialect must be one of"),
        (RULES, {"output": "lower"}, "output must be one of"),
        (THREE_CLASSES, {"output": "probability"}, "target_class must be one of 'a', 'b', 'c'"),
        (RULES, {"target_class": "no"}, "only with output='probability'"),
        (naming("a", "\0"), {}, "NUL"),
        (naming("${env:HOME}", "a"), {"dialect": "spark"}, "cannot be quoted"),
    ],
)
def test_sql_that_cannot_be_written(rules, options, message):
    with pytest.raises(ValueError, match=message):
        export.to_sql(rules, **options)


def test_python_reads_as_the_rules_do():
    source = export.to_python(RULES, name="answer")
    assert source.startswith("def answer(row):")
    assert "    if 1.5 < size <= 2.5 and colour not in ('red', None):\n        return 'yes'" in source
    with pytest.raises(ValueError, match="identifier"):
        export.to_python(RULES, name="x); import os")


@pytest.mark.parametrize(("rules", "expected"), SPELLINGS)
def test_python_takes_a_value_in_another_spelling(rules, expected):
    frame = pd.DataFrame({"c": list(expected)})
    assert in_python(export.to_python(rules, "rule"), frame) == list(expected.values())


def test_python_refuses_a_number_that_two_codes_spell():
    source = export.to_python(asking(Column("c", "categorical", values=("3.1", "3.10", "4")), "in", "3.1", "4"), "rule")
    assert in_python(source, pd.DataFrame({"c": ["3.1", "3.10", 4.0]})) == [1, 2, 1]
    with pytest.raises(ValueError, match=r"3\.1 could be several categories"):
        in_python(source, pd.DataFrame({"c": [3.1]}))


@pytest.mark.parametrize("test", ["in", "not in"])
@pytest.mark.parametrize("cells", [["yes", "perhaps", "no", None], [True, False], [1, 0], [1.0, 0.0, None]])
@pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")
def test_sql_on_one_line_reads_a_flag_beside_another_value(test, cells):
    rules, frame = asking(Column("c", "categorical", "boolean"), test, "True", "perhaps"), pd.DataFrame({"c": cells})
    sql = " ".join(export.to_sql(rules, "rule").split())
    assert in_sqlite(sql, frame) == in_duckdb(sql, frame) == (rules.apply(frame) + 1).tolist()


def test_sql_reads_a_flag_in_a_decimal_column():
    sql = export.to_sql(asking(Column("c", "categorical", "boolean"), "in", "True"), "rule")
    found = DUCKDB.execute(f"SELECT {sql} FROM (VALUES (1.00), (0.00), (10.00), (1.01)) t(c)").fetchall()
    assert found == [(1,), (2,), (2,), (2,)]


@pytest.mark.parametrize("write", [export.to_sql, export.to_python, export.to_excel_formula])
def test_a_probability_is_that_of_the_shown_class(write):
    for name in "bc":
        chosen = THREE_CLASSES.with_target_class(name)
        assert write(chosen, "probability") == write(THREE_CLASSES, "probability", target_class=name)
        assert write(chosen, "probability", target_class="a") == write(THREE_CLASSES, "probability", target_class="a")


@pytest.mark.parametrize(("name", "said"), [("bad", "the class bad"), ("*/ 1 /*", "class number 1 of 2")])
def test_sql_says_whose_probability_it_gives(name, said):
    sql = export.to_sql(naming("c", name).with_target_class(name), "probability")
    assert said in sql
    assert in_sqlite(sql, pd.DataFrame({"c": [name]})) == pytest.approx([9.5 / 11])


def test_the_table_adds_the_figure_that_is_on_screen():
    plain, shown = export.to_frame(THREE_CLASSES), export.to_frame(THREE_CLASSES.with_target_class("c"))
    assert shown.iloc[:, :-2].equals(plain)
    assert shown["shown class"].tolist() == ["c", "c"]
    assert shown["shown probability"].equals(plain["p(c)"])
    balanced = replace(THREE_CLASSES, target=replace(THREE_CLASSES.target, class_weights=(1, 1, 5)), target_class="c")
    assert export.to_frame(balanced)["shown probability"].equals(export.to_frame(balanced)["real rate(c)"])
    assert export.to_frame(naming("c", "=1").with_target_class("=1"))["shown class"][0] == "'=1"


def test_a_list_remembers_that_a_column_held_durations():
    X = pd.DataFrame({"wait": pd.to_timedelta(range(60), "m")})
    rules = RuleListClassifier().fit(X, X.index > 30).rule_list_
    [column] = export.from_json(export.to_json(rules)).columns
    assert (column.unit, column.form) == ("seconds", "plain")  # Release 0.2 would refuse a new form.


def test_the_table_has_a_row_for_each_rule():
    frame = export.to_frame(RULES)
    assert frame.conditions[[0, 1, 6]].tolist() == ["IF size > 7", "ELSE IF 1.5 < size ≤ 2.5 AND colour ≠ red", "ELSE"]
    assert frame.loc[1, ["rule", "prediction", "rows", "length", "rows(yes)"]].tolist() == [2, "yes", 300, 3, 300]
    assert frame["bits saved"].sum() == pytest.approx(RULES.empty_bits - RULES.total_bits)


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "a\r=1", "a\n=1"])
def test_no_cell_starts_a_formula(name):
    rules = naming(name, name)
    heading, first, _ = csv.reader(io.StringIO(export.to_csv(rules), newline=""))
    assert first[2].removeprefix("'") == name
    for cell in (*heading, *first[1:3], *export.to_text(rules).replace("\t", "\n").splitlines()):
        assert not cell.lstrip().startswith(("=", "+", "-", "@"))


@pytest.mark.parametrize("suffix", ["json", "sql", "py", "csv", "txt"])
def test_save_writes_the_format_of_the_ending(tmp_path, suffix):
    export.save(RULES, tmp_path / f"rules.{suffix}")
    writer = getattr(export, "to_" + {"py": "python", "txt": "text"}.get(suffix, suffix))
    assert (tmp_path / f"rules.{suffix}").read_bytes().decode("utf-8-sig") == writer(RULES)


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_failed_export_leaves_the_old_file(tmp_path, monkeypatch, step, failure):
    def fail(*_):
        raise failure

    path = tmp_path / "rules.json"
    path.write_text("old")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(type(failure)):
        export.save(RULES, path)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"rules.json": "old"}


def test_a_read_only_file_stays(tmp_path):
    path = tmp_path / "rules.json"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match=r"read-only.*rules\.json"):
        export.save(RULES, path)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"rules.json": "old"}


def test_a_file_that_another_program_holds_stays_and_the_error_says_to_close_it(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    path = tmp_path / "rules.xlsx"
    path.write_text("old")
    if sys.platform != "win32":  # Only Windows refuses to replace an open file.
        monkeypatch.setattr(Path, "replace", refuse)
    with path.open(), pytest.raises(PermissionError, match=r"open in another program.*Close it.*rules\.xlsx"):
        export.save(RULES, path)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"rules.xlsx": "old"}


def test_saving_where_it_cannot(tmp_path):
    with pytest.raises(ValueError, match=r"must end in one of \.json"):
        export.save(RULES, tmp_path / "rules.docx")
    with pytest.raises(FileNotFoundError, match=r"rules\.json"):
        export.save(RULES, tmp_path / "nowhere" / "rules.json")
