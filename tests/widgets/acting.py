"""What a user does to the table of rules, and sees in it."""

from AnyQt.QtCore import QPointF, Qt
from AnyQt.QtGui import QMouseEvent, QTextDocument
from AnyQt.QtWidgets import QApplication

from orangecontrib.rulelists.core.rendering.rule_list.rule_figures import Field


def centre(widget, row):
    return widget.pane.view.visualRect(widget.pane.view.model().index(row, Field.RULE)).center()


def click(qtbot, widget, row, modifier=Qt.NoModifier):
    qtbot.mouseClick(widget.pane.view.viewport(), Qt.LeftButton, modifier, centre(widget, row))


def drag(qtbot, widget, start, end):
    qtbot.mousePress(widget, Qt.LeftButton, pos=start)
    for point in ((start + end) / 2, end):
        qtbot.wait(30)  # pyqtgraph drops moves that come too fast.
        place = QPointF(point), QPointF(widget.mapToGlobal(point))
        QApplication.sendEvent(
            widget, QMouseEvent(QMouseEvent.MouseMove, *place, Qt.NoButton, Qt.LeftButton, Qt.NoModifier)
        )
    qtbot.mouseRelease(widget, Qt.LeftButton, pos=end)


def column(widget, field):
    table = widget.pane.view.model()
    return [table.index(row, field).data() for row in range(table.rowCount())]


def plain(html):
    document = QTextDocument()
    document.setHtml(html)
    return document.toPlainText()


def words(label):
    return " ".join(plain(label.text()).split())
