"""What users bring to a fit, for each learner, through Orange and through scikit-learn."""

import re
import tracemalloc
import warnings
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from Orange.data import Domain, StringVariable, Table
from scipy import sparse

from benchmarks.tables import to_orange
from orangecontrib.rulelists import ClassyLearner, DataWarning, RuleListLearner, ScorecardLearner
from orangecontrib.rulelists.estimators import ClassyClassifier, RuleListClassifier, ScorecardClassifier
from tests.helpers import CLASS_WAYS, WAYS, Fitted, learned, mixed, parts, wording

every_way = pytest.mark.parametrize("way", WAYS)
# For the checks on input that all learners share, one card through each front is enough.
most_ways = pytest.mark.parametrize("way", [way for way in WAYS if way not in ("card-sklearn", "numeric-card-orange")])
class_ways = pytest.mark.parametrize("way", CLASS_WAYS)
learners = pytest.mark.parametrize("learner", [ClassyLearner, RuleListLearner, ScorecardLearner])
estimators = pytest.mark.parametrize("estimator", [ClassyClassifier, RuleListClassifier, ScorecardClassifier])
X, y = mixed()


def usages(rules):
    return [part.usage for part in parts(rules)]


def counted(fitted, frame, weights):
    """What `usages` should be."""
    if not fitted.is_card:
        return np.bincount(fitted.apply(frame), weights).tolist()
    cells = fitted.rules.read(frame)
    return [
        weights @ np.all([c.meets(cells[c.column]) for c in item.conditions], axis=0) for item in fitted.rules.items
    ]


def separates(fitted, frame, labels):
    _, groups = np.unique(fitted.apply(frame), axis=0, return_inverse=True)
    return (pd.Series(labels).groupby(groups.ravel()).nunique() == 1).all()


@every_way
def test_no_rows_or_no_target_values(way):
    with pytest.raises(ValueError, match="no rows"):
        Fitted(way, X[:0], y[:0])
    with pytest.raises(ValueError, match="Every value of the target 'answer' is missing"):
        Fitted(way, X, y.where(y == ""))


@learners
def test_no_target_or_several_in_orange(learner, zoo):
    with pytest.raises(ValueError, match=r"no target.*Select Columns"):
        learner()(to_orange(X))
    with pytest.raises(ValueError, match=r"several targets \('hair', 'feathers'\).*Select Columns"):
        learner()(zoo.transform(Domain(zoo.domain.attributes[2:], zoo.domain.attributes[:2])))


@estimators
def test_no_target_or_several_in_scikit_learn(estimator):
    with pytest.raises(ValueError, match="no target"):
        estimator().fit(X, None)
    with pytest.raises(ValueError, match="several targets"):
        estimator().fit(X, pd.concat([y, y], axis=1))


@most_ways
def test_rows_with_no_target_are_left_out(way):
    with pytest.warns(DataWarning, match="Left out 20 rows"):
        rules = Fitted(way, X, y.where(y.index >= 20)).rules
    assert rules == Fitted(way, X[20:], y[20:]).rules


@every_way
def test_nothing_to_learn_gives_the_default_rule_alone_or_an_empty_card(way):
    noise = pd.Series(np.random.default_rng(1).permutation(y), name="answer")
    for features, target in ((X, y.where(y == "no", "no")), (X[:1], y[:1]), (X[[]], y), (X, noise)):
        fitted = Fitted(way, features, target)
        assert usages(fitted.rules) == ([] if fitted.is_card else [len(features)])
        assert str(fitted.rules) and repr(fitted.rules) and fitted.rules._repr_html_()
        assert fitted.apply(features).tolist() == [0] * len(features)


@class_ways
def test_a_declared_class_with_no_rows_keeps_its_column(way):
    plain = Fitted(way, X, y).rules
    with pytest.warns(DataWarning, match="'maybe'.*remove_unused_categories") if "sklearn" in way else nullcontext():
        rules = Fitted(way, X, y.astype(pd.CategoricalDtype(["maybe", "no", "yes"]))).rules
    assert wording(rules) == wording(plain)
    assert "card" in way or rules.total_bits == plain.total_bits
    assert rules.predict_proba(X).tolist() == [[0, *row] for row in plain.predict_proba(X).tolist()]


@every_way
def test_missing_cells_meet_no_comparison(way):
    frame = X.assign(empty=np.nan, same=1.0, word="same")
    frame.loc[::9, ["size", "colour"]] = np.nan
    fitted = Fitted(way, frame, y)
    assert {"size", "colour"} <= {column.name for column in fitted.rules.columns} <= {"size", "colour", "noise"}
    assert counted(fitted, frame, np.ones(len(frame))) == usages(fitted.rules)
    if fitted.is_card:
        met = [item for item, n in zip(fitted.rules.items, counted(fitted, frame[::9], np.ones(34)), strict=True) if n]
    else:
        met = [fitted.rules.rules[index] for index in set(fitted.apply(frame)[::9])]
    assert all(c.test == "missing" or c.column.name == "noise" for part in met for c in part.conditions)


