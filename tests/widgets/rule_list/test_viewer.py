import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from AnyQt.QtCore import QPoint, QPointF, Qt
from AnyQt.QtGui import QImage
from AnyQt.QtWidgets import QApplication, QDialogButtonBox, QFileDialog
from Orange.data import Domain
from Orange.widgets.tests.utils import simulate
from orangewidget.utils import filedialogs

from benchmarks.tables import to_orange
from orangecontrib.rulelists import ClassyLearner, RuleListLearner, RuleListModel, export
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.rendering.rule_list.rule_figures import Field
from orangecontrib.rulelists.core.table.columns import Column
from orangecontrib.rulelists.widgets._common.export_dialog import ExportDialog
from orangecontrib.rulelists.widgets.owloadrulelist import OWLoadRuleList
from tests.helpers import AWKWARD, made_list, mixed
from tests.widgets.acting import centre, click, column, drag, plain


@pytest.fixture(scope="module")
def zoo_model(zoo):
    return ClassyLearner()(zoo)


@pytest.fixture(scope="module", params=["classes", "numbers"])
def model(request, zoo_model, housing):
    return zoo_model if request.param == "classes" else RuleListLearner(max_rules=4, concise=True)(housing)


def assert_selects(canvas, viewer, model, data, rules):
    expected = np.isin(model.apply(data), rules)
    assert canvas.get_output(viewer.Outputs.selected_data).ids.tolist() == data.ids[expected].tolist()
    annotated = canvas.get_output(viewer.Outputs.annotated_data)
    assert annotated.get_column("Selected").tolist() == expected.tolist()
    assert annotated.get_column("Rule").tolist() == model.apply(data).tolist()
    assert annotated.get_column("Prediction").tolist() == model(data).tolist()


def test_each_rule_reads_as_a_sentence(show, zoo_model):
    viewer = show(zoo_model)
    assert column(viewer, Field.RULE)[::2] == ["IF backbone = 0", "ELSE IF breathes = 0", "ELSE all other rows"]
    second = [column(viewer, field)[1] for field in (Field.OUTCOME, Field.PROBABILITY, Field.ROWS, Field.BITS)]
    assert second == ["bird", "77.8%*", "20 of 20", "39.6"]
    simulate.combobox_activate_item(viewer.pane.target.box, "bird")
    assert column(viewer, Field.OUTCOME)[1] == f"77.8% bird*, {21 / 27 / (20 / 101):.1f}× the base rate"
    assert column(viewer, Field.INTERVAL)[0] == "0.0–17.6%"


def test_clicking_and_dragging_select_by_first_match(canvas, qtbot, show, model):
    viewer, data = show(model), model.instances
    assert canvas.get_output(viewer.Outputs.selected_data) is None
    click(qtbot, viewer, 3)
    assert_selects(canvas, viewer, model, data, [3])
    click(qtbot, viewer, 0, Qt.ControlModifier)
    assert_selects(canvas, viewer, model, data, [0, 3])
    canvas.send(viewer.Inputs.data, data[::2])
    assert_selects(canvas, viewer, model, data[::2], [0, 3])
    drag(qtbot, viewer.pane.view.viewport(), centre(viewer, 1), centre(viewer, 4))
    assert_selects(canvas, viewer, model, data[::2], [1, 2, 3, 4])


def test_sorting_and_filtering_keep_the_true_order(canvas, qtbot, show, zoo_model, zoo):
    viewer = show(zoo_model)
    header = viewer.pane.view.horizontalHeader()
    qtbot.mouseClick(header.viewport(), Qt.LeftButton, pos=QPoint(header.sectionViewportPosition(Field.ROWS) + 20, 10))
    assert column(viewer, Field.NUMBER) == ["4", "3", "1", "2", "5"]
    assert column(viewer, Field.RULE)[0] == "ELSE IF milk = 0"
    assert "still tried in the order" in viewer.summary.text()
    assert "first rule that matches" in viewer.summary.text()
    assert viewer.pane.view.isColumnHidden(Field.FLOW)
    click(qtbot, viewer, 0)
    qtbot.keyClicks(viewer.pane.filter_edit, "FEATH")
    assert column(viewer, Field.NUMBER) == ["2", "5"]
    assert_selects(canvas, viewer, zoo_model, zoo, [3])
    viewer.pane.filter_edit.clear()
    qtbot.mouseClick(viewer.order_button, Qt.LeftButton)
    assert column(viewer, Field.NUMBER) == list("12345")
    assert [index.row() for index in viewer.pane.view.selectionModel().selectedRows()] == [3]
    assert not viewer.order_button.isVisible()
    assert not viewer.pane.view.isColumnHidden(Field.FLOW)


