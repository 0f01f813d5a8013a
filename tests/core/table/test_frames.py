"""Frames of every library, and cells that come back in another type."""

import io
import warnings
from datetime import date, time, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from orangecontrib.rulelists import DataWarning
from orangecontrib.rulelists.core.table.frames import raw_table
from orangecontrib.rulelists.estimators import ClassyClassifier, RuleListRegressor
from orangecontrib.rulelists.export import to_json
from tests.helpers import mixed


def polars():
    """It does not load under Wine, where the other tests still run."""
    return pytest.importorskip("polars")


HALF = np.arange(80) < 40
MOMENTS = pd.to_datetime(["2020-05-05 10:00", "2021-05-05 11:00"])
PAIRS = {
    "text": ("a", "b"),
    "whole": (3, 4),
    "fraction": (0.1, 0.2),
    "decimal": (Decimal("1.50"), Decimal("2.25")),
    "boolean": (True, False),
    "date": (date(2020, 5, 5), date(2021, 5, 5)),
    "moment": tuple(MOMENTS),
    "zoned": tuple(MOMENTS.tz_localize("Europe/Paris")),
    "clock": (time(9), time(17, 30)),
    "duration": (timedelta(hours=1), timedelta(days=2)),
}
LIBRARIES = {
    "polars": lambda frame: polars().from_pandas(frame),
    "arrow": pa.Table.from_pandas,
    "arrow batch": pa.RecordBatch.from_pandas,
    "pandas on arrow": lambda frame: pa.Table.from_pandas(frame).to_pandas(types_mapper=pd.ArrowDtype),
    "nullable pandas": pd.DataFrame.convert_dtypes,
}
X, y = mixed()


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("kind", [*PAIRS, "category"])
def test_every_library_gives_the_list_that_pandas_does(library, kind):
    cells = [PAIRS.get(kind, "ab")[int(half)] for half in HALF[:-1]]
    frame = pd.DataFrame(
        {"other": 1.0, "c": pd.Series([*cells, None], dtype="category" if kind == "category" else None)}
    )
    expected, fitted = (ClassyClassifier().fit(table, HALF) for table in (frame, LIBRARIES[library](frame)))
    assert to_json(fitted.rule_list_) == to_json(expected.rule_list_)
    assert fitted.feature_names_in_.tolist() == ["other", "c"]
    assert fitted.predict(LIBRARIES[library](frame[["c", "other"]]))[:-1].tolist() == HALF[:-1].tolist()


@pytest.mark.filterwarnings("ignore:A column-vector y")
@pytest.mark.parametrize("labels", [(True, False), (7, 3), ("b", "a")])
@pytest.mark.parametrize(
    "wrap",
    [
        lambda *cells: polars().Series(*cells),
        pa.array,
        pd.array,
        lambda cells: polars().DataFrame({"y": cells}),
        lambda cells: pd.Series(pd.array(cells)),
        lambda cells: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(cells))),
    ],
)
def test_targets_with_gaps(labels, wrap):
    target = [labels[answer == "yes"] for answer in y]
    with pytest.warns(DataWarning, match="Left out 1 row"):
        fitted = ClassyClassifier().fit(X, wrap([None, *target[1:]]))
    assert list(map(repr, fitted.classes_.tolist())) == list(map(repr, sorted(labels)))
    assert fitted.score(X, target) > 0.9
    if labels[0] != "b":
        with pytest.warns(DataWarning, match="Left out 1 row"):
            assert RuleListRegressor("fast").fit(X, wrap([None, *target[1:]])).score(X, target) > 0.7


def test_a_lazy_frame_says_to_collect():
    with pytest.raises(TypeError, match="collect"):
        ClassyClassifier().fit(polars().from_pandas(X).lazy(), y)


@pytest.mark.parametrize("first", [[0, 1, 2], [2, 0, 1]])
@pytest.mark.parametrize("later", [[0, 1, 2], [1, 0]])
def test_numbered_columns_are_found_by_their_numbers(first, later):
    numbered = X.set_axis(range(3), axis=1)
    fitted = ClassyClassifier().fit(numbered[first], y)
    assert fitted.score(numbered[later], y) == np.mean(fitted.rule_list_.predict(numbered[later]) == y) > 0.9


@pytest.mark.parametrize("unnamed", [X.to_numpy(), X.set_axis(range(3), axis=1)])
def test_names_on_one_side_only_give_a_warning(unnamed):
    for first, later in ((unnamed, X), (X, unnamed)):
        with pytest.warns(UserWarning, match="feature names.*by position"):
            assert ClassyClassifier().fit(first, y).score(later, y) > 0.9


@pytest.mark.parametrize("first", [(False, True), (0, True), ("FALSE", "TRUE")])
@pytest.mark.parametrize("later", [(False, True), (0, 1), (0.0, 1.0), (False, 1), ("no", "Yes"), ("0", "true")])
def test_true_and_false_in_any_spelling(first, later):
    fitted = ClassyClassifier().fit(pd.DataFrame({"c": [first[int(half)] for half in HALF]}), HALF)
    assert fitted.predict(pd.DataFrame({"c": later})).tolist() == [False, True]


