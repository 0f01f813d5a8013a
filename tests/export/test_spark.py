"""Real Spark, on the column types that the generated lists do not meet. The session's zone is New York's."""

from datetime import UTC, datetime

import pytest
from Orange.data import TimeVariable

from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.export import to_sql
from orangecontrib.rulelists.orange.tables import column_of
from tests.export.cases import asking

pytestmark = pytest.mark.engines
CODE = Column("c", "categorical", values=("01", "1.1", "2", "3+"))
FLAG, NUMBER = Column("c", "categorical", "boolean"), Column("c", "numeric")
NOON = datetime(2024, 3, 10, 12, tzinfo=UTC).timestamp()  # New York's clocks skipped 02:30 on that day.


def read_by_orange(text):
    variable = TimeVariable("c")
    variable.parse(text)
    return column_of(variable)


AFTER_NOON = asking(read_by_orange("2024-03-10T12:00:00Z"), "range", above=NOON)
# A list, the column's type, and for each cell the rule that takes it.
CASES = [
    (asking(CODE, "in", "01", "3+"), "INT", {1: 1, 3: 2, None: 2}),
    (asking(CODE, "in", "01", "3+"), "STRING", {"01": 1, "1": 2, "3+": 1, "word": 2}),
    (asking(CODE, "in", "1.1"), "FLOAT", {1.1: 1, 1: 2, "NaN": 2}),
    (asking(CODE, "not in", "2"), "DECIMAL(5, 2)", {2: 2, 1.1: 1, None: 2}),
    (asking(CODE, "not in", "2"), "DOUBLE", {2: 2, 1: 1, "NaN": 2}),
    (asking(CODE, "missing"), "DOUBLE", {2: 2, "NaN": 1, None: 1}),
    (asking(CODE, "missing"), "STRING", {"NaN": 2, None: 1}),
    (asking(FLAG, "in", "False"), "DECIMAL(38, 18)", {0: 1, 1: 2, None: 2}),
    (asking(FLAG, "in", "True", "perhaps"), "BOOLEAN", {True: 1, False: 2}),
    (asking(FLAG, "not in", "True"), "FLOAT", {1: 2, 0: 1, "NaN": 2}),
    (asking(NUMBER, "range", above=5.0), "DOUBLE", {6: 1, "Infinity": 1, "NaN": 2}),
    (asking(NUMBER, "range", at_least=1.0, at_most=1.0), "BOOLEAN", {True: 1, False: 2}),
    (asking(NUMBER, "present"), "FLOAT", {0: 1, "NaN": 2}),
    (AFTER_NOON, "TIMESTAMP", {"2024-03-10T12:00:00Z": 2, "2024-03-10T12:00:01Z": 1, None: 2}),
    (AFTER_NOON, "TIMESTAMP_NTZ", {"2024-03-10 12:00:00": 2, "2024-03-10 12:00:01": 1}),
    (AFTER_NOON, "STRING", {"2024-03-10T12:30:00Z": 1, "2024-03-10 12:30:00+01:00": 2, "2024-03-10 11:30": 2}),
    (asking(Column("c", "time", "utc"), "range", above=NOON - 43_200), "DATE", {"2024-03-10": 2, "2024-03-11": 1}),
    (asking(Column("c", "time"), "range", above=NOON - 34_200), "TIMESTAMP_NTZ", {"2024-03-10 03:00": 1}),
    # A frame from toPandas() has a TIMESTAMP as the session's clocks show it, with no zone.
    (asking(Column("c", "time"), "range", above=NOON), "TIMESTAMP", {"2024-03-10 11:30": 2, "2024-03-10 12:30": 1}),
]


@pytest.mark.parametrize("ansi", [True, False])
@pytest.mark.parametrize(("rules", "kind", "expected"), CASES)
def test_spark_reads_a_cell_as_the_model_does(spark, ansi, rules, kind, expected):
    [taken] = spark([to_sql(rules, "rule", dialect="spark")], {"c": (kind, list(expected))}, ansi)
    assert dict(zip(expected, taken, strict=True)) == expected
