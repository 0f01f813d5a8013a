import csv
import io
import os
import sys
from pathlib import Path

import pytest

from orangecontrib.rulelists import export
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.table.columns import Column
from tests.helpers import every_kind_of_test, made_list

RULES = every_kind_of_test()


def naming(column, value):
    return made_list(
        [([Condition(Column(column, "categorical"), "in", (value,))], [9, 1]), ([], [1, 9])], (value, "b"), column
    )


@pytest.mark.parametrize(
    ("dialect", "expected"),
    [
        ("standard", r"""WHEN "a""b`c" = 'it''s \${x}' THEN 1"""),
        ("mysql", r"""WHEN CAST(`a"b``c` AS BINARY) = 'it''s \\${x}' THEN 1"""),
        ("spark", r"""WHEN `a"b``c` = 'it\'s \\$\{x}' THEN 1"""),
        ("bigquery", r"""WHEN `a"b\`c` = 'it\'s \\${x}' THEN 1"""),
        (
            "sqlserver",
            r"""WHEN (CAST([a"b`c] AS NVARCHAR(MAX)) + N'|') COLLATE Latin1_General_BIN2 = N'it''s \${x}|' THEN 1""",
        ),
    ],
)
def test_each_dialect_quotes_its_own_way(dialect, expected):
    assert (
        export.to_sql(naming('a"b`c', r"it's \${x}"), "rule", dialect=dialect) == f"CASE\n  {expected}\n  ELSE 2\nEND"
    )


@pytest.mark.parametrize(
    ("rules", "options", "message"),
    [
        (RULES, {"dialect": "oracle"}, "dialect must be one of"),
        (RULES, {"output": "lower"}, "output must be one of"),
        (RULES, {"output": "probability"}, "target_class must be one of 'no', 'yes'"),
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
