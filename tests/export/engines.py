"""Programs that know nothing of this add-on, and run its exports on a frame."""

import os
import shutil
import sqlite3
import subprocess
import tempfile
import time
from contextlib import closing, contextmanager
from datetime import date
from datetime import time as clock
from pathlib import Path
from unittest import mock

import duckdb
import numpy as np
import openpyxl
import pandas as pd
import sqlglot
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import to_excel

DUCKDB = duckdb.connect(config={"threads": 1})
DUCKDB.execute("SET GLOBAL TimeZone = 'America/Lima'")  # Nothing may rest on the session being in UTC.
with closing(sqlite3.connect(":memory:")) as _database:
    SQLITE_HAS_EXP = ("ENABLE_MATH_FUNCTIONS",) in _database.execute("PRAGMA compile_options").fetchall()


def plain_rows(frame):
    """Python's own values, with None for a gap."""

    def plain(cell):
        if pd.isna(cell):
            return None
        return cell.to_pydatetime() if isinstance(cell, pd.Timestamp) else getattr(cell, "item", lambda: cell)()

    return [[plain(cell) for cell in row] for row in frame.astype(object).to_numpy()]


def in_python(source, frame):
    scope = {}
    exec(source, scope)
    return [scope["predict"](row) for row in frame.to_dict("records")]


def in_sqlite(expression, frame):
    stored = frame.set_axis([f"c{j}" for j in range(frame.shape[1])], axis=1)
    aliases = ", ".join(f'c{j} AS "{name.replace(chr(34), chr(34) * 2)}"' for j, name in enumerate(frame))
    with closing(sqlite3.connect(":memory:")) as database:
        stored.to_sql("t", database, index=False)
        return [row[0] for row in database.execute(f"SELECT {expression} FROM (SELECT {aliases} FROM t)")]


def in_duckdb(expression, frame, zone=None):
    with DUCKDB.cursor() as database:
        if zone:
            database.execute(f"SET SESSION TimeZone = '{zone}'")
        database.register("t", frame.assign(row_place=range(len(frame))))  # A subquery may reorder the rows.
        return [row[0] for row in database.execute(f"SELECT {expression} FROM t ORDER BY row_place").fetchall()]


def transpiled(expression, grammar):
    """The SQL of an engine that cannot be run here, in DuckDB's words."""
    exp = sqlglot.exp
    tree = sqlglot.parse_one(expression, grammar)
    # sqlglot leaves three things of SQL Server's as they are: its binary collation, + between texts, and N'...'.
    for node in list(tree.find_all(exp.Collate)):
        assert node.expression.name == "Latin1_General_BIN2"
        node.replace(node.this)  # DuckDB always compares text exactly.
    for node in reversed(list(tree.find_all(exp.Add))):
        if isinstance(node.expression.args.get("default", node.expression), exp.National):  # Any other + adds numbers.
            node.replace(exp.DPipe(this=node.this, expression=node.expression))
    for node in list(tree.find_all(exp.National)):
        node.replace(exp.Literal.string(node.name))
    return tree.sql("duckdb", unsupported_level=sqlglot.ErrorLevel.RAISE)


def sheet_rows(frame):
    """As a spreadsheet holds them: times are in UTC, and have no zone."""
    zoned = {name: frame[name].dt.tz_convert(None) for name in frame if getattr(frame[name].dtype, "tz", None)}
    return plain_rows(pd.DataFrame({name: zoned.get(name, frame[name]) for name in frame}))


def in_evaluator(formula, frame):
    """`formula` is for row 2, under the frame's headings."""
    import formulas
    import schedula

    function, answers = formulas.Parser().ast(formula)[1].compile(), []
    for row in sheet_rows(frame):
        cells = {}
        for j, (name, cell) in enumerate(zip(frame, row, strict=True), 1):
            value = schedula.EMPTY if cell is None else to_excel(cell) if isinstance(cell, date | clock) else cell
            cells |= {f"{get_column_letter(j)}1": name, f"{get_column_letter(j)}2": value}
        answers.append(np.ravel(function(*(np.array([[cells[name]]], object) for name in function.inputs)))[0])
    return answers


