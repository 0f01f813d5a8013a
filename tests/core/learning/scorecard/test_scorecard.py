"""What a scorecard promises, on seeded tables. No test pins the exact contents of a learned card."""

import io
import pickle
from concurrent.futures import CancelledError
from contextlib import redirect_stdout
from functools import cache
from html import escape

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from benchmarks.tables import one_planted_rule, to_orange
from orangecontrib.rulelists import DataWarning, ScorecardLearner
from orangecontrib.rulelists.estimators import ScorecardClassifier, ScorecardRegressor
from tests.by_hand import PrintedCard
from tests.helpers import AWKWARD, mixed

every_kind = pytest.mark.parametrize("kind", ["two", "three", "number"])
one_total = pytest.mark.parametrize("kind", ["one of three", "number"])
seeds = pytest.mark.parametrize("seed", range(2))
written_may_get_nothing = pytest.mark.filterwarnings("ignore:.*has no points")
WRITTEN = [
    "age >= 65",
    "visits = 2",
    "visits < 2",
    "30 <= age < 40",
    "dose != 1.5",
    "town in {Aix, Cork}",
    "town != Bern",
    "dose is not missing",
    "day >= 2024-03-01",
    "smoker = 1 and age > 50 and town not in {Aix, Derby}",
]


def clinic(seed, n_rows=600):
    """Columns of every type, some with gaps, and a score that is a random sum of them and of one pair."""
    random = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "age": random.integers(20, 90, n_rows).astype(float),
            "dose": random.integers(0, 30, n_rows) / 10,
            "visits": random.poisson(2, n_rows).astype(float),
            "smoker": random.integers(0, 2, n_rows).astype(float),
            "town": random.choice(["Aix", "Bern", "Cork", "Derby"], n_rows),
            "day": pd.Timestamp("2024") + pd.to_timedelta(random.integers(0, 200, n_rows), "D"),
        }
    )
    terms = [X.age / 25, X.dose, X.visits / 2, X.smoker, X.town != "Bern", X.day > "2024-04", X.smoker * (X.dose > 2)]
    score = sum(size * term for size, term in zip(random.uniform(0.7, 1.7, 7), terms, strict=True))
    for name in ("dose", "town"):
        X[name] = X[name].mask(random.random(n_rows) < 0.1)
    return X, score - score.mean() + random.logistic(size=n_rows)


def fit(kind, X, score, weights=None, **settings):
    """The points are for a high score."""
    if kind == "number":
        return ScorecardRegressor(**settings).fit(X, score, weights).scorecard_
    labels = np.where(score > 0.5, "high", "low" if kind == "two" else np.where(score > -1, "middle", "low"))
    target_class = None if kind == "three" else "high"
    return ScorecardClassifier(target_class=target_class, **settings).fit(X, labels, weights).scorecard_


@cache
def clinic_card(kind, seed=0):
    return fit(kind, *clinic(seed))


def along(card, X, name, grid):
    """[row, place on the grid]: the totals of some rows, as one of their cells moves."""
    rows = X[:40].loc[X.index[:40].repeat(len(grid))]
    return card.totals(rows.assign(**{name: np.tile(grid, 40)})).reshape(40, -1)


def assert_adds_up(card, X):
    printed, rows = PrintedCard(str(card)), X.to_dict("records")
    totals = [printed.total(row) for row in rows]
    assert np.array(totals, float).tolist() == card.totals(X).reshape(len(X), -1).tolist()
    if card.is_numeric:
        assert [float(printed.starts[0] + total) for (total,) in totals] == card.predict(X).tolist()
    elif card.points_class is None:
        winners = np.argmax(np.array(totals) + printed.starts, axis=1)
        assert [card.classes[winner] for winner in winners] == card.predict(X).tolist()
    else:
        for (total,), risk in zip(totals, card.predict_proba(X)[:, card.classes.index(card.points_class)], strict=True):
            words, is_run = printed.risk(total)
            figure = words.strip("<>% ")
            reach = 0.1 if is_run or words[0] in "<>" else 0.5001 / 10 ** len(figure.partition(".")[2])
            assert abs(float(figure) - 100 * risk) <= reach


def new_rows():
    """They have cells on the round thresholds, a town that training lacked, and gaps where it had none."""
    X = clinic(99, 120)[0]
    return X.assign(town=X.town.mask(X.index % 9 == 0, "Essen"), age=X.age.mask(X.index % 11 == 0))


