"""Drives the web calculator through Selenium, with real keys and clicks."""

import base64
import re
import subprocess

from orangecontrib.rulelists import export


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