def paste(sheet, frame, first_column):
    for i, row in enumerate([list(frame), *sheet_rows(frame)], 1):
        for j, value in enumerate(row, first_column):
            cell = sheet.cell(i, j)
            cell.value = to_excel(value) if isinstance(value, date | clock) else value
            if isinstance(value, str):
                cell.data_type = "s"


_LOCALE = """<oor:items xmlns:oor="http://openoffice.org/2001/registry"><item oor:path="/org.openoffice.Setup/L10N">
<prop oor:name="ooSetupSystemLocale"><value>{}</value></prop></item></oor:items>"""


def recalculated(paths, locale="en-US"):
    """The workbooks with the values that LibreOffice works out. The locale sets its decimal sign and its dates."""
    folder = paths[0].parent
    (folder / "profile" / "user").mkdir(parents=True, exist_ok=True)
    (folder / "profile" / "user" / "registrymodifications.xcu").write_text(_LOCALE.format(locale))
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "done", *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    return [openpyxl.load_workbook(folder / "done" / path.name, data_only=True) for path in paths]


# What a column holds, and its type in PostgreSQL, in MariaDB and in Spark.
TYPES = {
    "float32": ("real", "FLOAT", "FLOAT"),
    "floating": ("double precision", "DOUBLE", "DOUBLE"),
    "decimal": ("numeric(6, 3)", "DECIMAL(6, 3)", "DECIMAL(6, 3)"),
    "integer": ("bigint", "BIGINT", "BIGINT"),
    "boolean": ("boolean", "BOOLEAN", "BOOLEAN"),
    "string": ("text", "TEXT", "STRING"),
    "categorical": ("text", "TEXT", "STRING"),
    "empty": ("text", "TEXT", "STRING"),
    "date": ("date", "DATE", "DATE"),
    "time": ("time", "TIME(6)", "STRING"),
    "datetime64": ("timestamp", "DATETIME(6)", "TIMESTAMP_NTZ"),
    "zoned": ("timestamptz", "TIMESTAMP(6) NULL", "TIMESTAMP"),
}


def _types(column):
    if getattr(column.dtype, "tz", None):
        return TYPES["zoned"]
    return TYPES["float32" if column.dtype == "float32" else pd.api.types.infer_dtype(column)]


def _definitions(frame, engine, quote):
    columns = (f"{quote}{name.replace(quote, quote * 2)}{quote} {_types(frame[name])[engine]}" for name in frame)
    return f"CREATE TEMPORARY TABLE t (place integer, {', '.join(columns)})"


def spark_columns(frame):
    """Each column's type in Spark, and its cells. In a column of floats, every other gap is NaN and not NULL."""
    columns = {}
    for name, cells in zip(frame, zip(*plain_rows(frame), strict=True), strict=True):
        kind = _types(frame[name])[2]
        gaps = ("NaN" if kind in ("FLOAT", "DOUBLE") else None, None)
        columns[name] = kind, [gaps[i % 2] if cell is None else cell for i, cell in enumerate(cells)]
    return columns


@contextmanager
def spark():
    """Spark in local mode, which listens on the loopback address alone."""
    from pyspark.sql import SparkSession

    with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, SPARK_LOCAL_IP="127.0.0.1"):
        options = {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.sql.warehouse.dir": folder,
        }
        session = SparkSession.builder.master("local[1]").config(map=options).getOrCreate()

        def run(expressions, columns, ansi=True, zone="America/New_York", query="SELECT * FROM t"):
            """The values of each expression. `columns` has each column's type and cells, by its name.

            The expressions read the result of `query`, in which those columns are the table t.
            """
            session.conf.set("spark.sql.ansi.enabled", ansi)
            session.conf.set("spark.sql.session.timeZone", zone)
            # The cells go in as hexadecimal text, so that they do not rest on the quoting that is under test.
            rows = zip(*(cells for _, cells in columns.values()), strict=True)
            texts = (("NULL" if cell is None else f"X'{str(cell).encode().hex()}'" for cell in row) for row in rows)
            values = ", ".join(f"({', '.join(row)})" for row in texts)
            typed = ", ".join(
                f"CAST(CAST(col{j} AS STRING) AS {kind}) AS `{name.replace('`', '``')}`"
                for j, (name, (kind, _)) in enumerate(columns.items(), 1)
            )
            selected = ", ".join(f"{expression} AS answer{j}" for j, expression in enumerate(expressions))
            table = f"WITH t AS (SELECT {typed} FROM VALUES {values})"
            found = session.sql(f"{table} SELECT {selected} FROM ({query})").collect()
            return [list(answers) for answers in zip(*found, strict=True)]

        try:
            yield run
        finally:
            session.stop()