@every_kind
@seeds
def test_the_printed_lines_add_up_to_the_total_and_give_the_prediction(kind, seed):
    assert_adds_up(clinic_card(kind, seed), new_rows())


@pytest.mark.parametrize(("kind", "seed"), [("two", 0), ("three", 1), ("number", 2)])
@written_may_get_nothing
def test_written_items_come_first_and_add_up_too(kind, seed):
    written = WRITTEN if seed == 0 else np.random.default_rng(seed).permutation(WRITTEN)[:5].tolist()
    card = fit(kind, *clinic(seed), first_items=written)
    alone = fit(kind, *clinic(seed), first_items=written, max_items=len(written))
    assert len(alone.items) == len(written)
    assert [item.conditions for item in card.items[: len(written)]] == [item.conditions for item in alone.items]
    for each in (card, alone):
        assert_adds_up(each, new_rows())


@pytest.mark.parametrize("unit", [1e-14, 0.3, 1e17])
def test_amounts_add_up_in_any_unit(unit):
    X, score = clinic(0)
    assert_adds_up(fit("number", X, (score + 40) * unit), X[:100])


@pytest.mark.parametrize(("kind", "max_points"), [("two", 1), ("one of three", 2), ("two", 100), ("three", 2)])
def test_points_are_whole_and_within_their_limits(kind, max_points):
    card = fit(kind, *clinic(max_points), max_points=max_points)
    points = np.array([item.points for item in card.items])
    assert points.dtype.kind == "i"
    assert (-max_points if kind == "three" else 0) <= points.min() <= points.max() <= max_points
    assert_adds_up(card, new_rows()[:40])


@every_kind
@pytest.mark.parametrize("max_items", [0, 1, 5])
def test_the_limits_on_items_and_on_conditions_hold(kind, max_items):
    assert min(max_items, 1) <= len(fit(kind, *clinic(max_items), max_items=max_items).items) <= max_items
    if max_items == 5:
        assert {len(item.conditions) for item in fit(kind, *clinic(0), max_conditions=1).items} == {1}


@one_total
@seeds
@written_may_get_nothing
def test_a_direction_holds_even_against_the_data_and_against_written_items(kind, seed):
    X, score = clinic(seed)
    score += 3 * (X.age < 35)
    asked = {"age": 1, "dose": -1, "smoker": (-1) ** seed, "day": 1}
    card = fit(kind, X, score, monotonic=asked, first_items=[None, [*WRITTEN, "age < 35", "smoker = 0"]][seed])
    for name, way in asked.items():
        assert (way * np.diff(along(card, X, name, np.sort(X[name].dropna().unique()))) >= 0).all()


@pytest.mark.parametrize("kind", ["two", "number"])
@seeds
def test_a_ladder_runs_one_way_unless_the_truth_turns(kind, seed):
    random, grid = np.random.default_rng(seed), np.linspace(-2, 2, 41)
    X = pd.DataFrame(random.uniform(-2, 2, (1500, 3)).round(2), columns=["up", "down", "u"])
    card = fit(kind, X, X.up - X.down + X.u**2 - 1.3 + random.logistic(size=len(X)), max_conditions=1)
    up, down, u = (along(card, X, name, grid)[0] for name in X)
    assert np.diff(up).min() == 0 == np.diff(down).max()
    assert up[0] < up[-1] and down[0] > down[-1]
    assert u[0] > u[20] < u[-1]


def test_a_planted_sum_is_recovered():
    random = np.random.default_rng(0)
    X = pd.DataFrame(random.integers(0, 2, (4000, 6)), columns=list("abcdef"))
    total = X.a * 4 + X.b * 2 + X.c * 2 + X.d
    card = ScorecardClassifier(target_class=True).fit(X, random.random(len(X)) < expit(0.6 * total - 3)).scorecard_
    assert {column.name for column in card.columns} == set("abcd")
    assert np.corrcoef(card.totals(X), total)[0, 1] > 0.98
    amounts = fit("number", X, 50 * total + 1000 + random.normal(size=len(X)))
    assert amounts.predict(X) == pytest.approx(50 * total + 1000, abs=10)


@pytest.mark.parametrize("kind", ["two", "number"])
@pytest.mark.parametrize("edge", [137])
def test_a_sharp_edge_is_found_though_it_is_not_round(kind, edge):
    random = np.random.default_rng(edge)
    X = pd.DataFrame({"x": random.integers(0, 1000, 3000), "noise": random.normal(size=3000)})
    card = fit(kind, X, np.where(X.x > edge, 4, -3) + random.logistic(size=len(X)))
    steps = np.diff(along(card, X, "x", np.arange(1000))[0])
    assert abs(steps.argmax() - edge) <= 2


