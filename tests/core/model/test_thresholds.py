from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from orangecontrib.rulelists.core.model import conditions
from orangecontrib.rulelists.core.table.columns import Column

NUMBER, TIME = Column("x", "numeric"), Column("t", "time")


def between(low, high, column=NUMBER):
    return conditions.roundest(np.array([low], float), np.array([high], float), column)[0]


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        (1.9, 3.0, 2),
        (3, 4, 3),
        (0.1, 0.3, 0.2),
        (4.7, 4.8, 4.7),
        (np.float32(0.1), np.float32(0.2), 0.15),
        (-0.3, 55, 0),
        (-7.26, -7.19, -7.2),
        (8, 12, 10),
        (94_000, 170_000, 100_000),
        (1.23e-200, 1.31e-200, 1.3e-200),
        (1, np.nextafter(1, 2), 1),
        (7.3, np.inf, 10),
        (-np.inf, -7.3, -10),
        (-np.inf, np.inf, 0),
        (9e307, 1.7e308, 1e308),
    ],
)
def test_roundest(low, high, expected):
    assert between(low, high) == expected


@settings(max_examples=500)
@given(st.floats(allow_nan=False), st.floats(allow_nan=False), st.booleans(), st.sampled_from([NUMBER, TIME]))
def test_a_threshold_separates_its_two_sides_and_prints_whole(low, high, adjacent, column):
    assume(low < high and high > np.finfo(float).min and low < np.finfo(float).max)
    high = np.nextafter(low, np.inf) if adjacent and np.isfinite(low) else high
    threshold = between(low, high, column)
    assert low <= threshold < high
    text = conditions.threshold_text(threshold, column)
    dated = column is TIME and conditions.as_moment(threshold)
    assert (datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp() if dated else float(text)) == threshold


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [
        ("2023-11-20", "2024-02-11", "2024-01-01"),
        ("2024-02-11", "2024-03-09", "2024-03-01"),
        ("2024-02-11", "2024-02-12", "2024-02-11"),
        ("1950-02-11 09:40", "1950-02-11 10:05", "1950-02-11 10:00:00"),
        ("2024-02-11 09:40:00.000123", "2024-02-11 09:40:00.000124", "2024-02-11 09:40:00.000123"),
    ],
)
def test_times_are_round_in_the_calendar(low, high, expected):
    low, high = (datetime.fromisoformat(moment).replace(tzinfo=UTC).timestamp() for moment in (low, high))
    assert conditions.threshold_text(between(low, high, TIME), TIME) == expected
