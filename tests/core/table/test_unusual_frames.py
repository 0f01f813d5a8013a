"""Stored indices, masks, and cells at the ends of their types."""

from datetime import date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

from orangecontrib.rulelists import DataWarning
from orangecontrib.rulelists.core.table.frames import raw_table
from orangecontrib.rulelists.estimators import ClassyClassifier
from tests.helpers import mixed


def cells(column):
    return raw_table(pd.DataFrame({"c": column})).read(0).data.tolist()


@pytest.mark.parametrize("index", [[None], ["id"], ["id", None]])
def test_a_stored_index_is_no_feature(index):
    pa = pytest.importorskip("pyarrow")
    X, y = mixed()
    order = y.argsort().argsort().to_numpy()  # This index gives the answer away.
    X.index = y.index = pd.MultiIndex.from_arrays([order] * len(index), names=index)
    table = pa.Table.from_pandas(X)
    with pytest.warns(UserWarning, match="column-vector"):
        fitted = ClassyClassifier().fit(table, pa.Table.from_pandas(y.to_frame()))
    assert fitted.feature_names_in_.tolist() == list(X)
    assert fitted.rule_list_ == ClassyClassifier().fit(X, y).rule_list_
    raw = raw_table(table)
    assert raw.read(raw.position(table.column_names[-1])).data.tolist() == order.tolist()


def test_polars_has_a_stored_index_and_wide_integers():
    polars = pytest.importorskip("polars")
    wide = {name: polars.Series([top, None], dtype=polars.Int128) for name, top in (("a", 7), ("b", 2**100))}
    raw = raw_table(polars.DataFrame({"__index_level_0__": [5, 2], **wide}))
    assert raw.names == ["a", "b"]
    np.testing.assert_equal([raw.read(j).data for j in range(2)], [[7, np.nan], [2.0**100, np.nan]])


@pytest.mark.parametrize("convert", [lambda s: s, lambda s: s.astype(object), lambda s: s.dt.tz_localize("UTC")])
def test_the_ends_of_pandas_calendar(convert):
    ends = convert(pd.Series([pd.Timestamp.min, pd.Timestamp.max, pd.NaT]))
    assert cells(ends) == pytest.approx([-9223372036.854775, 9223372036.854776, np.nan], abs=1e-5, nan_ok=True)


def test_the_ends_of_pythons_calendar():
    ends = [datetime.min.replace(tzinfo=timezone(timedelta(hours=1))), datetime.max]
    assert cells(pd.Series(ends, dtype=object)) == pytest.approx([-62135596800 - 3600, 253402300800], abs=1e-3)
    assert cells([date.min, date.max]) == [-62135596800, 253402214400]
    assert cells(pd.Series([timedelta.max], dtype=object)) == [timedelta.max.total_seconds()]


@pytest.mark.parametrize("dtype", [float, np.float32, int, bool, str, object, "datetime64[s]", "timedelta64[s]"])
def test_a_masked_cell_is_missing(dtype):
    masked = np.ma.array(np.array([[1], [0], [1]]).astype(dtype), mask=[[False], [True], [False]])
    for table in (masked, list(masked)):
        assert raw_table(table).read(0).missing.tolist() == [False, True, False]


def test_a_masked_target_is_left_out_and_a_masked_weight_refused():
    X, y = mixed()
    masked = np.ma.array((y == "yes").to_numpy(int), mask=X.index < 4)
    with pytest.warns(DataWarning, match="Left out 4 rows"):
        assert ClassyClassifier().fit(X, masked).classes_.dtype.kind == "i"
    with pytest.raises(ValueError, match="Row 1 has weight nan"):
        ClassyClassifier().fit(X, y, sample_weight=masked)
