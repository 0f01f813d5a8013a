import numpy as np
import pandas as pd
import pytest
from scipy import special

from orangecontrib.rulelists.core.learning.training import training_table as training
from orangecontrib.rulelists.core.learning.training.training_table import ClassGroups
from orangecontrib.rulelists.core.runtime.job import Job
from orangecontrib.rulelists.core.table import frames
from orangecontrib.rulelists.core.table.outcomes import outcomes_of


def taught(X, y):
    from orangecontrib.rulelists.core.learning.binning.binned_table import bin_table
    from orangecontrib.rulelists.core.learning.loss.labels import training_labels
    from orangecontrib.rulelists.core.learning.optimizer.prices import Prices
    from orangecontrib.rulelists.core.learning.teacher.ensemble import train_teacher

    rows = training.prepare(frames.raw_table(X), outcomes_of(frames.cells_of("y", pd.Series(y))))
    with Job() as job:
        labels, _ = training_labels(rows, np.ones(len(y), bool), ClassGroups.of(rows))
        table, labels, _ = bin_table(rows, np.arange(X.shape[1]), labels, True, job)
        return train_teacher(table, labels, Prices.of(table.columns, True), [], job)


@pytest.mark.parametrize("shape", ["sum", "product"])
def test_held_out_predictions_are_nearly_as_good_as_the_truth(shape):
    random = np.random.default_rng(0)
    X = random.normal(size=(4000, 4))
    chances = special.expit(X.sum(axis=1) if shape == "sum" else 3 * X[:, 0] * X[:, 1])
    y = random.random(len(X)) < chances
    teacher = taught(X, y)
    loss = -np.log(teacher.predictions[teacher.labels.y.astype(int), np.arange(len(X))]).mean()
    best = -np.log(np.where(y, chances, 1 - chances)).mean()
    assert best - 0.01 < loss < best + (0.01 if shape == "sum" else 0.1)


def test_noise_gives_no_teacher():
    random = np.random.default_rng(0)
    assert taught(random.normal(size=(500, 20)), random.random(500) < 0.5) is None


def test_a_sample_of_a_large_table_keeps_the_rare_class_and_the_true_rates():
    random = np.random.default_rng(0)
    X = random.random((200_000, 3))
    y = random.random(len(X)) < 0.004 * X[:, 0]
    teacher = taught(X, y)
    assert (teacher.labels.y == 1).sum() == y.sum()
    assert len(teacher.labels.y) == pytest.approx(24_000, abs=2)
    assert teacher.mean_predictions(np.zeros(len(teacher.examples), int), 1)[0, 1] == pytest.approx(y.mean(), rel=0.1)


def test_weighting_the_columns_helps_to_find_a_few_weak_effects_among_many():
    from orangecontrib.rulelists.core.learning.teacher.members import additive_scores

    losses = np.zeros(2)
    for seed in range(8):
        random = np.random.default_rng(seed)
        X = random.normal(size=(250, 40))
        teacher = taught(X, random.random(250) < special.expit(X[:, 0] + X[:, 1]))
        labels = teacher.labels
        with Job() as job:
            table = teacher.examples.take(np.arange(250), job)
            held_out = [additive_scores(table, labels, table, weak_signal, job) for weak_signal in (0, np.inf)]
        losses += [labels.loss_of(labels.loss.to_predictions(scores)) for scores in held_out]
    assert losses[1] < 0.98 * losses[0]