@pytest.mark.parametrize("kind", ["two", "number"])
@pytest.mark.parametrize("as_text", [False, True])
def test_two_columns_that_matter_only_together(kind, as_text):
    X = pd.DataFrame(np.random.default_rng(0).uniform(-1, 1, (800, 5)).round(2), columns=list("abcde"))
    differ = (X.a > 0) ^ (X.b > 0)
    X = (X > 0).map({True: "up", False: "down"}.get) if as_text else X
    assert np.corrcoef(fit(kind, X, 1.0 * differ).totals(X), differ)[0, 1] > 0.9


@every_kind
@pytest.mark.parametrize("settings", [{}, {"first_items": ["dose > 2 and town = Aix"], "max_items": 1}])
@written_may_get_nothing
def test_a_gap_has_a_line_of_its_own_wherever_training_had_gaps(kind, settings):
    card = fit(kind, *clinic(1), **settings) if settings else clinic_card(kind, 1)
    with_a_line = {title for title, lines in PrintedCard(str(card)).groups if "missing" in lines}
    assert with_a_line >= {column.name for column in card.columns} & {"dose", "town"}


@pytest.mark.parametrize("written", [None, ["x > 0"]])
def test_a_gap_that_tells_nothing_does_not_pass_as_safe(written):
    random = np.random.default_rng(0)
    x = pd.Series(random.choice([-1.0, 1.0], 600))
    X = pd.DataFrame({"x": x.mask(x.index % 150 == 0)})
    card = fit(
        "two",
        X,
        0.5 + 1.5 * x.where(X.x.notna(), x.index % 300 / 25 - 3) + random.logistic(size=600),
        first_items=written,
    )
    low, gap, high = card.totals(pd.DataFrame({"x": [-1, np.nan, 1]}))
    assert low < gap < high


@every_kind
@written_may_get_nothing
def test_the_card_depends_on_no_order_and_on_no_threads(kind):
    settings = {"first_items": ["age >= 63", "town in {Aix, Cork}"]}
    (X, score), order = clinic(0), np.random.default_rng(0).permutation(600)
    card = fit(kind, X, score, n_jobs=1, **settings)
    assert fit(kind, X.iloc[order], score.iloc[order], **settings) == card
    assert fit(kind, X.iloc[:, ::-1], score, n_jobs=3, **settings) == card
    towns = pd.Categorical(X.town, ["Derby", "Cork", "Bern", "Aix"])
    assert fit(kind, X.assign(town=towns), score, **settings).totals(X).tolist() == card.totals(X).tolist()


@every_kind
def test_the_order_of_an_arrays_columns_changes_only_their_names(kind):
    X, score = clinic(0)
    array = X.select_dtypes("number").to_numpy()
    assert (
        fit(kind, array, score).totals(array).tolist()
        == fit(kind, array[:, ::-1], score).totals(array[:, ::-1]).tolist()
    )


def test_progress_rises_and_a_fit_stops_wherever_it_is_cancelled():
    data, shares = to_orange(*mixed()), []
    card = ScorecardLearner()(data, progress_callback=lambda share, _: shares.append(share)).scorecard
    assert shares == sorted(shares) and shares[0] < 0.2 and shares[-1] == 1
    for limit in (0, 0.1, 0.3, 0.9):

        def cancel(share, _status, limit=limit):
            if share >= limit:
                raise CancelledError

        with pytest.raises(CancelledError):
            ScorecardLearner()(data, progress_callback=cancel)
    assert ScorecardLearner()(data).scorecard == card


@pytest.mark.parametrize("numeric", [False, True])
def test_a_saved_card_holds_no_rows(numeric):
    X, score = clinic(0, 5000)
    data = to_orange(X, (score if numeric else score > 0).rename("y"))
    model = ScorecardLearner(max_items=6)(data)
    saved = pickle.dumps(model)
    assert len(saved) < len(X) * 1.5
    assert pickle.loads(saved).instances is None
    assert pickle.loads(saved)(data).tolist() == model(data).tolist()


def shows(card):
    return str(card) and repr(card) and card._repr_html_() and pickle.loads(pickle.dumps(card)) == card


