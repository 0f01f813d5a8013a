"""The learners and their models inside Orange's own widgets."""

import numpy as np
import pytest
from Orange.classification import CalibratedLearner, TreeLearner
from Orange.data import Domain, Table
from Orange.evaluation import AUC, CA, R2, CrossValidation
from Orange.preprocess import Normalize
from Orange.widgets.data.owrank import OWRank
from Orange.widgets.evaluate.owcalibrationplot import OWCalibrationPlot
from Orange.widgets.evaluate.owconfusionmatrix import OWConfusionMatrix
from Orange.widgets.evaluate.owparameterfitter import OWParameterFitter
from Orange.widgets.evaluate.owpermutationplot import OWPermutationPlot
from Orange.widgets.evaluate.owpredictions import OWPredictions
from Orange.widgets.evaluate.owrocanalysis import OWROCAnalysis
from Orange.widgets.evaluate.owtestandscore import OWTestAndScore
from Orange.widgets.model.owadaboost import OWAdaBoost
from Orange.widgets.model.owcalibratedlearner import OWCalibratedLearner
from Orange.widgets.model.owloadmodel import OWLoadModel
from Orange.widgets.model.owsavemodel import OWSaveModel
from Orange.widgets.model.owstack import OWStackedLearner

from orangecontrib.rulelists import ClassyLearner, RuleListLearner, ScorecardLearner

learners = pytest.mark.parametrize("learner", [ClassyLearner, RuleListLearner, ScorecardLearner])
list_learners = pytest.mark.parametrize("learner", [ClassyLearner, RuleListLearner])
WAIT = 120_000


def scored(canvas, learner, data):
    widget = canvas.create_widget(OWTestAndScore)
    canvas.send(widget.Inputs.train_data, data)
    canvas.send(widget.Inputs.learner, learner, 0)
    return canvas.get_output(widget.Outputs.evaluations_results, wait=WAIT)


@learners
def test_test_and_score_roc_calibration_and_confusion_matrix(canvas, learner, heart):
    results = scored(canvas, learner(), heart)
    assert AUC(results)[0] > 0.75
    roc, matrix = canvas.create_widget(OWROCAnalysis), canvas.create_widget(OWConfusionMatrix)
    calibration = canvas.create_widget(OWCalibrationPlot)
    for widget in (roc, matrix, calibration):
        canvas.send(widget.Inputs.evaluation_results, results)
        assert not widget.Error.active
    assert roc.curve_data(0, 0).merged.points.is_valid
    assert calibration.plot.listDataItems()
    matrix.select_correct()
    assert len(canvas.get_output(matrix.Outputs.selected_data)) == round(CA(results)[0] * len(heart))


@pytest.mark.parametrize("learner", [RuleListLearner, ScorecardLearner])
def test_test_and_score_with_a_numeric_target(canvas, learner, housing):
    assert R2(scored(canvas, learner(), housing))[0] > 0.7


@learners
def test_a_preprocessor_is_fitted_inside_each_fold(learner, heart):
    sizes = []

    def normalize(data):
        sizes.append(len(data))
        return Normalize()(data)

    assert AUC(CrossValidation(k=3)(heart, [learner(preprocessors=normalize)]))[0] > 0.75
    assert sizes == [202] * 3


@learners
def test_predictions(canvas, learner, heart):
    model, widget = learner()(heart), canvas.create_widget(OWPredictions)
    canvas.send(widget.Inputs.predictors, model, 0)
    canvas.send(widget.Inputs.data, heart.transform(Domain(heart.domain.attributes)))
    assert canvas.get_output(widget.Outputs.annotated).get_column(model.name).tolist() == model(heart).tolist()
    canvas.send(widget.Inputs.data, heart[:, "age"])
    assert "needs the column" in str(widget.Error.predictor_failed)


@learners
def test_save_model_and_load_model(canvas, learner, heart, tmp_path):
    model, saver, loader = learner()(heart), canvas.create_widget(OWSaveModel), canvas.create_widget(OWLoadModel)
    canvas.send(saver.Inputs.model, model)
    saver.filename = str(tmp_path / "model.pkcls")
    saver.do_save()
    loader.add_path(saver.filename)
    loader.open_file()
    loaded = canvas.get_output(loader.Outputs.model)
    assert loaded.wrapped == model.wrapped
    # Orange maps a loaded model's classes to the table's, and scales each row to 1 again.
    assert loaded(heart, loaded.Probs) == pytest.approx(model(heart, model.Probs), rel=1e-14)


@learners
def test_parameter_fitter(canvas, learner, heart):
    widget = canvas.create_widget(OWParameterFitter)
    widget.auto_commit = False
    canvas.send(widget.Inputs.data, heart[:, ["chest pain", "thal", "gender", "diameter narrowing"]])
    canvas.send(widget.Inputs.learner, learner())
    results = []
    widget.graph.set_data = lambda scores, *_: results.extend(scores)
    widget.controls.maximum.setValue(3)
    widget.commit.now()
    canvas.wait_until_finished(widget, WAIT)
    assert [value for value, _ in results] == [1, 2, 3]
    assert len({training for _, (training, _) in results}) > 1


@list_learners
def test_calibrated_learner_and_stacking(canvas, learner, heart):
    np.random.seed(0)  # Calibrated Learner draws its own sample.
    calibrated, stack = canvas.create_widget(OWCalibratedLearner), canvas.create_widget(OWStackedLearner)
    canvas.send(calibrated.Inputs.base_learner, learner())
    for key, base in enumerate((learner(), TreeLearner())):
        canvas.send(stack.Inputs.learners, base, key)
    for widget in (calibrated, stack):
        canvas.send(widget.Inputs.data, heart)
        assert (canvas.get_output(widget.Outputs.model)(heart) == heart.Y).mean() > 0.75
    assert AUC(CrossValidation(k=3)(heart, [CalibratedLearner(learner())]))[0] > 0.75


@list_learners
def test_adaboost_refuses_clearly(canvas, learner):
    widget = canvas.create_widget(OWAdaBoost)
    canvas.send(widget.Inputs.learner, learner())
    canvas.send(widget.Inputs.data, Table("iris"))
    assert widget.Error.active


@list_learners
def test_permutation_plot(canvas, learner):
    widget, results = canvas.create_widget(OWPermutationPlot, stored_settings={"n_permutations": 3}), []
    widget.graph.set_data = lambda *scores: results.extend(scores)
    canvas.send(widget.Inputs.data, Table("iris"))
    canvas.send(widget.Inputs.learner, learner())
    assert not widget.Error.active
    assert results[1][0] > 0.95
    assert results[1][1:] == pytest.approx([0.5] * 3, abs=0.1)


@pytest.mark.parametrize(
    ("learner", "name", "best"),
    [
        (ClassyLearner, "titanic", {"sex"}),
        (RuleListLearner, "iris", {"petal length", "petal width"}),
        (RuleListLearner, "housing", {"RM", "LSTAT"}),
        (ScorecardLearner, "housing", {"RM", "LSTAT"}),
    ],
)
def test_rank(canvas, learner, name, best):
    widget = canvas.create_widget(OWRank)
    canvas.send(widget.Inputs.scorer, learner(), 0)
    canvas.send(widget.Inputs.data, Table(name))
    scores = canvas.get_output(widget.Outputs.scores, wait=WAIT)
    assert scores.X[:, -1].sum() == pytest.approx(1)
    assert scores.metas[np.argmax(scores.X[:, -1]), 0] in best
