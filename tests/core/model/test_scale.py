"""A lender's scale, against its formula and against cards that are added up by hand."""

import json
import pickle
import re
from dataclasses import replace
from math import log
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orangecontrib.rulelists import DataWarning, ScorecardModel, export, validate
from orangecontrib.rulelists.core.editing.published_score import published_card
from orangecontrib.rulelists.core.evaluation.card_case import case_totals
from orangecontrib.rulelists.core.evaluation.case import Case
from orangecontrib.rulelists.core.rendering.scorecard.card_grid import CardGrid
from orangecontrib.rulelists.core.rendering.scorecard.card_printout import risk_rows
from orangecontrib.rulelists.core.rendering.scorecard.card_verdict import verdict
from orangecontrib.rulelists.core.rendering.scorecard.card_words import card_words
from orangecontrib.rulelists.estimators import SurvivalScorecard
from tests import survival
from tests.cards import FRAME, TABLES, bare_card, fitted_card, items_for
from tests.published import WELLS

SAMPLES = Path(__file__).parents[2] / "samples"
STATE = np.where(TABLES["risk"].Y == 0, "ill", "well")


def stated_double(card):
    return float(re.search(r"each ([\d.]+) more points", str(card))[1])


def test_a_card_worked_by_hand():
    """A total of 5 has even odds, and each point doubles them. So 4 to 1 against is a total of 3."""
    card = bare_card("risk").with_cutoff("ill", 0.5).with_scale(600, odds=4, double=20)
    assert card.scores(FRAME).tolist() == (660 - 20 * card.totals(FRAME)).tolist()
    assert card.scores(FRAME).dtype.kind == "i"
    assert CardGrid(card).texts()[:3] == [["Start", "", "660"], ["age", "40 or less", "0"], ["", "41–60", "-40"]]
    scores, risks = risk_rows(card)[0]
    assert (scores[0], scores[4], risks[4]) == ("Score", "600", "20.0%")
    assert "At a score of 600, the good-to-bad odds are 4 to 1. They double with each 20 more points" in str(card)
    assert "This means a score of 560 or less." in str(card)
    assert "The cut-off flags a score of 560 or less." in export.to_sql(card, "all", table="t")
    assert "a score of 560 or less" in export.to_csv(card)
    assert "are 19.4081 − 0.0346574 × score" in card_words(card).equation()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.floats(0.05, 1.5),
    st.integers(-200, 1000),
    st.floats(0.1, 500),
    st.floats(1, 80),
    st.sampled_from(["ill", "well"]),
)
def test_the_score_follows_the_formula_with_the_stated_double(slope, score, odds, double, bad_class):
    plain = replace(bare_card("risk"), slope=slope).with_cutoff("ill", 0.3)
    card = plain.with_scale(score, odds=odds, double=double, bad_class=bad_class)
    bad = card.predict_proba(FRAME)[:, card.classes.index(bad_class)]
    step = max(round(double * slope / log(2)), 1)
    real_double = step * log(2) / slope
    assert stated_double(card) == pytest.approx(real_double, abs=0.051)
    by_formula = score + real_double * np.log2((1 - bad) / bad / odds)
    assert np.abs(card.scores(FRAME) - by_formula).max() <= 0.5 + 1e-6
    assert (card.predict_proba(FRAME) == plain.predict_proba(FRAME)).all()
    flagged = card.predict(FRAME) == "ill"
    assert (flagged == (plain.predict(FRAME) == "ill")).all()
    if limit := re.search(r"a score of (-?\d+) or (less|more)", str(card)):
        assert (
            flagged == {"less": np.less_equal, "more": np.greater_equal}[limit[2]](card.scores(FRAME), int(limit[1]))
        ).all()
    assert card.with_scale(None) == plain


@pytest.mark.parametrize("bad_class", ["ill", "well"])
def test_the_printed_lines_add_up_to_the_score_and_the_reasons_lower_it(bad_class):
    card = fitted_card("risk").with_scale(600, bad_class=bad_class)
    grid = CardGrid(card, with_unmet=True)
    rows = FRAME[:40]
    reasons = card.reasons(rows).to_numpy().tolist()
    for (_, row), score, own in zip(rows.iterrows(), card.scores(rows), reasons, strict=True):
        case = Case({name: None if value != value else value for name, value in row.items()})
        found = case_totals(card, case)
        on = [line for line in grid.lines if found.is_on[line.group_index][line.position]]
        assert sum(int(grid.point_texts(line)[0]) for line in grid.start + on) == score
        said = verdict(card, found, case)
        assert said.figures[0][:2] == ("Score", str(score))
        assert list(said.reasons) == [reason for reason in own if reason]
        assert all("(-" in reason for reason in said.reasons)