def test_the_slider_and_the_plot_shorten_the_model(canvas, qtbot, show, model):
    viewer, data = show(model, settings={"show_plot": True}), model.instances
    totals = viewer.pane.plot.curves["total"].getData()[1]
    assert totals[[0, -1]] == pytest.approx([model.rule_list.empty_bits, model.rule_list.total_bits])
    slider = viewer.slider
    drag(qtbot, slider, QPoint(slider.width() - 5, slider.height() // 2), slider.rect().center())
    shorter = canvas.get_output(viewer.Outputs.model)
    assert shorter.apply(data).tolist() == np.minimum(model.apply(data), 2).tolist()
    assert shorter.rule_list.total_bits == pytest.approx(totals[2])
    assert len(canvas.get_output(viewer.Outputs.rules)) == 3
    click(qtbot, viewer, 2)
    assert_selects(canvas, viewer, shorter, data, [2])

    box = viewer.pane.plot.panel.getViewBox()
    start, end = (viewer.pane.plot.mapFromScene(box.mapViewToScene(QPointF(k, totals[0] / 2))) for k in (2, 1))
    qtbot.mouseMove(viewer.pane.plot.viewport(), start)
    drag(qtbot, viewer.pane.plot.viewport(), start, end)
    assert len(canvas.get_output(viewer.Outputs.model).rule_list.rules) == 2


def test_choices_are_saved_and_never_land_on_other_rules(canvas, qtbot, show, zoo_model, zoo, heart):
    viewer = show(zoo_model)
    click(qtbot, viewer, 1)
    viewer.slider.setValue(3)
    saved = viewer.settingsHandler.pack_data(viewer)
    reopened = show(None, settings=saved)
    canvas.send(reopened.Inputs.model, zoo_model)
    assert reopened.slider.value() == 3
    assert_selects(canvas, reopened, canvas.get_output(reopened.Outputs.model), zoo, [1])
    canvas.send(reopened.Inputs.model, ClassyLearner()(heart))
    assert canvas.get_output(reopened.Outputs.selected_data) is None
    assert reopened.slider.value() == reopened.slider.maximum()


def test_data_is_scored_beside_training(canvas, show, zoo_model, zoo):
    changed = zoo.copy()
    with changed.unlocked():
        changed.Y[np.flatnonzero(zoo_model.apply(zoo) == 1)[:10]] = 0
    viewer = show(zoo_model, changed)
    assert column(viewer, Field.ROWS)[:3] == ["10 of 18, 55.6%", "20 of 20, 100.0%", "13 of 14, 92.9%"]
    assert column(viewer, Field.DATA_ROWS)[:3] == ["10 of 18, 55.6%", "▼ 10 of 20, 50.0%", "13 of 14, 92.9%"]
    canvas.send(viewer.Inputs.data, zoo.transform(Domain(zoo.domain.attributes))[:0])
    assert column(viewer, Field.DATA_ROWS) == ["0"] * 5
    canvas.send(viewer.Inputs.data, zoo[:, :2])
    assert "'backbone'" in str(viewer.Error.unusable_data)
    assert canvas.get_output(viewer.Outputs.annotated_data) is None
    assert len(column(viewer, Field.RULE)) == 5


def test_a_numeric_rules_error_on_data(show, housing):
    model, held_out = RuleListLearner(max_rules=2)(housing[::2]), housing[1::2]
    errors = (held_out.Y - model(held_out))[model.apply(held_out) == 2]
    assert float(column(show(model, held_out), Field.DATA_ERROR)[2]) == pytest.approx(
        np.sqrt((errors**2).mean()), abs=0.05
    )


def test_a_single_row_shows_what_it_failed(show, zoo_model, zoo):
    viewer = show(zoo_model, zoo[[np.argmax(zoo_model.apply(zoo) == 2)]])
    assert column(viewer, Field.NUMBER)[2] == "▶ 3"
    assert column(viewer, Field.RULE)[:4] == [
        "IF ✗ backbone = 0  (it is 1)",
        "ELSE IF ✗ feathers = 1  (it is 0)",
        "ELSE IF breathes = 0",
        "ELSE IF milk = 0",
    ]


def test_taken_names_get_unique_ones_even_with_no_target(canvas, show, zoo_model, zoo):
    first = show(zoo_model, zoo.transform(Domain(zoo.domain.attributes)))
    annotated = canvas.get_output(first.Outputs.annotated_data).transform(
        Domain(zoo.domain.attributes, None, canvas.get_output(first.Outputs.annotated_data).domain.metas)
    )
    again = canvas.get_output(show(zoo_model, annotated).Outputs.annotated_data)
    names = ["Rule", "Prediction", "Probability"]
    assert [meta.name for meta in again.domain.metas] == names + [f"{name} (1)" for name in names]


def test_a_loaded_model_has_no_rows_to_send(canvas, qtbot, show, model):
    viewer = show(pickle.loads(pickle.dumps(model)))
    click(qtbot, viewer, 0)
    assert canvas.get_output(viewer.Outputs.selected_data) is None
    assert canvas.get_output(viewer.Outputs.rules).get_column("rows").sum() == len(model.instances)
    canvas.send(viewer.Inputs.model, None)
    assert canvas.get_output(viewer.Outputs.rules) is None
    assert column(viewer, Field.RULE) == []


@pytest.mark.parametrize("name", [name.rstrip("\r") for name in AWKWARD])
def test_names_are_shown_as_typed(qtbot, show, name):
    rules = made_list([([Condition(Column(name, "categorical"), "in", (name,))], [9, 1]), ([], [1, 9])], (name, "b"))
    viewer = show(RuleListModel(rules), settings={"show_plot": True})
    assert column(viewer, Field.RULE)[0] == f"IF {name} = {name}"
    assert f"{name} = {name}" in plain(viewer.pane.view.model().index(0, Field.RULE).data(Qt.ToolTipRole))
    viewer.create_report_html()
    assert f"{name} = {name}" in plain(viewer.report_html)
    qtbot.mouseClick(viewer.copy_button, Qt.LeftButton)
    assert [line.split()[0] for line in QApplication.clipboard().text().splitlines()][:3] == ["IF", "ELSE", "1"]


def test_compact_copy_and_report(qtbot, show, model):
    viewer = show(model, model.instances)
    tall = viewer.pane.view.verticalHeader().length()
    viewer.controls.compact.click()
    assert viewer.pane.view.verticalHeader().length() < tall
    viewer.copy_to_clipboard()
    assert QApplication.clipboard().text().split("\n")[-1] == format(model.rule_list).split("\n")[-1]
    click(qtbot, viewer, 1)
    viewer.copy_to_clipboard()
    assert QApplication.clipboard().text().startswith("Rule 2: IF no earlier rule (rule 1) takes the row AND ")
    viewer.create_report_html()
    assert re.findall(r"<tr><td[^>]*>(\d)<", viewer.report_html) == list("12345")
    assert "first rule that matches" in viewer.report_html


def test_the_whole_list_is_saved_as_an_image(show, model, tmp_path, monkeypatch):
    viewer = show(model, settings={"show_plot": True})
    viewer.resize(500, 200)
    for writer in viewer.graph_writers:
        chosen = str(tmp_path / f"rules{writer.EXTENSIONS[0]}"), writer, ""
        monkeypatch.setattr(filedialogs, "open_filename_dialog_save", lambda *_, chosen=chosen: chosen)
        viewer.save_graph()
    assert QImage(str(tmp_path / "rules.png")).height() > 400
    words = list(ElementTree.parse(tmp_path / "rules.svg").getroot().itertext())
    assert words.count("ELSE IF") == 3
    assert {"all other rows", "Bits", "total"} <= set(words)
    texts = ElementTree.parse(tmp_path / "rules.svg").iter("{http://www.w3.org/2000/svg}text")
    assert {element.get("font-family").split(", ")[-1] for element in texts} == {"sans-serif"}


def test_export_and_back_onto_the_canvas(canvas, qtbot, show, model, tmp_path, monkeypatch):
    viewer = show(model)
    viewer.slider.setValue(3)
    qtbot.mouseClick(viewer.export_button, Qt.LeftButton)
    dialog, rules = viewer.findChild(ExportDialog), model.rule_list.head(3)
    for index in range(dialog.format_box.count()):
        dialog.format_box.setCurrentIndex(index)
        assert dialog.preview.toPlainText()
    assert dialog.format_box.itemText(0) == "Excel workbook that predicts"
    simulate.combobox_activate_item(dialog.format_box, "SQL")
    simulate.combobox_activate_item(dialog.dialect_box, "MySQL or MariaDB")
    dialog.output_box.setCurrentIndex(1)
    dialog.copy_button.click()
    assert QApplication.clipboard().text() == export.to_sql(rules, "rule", dialect="mysql")

    simulate.combobox_activate_item(dialog.format_box, "JSON, to keep or share the model")
    for name in ("nowhere/rules", "rules"):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, name=name: (str(tmp_path / name), ""))
        dialog.buttons.button(QDialogButtonBox.Save).click()
        assert "Nothing was saved" in dialog.message.text() if "/" in name else not dialog.isVisible()

    loader = canvas.create_widget(OWLoadRuleList)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "rules.json"), ""))
    loader._browse()
    loaded = canvas.get_output(loader.Outputs.model)
    assert loaded(model.instances).tolist() == canvas.get_output(viewer.Outputs.model)(model.instances).tolist()
    (tmp_path / "rules.json").write_text("{")
    loader.reload()
    assert "cut short" in str(loader.Error.unreadable)
    assert canvas.get_output(loader.Outputs.model) is None


