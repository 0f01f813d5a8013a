import numpy as np
import pandas as pd
import pytest
from scipy import special

from orangecontrib.rulelists.core.runtime.job import Job
from orangecontrib.rulelists.core.table import frames
from orangecontrib.rulelists.core.training import table as training
from orangecontrib.rulelists.core.training.groups import ClassGroups


def taught(X, y):
    from orangecontrib.rulelists.core.binning.table import bin_table
    from orangecontrib.rulelists.core.loss.training_labels import training_labels
    from orangecontrib.rulelists.core.optimizer.prices import Prices
    from orangecontrib.rulelists.core.teacher.ensemble import train_teacher

    rows = training.prepare(frames.raw_table(X), frames.cells_of("y", pd.Series(y)))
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
    assert teacher.mean_predictions(np.zeros(len(teacher.cases), int), 1)[0, 1] == pytest.approx(y.mean(), rel=0.1)
