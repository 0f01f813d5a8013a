"""What users bring to a fitted model."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from Orange.classification import TreeLearner
from Orange.data import ContinuousVariable, Domain, Table
from Orange.data.util import SharedComputeValue
from Orange.preprocess import Continuize, Discretize, Impute, Normalize
from Orange.projection import PCA

from benchmarks.tables import to_orange
from orangecontrib.rulelists import ClassyLearner, DataWarning, RuleListLearner, RuleListModel, ScorecardLearner
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.export import from_json, to_json
from tests.helpers import CLASS_WAYS, WAYS, Fitted, applied, every_kind_of_test, learned, made_list, mixed, split

every_way = pytest.mark.parametrize("way", WAYS)
learners = pytest.mark.parametrize("learner", [ClassyLearner, RuleListLearner, ScorecardLearner])
X, y = mixed()
SHOUTED = X.assign(colour=X.colour.str.upper() + "\u00a0")


@cache
def fitted(way):
    return Fitted(way, X, y)


@every_way
def test_columns_and_values_are_found_by_name(way):
    model = fitted(way)
    reordered = X.assign(colour=pd.Categorical(X.colour, ["red", "unused", "green", "blue"]))
    used = X[[column.name for column in model.rules.columns]]
    for frame in (X.iloc[:, ::-1], X.assign(extra="x"), used, reordered):
        assert model.apply(frame).tolist() == model.apply(X).tolist()


@learners
def test_classes_declared_in_another_order(learner):
    model, flipped = learner()(to_orange(X, y)), to_orange(X, y.astype(pd.CategoricalDtype(["yes", "no"])))
    values, probabilities = model(to_orange(X, y), model.ValueProbs)
    assert model(flipped).tolist() == (1 - values).tolist()
    assert model(flipped, model.Probs) == pytest.approx(probabilities[:, ::-1])


def test_a_new_value_meets_only_negations():
    rules = every_kind_of_test()
    frame = pd.DataFrame({"size": [2.0, 5.0], "colour": "new", "when": pd.Timestamp("2030"), "member": False})
    assert rules.apply(frame).tolist() == RuleListModel(rules).apply(to_orange(frame)).tolist() == [1, 6]


@every_way
def test_an_absent_or_changed_column_is_named(way):
    model = fitted(way)
    with pytest.raises(ValueError, match="needs the column 'size'"):
        model.apply(X.drop(columns="size"))
    with pytest.raises(ValueError, match="'size' was numeric in training, but is categorical"):
        model.apply(X.astype({"size": str}))
    with pytest.raises(ValueError, match="'colour' was categorical in training, but is numeric"):
        model.apply(X.assign(colour=1.0))


def test_numbers_are_matched_to_numeric_categories_with_a_warning(zoo):
    model = ClassyLearner()(zoo)
    numbers = pd.DataFrame(zoo.X, columns=[attribute.name for attribute in zoo.domain.attributes])
    with pytest.warns(DataWarning, match="was categorical in training"):
        assert model.rule_list.apply(numbers).tolist() == model.apply(zoo).tolist()


@learners
@pytest.mark.parametrize("ret", [0, 1, 2])
def test_shapes_are_those_of_oranges_tree(learner, heart, ret):
    ours, tree = learner()(heart), TreeLearner()(heart)
    for data in (heart[:0], heart[0], heart[:1], heart[:5], heart.X[0], heart.X[:3], heart.X[:2].tolist()):
        results = [model(data, ret) if ret == 2 else (model(data, ret),) for model in (ours, tree)]
        assert [np.shape(part) for part in results[0]] == [np.shape(part) for part in results[1]]
    assert applied(ours, heart[7]) == applied(ours, heart)[7]


@pytest.mark.parametrize("way", CLASS_WAYS)
def test_the_predicted_class_is_the_most_probable(way):
    model = fitted(way).model
    if fitted(way).orange:
        values, probabilities = model(to_orange(X), model.ValueProbs)
    else:
        values, probabilities = model.predict(X) == "yes", model.predict_proba(X)
        assert model.predict_proba(X[:0]).shape == (0, 2)
    assert values.tolist() == probabilities.argmax(axis=1).tolist()
    assert probabilities.sum(axis=1) == pytest.approx(1)


@learners
@pytest.mark.parametrize("preprocessor", [Normalize(), Impute(), Discretize(), Continuize()])
def test_a_preprocessor_is_applied_again_when_predicting(learner, preprocessor, heart):
    model = learner(preprocessors=preprocessor)(heart)
    assert learned(model) == learned(learner()(preprocessor(heart)))
    if learner is ScorecardLearner:
        items = model.scorecard.items + model.scorecard.missing_items
        assert model.totals(heart).sum() == sum(item.points * item.usage for item in items)
    else:
        assert np.bincount(model.apply(heart)).tolist() == [rule.usage for rule in model.rule_list.rules]
    assert model(heart).tolist() == model(heart.transform(model.domain)).tolist()
    name = learned(model).columns[0].name.split("=")[0]
    with pytest.raises(ValueError, match=f"needs the column '{name}'"):
        model(heart.transform(Domain([a for a in heart.domain.attributes if a.name != name])))


@learners
def test_a_projection_needs_all_of_its_columns(learner):
    iris = Table("iris")
    model = learner(preprocessors=lambda data: PCA(n_components=2)(data)(data))(iris)
    assert (model(iris) == iris.Y).mean() > 0.9
    with pytest.raises(ValueError, match="needs the column 'sepal length'"):
        model(iris[:, 1:])


@learners
def test_a_value_order_cannot_mislead_a_preprocessor(learner):
    model = learner(preprocessors=Continuize())(to_orange(X, y))
    reordered = X.assign(colour=pd.Categorical(X.colour, ["red", "green", "blue"]))
    assert applied(model, to_orange(reordered)).tolist() == applied(model, to_orange(X)).tolist()


def test_normalizing_on_one_side_only_is_named():
    iris = Table("iris")
    exported = from_json(to_json(RuleListLearner(preprocessors=Normalize())(iris).rule_list))
    with pytest.raises(ValueError, match="was normalized in training, but not here"):
        RuleListModel(exported)(iris)
    with pytest.warns(DataWarning, match="was normalized in training, but not here"):  # A frame has no history.
        exported.predict(split(iris)[0])
    with pytest.raises(ValueError, match="was normalized here, but not in training"):
        RuleListLearner()(iris)(Normalize()(iris))


@every_way
def test_a_value_in_another_case_or_with_other_spaces_is_the_known_one(way):
    assert fitted(way).apply(SHOUTED).tolist() == fitted(way).apply(X).tolist()


@pytest.mark.parametrize("preprocessor", [None, Continuize(), Impute()])
def test_another_spelling_gets_through_preprocessors_and_into_the_models_domain(preprocessor):
    model = ClassyLearner(preprocessors=preprocessor)(to_orange(X, y))
    expected = model(to_orange(X)).tolist()
    assert model(to_orange(SHOUTED)).tolist() == expected
    assert model(model.data_to_model_domain(to_orange(SHOUTED)).X).tolist() == expected


def test_a_spelling_that_fits_two_known_values_is_neither():
    column = Column("town", "categorical", values=("Köln", "bath", "Bath"))
    rules = made_list([([Condition(column, "in", ("Köln", "bath"))], [1, 5]), ([], [5, 1])])
    frame = pd.DataFrame({"town": ["KO\u0308LN", "bath", "Bath", "BATH"]})
    with pytest.warns(DataWarning) as caught:
        assert from_json(to_json(rules)).apply(frame).tolist() == [0, 0, 1, 1]
    assert "'BATH', which could be 'bath' or 'Bath'" in str(caught[0].message)


@every_way
@pytest.mark.parametrize("name", ["size", "colour"])
def test_an_empty_column_is_named_unless_training_had_gaps_in_it(way, name):
    empty = X.assign(**{name: np.nan})
    rules = fitted(way).rules
    for model in (fitted(way), pickle.loads(pickle.dumps(rules)) if "card" in way else from_json(to_json(rules))):
        with pytest.warns(DataWarning, match=f"'{name}' is empty here"):
            applied(model, empty)
        applied(model, empty[:0])
    Fitted(way, X.assign(**{name: X[name].mask(X.index == 3)}), y).apply(empty)


def test_an_orange_model_takes_a_masked_cell_as_missing():
    iris = Table("iris")
    model, hidden = ClassyLearner()(iris), iris.X > 1.5
    hidden[0] = False
    assert model(np.ma.array(iris.X, mask=hidden)).tolist() == model(np.where(hidden, np.nan, iris.X)).tolist()


def test_the_wrong_kind_of_argument_points_to_the_right_one(zoo):
    model = ClassyLearner()(zoo)
    for call, message in (
        (lambda: ClassyLearner()(X), "estimators"),
        (lambda: model.rule_list.predict(zoo), "the model itself"),
        (lambda: to_json(model), "rule_list"),
        (lambda: model(X), "model.rule_list.predict"),
        (lambda: fitted("card-orange").model(X), "model.scorecard.predict"),
        (lambda: fitted("card-orange").model.totals(X), "model.scorecard.predict"),
    ):
        with pytest.raises(TypeError, match=message):
            call()
    with pytest.raises(ValueError, match="'backbone' has 2 values, but holds index 7"):
        model(zoo.X + 6)


def test_columns_that_share_their_work_do_it_once():
    iris, calls = Table("iris"), []

    class Doubled(SharedComputeValue):
        __eq__, __hash__ = object.__eq__, object.__hash__

        def __init__(self, shared, index):
            super().__init__(shared)
            self.index = index

        def compute(self, _data, shared_data):
            return shared_data[:, self.index]

    def double(data):
        calls.append(len(data))
        return 2 * data.X

    made = [ContinuousVariable(f"twice {j}", compute_value=Doubled(double, j)) for j in range(4)]
    learner = RuleListLearner(first_rules=["twice 2 < 5", "twice 3 > 3.5 and twice 0 > 0"], max_rules=2)
    model = learner(iris.transform(Domain(made, iris.domain.class_var)))
    calls.clear()
    assert (model(iris[::2]) == iris.Y[::2]).mean() > 0.9
    assert calls == [75]
