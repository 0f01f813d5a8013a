"""What a reader would stumble over in a default list or card."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from Orange.data import Table

from orangecontrib.rulelists import RuleListLearner, ScorecardLearner, export
from orangecontrib.rulelists.core.learning.counting.list_building import _agreeing_with_counts
from orangecontrib.rulelists.estimators import (
    RuleListClassifier,
    RuleListRegressor,
    ScorecardClassifier,
    ScorecardRegressor,
)
from tests.by_hand import PrintedCard
from tests.helpers import learned, split


def weak_effects(seed, n_classes):
    """Many small effects, which give small rules that lean on the teacher."""
    random = np.random.default_rng(seed)
    X = pd.DataFrame(random.normal(size=(300, 8)).round(1), columns=list("abcdefgh"))
    scores = X.sum(axis=1) + 2 * random.normal(size=300)
    return X, pd.qcut(scores, n_classes, labels=list("xyz"[:n_classes])).astype(str)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("n_classes", "target_class"), [(2, None), (2, "y"), (3, None)])
def test_no_rule_predicts_against_its_counts(seed, n_classes, target_class):
    X, y = weak_effects(seed, n_classes)
    model = RuleListClassifier(target_class=target_class).fit(X, y)
    for _, rows in pd.DataFrame({"real": y, "predicted": model.predict(X)}).groupby(model.rule_list_.apply(X)):
        counts = rows.real.value_counts()
        assert counts.get(rows.predicted.iloc[0]) == counts.max()
    assert model.predict_proba(X).mean(axis=0) == pytest.approx(y.value_counts(True).sort_index(), abs=2e-3)
    if target_class:
        assert (np.diff([rule.probabilities[1] for rule in model.rule_list_.rules]) <= 1e-12).all()


def test_a_rule_moves_only_as_far_as_it_must():
    stated = np.array([[0.475, 0.525], [0.3, 0.7], [0.3, 0.7], [0.4, 0.6], [0.4, 0.6]])
    counts = np.array([[6, 4], [1, 9], [5, 5], [501, 499], [0, 0]], float)
    assert _agreeing_with_counts(stated, counts)[:, 1] == pytest.approx([0.49, 0.7, 0.7, 0.499, 0.6])


def test_the_last_rule_stays_only_if_it_differs_from_the_default():
    iris = RuleListLearner()(Table("iris")).rule_list
    assert [iris.classes[label] for label in iris.predicted].count("Iris-virginica") == 1
    assert len(RuleListLearner(min_rules=4)(Table("iris")).rule_list.rules) == 5
    # Here 16% against 23% is a real difference, on 1,372 rows.
    assert [rule.usage for rule in RuleListLearner()(Table("titanic")).rule_list.rules[-2:]] == [462, 910]


@pytest.mark.parametrize("kind", [RuleListClassifier, ScorecardClassifier, RuleListRegressor, ScorecardRegressor])
def test_an_id_that_tells_nothing_changes_nothing(kind, heart):
    X, y = split(heart)
    if "Regressor" in kind.__name__:
        X, y = X.drop(columns="max HR"), X["max HR"]
    numbers = np.random.default_rng(0).permutation(len(X))
    with_ids = X.assign(number=np.arange(1, len(X) + 1) if "Classifier" in kind.__name__ else numbers, id=numbers * 991)
    assert str(learned(kind().fit(with_ids, y))) == str(learned(kind().fit(X, y)))


@pytest.mark.filterwarnings("ignore:.*(looks like a row number|has no points)")
def test_an_id_that_the_user_names_is_kept(heart):
    X, y = split(heart)
    card = ScorecardClassifier(first_items=["number > 150"]).fit(X.assign(number=np.arange(len(X))), y).scorecard_
    assert card.items[0].usage == len(X) - 151


@pytest.mark.parametrize(("name", "columns"), [("titanic", {"sex", "status"}), ("zoo", {"milk", "feathers", "fins"})])
def test_a_column_that_matters_alone_has_lines_of_its_own(name, columns):
    assert columns <= {title for title, _ in PrintedCard(str(ScorecardLearner()(Table(name)))).groups}


@pytest.mark.parametrize("name", ["titanic", "housing", "zoo"])
def test_lines_that_no_row_met_stand_in_a_note_and_still_count(name):
    X, _ = split(Table(name))
    card = ScorecardLearner()(Table(name)).scorecard
    printed = PrintedCard(str(card))
    labels = [label for _, lines in printed.groups for label in lines]
    assert printed.unmet and not any("missing" in label for label in labels)
    assert f"{len(card.columns)} columns, {len(labels)} lines." in str(card)
    with_missing = X.sample(40, random_state=0).mask(np.random.default_rng(0).random((40, X.shape[1])) < 0.3)
    totals = [printed.total(row) for row in with_missing.to_dict("records")]
    assert np.array(totals, float) == pytest.approx(card.totals(with_missing).reshape(40, -1))


def test_the_table_of_lines_is_the_printed_card():
    card = ScorecardLearner()(Table("titanic")).scorecard
    printed = PrintedCard(str(card))
    expected = {(title, label): points for title, lines in printed.groups for label, points in lines.items()}
    for asked, points in printed.unmet.items():
        expected[("Combinations", asked) if " AND " in asked else (asked.split()[0], "missing")] = points
    rows = csv.DictReader(io.StringIO(export.to_csv(card, lines=True)))
    assert {(row["column"], row["line"]): [int(row["points"])] for row in rows} == expected
    assert len(export.to_frame(card)) == len(card.all_items)


def test_no_name_in_the_table_of_lines_starts_a_formula():
    X = pd.DataFrame({"=a": ["@b", "-c"] * 50})
    frame = export.to_frame(ScorecardClassifier().fit(X, X["=a"] == "@b").scorecard_, lines=True)
    assert set(frame["column"]) == {"'=a"} and not frame["line"].str.match("[-@]").any()
