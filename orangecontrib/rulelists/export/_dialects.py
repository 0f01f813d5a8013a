"""Takes a name, a text or a time, and gives it as each SQL engine spells it, with the tests that differ by engine."""

from datetime import datetime

from ..core.model.conditions import number_text
from ..core.model.table_words import quoted
from ..core.table.columns import Column

_EXACT_INTEGERS = 2**24  # Whole numbers up to this are exact even in a single-precision column.


def number_literal(value: float) -> str:
    """Writes a number.

    With no exponent a fraction would be a DECIMAL, which engines round or compare in their own ways.
    """
    text = number_text(value)
    is_small_integer = value == round(value) and abs(value) <= _EXACT_INTEGERS
    return text.upper() if "e" in text or is_small_integer else f"{text}E0"


class Dialect:
    """The standard spelling, for SQLite, DuckDB and PostgreSQL. Other dialects override what differs."""

    text_type = "VARCHAR"
    casts_literals = True  # Whether the engine reads the literal '01' as a number if the column holds numbers.
    has_greatest = False  # SQLite has no GREATEST, and SQL Server has it only from 2022.
    first_row = ("", " LIMIT 1")  # What follows SELECT, and what ends the query, so that it gives only one row.
    joining = ("(", "||", ")")  # What stands before, between and after texts, to make one of them.

    def literal(self, value: str | float) -> str:
        return self.text(value) if isinstance(value, str) else number_literal(value)

    def name(self, name: str) -> str:
        return quoted(name)

    def text(self, value: str) -> str:
        return quoted(value, "'")

    def as_text(self, name: str) -> str:
        return f"CAST({name} AS {self.text_type})"

    def as_number(self, name: str) -> str:
        """A cell of a numeric column, ready to be compared."""
        return name

    def is_nan(self, name: str) -> str | None:
        """A test for NaN in a column of any type. None if the dialect asks for missing values to be NULL."""
        return None

    def is_one_of_numbers(self, name: str, numbers: list[str]) -> str | None:
        """A test that holds only in a column of numbers or booleans. None if SQL cannot ask for a column's type."""
        return None

    def exact(self, name: str, values: list[str]) -> tuple[str, list[str]] | None:
        """The two sides of a comparison in which case and spaces count. None if they always do."""
        return None

    def clock(self, text: str) -> str:
        """A literal for a time of day."""
        return f"'{text}'"

    def compared_with_moment(self, column: Column, sign: str, moment: datetime) -> str:
        left, right = self.moment(self.name(column.name), moment, zoned=column.form == "utc")
        return f"{left} {sign} {right}"

    def time_note(self, column: Column) -> str | None:
        """What the reader of the SQL must know about this column of dates."""
        return None

    def moment(self, name: str, moment: datetime, zoned: bool) -> tuple[str, str]:
        """The two sides of a comparison with a moment in UTC."""
        # SQLite compares times as text, and this full spelling sorts after every shorter one of the same moment.
        # DuckDB and PostgreSQL cast it to the column's type, and drop the zone if the column has none.
        return name, f"'{moment.isoformat(' ', 'microseconds')}+00:00'"


class _Backticks(Dialect):
    has_greatest = True

    def name(self, name: str) -> str:
        return quoted(name, "`")


class MySql(_Backticks):
    text_type = "CHAR"
    joining = ("CONCAT(", ",", ")")

    def text(self, value: str) -> str:
        return super().text(value.replace("\\", "\\\\"))

    def exact(self, name: str, values: list[str]) -> tuple[str, list[str]] | None:
        return f"CAST({name} AS BINARY)", [self.text(value) for value in values]

    def moment(self, name: str, moment: datetime, zoned: bool) -> tuple[str, str]:
        literal = f"TIMESTAMP '{moment.isoformat(' ')}'"
        # MariaDB takes no zone in a literal and reads a zoned column in the session's zone, so convert to that zone.
        return name, f"CONVERT_TZ({literal}, '+00:00', @@session.time_zone)" if zoned else literal


