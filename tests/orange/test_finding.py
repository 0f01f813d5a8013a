"""Columns that Orange's own preprocessors made: the predictions are right, or there is an error."""

import json
import pickle
import tempfile
from functools import cache, reduce

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from Orange import preprocess
from Orange.classification import SimpleTreeLearner
from Orange.data import ContinuousVariable, Domain, Table, table_from_frame
from Orange.preprocess import impute
from Orange.projection import PCA
from Orange.widgets.data import oweditdomain as edit
from Orange.widgets.data.owfeatureconstructor import ContinuousDescriptor, construct_variables

from benchmarks.tables import to_orange
from orangecontrib.rulelists import ClassyLearner, DataWarning, RuleListLearner, RuleListModel
from orangecontrib.rulelists.export import from_json, to_json


def people(n_rows, seed):
    random = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "age": random.integers(18, 80, n_rows).astype(float),
            "pay": random.uniform(10, 90, n_rows).round(1),
            "town": random.choice(["Aix", "Bern", "Cork", "Delft"], n_rows),
        }
    )
    truth = ((X.pay / X.age > 1.1) & (X.town != "Bern")) | ((X.town == "Cork") & (X.age > 55))
    X = X.mask(random.random(X.shape) < 0.08)
    return to_orange(X, pd.Series(np.where(truth | X.age.isna(), "yes", "no"), name="buys"))


TRAIN, TEST = people(500, 0), people(150, 1)


def with_columns(data, attributes):
    return data.transform(Domain(attributes, data.domain.class_vars))


def formula(data):
    numbers = [a.name for a in data.domain.attributes if a.is_continuous and a.name.isidentifier()]
    if len(numbers) < 2 or "mix" in data.domain:
        return data
    made = construct_variables([ContinuousDescriptor("mix", f"{numbers[1]} - 1.1 * {numbers[0]}", 3)], data)
    return with_columns(data, [*data.domain.attributes, *made])


def edited(name, change):
    def step(data):
        columns = data.domain.attributes
        return with_columns(
            data, [edit.apply_transform_var(a, [change(a)]) if a.name == name and change(a) else a for a in columns]
        )

    return step


def merged(variable):
    new = {"Aix": "South", "Delft": "South"}
    return variable.is_discrete and edit.CategoriesMapping(
        [(value, new.get(value, value)) for value in variable.values]
    )


def gaps_as_values(data):
    made = [impute.AsValue()(data, a) for a in data.domain.attributes]
    return with_columns(data, [v for part in made for v in (part if isinstance(part, tuple) else [part])])


STEPS = {
    "impute": preprocess.Impute(),
    "impute as a value": gaps_as_values,
    "impute by a model": preprocess.Impute(impute.Model(SimpleTreeLearner())),
    "standardize": preprocess.Normalize(),
    "normalize to 0-1": preprocess.Normalize(norm_type=preprocess.Normalize.NormalizeBySpan),
    "discretize": preprocess.Discretize(preprocess.EqualFreq(4)),
    "one-hot": preprocess.Continuize(),
    "ordinal": preprocess.Continuize(multinomial_treatment=preprocess.Continuize.AsOrdinal),
    "pca": lambda data: PCA(n_components=2)(data)(data),
    "formula": formula,
    "merge": edited("town", merged),
    "rename": edited("pay", lambda _: edit.Rename("wage")),
}


def through(chain, data):
    return reduce(lambda table, name: STEPS[name](table), chain, data)


def reopened(data):
    with tempfile.TemporaryDirectory() as folder:
        data.save(f"{folder}/rows.tab")
        return Table(f"{folder}/rows.tab")


def bare(data):
    """As after saving and reopening, but with no digit lost."""
    return Table.from_numpy(Domain([a.copy(compute_value=None) for a in data.domain.attributes]), data.X)


def by_orange(model, data):
    """The rule of each row, by plain Python on what Orange computed."""

    def meets(row, c):
        value = row[c.column.name]
        if np.isnan(value) or c.test in ("missing", "present"):
            return c.test == ("missing" if np.isnan(value) else "present")
        if c.values:
            return (str(value) in c.values) == (c.test == "in")
        x = float(value)
        is_above = (c.above is None or x > c.above) and (c.at_least is None or x >= c.at_least)
        return is_above and (c.at_most is None or x <= c.at_most) and (c.below is None or x < c.below)

    rules = model.rule_list.rules
    rows = data.transform(model.domain)
    return [next(i for i, rule in enumerate(rules) if all(meets(row, c) for c in rule.conditions)) for row in rows]


