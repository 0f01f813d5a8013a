"""What leaves a viewer for a paper or a slide, one typed case, and what a small or dark screen shows."""

import re
from xml.etree import ElementTree

import pytest
from AnyQt.QtCore import Qt
from AnyQt.QtGui import QColor, QImage, QPalette
from AnyQt.QtWidgets import QApplication
from orangewidget.utils import filedialogs

from orangecontrib.rulelists import RuleListModel
from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.rendering.rule_list.rule_figures import Field
from orangecontrib.rulelists.core.table.columns import Column
from tests.helpers import made_list
from tests.widgets.acting import click, column, plain, words
from tests.widgets.loans import NEW

DARK = QPalette(QColor(49, 54, 59))
DARK.setColor(QPalette.PlaceholderText, QColor(0, 0, 0, 128))


def copied_tables():
    """Each as its rows of cells."""
    html = QApplication.clipboard().mimeData().html()
    tables = (re.findall("<tr.*?</tr>", table) for table in re.findall("<table.*?</table>", html))
    return [
        [[plain(cell).split() for cell in re.findall("<t[dh] .*?</t[dh]>", row)] for row in rows] for rows in tables
    ]


def test_copy_gives_a_list_as_a_table_with_intervals_and_datas_counts(qtbot, view, models):
    viewer = view(models["list"].with_cutoff("bad", 0.2))
    viewer.copy_button.click()
    scores, rules, consequences = copied_tables()
    assert re.fullmatch(r"\(0\.\d+–0\.\d+\)", scores[2][2][1])
    headings = [" ".join(cell) for cell in rules[0]]
    assert headings[2:] == [
        *("loan", "Probability (estimate)", "95% confidence interval", "Training count: bad", "Data count: bad")
    ]
    taken = models["list"].apply(NEW) == 0
    assert rules[1][-1][-4:-1] == [f"{NEW.Y[taken].sum():.0f}", "of", str(taken.sum())]
    assert consequences[2][2][0] == f"{viewer.consequences['Data'].flagged:.0f}"
    assert QApplication.clipboard().text().startswith("IF ")
    click(qtbot, viewer, 2)
    viewer.copy_button.click()
    assert [row[0] for row in copied_tables()[1]] == [["#"], ["3"]]


def test_copy_gives_a_cards_lines_and_totals(view, models):
    view(models["card"]).copy_button.click()
    _, lines, totals = copied_tables()
    assert [" ".join(cell) for cell in lines[0]] == ["Column", "Line", "Points", "Training rows", "Data rows"]
    at_five = models["card"].totals(NEW) == 5
    assert next(row for row in totals if row[0] == ["5"])[-1] == [
        f"{NEW.Y[at_five].sum():.0f}",
        "of",
        str(at_five.sum()),
    ]
    assert sum(int(row[-1][-1]) for row in totals[1:]) == len(NEW)


def test_the_figure_is_white_and_vector_and_has_a_key(view, model, tmp_path, monkeypatch):
    viewer = view(model.with_cutoff("bad", 0.2))
    viewer.setPalette(DARK)
    for writer in viewer.graph_writers:
        chosen = str(tmp_path / f"figure{writer.EXTENSIONS[0]}"), writer, ""
        monkeypatch.setattr(filedialogs, "open_filename_dialog_save", lambda *_, chosen=chosen: chosen)
        viewer.save_graph()
    image = QImage(str(tmp_path / "figure.png"))
    assert (image.pixelColor(2, 2).name(), round(image.dotsPerMeterX() * 0.0254)) == ("#ffffff", 300)
    pdf = (tmp_path / "figure.pdf").read_bytes()
    assert (b"/Subtype /Image" in pdf, b"/Type /Font" in pdf, len(re.findall(rb"/Type /Page\b", pdf))) == (
        False,
        True,
        1,
    )
    svg = ElementTree.parse(tmp_path / "figure.svg")
    texts = list(svg.iter("{http://www.w3.org/2000/svg}text"))
    assert not list(svg.iter("{http://www.w3.org/2000/svg}image"))
    assert max(QColor(element.get("fill")).lightness() for element in texts) < 140
    said = " ".join(element.text or "" for element in texts)
    assert all(mark in said for mark in ("95% CI", "Cut-off, 20%", "Training", "Data"))


def test_a_typed_case_is_asked_only_what_its_rule_needs(qtbot, show):
    age, home = Column("age", "numeric"), Column("home", "categorical", values=("owned", "rented"))
    rules = [([Condition(age, "range", at_most=25.0)], [1, 9]), ([Condition(home, "in", ("rented",))], [6, 4])]
    viewer = show(RuleListModel(made_list([*rules, ([], [30, 1])])))
    viewer.activateWindow()
    qtbot.waitUntil(viewer.isActiveWindow)
    viewer.case_button.click()
    panel = viewer.case_panel
    qtbot.waitUntil(panel.boxes[age].hasFocus)

    def answer_to(name, typed):
        panel.boxes[name].setFocus()
        panel.boxes[name].selectAll()
        qtbot.keyClicks(panel.boxes[name], typed)
        qtbot.keyClick(panel.boxes[name], Qt.Key_Return)
        return words(panel.answer)

    assert "This row matches rule 1." in answer_to(age, "25")
    assert answer_to(age, "25.5") == "No answer yet. Now enter home."
    assert "rule 2" in answer_to(home, "rented")
    assert "default rule" in answer_to(home, "ow")
    assert column(viewer, Field.RULE)[0] == "IF ✗ age ≤ 25  (it is 25.5)"
    assert "Incomplete: age is missing" in answer_to(age, "?")
    assert answer_to(age, "1,5") == "No answer yet. Now enter age."
    answer_to(home, "rented")
    assert (panel.boxes[age].text(), "without commas" in panel.message.text()) == ("1,5", True)
    answer_to(age, "20")
    reopened = show(viewer.model, settings=viewer.settingsHandler.pack_data(viewer))
    assert column(reopened, Field.NUMBER)[0] == "▶ 1"


@pytest.mark.usefixtures("usual_font")
@pytest.mark.parametrize("has_panel", [False, True])
def test_a_small_screen_keeps_the_bars_and_every_figure(qtbot, view, models, has_panel):
    viewer = view(
        models["list"].with_cutoff("bad", 0.2) if has_panel else models["list"], saved={"show_cutoff": has_panel}
    )
    qtbot.wait(10)
    assert (viewer.width(), viewer.height()) == (1340, 720)
    assert not viewer.pane.view.isColumnHidden(Field.BAR)
    assert viewer.pane.view.horizontalScrollBar().maximum() == 0


def test_faint_words_and_hints_follow_a_dark_palette(edit):
    editor = edit()
    editor.setPalette(DARK)
    (faint,) = set(re.findall(r"color:(#\w{8})", editor.pane.headline.text()))
    assert QColor(faint).lightness() > 200 < editor.pane.bar.edit.palette().color(QPalette.PlaceholderText).lightness()
