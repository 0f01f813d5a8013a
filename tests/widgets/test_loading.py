"""Load Rule List, the Export dialog's spreadsheets, and what Orange's own widgets make of a model."""

from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from AnyQt.QtWidgets import QApplication, QDialogButtonBox, QFileDialog
from Orange.data import Table
from Orange.preprocess import Normalize
from Orange.widgets.data.owimpute import Method, OWImpute
from Orange.widgets.evaluate.owpredictions import OWPredictions
from Orange.widgets.tests.utils import simulate

from orangecontrib.rulelists import ClassyLearner, RuleListModel, ScorecardModel, export
from orangecontrib.rulelists.widgets._common.export_dialog import ExportDialog
from orangecontrib.rulelists.widgets.owloadrulelist import OWLoadRuleList
from tests.cards import FRAME, bare_card
from tests.export.cards import with_every_test
from tests.helpers import every_kind_of_test

RULES = every_kind_of_test()


def test_an_edited_file_is_pointed_out_until_it_is_restored(canvas, tmp_path):
    loader, path, text = canvas.create_widget(OWLoadRuleList), tmp_path / "rules.json", export.to_json(RULES)
    loader.path = str(path)
    for content in (text.replace('"above": 7.0', '"above": 9'), text):
        path.write_text(content, "utf-8")
        loader.reload()
        assert loader.Warning.edited.is_shown() == (content != text)


@pytest.mark.parametrize("name", ["x" * 5000, "", "absent.json"], ids=["too long", "a folder", "absent"])
def test_an_unreadable_path_gives_a_message(canvas, tmp_path, monkeypatch, name):
    loader = canvas.create_widget(OWLoadRuleList)
    monkeypatch.setattr(loader, "workflowEnv", lambda: {"basedir": str(tmp_path)})
    loader.path, loader.path_from_workflow = str(tmp_path / name), name
    loader.reload()
    assert loader.Error.unreadable.is_shown()


def test_the_dialog_saves_a_workbook_and_copies_a_formula(qtbot, tmp_path, monkeypatch):
    qtbot.addWidget(dialog := ExportDialog(RULES, False, "", None))
    simulate.combobox_activate_item(dialog.format_box, "Excel formula")
    dialog.copy_button.click()
    assert QApplication.clipboard().text() == export.to_excel_formula(RULES, "probability", target_class="no")
    assert "size, colour, when, member" in dialog.message.text()
    simulate.combobox_activate_item(dialog.format_box, "Excel workbook that predicts")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "rules"), ""))
    dialog.buttons.button(QDialogButtonBox.Save).click()
    assert openpyxl.load_workbook(tmp_path / "rules.xlsx")["Rules"]["C5"].value == "size > 7"


def test_a_card_and_a_list_leave_by_the_same_output(canvas, tmp_path):
    loader, path, card = canvas.create_widget(OWLoadRuleList), tmp_path / "model.json", with_every_test("two")
    loader.path, text = str(path), export.to_json(card)
    for content, kind, is_edited in (
        (text, ScorecardModel, False),
        (text.replace('"slope": 0.4', '"slope": 1'), ScorecardModel, True),
        (export.to_json(RULES), RuleListModel, False),
    ):
        path.write_text(content, "utf-8")
        loader.reload()
        model = canvas.get_output(loader.Outputs.model)
        assert (type(model), model.wrapped, model.name) == (kind, export.from_json(content), "model")
        assert loader.Warning.edited_card.is_shown() == is_edited
        loader.send_report()


@pytest.mark.parametrize(
    ("kind", "total"), [("two", "The total"), ("each", "The total for yes"), ("numeric", "The total")]
)
def test_the_dialog_takes_a_card(qtbot, tmp_path, monkeypatch, kind, total):
    card = with_every_test(kind)
    qtbot.addWidget(dialog := ExportDialog(card, True, "", None))
    for box in (dialog.format_box, dialog.output_box):
        for index in range(box.count()):
            box.setCurrentIndex(index)
            is_refused = "PMML" in dialog.format_box.currentText()  # These cards have dates.
            assert bool(dialog.preview.toPlainText()) != is_refused, dialog.message.text()
    simulate.combobox_activate_item(dialog.format_box, "SQL")
    simulate.combobox_activate_item(dialog.output_box, total)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "card"), ""))
    dialog.buttons.button(QDialogButtonBox.Save).click()
    expected = export.to_sql(card, "total", target_class="yes" if kind == "each" else None)
    assert (tmp_path / "card.sql").read_text("utf-8") == expected


def test_an_impute_widget_on_each_branch_and_then_a_normalized_one(canvas):
    def imputed(data):
        widget = canvas.create_widget(OWImpute)
        widget.set_default_method(Method.Average)
        canvas.send_signal(widget.Inputs.data, data, widget=widget)
        return canvas.get_output(widget.Outputs.data, widget=widget, wait=5000)

    iris, predictions = Table("iris"), canvas.create_widget(OWPredictions)
    train, test = imputed(iris[::2]), imputed(iris[1::2])
    assert train.domain != test.domain
    canvas.send_signal(predictions.Inputs.predictors, ClassyLearner()(train), 1, widget=predictions)
    canvas.send_signal(predictions.Inputs.data, test, widget=predictions)
    assert np.mean(predictions.predictors[0].results.predicted == test.Y) > 0.9
    canvas.send_signal(predictions.Inputs.data, Normalize()(test), widget=predictions)
    assert "normalized here, but not in training" in str(predictions.Error.predictor_failed)


def test_the_dialog_saves_pmml(qtbot, tmp_path, monkeypatch):
    card = bare_card("risk").with_scale(600)
    qtbot.addWidget(dialog := ExportDialog(card, False, "", None))
    dialog.format_box.setCurrentText("PMML, for a decision engine")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "card"), ""))
    dialog.buttons.accepted.emit()
    model = ElementTree.parse(tmp_path / "card.pmml").find("{*}Scorecard")
    assert int(model.get("initialScore")) == card.scores(FRAME).max()
