"""Drives a page in Qt's own Chromium, for the tests and the manual's pictures."""

import json

from AnyQt.QtCore import QCoreApplication, QEvent, QEventLoop, QMarginsF, QTimer, QUrl
from AnyQt.QtGui import QPageLayout, QPageSize
from AnyQt.QtTest import QTest
from AnyQt.QtWebEngineWidgets import QWebEngineView

# It finds the controls and the results only by the names that the manual promises.
FILL = """(rows) => rows.map((row) => {
  for (const control of document.querySelectorAll("input, select")) {
    if (!(control.name in row)) continue;
    control.value = row[control.name];
    control.dispatchEvent(new Event("input"));
  }
  const outputs = [...document.querySelectorAll("output")];
  return Object.fromEntries(outputs.map((output) => [output.name, output.dataset.value]));
})"""


def answer_of(start):
    """Waits until the function that `start` is given has been called, and returns its argument."""
    loop, answers = QEventLoop(), []
    timer = QTimer(singleShot=True, timeout=loop.quit)
    timer.start(60_000)
    start(lambda answer: (answers.append(answer), loop.quit()))
    if not answers:
        loop.exec()
    return answers[0]


class Browser(QWebEngineView):
    def open(self, path):
        assert answer_of(lambda done: (self.loadFinished.connect(done), self.load(QUrl.fromLocalFile(str(path)))))
        self.loadFinished.disconnect()

    def delete(self):
        """A page that is left until Python ends would crash it."""
        self.deleteLater()
        QCoreApplication.sendPostedEvents(None, QEvent.DeferredDelete)

    def run(self, expression):
        return json.loads(
            answer_of(lambda done: self.page().runJavaScript(f"JSON.stringify({expression} ?? null)", done))
        )

    def fill(self, *rows):
        """Enters each row, and gives the exact results after each."""
        return self.run(f"({FILL})({json.dumps(rows)})")

    def text(self, selector):
        return self.run(f"document.querySelector({json.dumps(selector)}).innerText")

    def plain_text(self):
        return answer_of(self.page().toPlainText)

    def pdf(self):
        """US Letter is shorter than A4."""
        margins = QMarginsF(10, 10, 10, 10)
        layout = QPageLayout(QPageSize(QPageSize.Letter), QPageLayout.Portrait, margins, QPageLayout.Millimeter)
        return bytes(answer_of(lambda done: self.page().printToPdf(done, layout)))

    def picture(self, width, height):
        self.setFixedSize(width, height)
        self.show()
        QTest.qWait(700)
        return self.grab()