@most_ways
@pytest.mark.parametrize(
    "values",
    [
        (-np.inf, 0, np.inf),
        (-np.inf, np.inf),
        (-1e308, 1e308, 1.7e308),
        (1, np.nextafter(1, 2)),
        (0, 5e-324),
        (1e16, 1e16 + 2),
    ],
)
def test_extreme_numbers_get_thresholds_that_separate_them(way, values):
    labels = pd.Series(list("abc"[: len(values)]) * 40, name="y")
    frame = pd.DataFrame({"x": list(values) * 40}, dtype=float)
    fitted = Fitted(way, frame, labels)
    assert separates(fitted, frame, labels)
    for condition in fitted.rules.conditions:
        printed = {float(word) for word in str(condition).split() if word not in ("x", "<", "≤", ">")}
        assert printed == {condition.above, condition.at_most} - {None}


@every_way
@pytest.mark.parametrize(("step", "shown"), [("1D", "2024-02-20"), ("1us", "2024-01-01 00:00:00.000050")])
def test_dates_stay_dates_to_the_microsecond(way, step, shown):
    frame = pd.DataFrame({"when": pd.date_range("2024-01-01", periods=100, freq=step)})
    labels = pd.Series(["early"] * 51 + ["late"] * 49, name="y")
    fitted = Fitted(way, frame, labels)
    if fitted.is_card and step == "1D":  # A card may give up a row or two for rounder days.
        assert all(re.fullmatch(r"when [≤>] 2024-0[23]-\d\d", text) for (text,) in wording(fitted.rules))
        assert pd.crosstab(fitted.apply(frame), labels).max(axis=1).sum() >= 97
    else:
        assert wording(fitted.rules)[0] in ([f"when ≤ {shown}"], [f"when > {shown}"])
        assert separates(fitted, frame, labels)


@most_ways
@pytest.mark.parametrize("repeats", [1, 4])
def test_no_rules_on_ids(way, repeats):
    frame, labels = mixed(12_000)
    frame["id"] = [f"id{row // repeats}" for row in range(len(frame))]
    assert {column.name for column in Fitted(way, frame, labels).rules.columns} <= {"size", "colour", "noise"}


def sparse_task(n_rows, n_columns):
    random = np.random.default_rng(0)
    matrix = sparse.random(n_rows, n_columns, density=0.02, random_state=0, format="lil")
    matrix[:, 0] = (random.random((n_rows, 1)) < 0.4) * 2.0
    matrix[::50, 0] = np.nan
    return matrix.tocsr(), (matrix[:, 0].toarray()[:, 0] > 0).astype(int)


@pytest.mark.parametrize("layout", ["csr", "csc"])
@pytest.mark.parametrize(
    ("learner", "estimator"),
    [(ClassyLearner, ClassyClassifier), (RuleListLearner, RuleListClassifier), (ScorecardLearner, ScorecardClassifier)],
)
def test_sparse_gives_the_same_model_as_dense(learner, estimator, layout):
    matrix, labels = sparse_task(600, 8)
    matrix = matrix.asformat(layout)
    dense = estimator().fit(matrix.toarray(), labels)
    assert learned(dense).conditions
    assert learned(estimator().fit(matrix, labels)) == learned(dense)
    assert dense.predict(matrix).tolist() == dense.predict(matrix.toarray()).tolist()

    table = to_orange(pd.DataFrame(matrix.toarray()).add_prefix("x"), pd.Series(labels.astype(str), name="y"))
    sparse_table = Table.from_numpy(table.domain, matrix, table.Y)
    model = learner()(sparse_table)
    assert learned(model) == learned(dense)
    assert model(sparse_table).tolist() == model(matrix).tolist() == dense.predict(matrix).tolist()


@pytest.mark.parametrize("estimator", [ClassyClassifier(max_length=1), RuleListClassifier(), ScorecardClassifier()])
def test_sparse_data_is_never_dense_floats(estimator):
    matrix, labels = sparse_task(20_000, 300)
    estimator.fit(matrix[:99], labels[:99])
    tracemalloc.start()
    estimator.fit(matrix, labels).predict(matrix)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.7 * 20_000 * 300 * 8


@every_way
@pytest.mark.filterwarnings("ignore:Many rows are repeated")
def test_a_weight_is_that_many_rows(way):
    weights = np.random.default_rng(0).integers(0, 4, len(X))
    weighted, repeated = (
        Fitted(way, X, y, weights).rules,
        Fitted(way, *(t.loc[t.index.repeat(weights)] for t in (X, y))).rules,
    )
    assert weighted.conditions
    assert (wording(weighted), usages(weighted)) == (wording(repeated), usages(repeated))
    assert weighted == repeated if "card" in way else weighted.total_bits == pytest.approx(repeated.total_bits)


