"""Stability for the time to an event."""

import re

import numpy as np
import pytest

from orangecontrib.rulelists import RuleListLearner, ScorecardLearner, stability
from orangecontrib.rulelists.analysis.learner_source import LearnerSource
from orangecontrib.rulelists.analysis.refits import Reference
from orangecontrib.rulelists.estimators import SurvivalRuleList, SurvivalScorecard
from orangecontrib.rulelists.widgets.owstability import OWStability
from tests.survival import concordance_index, patients, survival_table
from tests.widgets.acting import plain

X, Y = patients(400)


def test_refits_keep_the_main_time_and_the_share_of_events():
    # Just a quarter of the rows reach 5, so by itself some refit would choose 3.
    y = Y.assign(time=Y.time * 5.001 / Y.time.nlargest(100).min())
    data = survival_table(X, y)
    reference = Reference.of(LearnerSource(ScorecardLearner(), data), 0)
    own_times = set()
    for number in range(3):
        training, held_out = reference.split(number)
        model = ScorecardLearner()(data[training])
        own_times.add(model.scorecard.target.main_time)
        risks = model.predict_risk(data, [5])[:, 0]
        refit = reference.refit(number)
        assert refit.figures == pytest.approx(risks, abs=0.01)
        expected = concordance_index(y.time[held_out], -risks[held_out], y.event[held_out])
        assert list(refit.scores.values()) == pytest.approx([expected])
        assert abs(y.event[held_out].sum() - y.event.sum() / 3) < 1
    assert own_times == {3, 5}


@pytest.mark.parametrize("kind", [SurvivalScorecard, SurvivalRuleList])
def test_an_estimator_takes_a_frame_or_a_structured_array(kind):
    structured = np.rec.fromarrays([Y.event == 1, Y.time], names="died,years")
    first, second = (stability(kind(), X, y, repeats=2) for y in (Y.astype({"event": bool}), structured))
    assert list(first.scores) == ["c-index"] and first.scores.equals(second.scores)
    assert first.rows.prediction.to_numpy() == pytest.approx(kind().fit(X, Y).predict(X))


def test_the_widget_speaks_of_risks_and_sends_them(canvas):
    data = survival_table(X, Y)
    learner = RuleListLearner("fast", cutoff=0.4)
    widget = canvas.create_widget(OWStability, stored_settings={"repeats": 6})
    canvas.send(widget.Inputs.data, data)
    canvas.send(widget.Inputs.learner, learner)
    widget.create_report_html()
    said = plain(widget.report_html)
    assert "Expected C-index on new data" in said and not re.search("class|ccuracy|AUC", said)
    rows = canvas.get_output(widget.Outputs.annotated_data)
    assert [meta.name for meta in rows.domain.metas] == ["Risk by 5 years", "Deviation", "Lowest", "Highest"]
    assert rows.get_column("Risk by 5 years") == pytest.approx(learner(data)(data))
    assert rows.domain.class_vars == data.domain.class_vars