@cache
def trained(chain):
    return ClassyLearner(max_length=2)(through(chain, TRAIN))


def right_or_refused(model, data, expected):
    try:
        got = model.apply(data).tolist()
    except ValueError as error:
        assert "olumn '" in str(error)
    else:
        assert got == expected


chains = st.lists(st.sampled_from(sorted(STEPS)), min_size=1, max_size=3, unique=True).map(tuple)
quiet = pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")  # The canvas would not show them.


@quiet
@settings(max_examples=20)
@given(chains)
@example(("discretize", "ordinal"))
@example(("ordinal", "discretize"))
@example(("rename", "impute as a value"))
def test_any_chain_in_any_place(chain):
    model = trained(chain)
    assume(model.rule_list.columns)
    expected, done = by_orange(model, TEST), TEST.transform(model.domain)
    inside = ClassyLearner(max_length=2, preprocessors=[STEPS[name] for name in chain])(TRAIN)
    saved, loaded = pickle.loads(pickle.dumps(model)), RuleListModel(from_json(to_json(model.rule_list)))
    for fitted, data in ((model, TEST), (inside, TEST), (saved, TEST), (model, done), (saved, done), (loaded, done)):
        assert fitted.apply(data).tolist() == expected
    for fitted in (model, saved, loaded):
        right_or_refused(fitted, bare(done), expected)

    # An imputer of the test data's own changes the rows themselves, so the rest is for rows with no gaps.
    whole = TEST[~np.isnan(TEST.X).any(axis=1)]
    expected = by_orange(model, whole)
    for length in range(len(chain) + 1):
        for fitted in (model, saved, loaded):
            right_or_refused(fitted, through(chain[:length], whole), expected)
    right_or_refused(trained(()), through(chain, whole), by_orange(trained(()), whole))


@pytest.mark.parametrize("name", sorted(set(STEPS) - {"standardize", "normalize to 0-1"}))
def test_a_ready_made_column_from_a_file_is_used(name):
    model = trained((name,))
    done = TEST.transform(model.domain)
    assert np.mean(model.apply(reopened(done)) == by_orange(model, TEST)) > 0.98  # A file rounds the numbers.


@pytest.mark.parametrize("name", ["impute", "formula", "merge", "rename", "one-hot", "ordinal"])
def test_a_second_widget_that_does_the_same_is_accepted(name):
    model, whole = trained((name,)), TEST[~np.isnan(TEST.X).any(axis=1)]
    assert model.apply(through((name,), whole)).tolist() == by_orange(model, whole)


@pytest.mark.parametrize("name", ["standardize", "normalize to 0-1", "discretize", "pca"])
def test_a_second_widget_that_learns_other_figures_is_refused(name):
    with pytest.raises(ValueError, match=r"Column '\w+' was computed in another way"):
        trained((name,))(through((name,), TEST))


@pytest.mark.parametrize("name", ["standardize", "normalize to 0-1"])
@pytest.mark.parametrize("table", ["iris", "heart_disease"])
def test_a_normalized_file_is_told_from_any_part_of_the_raw_data(name, table):
    data = Table(table)
    model = RuleListLearner()(STEPS[name](data))
    with pytest.raises(ValueError, match="normalized already"):
        model(reopened(data.transform(model.domain)))
    taken = model.apply(data)
    for rows in (*np.arange(0, len(data), 5)[:, None], *(np.flatnonzero(taken == rule) for rule in set(taken))):
        assert model.apply(data[rows]).tolist() == taken[rows].tolist()


def test_an_absent_source_is_named():
    model = ClassyLearner()(with_columns(data := formula(TRAIN), [data.domain["mix"]]))
    with pytest.raises(ValueError, match="needs the column 'age'"):
        model(TEST[:, 1:])


def test_a_function_as_a_column():
    made = ContinuousVariable("twice", compute_value=lambda data: 2 * data.get_column("pay"))
    model = ClassyLearner()(with_columns(TRAIN, [made]))
    assert model.apply(TEST).tolist() == by_orange(model, TEST)
    with pytest.raises(ValueError, match="'twice', which cannot be computed"):
        model(TEST[:, :1])


