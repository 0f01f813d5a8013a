"""Takes the manual's screenshots from the real widgets. `make screenshots` runs it on a virtual screen."""

import os
import tempfile
from pathlib import Path

import numpy as np
from AnyQt.QtCore import Qt
from AnyQt.QtGui import QImage, QPainter
from AnyQt.QtTest import QTest
from AnyQt.QtWidgets import QApplication
from Orange.data import DiscreteVariable, Domain, Table

from orangecontrib.rulelists import ClassyLearner, RuleListLearner, ScorecardLearner, export
from orangecontrib.rulelists.core.editing.published_score import PublishedText
from orangecontrib.rulelists.orange.simulated import (
    simulated_applicants,
    simulated_follow_up,
    simulated_hospital,
    simulated_loans,
)
from orangecontrib.rulelists.widgets._common.export_dialog import ExportDialog
from orangecontrib.rulelists.widgets._common.figures import as_png, as_svg
from orangecontrib.rulelists.widgets._scorecard.card_outputs import form_figure
from orangecontrib.rulelists.widgets._scorecard.published_dialog import PublishedScoreDialog
from orangecontrib.rulelists.widgets._validation.tabs import GROUP_PLOT_TAB
from orangecontrib.rulelists.widgets.owclassy import OWClassy
from orangecontrib.rulelists.widgets.owclassysteps import OWClassySteps
from orangecontrib.rulelists.widgets.owexampledata import OWExampleData
from orangecontrib.rulelists.widgets.owloadrulelist import OWLoadRuleList
from orangecontrib.rulelists.widgets.owrulelist import OWRuleList
from orangecontrib.rulelists.widgets.owrulelisteditor import OWRuleListEditor
from orangecontrib.rulelists.widgets.owrulelistviewer import OWRuleListViewer
from orangecontrib.rulelists.widgets.owscorecard import OWScorecard
from orangecontrib.rulelists.widgets.owscorecardviewer import OWScorecardViewer
from orangecontrib.rulelists.widgets.owstability import OWStability
from orangecontrib.rulelists.widgets.owvalidation import OWValidation
from tests.browser import Browser

IMAGES = Path(__file__).parents[1] / "doc" / "widgets" / "images"


def shoot(widget, name):
    """Each window has the size at which it first opens."""
    widget.show()
    QTest.qWait(200)
    while getattr(widget, "task", None):
        QTest.qWait(100)
    QTest.qWait(200)
    assert widget.width() <= 1000 and widget.height() <= 620, name
    widget.grab().save(str(IMAGES / f"{name}.png"))
    widget.hide()


def viewer(model, data=None, **settings):
    widget = OWRuleListViewer()
    for name, value in settings.items():
        setattr(widget, name, value)
    widget.set_model(model)
    widget.set_data(data)
    widget.handleNewSignals()
    return widget


def editor(model, data, test_data):
    widget = OWRuleListEditor()
    widget.set_model(model)
    widget.set_data(data)
    widget.set_test_data(test_data)
    widget.handleNewSignals()
    return widget


def scorecard(data):
    widget = OWScorecard()
    widget.target_class = "ill"
    widget.setCaption(widget.name)
    widget.set_data(data)
    widget.handleNewSignals()
    return widget


def scorecard_viewer(heart):
    held_out = np.arange(len(heart)) % 3 == 0
    widget = OWScorecardViewer()
    widget.set_model(ScorecardLearner(max_items=8, target_class="ill")(heart[~held_out]))
    widget.set_data(heart[held_out])
    widget.handleNewSignals()
    for row in widget.pane.view.grid.rows:
        if row.group and row.position == row.group_index % 2:
            widget.pane.view.ticked.emit(row)
    shoot(widget, "scorecard-viewer")
    form = QImage.fromData(as_svg(form_figure(widget.evaluation.card, widget.font())))
    form.scaledToWidth(600, Qt.SmoothTransformation).save(str(IMAGES / "scorecard-form.png"))


def survival_card():
    widget = OWScorecardViewer()
    widget.set_model(ScorecardLearner(max_items=8)(simulated_follow_up()))
    widget.handleNewSignals()
    shoot(widget, "scorecard-survival")


def published_score():
    lines = "confusion: 1\nurea > 7 mmol/L: 1\nbreaths >= 30: 1\nsystolic < 90 or diastolic <= 60: 1\nage >= 65: 1"
    typed = PublishedText("died", "yes", "no", lines, "0-1: 1.5%\n2: 9.2%\n3+: 22%", "CURB-65")
    shoot(PublishedScoreDialog(typed, None, None), "published-score")


def cutoff():
    loans = simulated_loans()
    model = RuleListLearner(max_rules=7, target_class="bad")(loans[:2100])
    widget = viewer(model, loans[2100:], show_cutoff=True)
    widget.cutoff_panel.boxes["miss_cost"].setValue(5)
    shoot(widget, "cutoff")
    figure = QImage.fromData(as_png(widget.figure))
    figure.scaledToWidth(1000, Qt.SmoothTransformation).save(str(IMAGES / "figure.png"))


def scaled_card():
    loans = simulated_loans()
    model = ScorecardLearner(max_conditions=1, target_class="bad", cutoff=0.2)(loans[:2100]).with_scale(600)
    widget = OWScorecardViewer()
    widget.set_model(model)
    widget.set_data(loans[2100:][model.scores(loans[2100:]) < 480][:1])
    widget.handleNewSignals()
    shoot(widget, "scorecard-scale")


