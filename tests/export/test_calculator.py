"""The web calculator, in a real browser engine."""

import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from AnyQt.QtWebEngineWidgets import QWebEngineSettings
from Orange.preprocess import Impute, Normalize

from orangecontrib.rulelists import Scorecard, ScorecardLearner, export
from orangecontrib.rulelists.core.editing.published_score import published_card
from orangecontrib.rulelists.core.table.columns import single_precision
from orangecontrib.rulelists.estimators import (
    RuleListClassifier,
    RuleListRegressor,
    ScorecardClassifier,
    ScorecardRegressor,
)
from tests.browser import Browser
from tests.helpers import AWKWARD, learned
from tests.published import CURB_65, WELLS

pytestmark = pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")


@pytest.fixture
def page(browser, tmp_path):
    def opened(model, **words):
        export.save(model, tmp_path / "model.html", **words)
        browser.open(tmp_path / "model.html")
        return browser

    return opened


def hard_rows(model, X, n_rows=100):
    """Real rows, in which many values are missing, unseen, or on a threshold or just beside it."""
    random = np.random.default_rng(0)
    rows = X.sample(n_rows, replace=True, random_state=0).reset_index(drop=True)
    for column in model.columns:
        special = ["never seen", None]
        if column.kind == "numeric":
            own = [at for c in model.conditions if c.column == column for _, at in c.comparisons]
            beside = [np.nextafter(at, side) for at in own for side in (-np.inf, np.inf)]
            special = [*own, *own, *beside, *map(single_precision, own), *[None] * (len(own) + 1)]
        values = rows[column.name].to_numpy(object)
        for row in np.flatnonzero(random.random(n_rows) < 0.3):
            values[row] = special[random.integers(len(special))]
        rows[column.name] = values.astype(float) if column.kind == "numeric" else values
    return rows


def assert_same_as_python(browser, model, rows):
    typed = [
        {c.name: "" if pd.isna(row[c.name]) else str(row[c.name]) for c in model.columns}
        for row in rows.to_dict("records")
    ]
    found = pd.DataFrame(browser.fill(*typed))
    predicted = model.predict(rows)
    if model.is_numeric:
        assert found.prediction.astype(float).tolist() == pytest.approx(predicted, rel=1e-12)
    else:
        assert found.prediction.tolist() == predicted.tolist()
        shown = model.shown_class()
        places = np.arange(len(rows)), [model.classes.index(name) if shown is None else shown for name in predicted]
        probabilities = model.target.without_balancing(model.predict_proba(rows))
        assert found.probability.astype(float).tolist() == pytest.approx(probabilities[places], rel=1e-9)
    if not isinstance(model, Scorecard):
        assert found.rule.astype(int).tolist() == (model.apply(rows) + 1).tolist()
    else:
        totals = model.totals(rows)
        assert found.total.astype(float).tolist() == pytest.approx(totals if model.has_one_total else totals[places])


@pytest.mark.parametrize(
    ("suite", "kind"),
    [
        ("everyday", ScorecardClassifier),
        ("everyday", RuleListClassifier),
        ("everyday-regression", ScorecardRegressor),
        ("everyday-regression", RuleListRegressor),
    ],
)
def test_it_agrees_with_python_on_every_everyday_table(shared, page, suite, kind):
    for name, table in shared.tool("protocol").suite(suite):
        X, y = table.iloc[:, :-1], table.iloc[:, -1]
        model = learned(kind().fit(X, y))
        browser, rows = page(model), hard_rows(model, X)
        assert_same_as_python(browser, model, rows)
        assert len(re.findall(rb"/Type\s*/Page\b", browser.pdf())) <= 2, name
        if not model.is_numeric:
            wary = model.with_cutoff(model.classes[0], 0.2)
            assert_same_as_python(page(wary), wary, rows)


def patients(n_rows=900):
    random = np.random.default_rng(0)
    X = pd.DataFrame({"dose": random.uniform(0, 9, n_rows).round(1), "ward": random.choice(["a", "b", "c"], n_rows)})
    return X, np.where(random.random(n_rows) < X.dose / 14 + 0.3 * (X.ward == "a"), "ill", "well")


@pytest.fixture(scope="module")
def card():
    return ScorecardClassifier(target_class="ill", cutoff=0.3, max_conditions=1).fit(*patients()).scorecard_


