import numpy as np
import pytest
from Orange import evaluation
from sklearn import metrics

from orangecontrib.rulelists import ClassyLearner, RuleListLearner
from orangecontrib.rulelists.core.evaluation.scored_rows import ListRows
from orangecontrib.rulelists.core.evaluation.tally import Tally
from orangecontrib.rulelists.core.model.targets import Metric
from orangecontrib.rulelists.core.rendering.axes import Scale
from orangecontrib.rulelists.orange.models import read_outcomes


def tally(model, data, weights=None):
    weights = np.ones(len(data)) if weights is None else weights
    return Tally.of(model.rule_list, len(model.rule_list.rules), model.apply(data), read_outcomes(model, data), weights)


def test_many_classes_score_as_in_test_and_score(zoo):
    results = evaluation.TestOnTestData(store_models=True)(zoo[::2], zoo[1::2], [ClassyLearner()])
    model = results.models[0, 0]
    expected = {Metric.ACCURACY: evaluation.CA(results)[0], Metric.AUC: evaluation.AUC(results)[0]}
    assert ListRows(model.rule_list, tally(model, zoo[1::2])).scores == pytest.approx(expected)


def test_weights_and_balance_score_as_in_scikit_learn(heart):
    model = RuleListLearner(first_rules=["age > 55", "gender = male"], max_rules=2, balanced=True)(heart)
    weights = {"sample_weight": np.random.default_rng(0).random(len(heart))}
    assert ListRows(model.rule_list, tally(model, heart, *weights.values())).scores == pytest.approx(
        {
            Metric.ACCURACY: metrics.accuracy_score(heart.Y, model(heart), **weights),
            Metric.BALANCED_ACCURACY: metrics.balanced_accuracy_score(heart.Y, model(heart), **weights),
            Metric.AUC: metrics.roc_auc_score(heart.Y, model(heart, model.Probs)[:, 1], **weights),
        }
    )


def test_numbers_score_as_in_scikit_learn(housing):
    training, held_out = housing[::2], housing[1::2]
    model = RuleListLearner(first_rules=["RM > 7", "LSTAT > 15"], max_rules=2)(training)
    rules = model.rule_list
    for data, found, predicted in (
        (training, ListRows.of_training(rules).scores, model(training)),
        (held_out, ListRows(rules, tally(model, held_out)).scores, model(held_out)),
        (held_out, ListRows(rules, tally(model, held_out)).baseline_scores, np.full(253, training.Y.mean())),
    ):
        error = metrics.root_mean_squared_error(data.Y, predicted)
        assert found == pytest.approx({Metric.R2: metrics.r2_score(data.Y, predicted), Metric.ERROR: error})


def test_rows_of_one_class_have_no_auc(zoo):
    model = ClassyLearner()(zoo)
    assert np.isnan(ListRows(model.rule_list, tally(model, zoo[zoo.Y == 1])).scores[Metric.AUC])


def test_ticks_are_round():
    assert [label for _, label in Scale(35_000, 650_000).ticks(5)] == ["200,000", "400,000", "600,000"]
    assert [label for _, label in Scale(0, 0.31, is_rate=True).ticks(5)] == ["0%", "10%", "20%", "30%"]
    assert Scale(3, 3).ticks(5) == [(3, "3")]