class Spark(_Backticks):
    text_type = "STRING"

    def name(self, name: str) -> str:
        if "${" in name:  # Spark would put a variable's value there.
            raise ValueError(f"The column name '{name}' cannot be quoted in spark SQL. Rename it.")
        return super().name(name)

    def text(self, value: str) -> str:
        return "'" + value.replace("\\", "\\\\").replace("'", "\\'").replace("${", "$\\{") + "'"

    def as_number(self, name: str) -> str:
        # Spark ranks NaN above every number, so it is turned into NULL.
        return f"NULLIF(CAST({name} AS DOUBLE), CAST('NaN' AS DOUBLE))"

    def is_nan(self, name: str) -> str | None:
        # ISNAN would refuse a date, and under ANSI a word.
        return f"(TYPEOF({name}) IN ('float', 'double') AND {self.as_text(name)} = 'NaN')"

    def is_one_of_numbers(self, name: str, numbers: list[str]) -> str | None:
        return f"(NOT {self._is_text(name)} AND TRY_CAST({name} AS DOUBLE) IN ({', '.join(numbers)}))"

    def compared_with_moment(self, column: Column, sign: str, moment: datetime) -> str:
        """Writes a comparison of times.

        A cell with a zone is compared in UTC, and one with none as it reads, whatever the session's zone.
        """
        name = self.name(column.name)
        text = moment.isoformat(" ")
        has_zone = f"{self._is_text(name)} AND {self.as_text(name)} RLIKE ':[0-9.]+ ?(Z|UTC|[+-][0-9:]+)$'"
        if self._may_have_had_zone(column):
            has_zone = f"TYPEOF({name}) = 'timestamp' OR {has_zone}"
        in_utc = f"CAST({name} AS TIMESTAMP) {sign} TIMESTAMP '{text}+00:00'"
        as_it_reads = f"CAST({name} AS TIMESTAMP_NTZ) {sign} CAST('{text}' AS TIMESTAMP_NTZ)"
        return f"IF({has_zone}, {in_utc}, {as_it_reads})"

    def time_note(self, column: Column) -> str | None:
        if column.form == "plain" and self._may_have_had_zone(column):
            return "A TIMESTAMP is compared in UTC. Keep times that have no zone as TIMESTAMP_NTZ, DATE or text."
        return None

    def _may_have_had_zone(self, column: Column) -> bool:
        """Whether the times may be in UTC.

        Orange drops a Z as it reads a time, so any of its columns may be in UTC. Only they have a recipe.
        """
        return column.form == "utc" or column.recipe is not None

    def _is_text(self, name: str) -> str:
        return f"(TYPEOF({name}) RLIKE '^(string|varchar|char)')"


class BigQuery(Dialect):
    text_type = "STRING"
    casts_literals = False
    has_greatest = True

    def name(self, name: str) -> str:
        return self._quoted(name, "`")

    def text(self, value: str) -> str:
        return self._quoted(value, "'")

    def _quoted(self, text: str, quote: str) -> str:
        escapes = str.maketrans({"\\": r"\\", quote: "\\" + quote, "\n": r"\n", "\r": r"\r"})
        return quote + text.translate(escapes) + quote

    def clock(self, text: str) -> str:
        return f"TIME '{text}'"

    def moment(self, name: str, moment: datetime, zoned: bool) -> tuple[str, str]:
        # BigQuery does not compare a DATE or a DATETIME with a TIMESTAMP, so the column is cast.
        return f"CAST({name} AS TIMESTAMP)", f"TIMESTAMP '{moment.isoformat(' ')}+00:00'"


class SqlServer(Dialect):
    text_type = "NVARCHAR(MAX)"
    first_row = (" TOP 1", "")
    joining = ("(", "+", ")")

    def name(self, name: str) -> str:
        return "[" + name.replace("]", "]]") + "]"

    def text(self, value: str) -> str:
        # A backslash before a line break would join the lines.
        return "N" + super().text(value).replace("\\\n", "\\' + N'\n").replace("\\\r", "\\' + N'\r")

    def exact(self, name: str, values: list[str]) -> tuple[str, list[str]] | None:
        # Every collation ignores spaces at the end, so something must follow them.
        return f"({self.as_text(name)} + N'|') COLLATE Latin1_General_BIN2", [self.text(f"{v}|") for v in values]

    def clock(self, text: str) -> str:
        return f"CAST('{text}' AS TIME)"

    def moment(self, name: str, moment: datetime, zoned: bool) -> tuple[str, str]:
        return name, f"CAST('{moment.isoformat()}+00:00' AS DATETIMEOFFSET)"


DIALECTS = {
    "standard": Dialect(),
    "mysql": MySql(),
    "spark": Spark(),
    "bigquery": BigQuery(),
    "sqlserver": SqlServer(),
}