def stability(heart):
    widget = OWStability()
    widget.set_data(heart)
    widget.set_learner(ScorecardLearner())
    widget.handleNewSignals()
    widget.tabs.setCurrentIndex(1)
    shoot(widget, "stability")


def calculator(heart):
    """The same page on a desktop and on a phone."""
    card = ScorecardLearner(max_items=6, max_conditions=1, target_class="ill", cutoff=0.3)(heart).scorecard
    note = "For patients who are referred for angiography. This is an example, and not medical advice."
    case = {column.name: heart.domain[column.name].str_val(heart[7][column.name]) for column in card.columns}
    image = QImage(1380, 700, QImage.Format_RGB32)
    image.fill(Qt.gray)
    with tempfile.TemporaryDirectory() as folder, QPainter(image) as painter:
        path = Path(folder, "heart.html")
        export.save(card, path, title="Risk of heart disease", note=note)
        browser = Browser()
        browser.open(path)
        browser.fill(case)
        painter.drawPixmap(1, 1, browser.picture(1000, 698))
        browser.picture(360, 698)
        browser.run("document.getElementById('result').scrollIntoView(false)")
        painter.drawPixmap(1019, 1, browser.picture(360, 698))
        browser.delete()
    image.save(str(IMAGES / "calculator.png"))


def classy_steps(data, step=0):
    widget = OWClassySteps()
    widget.step = step
    widget.set_data(data)
    widget.handleNewSignals()
    return widget


def validation(models, data, **settings):
    widget = OWValidation.__new__(OWValidation, stored_settings=settings)
    widget.__init__()
    widget.set_data(data)
    for index, model in enumerate(models):
        widget.insert_model(index, model)
    widget.handleNewSignals()
    return widget


def validations():
    first, second = simulated_hospital(is_second=False), simulated_hospital(is_second=True)
    shoot(validation([ScorecardLearner()(first)], second, update_kind="recalibrate"), "validation")
    widget = validation([ScorecardLearner()(simulated_loans())], simulated_applicants())
    shoot(widget, "validation-drift")
    card = ScorecardLearner(target_class="bad", cutoff=0.3)(simulated_loans())
    widget = validation([card], simulated_loans(seed=2), split_by="contract", tab=GROUP_PLOT_TAB)
    shoot(widget, "validation-groups")


def named_classes(heart):
    domain = Domain(heart.domain.attributes, DiscreteVariable("diagnosis", ("healthy", "ill")))
    return Table.from_numpy(domain, heart.X, heart.Y)


def main():
    zoo, heart, housing = Table("zoo"), named_classes(Table("heart_disease")), Table("housing")
    for kind, name in ((OWRuleList, "rule-list"), (OWClassy, "classy")):
        widget = kind()
        widget.setCaption(kind.name)
        widget.set_data(zoo)
        widget.handleNewSignals()
        shoot(widget, name)
    shoot(scorecard(heart), "scorecard")
    scorecard_viewer(heart)
    published_score()
    cutoff()
    scaled_card()
    stability(heart)
    validations()
    calculator(heart)
    shoot(classy_steps(zoo), "classy-steps")
    shoot(OWExampleData(), "example-data")

    zoo_model = RuleListLearner()(zoo)
    shoot(viewer(zoo_model), "viewer")
    shoot(viewer(ClassyLearner()(zoo), show_plot=True), "viewer-plot")
    held_out = np.arange(len(heart)) % 3 == 0
    heart_model = RuleListLearner(max_rules=4)(heart[~held_out])
    shoot(viewer(heart_model, heart[held_out]), "viewer-data")
    risk_model = RuleListLearner(max_rules=5, target_class="ill")(heart)
    shoot(viewer(risk_model), "viewer-risk")
    last = np.argmax(heart_model.apply(heart[held_out]) == 2)
    shoot(viewer(heart_model, heart[held_out][[last]], show_case=True), "viewer-row")
    shoot(viewer(RuleListLearner(max_rules=6)(housing)), "viewer-numeric")
    shoot(viewer(RuleListLearner(max_rules=4)(simulated_follow_up())), "viewer-survival")
    survival_card()

    widget = editor(heart_model, heart[~held_out], heart[held_out])
    widget.change("add a rule", widget.state.inserted(0, ["age ≥ 60 AND chest pain = asymptomatic"]))
    widget.pane.tools.buttons["Pin"].click()
    shoot(widget, "rule-list-editor")

    dialog = ExportDialog(zoo_model.rule_list, False, "", None)
    dialog.format_box.setCurrentText("SQL")
    dialog.resize(620, 320)
    shoot(dialog, "export")
    with tempfile.TemporaryDirectory() as folder:
        loader = OWLoadRuleList()
        loader.path = str(Path(folder, "zoo.json"))
        export.save(zoo_model.rule_list, loader.path)
        shoot(loader, "load-rule-list")


if __name__ == "__main__":
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # As root, Qt WebEngine's sandbox kills the process.
        os.environ["QTWEBENGINE_DISABLE_SANDBOX"] = "1"
    application = QApplication(["screenshots"])
    main()