def test_it_shows_no_risk_until_it_is_filled_in(page, card):
    browser = page(card)
    assert "Still needed: dose, ward" in browser.text("#result") and browser.fill({})[0]["probability"] == ""
    browser.fill({"dose": "7,5"})
    assert "Still needed: ward." in browser.text("#result") and "%" not in browser.text("#result")
    browser.fill({"ward": ""})  # That is the choice Unknown.
    case = pd.DataFrame({"dose": [7.5], "ward": [None]})
    risk, (low, high) = card.predict_proba(case)[0, 0], card.predict_interval(case)[0]
    for part in (f"{risk:.1%}", f"{round(100 * risk)} in 100", "Unknown: ward", "=\N{NO-BREAK SPACE}ill"):
        assert part in browser.text("#result")
    assert [float(end) / 100 for end in re.findall(r"[\d.]+", browser.text("#interval"))[1:]] == pytest.approx(
        [low, high], abs=0.001
    )
    points = browser.run("[...document.querySelectorAll('.points')].map((cell) => Number(cell.textContent))")
    lines = browser.run("[...document.querySelectorAll('tr.applies td:last-child')].map((c) => Number(c.textContent))")
    in_note = int(re.search(r"If a value is missing, add: .*ward \(\+(\d+)\)", browser.text("#model"))[1])
    assert sum(points) == sum(lines) + in_note == card.totals(case)[0]
    browser.run("document.getElementById('clear').click()")
    assert "Still needed: dose, ward" in browser.text("#result")


def test_a_number_can_be_unknown_and_a_doubtful_one_gets_a_note(page, card):
    browser = page(card)
    browser.fill({"ward": "a"})
    browser.run("document.querySelector('.unknown').click()")
    expected = card.predict_proba(pd.DataFrame({"dose": [np.nan], "ward": ["a"]}))[0, 0]
    assert browser.text("#probability") == f"{expected:.1%}"
    notes = {
        "5 mg": "not a number",
        "0x10": "not a number",
        "1e999": "not a number",
        "1,500": "Which number",
        "90": "far",
        "-1": "far",
        "10": "is outside",
    }
    for typed, note in notes.items():
        found = browser.fill({"dose": typed})[0]
        assert note in browser.text("#problem-0") and "dose" in browser.text("#caution")
        assert (found["probability"] == "") == (note in ("not a number", "Which number"))
        assert ("%" in browser.text("#result")) == is_complete(browser) == (note == "is outside")


def is_complete(browser):
    return browser.run("document.getElementById('result').dataset.complete") == "true"


def replies(browser):
    return browser.run("[...document.querySelectorAll('.replies button:not([hidden])')].map((b) => b.textContent)")


def reply(browser, place=0):
    browser.run(f"document.querySelectorAll('.replies button:not([hidden])')[{place}].click()")


def test_an_unusual_value_gives_no_result_until_it_is_confirmed(page, card):
    browser = page(card)
    browser.fill({"ward": "a", "dose": "90"})
    assert replies(browser) == ["90 is correct"] and "%" not in browser.text("#result")
    reply(browser)
    risk = card.predict_proba(pd.DataFrame({"dose": [90], "ward": ["a"]}))[0, 0]
    assert (
        f"{risk:.1%}" in browser.text("#result") and browser.text("#caution") == "Far outside the training range: dose."
    )
    browser.fill({"dose": "900"})
    assert not is_complete(browser)


def test_a_published_score_questions_a_value_far_from_its_thresholds(page):
    browser = page(published_card(CURB_65, None))
    usual = {"confusion": "no", "urea": "5", "breaths": "18", "systolic": "120", "diastolic": "80", "age": "101"}
    for change in ({}, {"age": "400"}, {"age": "200"}, {"age": "-5"}, {"systolic": "12"}):
        browser.fill(usual | change)
        assert is_complete(browser) == (not change)


@pytest.mark.parametrize(
    ("values", "meanings"),
    [
        (
            np.arange(100, 5001, 10),
            {
                "1,200": 1200,
                "1 200": 1200,
                "1'200": 1200,
                "8,000": ["8000 is correct"],
                "650,000": ["650000 is correct"],
            }
            | {"8.000": ["8000", "8"], "1.200": ["1200", "1.2"], "800,0": ["800 is correct"], "12": ["12 is correct"]},
        ),
        (
            np.arange(0, 2e6, 4001),
            {
                "1,200,000": 1.2e6,
                "12,00,000": 1.2e6,
                "1.200.000": 1.2e6,
                "1,200.5": 1200.5,
                "1.200,5": 1200.5,
            }
            | {"1,20,0": [], "1,200,00": [], "1 20": [], "1.200,000.5": []},
        ),
        (
            np.linspace(0.4, 9, 500),
            {"1.234": 1.234, "1,25": 1.25, "0,500": 0.5, "1,234": ["1234", "1.2340"]},
        ),
        (np.linspace(500.5, 9000, 500), {"1,200": 1200, "650,000": ["650000", "650"], "650.000": ["650000", "650"]}),
    ],
)
def test_a_number_has_its_one_sensible_reading_or_the_page_asks(page, values, meanings):
    """A list gives the buttons that the page offers. Two rules then catch only the number that is meant."""
    X = pd.DataFrame({"x": values})
    for typed, meant in meanings.items():
        number = meant if np.isscalar(meant) else float(meant[0].split()[0]) if meant else 0
        first = [f"x = {number}", f"x > {values[99]}"]
        browser = page(RuleListClassifier(first_rules=first, max_rules=2).fit(X, X.x > values[99]).rule_list_)
        browser.fill({"x": typed})
        assert (is_complete(browser), replies(browser)) == ((True, []) if np.isscalar(meant) else (False, meant)), typed
        while replies(browser):
            reply(browser)
        assert meant == [] or browser.text("#rule").startswith("1. x ="), typed