def test_the_scale_keeps_its_meaning_when_the_risks_change():
    card = fitted_card("risk").with_scale(600, odds=5)
    for updated in (card.with_base_rate("ill", 0.05), card.recalibrated(FRAME[::2], STATE[::2])):
        risks = updated.predict_proba(FRAME)[:, 0]
        by_formula = 600 + stated_double(updated) * np.log2((1 - risks) / risks / 5)
        assert updated.scores(FRAME) == pytest.approx(by_formula, abs=1)
    assert (card.with_base_rate("ill", 0.05).scores(FRAME) > card.scores(FRAME)).all()


def test_the_time_to_an_event_is_scaled_at_its_main_time():
    X, y = survival.patients()
    card = SurvivalScorecard(times=[5]).fit(X, y).scorecard_.with_scale(600, odds=9, double=40)
    hazards = -np.log1p(-card.predict(X))
    assert card.scores(X) == pytest.approx(600 - stated_double(card) * np.log2(hazards / -np.log(0.9)), abs=0.7)
    assert "The hazard halves" in str(card)


@pytest.mark.parametrize(
    ("card", "options", "message"),
    [
        (bare_card("classes"), {}, "a total for each class"),
        (bare_card("number"), {}, "numeric target"),
        (published_card(WELLS, None), {}, "Recalibrate the card first"),
        (bare_card("risk"), {"odds": 0}, "odds must be a number from"),
        (bare_card("risk"), {"double": -20}, "double must be a number from"),
        (bare_card("risk"), {"odds": np.nan}, "odds must be"),
        (bare_card("risk"), {"odds": "50:1"}, "odds must be"),
        (bare_card("risk"), {"bad_class": "sick"}, "bad_class must be 'ill' or 'well'"),
    ],
)
def test_what_cannot_be_scaled_is_refused(card, options, message):
    with pytest.raises(ValueError, match=message):
        card.with_scale(600, **options)


def test_a_total_does_not_pass_for_a_score():
    with pytest.raises(ValueError, match="no score"):
        bare_card("risk").scores(FRAME)


def test_points_for_the_common_class_get_a_warning():
    card = replace(bare_card("risk"), points_class="well")
    with pytest.warns(DataWarning, match="takes 'well' as the bad outcome"):
        card.with_scale(600)
    assert card.with_scale(600, bad_class="ill").scale.step > 0


def test_validation_shows_the_scores():
    card = fitted_card("risk").with_scale(600)
    report = validate(card, FRAME[::2], STATE[::2])
    scores = card.scores(FRAME[::2])
    for _, group in report.groups.iterrows():
        assert group.rows == ((group["lowest score"] <= scores) & (scores <= group["highest score"])).sum()
    first = report.shares[report.shares.column == "Score"].iloc[0]
    assert first.now == pytest.approx(np.mean(scores >= int(first.group.removesuffix("+"))))


def test_a_stored_scale_gives_the_same_scores():
    saved = (SAMPLES / "card-scaled-v6.json").read_text("utf-8")
    card = export.from_json(saved)
    assert card.scores(FRAME).tolist() == (660 - 20 * bare_card("risk").totals(FRAME)).tolist()
    assert json.loads(export.to_json(card))["version"] == 6  # Release 0.4 would drop the scale.
    model = pickle.loads(pickle.dumps(ScorecardModel(card.with_scale(None)).with_scale(600, odds=4)))
    assert model.scores(TABLES["risk"]).tolist() == card.scores(FRAME).tolist()
    with pytest.raises(ValueError, match=r"scale\.odds must be a number"):
        export.from_json(saved.replace('"odds": 4.0', '"odds": -4'))


def test_a_missing_value_with_no_points_is_left_out_of_the_note():
    card = bare_card("risk", {"age > 40": 2, "pulse > 100": 3})
    card = replace(card, missing_items=items_for("risk", {"age is missing": 0, "pulse is missing": 1}))
    assert "If a value is missing, add: pulse (-20)." in str(card.with_scale(600))


def test_the_heading_of_the_reasons_says_which_way_they_point():
    card = bare_card("risk")
    cards = card, card.with_cutoff("well", 0.9), card.with_scale(600), card.with_scale(600, bad_class="well")
    ends = [card_words(own).reasons_heading.removeprefix("Main reasons for a ") for own in cards]
    assert ends == ["higher total", "lower total", "lower score", "lower score"]