@contextmanager
def _server(account, prepare, serve, connect):
    """A server with its own temporary folder, and a socket there as its only door."""
    user = account if os.geteuid() == 0 else None  # Neither runs as root.
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        subprocess.run(prepare(folder), user=user, cwd=folder, check=True, capture_output=True)
        log = Path(folder, "log")
        with (
            log.open("w") as out,
            subprocess.Popen(serve(folder), user=user, cwd=folder, stdout=out, stderr=out) as server,
        ):
            try:
                deadline = time.monotonic() + 60
                while True:
                    try:
                        connection = connect(folder)
                        break
                    except Exception:
                        assert server.poll() is None and time.monotonic() < deadline, log.read_text()
                        time.sleep(0.2)
                with closing(connection):
                    yield connection
            finally:
                server.terminate()


@contextmanager
def postgresql():
    import pg8000.native

    tools = Path(shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"))).parent
    with _server(
        "postgres",
        lambda folder: [tools / "initdb", "-D", f"{folder}/data", "-U", "test", "-E", "UTF8", "--no-locale", "-N"],
        lambda folder: [tools / "postgres", "-D", f"{folder}/data", "-k", folder, "-h", "", "-p", "5432", "-F"],
        lambda folder: pg8000.native.Connection("test", database="postgres", unix_sock=f"{folder}/.s.PGSQL.5432"),
    ) as database:
        database.run("SET TIME ZONE 'America/Lima'")

        def run(expression, frame, source="t"):
            database.run(f"DROP TABLE IF EXISTS t; {_definitions(frame, 0, chr(34))}")
            for row in plain_rows(frame.reset_index(drop=True).reset_index(names="place")):
                values = {f"v{j}": cell for j, cell in enumerate(row)}
                database.run(f"INSERT INTO t VALUES ({', '.join(f':{key}' for key in values)})", **values)
            return [row[0] for row in database.run(f"SELECT {expression} FROM {source} ORDER BY place")]

        yield run


@contextmanager
def mariadb():
    import pymysql

    daemon = shutil.which("mariadbd") or "/usr/sbin/mariadbd"
    with _server(
        "mysql",
        lambda folder: [
            "mariadb-install-db",
            "--no-defaults",
            f"--datadir={folder}/data",
            "--auth-root-authentication-method=normal",
        ],
        lambda folder: [
            daemon,
            "--no-defaults",
            f"--datadir={folder}/data",
            f"--socket={folder}/socket",
            "--skip-networking",
        ],
        lambda folder: pymysql.connect(unix_socket=f"{folder}/socket", user="root", charset="utf8mb4"),
    ) as database:
        cursor = database.cursor()
        cursor.execute("CREATE DATABASE rules CHARACTER SET utf8mb4")
        cursor.execute("USE rules")

        def run(expression, frame, source="t"):
            cursor.execute("DROP TABLE IF EXISTS t")
            cursor.execute(_definitions(frame, 1, "`"))
            cursor.execute("SET time_zone = '+00:00'")
            rows = [[place, *row] for place, row in enumerate(sheet_rows(frame))]
            cursor.executemany(f"INSERT INTO t VALUES ({', '.join(['%s'] * len(rows[0]))})", rows)
            cursor.execute("SET time_zone = '-05:00'")
            cursor.execute(f"SELECT {expression} FROM {source} ORDER BY place")
            return [row[0] for row in cursor.fetchall()]

        yield run