def test_the_words_say_which_class_each_figure_is_for(page, card):
    case = pd.DataFrame({"dose": [7.0], "ward": ["a"]})
    typed = {"dose": "7", "ward": "a"}
    browser = page(card.with_cutoff("well", 0.9))
    browser.fill(typed)
    well = card.predict_proba(case)[0, 1]
    assert browser.text("#cutoff") == f"Probability of well: {well:.1%}, below the cut-off of 90%."
    X, y = patients()
    for kind in (ScorecardClassifier, RuleListClassifier):
        three = kind().fit(X, np.where(X.ward == "c", "away", y))
        page(learned(three)).fill(typed)
        assert re.search(rf"Predicted class: y\s=\s{three.predict(case)[0]}", browser.text("#result"))


def test_a_frequency_is_never_a_weighted_one(page):
    X, y = patients(4000)
    weighted = ScorecardClassifier(class_weight={"ill": 5, "well": 1}, target_class="ill").fit(X, y).scorecard_
    browser = page(weighted)
    browser.fill({"dose": "4.5", "ward": "b"})
    assert browser.text("#heading") == "Weighted probability of ill" and float(browser.text("#probability")[:-1]) > 60
    (frequency,) = re.findall(r"About (\d+) in 100 without the class weights", browser.text("#frequency"))
    assert int(frequency) == pytest.approx(100 * 4.5 / 14, abs=6)


def test_a_list_needs_only_the_values_that_decide(page):
    rules = RuleListClassifier(first_rules=["ward = a", "dose > 5"], max_rules=2).fit(*patients()).rule_list_
    browser = page(rules)
    browser.fill({"ward": "a"})
    assert "1. ward = a" in browser.text("#result") and "needed" not in browser.text("#result")
    browser.fill({"ward": "b"})
    assert "Still needed: dose" in browser.text("#result") and "%" not in browser.text("#result")


@pytest.mark.parametrize("kind", [RuleListClassifier, ScorecardClassifier])
def test_names_and_values_stay_text(page, kind):
    odd = ["</script><script>document.title='run'</script>", "<!--", "$title", "elements", "total", *AWKWARD]
    random = np.random.default_rng(0)
    for name in (odd[0], "$script\r'\"", "querySelector", "prediction"):
        X = pd.DataFrame({name: random.choice(odd, 800)})
        y = np.where(X[name].isin(odd[::2]), odd[0], odd[5])
        model = learned(kind().fit(X, y))
        browser = page(model, title=odd[0], note=odd[5])
        assert browser.run("document.title") == browser.text("h1") == odd[0] and browser.text(".note") == odd[5]
        assert browser.run("[document.scripts.length, document.querySelectorAll('b').length]") == [2, 0]
        assert_same_as_python(browser, model, pd.DataFrame({name: odd}))


@pytest.mark.parametrize(("step", "form"), [("D", "%Y-%m-%d"), ("7h", "%Y-%m-%dT%H:%M")])
def test_dates_and_truths(page, step, form):
    X = pd.DataFrame({"seen": pd.date_range("2024-01-01", periods=300, freq=step), "smokes": np.arange(300) % 2 == 0})
    rules = RuleListClassifier().fit(X, (X.index > 130) & X.smokes).rule_list_
    typed = X.assign(seen=X.seen.dt.strftime(form)).astype(str).to_dict("records")
    assert len(rules.columns) == 2
    assert [int(found["rule"]) - 1 for found in page(rules).fill(*typed)] == rules.apply(X).tolist()


def test_other_kinds_of_model(page, card):
    X, y = patients()
    balanced = RuleListClassifier(class_weight="balanced").fit(X, y).rule_list_
    for model in (balanced, card.with_cutoff(None, None).with_target_class("well"), card.with_base_rate("ill", 0.02)):
        assert_same_as_python(page(model), model, hard_rows(model, X, 40))
    assert "base rate of 2%" in page(model).text("#about")
    for kind in (ScorecardClassifier, RuleListClassifier):
        assert "About 50 in 100" in page(learned(kind().fit(X[:20] * 0, [0, 1] * 10))).text("#result")
    published = published_card(WELLS, None)
    browser = page(published)
    browser.fill({column.name: "" for column in published.columns if column.kind == "categorical"})
    browser.run("document.querySelectorAll('.unknown').forEach((button) => button.click())")
    assert "1.3%" in browser.text("#result") and "As published" in browser.text("#result")


