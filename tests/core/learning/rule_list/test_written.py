"""What can go wrong between a written rule and the table that the learner gets."""

import numpy as np
import pytest
from Orange.data import Domain
from Orange.preprocess import Continuize, Impute, Normalize, Remove, Scale

from benchmarks.tables import to_orange
from orangecontrib.rulelists import ClassyLearner, DataWarning, RuleListLearner, export
from orangecontrib.rulelists.estimators import RuleListClassifier
from tests.helpers import mixed, wording

X, y = mixed()


def learner(*rules, **settings):
    return RuleListLearner(first_rules=rules, **{"concise": True, "max_rules": len(rules)} | settings)


def written(frame, rule):
    return RuleListClassifier(concise=True, first_rules=[rule], max_rules=1).fit(frame, y).rule_list_


def doubled_in_place(data):
    data = data.copy()
    with data.unlocked():
        data.X[:, 0] *= 2
    return data


@pytest.mark.parametrize("steps", [[Normalize()], [Scale(), Impute()], [doubled_in_place]])
def test_a_threshold_is_never_read_in_a_preprocessors_units(heart, steps):
    with pytest.raises(ValueError, match="changes the numbers of column 'age'"):
        learner("age > 60", preprocessors=steps)(heart)
    assert learner("gender = male and age is not missing", preprocessors=steps)(heart).rule_list.rules[0].usage == 206


def test_filling_gaps_and_dropping_rows_leave_the_units(heart):
    model = learner("major vessels colored > 1", preprocessors=[Impute(), lambda data: data[::-2]])(heart)
    assert (model.apply(heart) == 0).sum() == (heart.get_column("major vessels colored") > 1).sum()


def test_data_that_arrives_rescaled_is_read_in_its_own_units_with_a_warning(heart):
    scaled = Normalize()(heart)
    with pytest.warns(DataWarning, match="'age' was normalized or rescaled before"):
        assert learner("age > 1")(scaled).rule_list.rules[0].usage == (scaled.get_column("age") > 1).sum()


def test_a_column_that_is_no_feature_says_what_it_is(heart):
    domain = heart.domain
    with pytest.raises(ValueError, match=r"'age' is a meta.*Select Columns"):
        learner("gender = male and 40 < age")(heart.transform(Domain(domain[1:-1], domain.class_var, [domain[0]])))
    with pytest.raises(ValueError, match="'diameter narrowing' is the target"):
        learner("diameter narrowing = 1")(heart)
    with pytest.raises(ValueError, match="'gender' was removed or replaced by a preprocessor"):
        learner("gender = male", preprocessors=Continuize())(heart)


@pytest.mark.parametrize(
    ("rule", "value"),
    [
        ("colour = gren", "gren"),
        ("colour = red+ and size > 3", "red+"),
        ("IF colour = black and white THEN yes", "black and white"),
        ('colour in {"a, b"}', "a, b"),
        ("colour = <5", "<5"),
    ],
)
def test_a_value_that_these_rows_lack_takes_none_and_is_named(rule, value):
    with pytest.warns(DataWarning) as caught:
        first = written(X, rule).rules[0]
    assert (first.conditions[0].values, first.usage) == ((value,), 0)
    assert f"no value '{value}'" in str(caught[0].message)


def test_a_fold_may_lack_the_whole_column_or_have_had_its_values_purged():
    with pytest.warns(DataWarning):
        rules = RuleListClassifier(first_rules=["colour = red"]).fit(X.assign(colour=None), y).rule_list_
    assert (rules.apply(X) == 0).tolist() == (X.colour == "red").tolist()
    fold = to_orange(X, y)[np.flatnonzero(X.colour != "red")]
    with pytest.warns(DataWarning):
        assert (
            not learner("colour = red", preprocessors=Remove(Remove.RemoveUnusedValues))(fold).rule_list.rules[0].usage
        )


def test_what_is_clearly_a_slip_is_an_error():
    for frame, rule in ((X, "colour = Green"), (X.astype({"colour": "category"}), "colour = gren")):
        with pytest.raises(ValueError, match="Did you mean 'green'"):
            written(frame, rule)


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("zoo", ClassyLearner()),
        ("heart", RuleListLearner("fast", target_class="1", balanced=True)),
        ("heart", RuleListLearner("fast", min_rules=12)),
        ("heart", RuleListLearner(max_rules=0)),
        ("housing", RuleListLearner("fast", max_rules=4)),
    ],
)
def test_a_printed_list_is_read_whole(request, name, source):
    data = request.getfixturevalue(name)
    rules = source(data).rule_list
    printed, n_rules = export.to_text(rules), len(rules.rules) - 1
    for texts in ([printed], [printed.replace("\n", "\r\n")], printed.splitlines()):
        assert wording(learner(*texts, max_rules=n_rules)(data).rule_list) == wording(rules)


def test_every_rule_in_a_text_counts_toward_max_rules(heart):
    with pytest.raises(ValueError, match=r"max_rules \(1\), and there are 2"):
        learner("age > 60\ngender = male")(heart)
