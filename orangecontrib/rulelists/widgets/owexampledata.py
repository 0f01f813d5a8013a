"""Defines the Example Data widget, which sends a table that comes with Orange, or a simulated one.

The File widget can store its choice of file only as a pickle, which an example workflow must not hold.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from Orange.data import Table
from Orange.data.table import get_sample_datasets_dir
from Orange.widgets import gui, widget
from Orange.widgets.settings import Setting

from ..orange.simulated import simulated_applicants, simulated_follow_up, simulated_hospital, simulated_loans

_TABLES = {
    "zoo": "Animals, and the class to which each belongs.",
    "iris": "Flowers of three species, and their measurements.",
    "titanic": "People on board, and whether they survived.",
    "heart_disease": "Patients, and whether an artery has narrowed.",
    "housing": "Districts of Boston, and their median house price.",
    "brown-selected": "Yeast genes, their expression, and their function.",
    "simulated loans": "Simulated borrowers, and whether the loan was repaid.",
    "simulated applicants": "The lender's next quarter, with no outcomes yet.",
    "simulated hospital A": "Simulated patients, and complications after surgery.",
    "simulated hospital B": "The same columns, from another simulated hospital.",
    "simulated follow-up": "Simulated heart patients, and how long they lived.",
}
_SIMULATED: dict[str, Callable[[], Table]] = {
    "simulated loans": simulated_loans,
    "simulated applicants": simulated_applicants,
    "simulated hospital A": partial(simulated_hospital, is_second=False),
    "simulated hospital B": partial(simulated_hospital, is_second=True),
    "simulated follow-up": simulated_follow_up,
}


class OWExampleData(widget.OWWidget):
    name = "Example Data"
    description = "Choose one of the tables that the example workflows use."
    icon = "icons/ExampleData.svg"
    priority = 50
    keywords = "example, sample, data, zoo, iris, titanic, housing"

    class Outputs:
        data = widget.Output("Data", Table)

    want_main_area = False
    resizing_enabled = False
    settings_version = 1

    table: str = Setting("zoo")

    def __init__(self) -> None:
        super().__init__()
        box = gui.vBox(self.controlArea, "Table")
        gui.comboBox(box, self, "table", items=list(_TABLES), sendSelectedValue=True, callback=self._send)
        self._about = gui.widgetLabel(box)
        self._send()

    def _send(self) -> None:
        path = Path(get_sample_datasets_dir()) / f"{self.table}.tab"
        data = _SIMULATED[self.table]() if self.table in _SIMULATED else Table(str(path))
        self._about.setText(f"{_TABLES[self.table]}\n{len(data):,} rows, {len(data.domain.attributes)} features.")
        self.Outputs.data.send(data)

    def send_report(self) -> None:
        self.report_items([("Table", self.table)])