def respelt(data, change):
    age, pay, town = data.domain.attributes
    return Table.from_numpy(Domain([age, pay, town.copy(values=list(map(change, town.values)))]), data.X)


@pytest.mark.parametrize("chain", [(), ("impute",), ("one-hot",), ("pca",)])
def test_misspelt_values_are_taken_or_named_behind_any_step(chain):
    assert trained(chain).apply(respelt(TEST, str.upper)).tolist() == by_orange(trained(chain), TEST)
    with pytest.warns(DataWarning, match=r"uses '\w+' in column 'town', but this data has"):
        trained(chain)(respelt(TEST, lambda value: f"\ufeff{value}"))


def test_values_that_were_repaired_are_accepted():
    repair = edited("town", lambda town: edit.CategoriesMapping([(value, value.title()) for value in town.values]))
    assert trained(()).apply(repair(respelt(TEST, str.upper))).tolist() == by_orange(trained(()), TEST)


@pytest.mark.parametrize("chain", [(), ("discretize",), ("standardize",)])
@pytest.mark.parametrize("knows_values", [True, False])
def test_a_list_from_json_through_its_own_domain(chain, knows_values):
    model, data = trained(chain), through(chain, TRAIN)
    saved = json.loads(to_json(model.rule_list))
    for column in () if knows_values else saved["columns"]:
        column.pop("values", None)
    loaded = RuleListModel(from_json(json.dumps(saved)))
    moved = loaded.data_to_model_domain(data)
    assert loaded(moved.X).tolist() == loaded(moved).tolist() == model(data).tolist()
    assert not knows_values or loaded.domain["town"].values == data.domain["town"].values


def test_sparse_rows_stay_sparse_in_the_models_domain():
    data = through(("impute",), TRAIN).to_sparse()
    model = ClassyLearner()(data)
    moved = model.data_to_model_domain(data)
    assert moved.is_sparse()
    assert model(moved.X).tolist() == model(TRAIN).tolist()


def test_a_computed_target(housing):
    halves = preprocess.Discretize(preprocess.EqualFreq(2), discretize_classes=True)
    data = halves(housing)
    model = ClassyLearner(max_length=1)(data)
    assert RuleListModel(from_json(to_json(model.rule_list)))(data).tolist() == model(data).tolist()
    with pytest.raises(Exception, match="'MEDV' in the model is incompatible"):
        model(halves(housing[:200]))


@pytest.mark.filterwarnings("ignore:Column 'n' looks like numbers")
@pytest.mark.parametrize(
    ("trained_on", "text"),
    [([0.0, 1, 2, 3], "0 1"), (["0.0", "1.0"], "0 1"), ([False, True], "0 1"), (["FALSE", "TRUE"], "no yes")],
)
def test_a_short_file_with_another_type(tmp_path, trained_on, text):
    X = pd.DataFrame({"n": trained_on * 40})
    model = ClassyLearner()(to_orange(X, pd.Series(np.where(X.n == trained_on[0], "a", "b"), name="y")))
    (tmp_path / "new.csv").write_text("n,other\n" + "".join(f"{cell},3.5\n" for cell in text.split() * 3))
    new = Table(str(tmp_path / "new.csv"))
    assert new.domain["n"].is_discrete
    assert model(new).tolist() == [0, 1] * 3


@pytest.mark.parametrize("zone", ["UTC", "Europe/London", "mixed", None])
@pytest.mark.parametrize("chain", [(), ("impute",)])
def test_a_time_keeps_its_zone(zone, chain):
    times = pd.date_range("2024-01-01 01:00", periods=80, freq="7h", tz=None if zone == "mixed" else zone)
    data = table_from_frame(pd.DataFrame({"at": times}))
    if zone == "mixed":
        for offset in ("+01:00", "+02:00"):
            data.domain["at"].parse(f"2024-01-01 00:00:00{offset}")
    labelled = Table.from_numpy(Domain(data.domain.attributes, TRAIN.domain.class_var), data.X, np.arange(80) > 40)
    assert ("UTC" in str(ClassyLearner()(through(chain, labelled)))) == (zone is not None)


def test_a_dataframe_is_pointed_to_what_takes_it():
    model = trained(())
    for call in (model, model.predict, model.apply):
        with pytest.raises(TypeError, match="table_from_frame"):
            call(pd.DataFrame(TEST.X))