@most_ways
def test_fractional_weights_in_any_order_of_rows(way):
    random = np.random.default_rng(0)
    weights, order = random.random(len(X)) * 2, random.permutation(len(X))
    fitted = Fitted(way, X, y, weights)
    assert fitted.rules.conditions
    assert usages(fitted.rules) == pytest.approx(counted(fitted, X, weights))
    assert Fitted(way, X.iloc[order], y.iloc[order], weights[order]).rules == fitted.rules
    assert Fitted(way, X.iloc[order], y.iloc[order]).rules == Fitted(way, X, y).rules


@every_way
def test_wrong_weights(way):
    for wrong in (-1, np.nan):
        with pytest.raises(ValueError, match=f"Row 3 has weight {wrong}"):
            Fitted(way, X, y, np.where(X.index == 2, wrong, 1))
    with pytest.raises(ValueError, match="weight zero"):
        Fitted(way, X, y, np.zeros(len(X)))
    with pytest.warns(DataWarning, match="sum to 1"):
        Fitted(way, X, y, np.full(len(X), 1 / len(X)))


@pytest.mark.parametrize("way", ["classy-orange", "classy-sklearn", "search-orange", "card-orange"])
def test_three_hundred_classes(way):
    labels = pd.Series([f"c{i % 300}" for i in range(1500 if "card" in way else 9000)], name="y")
    frame = pd.DataFrame({"hundred": labels.index % 300 // 20, "unit": labels.index % 20}, dtype=float)
    rules = Fitted(way, frame, labels, **({"max_items": 4, "max_conditions": 1} if "card" in way else {})).rules
    assert len(rules.classes) == 300
    if "card" in way:
        assert len(set(rules.predict(frame))) > 4
    else:
        assert rules.total_bits < 0.8 * rules.empty_bits


def test_twenty_thousand_columns():
    table = np.random.default_rng(0).normal(size=(100, 20_000))
    labels = table[:, 12_345] > 0
    for estimator in (RuleListClassifier(), ScorecardClassifier()):
        assert [column.name for column in learned(estimator.fit(table, labels)).columns] == ["x12345"]
    with pytest.raises(ValueError, match=r"min_support.*max_length.*Rule List"):
        ClassyClassifier().fit(table, labels)


@estimators
def test_the_limits_on_size(estimator):
    with pytest.raises(ValueError, match="1,000,000,000 cells, sparse or not"):
        ClassyClassifier().fit(sparse.csr_matrix((50_000, 50_000)), np.arange(50_000) % 2)
    for shape in ((50_000, 50_000), (3, 100_001)):
        with pytest.raises(ValueError, match="limits are 100,000 columns and 1,000,000,000 cells"):
            estimator().fit(np.broadcast_to(0.0, shape), np.arange(shape[0]) % 2)
    with pytest.raises(ValueError, match="1,001 classes"):
        estimator().fit(np.zeros((1001, 1)), np.arange(1001))


MISREAD = [("{},14", "decimal comma"), ("1 {:03}", "thousands separator"), ("{}%", "unit"), ("{}.5", "type")]


@pytest.mark.parametrize("way", [way for way in WAYS if "card" not in way or way == "card-orange"])
@pytest.mark.parametrize(
    ("pattern", "cause"), [*MISREAD, ("{}/01/2024", "dates"), ("{} Jan 2024", "dates"), ("({}.5)", "sign")]
)
def test_numbers_read_as_categories(way, pattern, cause):
    with pytest.warns(DataWarning, match=f"Column 'price' .*{cause}"):
        Fitted(way, X.assign(price=[pattern.format(row % 30) for row in X.index]), y)


@learners
@pytest.mark.parametrize(("pattern", "cause"), MISREAD)
def test_numbers_read_as_metas(learner, pattern, cause):
    table = to_orange(X, y).add_column(StringVariable("price"), [pattern.format(row) for row in X.index])
    with pytest.warns(DataWarning, match=f"Column 'price' .*{cause}.*meta"):
        learner()(table)


@most_ways
def test_values_that_differ_in_case_or_spaces(way):
    with pytest.warns(DataWarning, match="'member', 'Yes' and 'yes ' differ only"):
        Fitted(way, X.assign(member=["Yes", "yes ", "No"] * 100), y)


@learners
@pytest.mark.parametrize("name", ["zoo", "iris", "titanic", "heart_disease"])
def test_clean_tables_give_no_warning(learner, name):
    with warnings.catch_warnings():
        warnings.simplefilter("error", DataWarning)
        assert learner()(Table(name)).notes == ()


@pytest.mark.parametrize("front", ["orange", "sklearn"])
@pytest.mark.parametrize(
    ("method", "setting", "message"),
    [
        ("classy", {"min_support": 5}, "min_support must be a share from 0 to 1"),
        ("classy", {"min_support": np.nan}, "min_support must be"),
        ("classy", {"max_length": 0}, "max_length must be a whole number of 1 or more"),
        ("classy", {"gain": "best"}, "one of 'normalized', 'absolute'"),
        ("classy", {"bins": 2.5}, "bins must be a whole number from 2 to 64"),
        ("search", {"effort": 3}, "one of 'fast', 'normal', 'thorough'"),
        ("search", {"concise": "no"}, "concise must be one of True, False"),
        ("numeric", {"max_rules": -1}, "max_rules must be a whole number of 0 or more, or None"),
        ("search", {"max_conditions": 0}, "max_conditions must be a whole number of 1 or more"),
        ("search", {"n_jobs": 0}, "n_jobs must be"),
        ("card", {"max_items": -1}, "max_items must be a whole number of 0 or more, or None"),
        ("card", {"max_points": 0}, "max_points must be a whole number from 1 to 100"),
        ("numeric-card", {"max_conditions": 0}, "max_conditions must be a whole number of 1 or more"),
        ("card", {"target_class": "maybe"}, "maybe"),
        ("card", {"first_items": "size > 3"}, "first_items must be a list"),
        ("card", {"first_items": ["sise > 3"]}, "item 1 of first_items.*size"),
        ("card", {"first_items": ["size > 3; size > 4"], "max_items": 1}, "count toward max_items"),
        ("card", {"monotonic": {"size": 2}}, "monotonic must give each column 1"),
        ("card", {"monotonic": {"sise": 1}}, "'sise'.*size"),
        ("card", {"min_items": 3, "max_items": 2}, "min_items"),
    ],
)
def test_a_parameter_out_of_range(front, method, setting, message):
    with pytest.raises(ValueError, match=message):
        Fitted(f"{method}-{front}", X, y, **setting)


HALF = np.arange(80) < 40
DATES = pd.to_datetime(np.where(HALF, "2020-05-05", "2021-05-05"))
COLUMNS = {
    "object": (pd.Series(np.where(HALF, "a", "b"), dtype=object), "categorical"),
    "string": (pd.Series(np.where(HALF, "a", "b"), dtype="string"), "categorical"),
    "category of numbers": (pd.Series(np.where(HALF, 3, 4), dtype="category"), "categorical"),
    "mixed objects": (pd.Series(["a" if half else 4 for half in HALF]), "categorical"),
    "boolean": (pd.Series(HALF, dtype="boolean"), "categorical"),
    "Int64": (pd.Series(HALF, dtype="Int64"), "numeric"),
    "Float32": (pd.Series(HALF / 10, dtype="Float32"), "numeric"),
    "numbers as objects": (pd.Series(HALF * 2, dtype=object), "numeric"),
    "timedelta": (pd.Series(DATES - DATES[0]), "numeric"),
    "durations as objects": (pd.Series((DATES - DATES[0]).to_pytimedelta(), dtype=object), "numeric"),
    "times of day": (pd.Series(pd.to_datetime(HALF * 3, unit="h").time), "time"),
    "datetime": (pd.Series(DATES), "time"),
    "zoned": (pd.Series(DATES.tz_localize("Europe/Paris")), "time"),
    "dates as objects": (pd.Series(DATES.date), "time"),
    "period": (pd.Series(DATES.to_period("M")), "time"),
}


@estimators
@pytest.mark.parametrize("dtype", [*COLUMNS, "bool"])
def test_dataframe_columns_are_taken_as_they_are(estimator, dtype):
    column, kind = COLUMNS.get(dtype, (pd.Series(HALF), "categorical"))
    frame = pd.DataFrame({"c": column if dtype == "bool" else column.where(column.index != 79)})
    fitted = estimator().fit(frame, HALF)
    assert [c.kind for c in learned(fitted).columns] == [kind]
    assert fitted.predict(frame)[:79].tolist() == HALF[:79].tolist()


@estimators
def test_two_columns_of_one_name(estimator):
    with pytest.raises(ValueError, match="Several columns are named 'size'"):
        estimator().fit(X.set_axis(["size", "colour", "size"], axis=1), y)


@pytest.mark.parametrize("way", ["classy-orange", "classy-sklearn", "card-orange"])
def test_survey_weights_get_a_warning_with_the_remedy(way):
    with pytest.warns(DataWarning, match="weights average 350.*divide the weights by their mean"):
        Fitted(way, *mixed(), weights=np.linspace(100, 600, 300))