def test_five_hundred_rules_and_many_rows_are_read_in_the_background(canvas, qtbot, show):
    x = Column("x", "numeric")
    model = RuleListModel(
        made_list([([Condition(x, "range", at_most=k / 501)], [k, 9]) for k in range(1, 501)] + [([], [1, 1])])
    )
    viewer, data = show(model), to_orange(pd.DataFrame({"x": np.random.default_rng(0).random(200_000)}))
    canvas.send_signal(viewer.Inputs.data, data, widget=viewer)
    assert viewer.task is not None
    canvas.wait_until_finished(viewer, 60_000)
    click(qtbot, viewer, 2)
    assert_selects(canvas, viewer, model, data, [2])


def test_the_keyboard_and_hidden_rules_keep_their_selection(canvas, qtbot, show, zoo_model, zoo):
    viewer = show(zoo_model)
    click(qtbot, viewer, 1)
    viewer.controls.compact.click()
    qtbot.keyClick(viewer.pane.view, Qt.Key_Down)
    assert viewer.pane.view.selection == [2]
    viewer.pane.filter_edit.setText("milk")
    assert "1 of them selected" in viewer.summary.text()
    click(qtbot, viewer, 0, Qt.ControlModifier)
    assert_selects(canvas, viewer, zoo_model, zoo, [2, 3])


def test_data_with_other_classes_is_not_scored(show):
    X, y = mixed()
    viewer = show(ClassyLearner()(to_orange(X, y)), to_orange(X, y.str[0]))
    assert "no class 'n'" in str(viewer.Warning.suspect_data)
    assert "Data" not in viewer.pane.headline.text()
