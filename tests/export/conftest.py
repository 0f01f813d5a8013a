import os
import shutil
import sys
from pathlib import Path

import pytest

from tests.browser import Browser
from tests.export import engines
from tests.export.reader import Reader

CHROMIUM_OPTIONS = ("headless", "disable-gpu", "disable-background-networking", "disable-component-update")


@pytest.fixture(scope="session")
def spark():
    with engines.spark() as run:
        yield run


@pytest.fixture(scope="module")
def browser(qapp):
    view = Browser()
    yield view
    view.delete()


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
