"""The web calculator in Firefox and Chromium, with real keys and clicks. `make engines` runs these."""

import numpy as np
import pandas as pd
import pytest

from orangecontrib.rulelists.estimators import RuleListClassifier, ScorecardClassifier

pytestmark = [pytest.mark.engines, pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")]
APPLICANT = {"Records": "no", "Job": "partime", "Income": 130, "Seniority": 6, "Assets": 4000, "Home": "owner"}
APPLICANT |= {"Time": 48, "Expenses": 60, "Age": 33, "Marital": "married", "Price": 9000}


@pytest.fixture(scope="module")
def models(shared):
    tables = dict(shared.tool("protocol").suite("everyday"))
    X, y = ({name: table.iloc[:, part] for name, table in tables.items()} for part in (slice(-1), -1))
    cards = {name: ScorecardClassifier().fit(X[name], y[name]).scorecard_ for name in ("icu", "hpc_data")}
    return cards | {"credit": RuleListClassifier().fit(X["credit_data"], y["credit_data"]).rule_list_}


def risk_text(model, case):
    return f"{model.predict_proba(pd.DataFrame([case]))[0, model.shown_class()]:.1%}"


def test_a_large_loan_is_asked_about_and_then_read_whole(reader, models):
    reader.open(models["credit"])
    reader.enter(APPLICANT | {"Amount": "8,000"})
    assert "%" not in reader.result and "Check Amount" in reader.result
    reader.press("8000 is correct")
    assert risk_text(models["credit"], APPLICANT | {"Amount": 8000}) in reader.result
    reader.enter({"Amount": "1.500"})
    assert "%" not in reader.result
    reader.press("1500")
    assert risk_text(models["credit"], APPLICANT | {"Amount": 1500}) in reader.result


PATIENT = {"Emergency": 1, "Infection": 1, "Age": 72, "SysBP": 120}


@pytest.mark.parametrize("slip", [{"SysBP": "12,0"}, {"SysBP": 12}, {"Age": 400}, {"Age": -5}])
def test_a_slip_gives_no_result_until_it_is_corrected(reader, models, slip):
    reader.open(models["icu"])
    reader.enter(PATIENT | slip)
    assert "%" not in reader.result and f"Check {next(iter(slip))}" in reader.result
    reader.enter(PATIENT)
    assert risk_text(models["icu"], PATIENT) in reader.result


@pytest.mark.parametrize("leaving", ["reload", "back", "clear"])
def test_the_last_patient_does_not_return(reader, models, leaving):
    from selenium.webdriver import Keys

    reader.open(models["icu"])
    reader.enter(PATIENT)
    reader.field("Age").send_keys(Keys.BACKSPACE, Keys.BACKSPACE, "65")
    assert "%" in reader.result
    if leaving == "reload":
        reader.driver.refresh()
    elif leaving == "back":
        (reader.folder / "other.html").write_text("<p>Another page", "utf-8")
        reader.driver.get((reader.folder / "other.html").as_uri())
        reader.driver.back()
    else:
        reader.press("Clear")
    assert reader.is_blank
    for key in "zzzzzzyyyyyy":
        for name in ("Age", "SysBP"):
            reader.field(name).send_keys(Keys.CONTROL, key)
            assert reader.is_blank
    reader.enter(PATIENT)
    assert risk_text(models["icu"], PATIENT) in reader.result


@pytest.mark.parametrize(("step", "keys"), [("D", "02312024"), ("D", "02"), ("7h", "02152024")])
def test_half_a_date_or_one_that_does_not_exist_gets_a_message(reader, step, keys):
    X = pd.DataFrame({"seen": pd.date_range("2024-01-01", periods=300, freq=step)})
    reader.open(RuleListClassifier().fit(X, np.arange(300) > 130).rule_list_)
    reader.driver.execute_script("arguments[0].focus()", reader.field("seen"))
    reader.type(keys)
    assert "date that exists" in reader.find("#problem-0").text and "Check seen" in reader.result
    reader.press("Unknown")
    assert "Unknown: seen" in reader.result and not reader.find("#problem-0").text


def test_paper_has_whole_answers_and_intervals_in_readable_type(reader, models):
    for model in (models["hpc_data"], models["icu"]):
        reader.open(model)
        words, heights = reader.printed()
        assert min(heights) >= 8 and {column.name for column in model.columns} <= set(words)
    reader.enter(PATIENT)
    interval = reader.find("#interval").text.split()[-1]
    words, _ = reader.printed()
    assert {"72", "120"} <= set(words) and words.count(interval) == 2