@pytest.mark.parametrize("labels", [["a"], ["a", "b"], ["a", "b", "c"]])
@pytest.mark.parametrize("written", [None, ["size > 5"]])
@written_may_get_nothing
def test_a_target_class_with_no_rows_has_no_risk(labels, written):
    X, _ = mixed()
    y = pd.Series(
        pd.Categorical(np.array(labels)[(X["size"] // 7).astype(int) % len(labels)], [*labels, "z"]), name="y"
    )
    card = ScorecardLearner(target_class="z", first_items=written)(to_orange(X, y)).scorecard
    assert card.n_conditions == 0 and shows(card)
    assert card.predict_proba(X)[0] == pytest.approx(y.value_counts(normalize=True, sort=False), abs=0.01)
    assert np.isfinite(card.predict_interval(X)).all()


@every_kind
@pytest.mark.parametrize("n_rows", [1, 5])
@written_may_get_nothing
def test_written_items_on_a_handful_of_rows(kind, n_rows):
    X, score = mixed(n_rows)[0], np.resize([2.0, -2.0, 0.0], n_rows)
    for target in (score, np.full(n_rows, 2.0)):
        card = fit(kind, X, target, first_items=["size > 5", "size > 500", "size <= 5", "size is not missing"])
        assert len(card.items) >= 4 and shows(card)
        assert np.isfinite(card.predict_interval(X) if card.has_one_total else card.predict_proba(X)).all()


@pytest.mark.parametrize("kind", ["two", "three"])
def test_an_empty_card_predicts_the_shares_of_the_classes(kind):
    card = fit(kind, *clinic(0), max_items=0)
    assert card.predict_proba(new_rows())[0] == pytest.approx(card.class_counts / 600, abs=0.01)


def test_a_written_item_that_lowers_the_risk_is_kept_with_a_warning():
    with pytest.warns(DataWarning, match="'age < 40' has no points.*write the opposite"):
        card = fit("two", *clinic(0), first_items=["age < 40"], max_items=1)
    assert card.items[0].points == 0 and shows(card)


def test_class_weights_move_the_risks():
    X, score = clinic(0)
    y = score > 2
    plain, balanced, heavy = (ScorecardClassifier(class_weight=w).fit(X, y) for w in (None, "balanced", {True: 30}))
    assert plain.predict_proba(X)[:, 1].mean() == pytest.approx(y.mean(), abs=0.02)
    assert np.mean([balanced.predict_proba(X[y == c])[:, 1].mean() for c in (0, 1)]) == pytest.approx(0.5, abs=0.04)
    assert heavy.predict(X).mean() > balanced.predict(X).mean() > plain.predict(X).mean()
    assert {model.scorecard_.points_class for model in (plain, balanced, heavy)} == {"True"}


@pytest.mark.parametrize(("name", "n_classes"), [(name, 2) for name in AWKWARD] + [("".join(AWKWARD), 3)])
def test_awkward_names_in_print_in_html_and_in_a_windows_code_page(name, n_classes):
    codes = np.arange(120) % n_classes
    X = pd.DataFrame({name: np.array([name, "plain", "third"])[codes]})
    y = pd.Series(np.array([name, "other", "last"])[codes], name=name + "?")
    card = ScorecardClassifier().fit(X, y).scorecard_
    assert "\r" not in str(card) and "line\nbreak" not in str(card)
    assert escape(name).replace("\n", "<br>") in card._repr_html_()
    assert "<b>a&" not in card._repr_html_().replace("<b>&lt;", "")
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252")):
        print(card, repr(card), clinic_card("number"))


@pytest.mark.parametrize(("n_rows", "edge"), [(60, 30), (100, 51), (1000, 511), (1000, 831)])
def test_a_sharp_edge_is_not_given_up_for_round_steps(n_rows, edge):
    X, y = pd.DataFrame({"when": pd.date_range("2024-01-01", periods=n_rows)}), np.arange(n_rows) >= edge
    assert (ScorecardClassifier().fit(X, y).predict(X) != y).sum() <= 1


@pytest.mark.parametrize("n_rows", [400, 2000])
@pytest.mark.parametrize("seed", [0, 4])
def test_one_planted_pair_is_one_item_and_not_three_that_add_up_to_it(n_rows, seed):
    X, y, _ = one_planted_rule(n_rows, seed)
    items = ScorecardClassifier().fit(X, y).scorecard_.items
    assert {tuple(condition.column.name for condition in item.conditions) for item in items} == {("age", "smoker")}