def fitted_on(*values):
    frame = pd.DataFrame({"c": [*values] * 40})
    return ClassyClassifier().fit(frame, frame.c == values[0])


@pytest.mark.parametrize(("first", "later"), [((True, False), ["oui", "non"]), (("red", "blue"), ["rot", "blau"])])
def test_no_known_value_at_all(first, later):
    with pytest.warns(DataWarning, match=f"No value of column 'c' was seen in training: this data has '{later[0]}'"):
        fitted_on(*first).predict(pd.DataFrame({"c": later}))


@pytest.mark.filterwarnings("ignore:Column 'c' looks like numbers")
def test_codes_as_numbers():
    with pytest.warns(DataWarning, match="numbers are matched"):
        assert fitted_on("01", "02", "3+").predict(pd.DataFrame({"c": [2, 1]})).tolist() == [False, True]
    assert fitted_on("01", "02").predict(pd.DataFrame({"c": pd.Categorical([2, 1])})).tolist() == [False, True]
    assert fitted_on("1.10", "1.1").predict(pd.DataFrame({"c": ["1.1", "1.10"]})).tolist() == [False, True]
    with pytest.raises(ValueError, match=r"could be the category '1\.1' or '1\.10'"):
        fitted_on("1.10", "1.1", "a", "b").predict(pd.DataFrame({"c": [1.1]}))
    with pytest.raises(ValueError, match="was categorical in training"):
        fitted_on("01", "02", "3+").predict(pd.DataFrame({"c": [0, 1]}))


def test_times_of_day_are_not_dates():
    for first, later in (("clock", "moment"), ("moment", "clock")):
        with pytest.raises(ValueError, match=r"Column 'c' held .* in training"):
            fitted_on(*PAIRS[first]).predict(pd.DataFrame({"c": PAIRS[later]}))


@pytest.mark.parametrize(
    ("name", "cause"),
    [("gr\u200böße", "invisible"), ("grÃ¶ÃŸe", "encoding"), ("größe;age", "semicolon")],
)
def test_a_near_name_is_pointed_out(name, cause):
    fitted = ClassyClassifier().fit(pd.DataFrame({"größe": HALF}), HALF)
    with pytest.raises(ValueError, match=f"needs the column 'größe'.*{cause}"):
        fitted.predict(pd.DataFrame({name: HALF}))


@pytest.mark.parametrize("page", ["cp1252", "cp1250", "mac_roman"])
def test_the_wrong_encoding_is_named(page):
    garbled = "Málaga".encode().decode(page)
    with pytest.warns(DataWarning, match="is probably 'Málaga', read in the wrong encoding"):
        fitted_on(garbled, "Oslo")
    with pytest.warns(DataWarning, match=f"uses 'Málaga'.* has '{garbled}'"):
        fitted_on("Málaga", "Oslo", "Bern").predict(pd.DataFrame({"c": [garbled, "Oslo"]}))


def test_a_value_that_any_other_encoding_garbled_is_named():
    with pytest.warns(DataWarning, match="uses 'Málaga'.*'M¨¢laga'.*wrong encoding"):
        fitted_on("Málaga", "Oslo", "Bern").predict(
            pd.DataFrame({"c": ["Málaga".encode("gbk").decode("cp1252"), "Oslo"]})
        )


def test_a_title_above_the_header_is_suspected():
    with pytest.raises(ValueError, match=r"needs the column 'c'.*title"):
        fitted_on("a", "b").predict(pd.read_csv(io.StringIO("Survey,\nc,d\na,1")))


def test_accents_alone_are_no_cause_for_a_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".* nearly decides the target")
        fitted_on("SÃO PAULO", "VÝŠKA", "Ærø", "日本語", "Ελλάδα", "«café»")


def test_a_stray_cell_among_dates_is_named():
    days = [*pd.date_range("2024-01-01", periods=79).strftime("%Y-%m-%d"), "n/a"]
    with pytest.warns(DataWarning, match="'n/a' is not a date"):
        ClassyClassifier().fit(pd.DataFrame({"c": days}), HALF)
    with pytest.raises(ValueError, match="'n/a' is not a date"):
        fitted_on(*PAIRS["date"]).predict(pd.DataFrame({"c": days}))


def test_numbers_in_bulk_are_the_tables_own():
    dense = np.eye(3)
    for table in (dense, sparse.csr_matrix(dense)):
        indices, matrix = raw_table(table).numbers()
        assert (indices.tolist(), matrix is table) == ([0, 1, 2], True)
    assert np.shares_memory(raw_table(pd.DataFrame(dense, copy=False)).numbers()[1], dense)
    assert raw_table(X).numbers is None
