"""The web calculator in Firefox and Chromium, with real keys and clicks. `make engines` runs these."""

import base64
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from orangecontrib.rulelists import export
from orangecontrib.rulelists.estimators import RuleListClassifier, ScorecardClassifier

pytestmark = [pytest.mark.engines, pytest.mark.filterwarnings("ignore::orangecontrib.rulelists.DataWarning")]
CHROMIUM_OPTIONS = ("headless", "disable-gpu", "disable-background-networking", "disable-component-update")
APPLICANT = {"Records": "no", "Job": "partime", "Income": 130, "Seniority": 6, "Assets": 4000, "Home": "owner"}
APPLICANT |= {"Time": 48, "Expenses": 60, "Age": 33, "Marital": "married", "Price": 9000}


class Reader:
    """Someone with the page open."""

    def __init__(self, driver, folder):
        self.driver = driver
        self.folder = folder

    def open(self, model):
        export.save(model, self.folder / "model.html")
        self.driver.get((self.folder / "model.html").as_uri())
        self.names = [column.name for column in model.columns]

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def field(self, name):
        return self.driver.find_element("name", name)

    def enter(self, case):
        for name in (name for name in case if name in self.names):
            field = self.field(name)
            if field.tag_name == "select":
                field.find_element("css selector", f"option[value='{case[name]}']").click()
            elif field.is_displayed():
                field.clear()
                field.send_keys(str(case[name]))
            else:
                field.find_element("xpath", f"../button[@value='{case[name]}']").click()

    def type(self, keys):
        """Presses the keys one by one. Sent to a date field, they would be set as its value."""
        from selenium.webdriver import ActionChains

        ActionChains(self.driver).send_keys(keys).perform()

    def press(self, words):
        self.driver.find_element("xpath", f"//button[not(@hidden) and text()='{words}']").click()

    @property
    def result(self):
        return self.find("#result").text

    @property
    def is_blank(self):
        fields = self.driver.find_elements("css selector", "input, select")
        return not any(field.get_property("value") for field in fields) and "%" not in self.result

    def printed(self):
        """Gives the words on paper, and the height of each in points."""
        (self.folder / "page.pdf").write_bytes(base64.b64decode(self.driver.print_page()))
        command = ["pdftotext", "-bbox", self.folder / "page.pdf", "-"]
        boxes = subprocess.run(command, check=True, capture_output=True, encoding="utf-8").stdout
        found = re.findall(
            r'yMin="([\d.]+)" xMax="[\d.]+" yMax="([\d.]+)">(.*?)<', boxes.replace("\N{LATIN SMALL LIGATURE FI}", "fi")
        )
        return [word for _, _, word in found], [float(bottom) - float(top) for top, bottom, _ in found]


@pytest.fixture(scope="module", params=["firefox", "chromium"])
def reader(request, tmp_path_factory):
    from selenium import webdriver

    # With the paths given, Selenium downloads nothing.
    if request.param == "firefox":
        options = webdriver.FirefoxOptions()
        options.add_argument("-headless")
        options.binary_location = shutil.which("firefox-esr") or shutil.which("firefox")
        own = Path(sys.prefix, "geckodriver", "bin", "geckodriver")
        driver = webdriver.Firefox(options, webdriver.FirefoxService(shutil.which("geckodriver") or str(own)))
    else:
        options = webdriver.ChromeOptions()
        is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium's sandbox refuses root.
        for name in (*CHROMIUM_OPTIONS, "lang=en-US", *["no-sandbox"] * is_root):
            options.add_argument(f"--{name}")
        options.binary_location = shutil.which("chromium")
        driver = webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))
    driver.set_window_size(1200, 1000)
    yield Reader(driver, tmp_path_factory.mktemp(request.param))
    driver.quit()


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