def test_it_fits_a_phone_and_every_control_has_a_label(page, card):
    browser = page(card, title="x" * 200)
    browser.fill({"dose": "10", "ward": ""})
    browser.picture(320, 568)
    assert browser.run("document.documentElement.scrollWidth") <= 320
    form, result = (
        browser.run(f"document.querySelector('{part}').getBoundingClientRect()") for part in ("form", "#result")
    )
    assert result["top"] >= form["bottom"]
    assert browser.run("[...document.querySelectorAll('input, select')].map((c) => c.labels.length)") == [1, 1]
    browser.hide()


def test_without_scripts_it_shows_the_model(card, tmp_path, qapp):
    export.save(card, tmp_path / "card.html")
    browser = Browser()
    browser.settings().setAttribute(QWebEngineSettings.JavascriptEnabled, False)
    browser.open(tmp_path / "card.html")
    shown = browser.plain_text()
    assert "needs JavaScript" in shown and "Unknown" not in shown
    assert all(word in shown for word in re.findall(r"[\d.]+%", str(card)))
    browser.delete()


def test_it_loads_sends_and_stores_nothing(card, tmp_path):
    export.save(card, tmp_path / "card.html")
    source = (tmp_path / "card.html").read_text("utf-8")
    attributes = set()
    parser = HTMLParser()
    parser.handle_starttag = lambda _tag, pairs: attributes.update(name for name, _ in pairs)
    parser.feed(source)
    assert "name" in attributes and not attributes & {"src", "href", "action"}
    assert not re.search(r"https?:|url\(|@import|fetch|Storage|cookie|eval|innerHTML", source)
    assert "default-src 'none'" in source


def test_a_column_of_0_and_1_has_buttons(page):
    X = pd.DataFrame({"smokes": np.arange(200) % 2})
    browser = page(RuleListClassifier(first_rules=["smokes = 1"]).fit(X, X.smokes).rule_list_)
    browser.run("document.querySelector('button[value=\"1\"]').click()")
    assert "1. smokes = 1" in browser.text("#result")


def test_normalized_columns_are_refused(heart, tmp_path):
    with pytest.raises(ValueError, match="could not fill it in"):
        export.save(ScorecardLearner(preprocessors=[Normalize()])(heart).scorecard, tmp_path / "card.html")


def test_a_program_gets_no_value_for_a_number_that_may_be_thousands(page):
    X = pd.DataFrame({"income": np.random.default_rng(0).integers(0, 150_000, 500)})
    browser = page(RuleListClassifier(first_rules=["income > 30000"]).fit(X, X.income > 30_000).rule_list_)
    found = browser.fill(*({"income": typed} for typed in ("60000", "60,0000", "60,000", "60.000")))
    assert [case["rule"] for case in found] == ["1", "2", "1", ""]


def test_unknown_is_not_offered_where_orange_imputes(page, heart):
    offered = "[...document.querySelectorAll('option[value=\"\"]:not([hidden]), .unknown:not([hidden])')].length"
    plain = ScorecardLearner()(heart).scorecard
    assert page(plain).run(offered) == len(plain.columns)
    imputed = ScorecardLearner(preprocessors=[Impute()])(heart).scorecard
    assert page(export.from_json(export.to_json(imputed))).run(offered) == 0


def test_the_total_of_the_publication_is_shown(page):
    published = published_card(WELLS, None)
    browser = page(published)
    (found,) = browser.fill({column.name: "no" for column in published.columns} | {"heart rate": "110"})
    assert (found["total"], found["published"]) == ("3", "1.5")
    assert "Published score: 1.5" in browser.text("#result") and browser.text("#risks .applies dt") == "0–1.5"
    assert browser.fill({"heart rate": "1,100"})[0]["total"] == "" and replies(browser) == ["1100", "1.1"]


def test_choices_can_be_told_apart_and_name_no_people(page):
    X = pd.DataFrame({"name": [f"person {i}" for i in range(50)], "smokes": ["Unknown", "daily"] * 25})
    first = ["name = person 3", "smokes = daily"]
    browser = page(RuleListClassifier(first_rules=first, max_rules=2).fit(X, X.smokes == "daily").rule_list_)
    names, habits = browser.run(
        "[...document.querySelectorAll('select')].map((s) => [...s.options].map((o) => o.text))"
    )
    assert [name for name in names if "person" in name] == ["person 3"] and len(set(habits)) == len(habits)
    browser.fill({"name": "(any other value)", "smokes": "daily"})
    assert "Another value: name" in browser.text("#caution")
