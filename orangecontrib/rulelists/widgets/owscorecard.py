"""Defines the Scorecard widget, which learns a scorecard."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from AnyQt.QtCore import Qt, pyqtSignal
from AnyQt.QtWidgets import QComboBox, QFormLayout, QGridLayout, QLabel, QWidget
from Orange.statistics.distribution import get_distribution
from Orange.widgets import gui
from Orange.widgets.report import bool_str
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Msg

from ..core.model.class_target import risk_class
from ..core.model.links import MAX_POINTS
from ..core.rendering.html import as_html
from ..core.rendering.text import class_text
from ..core.table.columns import one_line
from ..orange.learners import ScorecardLearner
from ._common.target_class_widget import TargetClassWidget

_ITEM_TIP = "An item is one condition with its points, such as age ≥ 55. A column with three lines has two items."
_WAYS = {0: "Either way", 1: "Only rise", -1: "Only fall"}


def directions_text(directions: Mapping[str, int], points_class: str | None) -> str:
    """Describes the directions, as in "Points for bad rise with age, weight; fall with income"."""
    names = {verb: [n for n in directions if directions[n] == way] for verb, way in (("rise", 1), ("fall", -1))}
    parts = [f"{verb} with {one_line(', '.join(own))}" for verb, own in names.items() if own]
    subject = "Points" if points_class is None else f"Points for {one_line(class_text(points_class))}"
    return f"{subject} {'; '.join(parts)}" if parts else ""


class DirectionsBox(QWidget):
    """One box picks a column, and another its direction. A line below names all columns that have one."""

    chosen = pyqtSignal(str, int)  # A column's name, and 1, -1 or 0.

    def __init__(self, tip: str) -> None:
        super().__init__(toolTip=tip)
        self.directions: dict[str, int] = {}
        self.column_box = QComboBox(minimumContentsLength=10)
        self.way_box = QComboBox()
        self.column_box.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        for way, words in _WAYS.items():
            self.way_box.addItem(words, way)
        self.label = QLabel(textFormat=Qt.PlainText, wordWrap=True)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.column_box, 0, 0)
        grid.addWidget(self.way_box, 0, 1)
        grid.addWidget(self.label, 1, 0, 1, 2)
        self.column_box.activated.connect(self._show_way)
        self.way_box.activated.connect(self._on_way_chosen)

    def show_columns(self, names: Sequence[str], directions: Mapping[str, int], points_class: str | None) -> None:
        """The column that was picked stays so, if it is among `names`."""
        picked = self.column_box.currentData()
        self.directions = dict(directions)
        self.column_box.clear()
        for name in names:
            self.column_box.addItem(one_line(name), name)
        self.column_box.setCurrentIndex(names.index(picked) if picked in names else 0)
        self._show_way()
        of_class = "" if points_class is None else f"The points are for {one_line(class_text(points_class))}."
        self.label.setText(directions_text(directions, points_class) or of_class)
        self.label.setVisible(bool(self.label.text()))
        self.setEnabled(bool(names))

    def _show_way(self) -> None:
        self.way_box.setCurrentIndex(self.way_box.findData(self.directions.get(self.column_box.currentData(), 0)))

    def _on_way_chosen(self) -> None:
        self.chosen.emit(self.column_box.currentData(), self.way_box.currentData())


class OWScorecard(TargetClassWidget):
    name = "Scorecard"
    description = "Learn whole points that add up, for classes, a number or the time to an event."
    icon = "icons/Scorecard.svg"
    priority = 26
    keywords = "scorecard, points, risk score, scoring sheet, classification, regression, survival, time to event"

    LEARNER = ScorecardLearner
    REPORT_HEADING = "Scorecard"
    VIEWER = "Scorecard Viewer"
    FOLDED = ("cutoff", "min_items", "max_points", "max_conditions", "first_items", "monotonic")
    EMPTY_MODEL = (
        "No item improves the model enough, so every row gets the same prediction. For a best guess, set a minimum "
        "number of items."
    )
    FORCED_SIZE = "items"
    FORCE_LABEL = "Show a Best Guess Anyway"

    CONTROL_NAMES: ClassVar = {
        "first_items": "Always include",
        "min_items": "Minimum number of items",
        "max_items": "Maximum number of items",
        "max_points": "Maximum points per condition",
        "monotonic": "Direction",
        "target_class": "Target class",
    }

    class Warning(TargetClassWidget.Warning):
        no_such_column = Msg("This data has no column '{}', so its direction is not used.")

    settings_version = 2

    force_items: bool = Setting(False)
    min_items: int = Setting(8)
    limit_items: bool = Setting(False)
    max_items: int = Setting(5)
    limit_points: bool = Setting(False)
    max_points: int = Setting(5)
    pairs: bool = Setting(True)
    first_items: str = Setting("", schema_only=True)
    directions: dict[str, int] = Setting({}, schema_only=True)

    @classmethod
    def migrate_settings(cls, settings: dict[str, Any], version: int | None) -> None:
        if (version or 0) < 2:  # The limit was always on, and 5 unless the user changed it.
            settings["limit_points"] = settings.get("max_points", 5) != 5

    def add_controls(self, form: QFormLayout, options: QFormLayout) -> None:
        self.add_target_class(form, options, "Automatic", "The class that the points are for, against all the others.")
        self.add_limit(form, "limit_items", "max_items", "Maximum number of items:")
        self.controls.limit_items.setToolTip(_ITEM_TIP)
        self.add_limit(options, "force_items", "min_items", "Minimum number of items:")
        self.controls.force_items.setToolTip("Gives a best guess. Lines that may be due to chance are marked with *.")
        self.add_limit(options, "limit_points", "max_points", "Maximum points per condition:", MAX_POINTS)
        tip = "By default it is 5. It is higher only if a rare condition has a strong effect."
        self.controls.limit_points.setToolTip(tip)
        tip = "An item may have two conditions, such as 'age > 60 AND smoker = yes'."
        pairs = gui.checkBox(None, self, "pairs", "Allow combinations (AND)", callback=self.settings_changed)
        pairs.setToolTip(tip)
        options.addRow(pairs)
        items = gui.lineEdit(None, self, "first_items", callback=self.settings_changed)
        items.setPlaceholderText("e.g. age >= 65; smoker = yes")
        items.setToolTip("Items that must be on the card, separated by semicolons. Their points are learned.")
        options.addRow(QLabel("Always include:"))
        options.addRow(items)
        self.directions_box = DirectionsBox(
            "Choose a column. Then choose whether its points may only rise, or only fall. Categories keep the "
            "order shown in Edit Domain."
        )
        self.directions_box.chosen.connect(self._on_direction_chosen)
        options.addRow(QLabel("Direction:"))
        options.addRow(self.directions_box)

    def show_choices(self) -> None:
        """Updates the controls for the data.

        With no data there are only the saved directions, which the Learner output still needs.
        """
        super().show_choices()
        self.controls.limit_points.setDisabled(self.has_numeric_target)
        self.controls.max_points.setEnabled(self.limit_points and not self.has_numeric_target)
        names = list(self.directions)
        if self.data is not None:
            names = [column.name for column in self.data.domain.attributes]
        absent = [name for name in self.directions if name not in names]
        directions = {name: way for name, way in self.directions.items() if name not in absent}
        self.directions_box.show_columns(names, directions, self._points_class())
        self.Warning.no_such_column("' or '".join(absent), shown=bool(absent))

    def _points_class(self) -> str | None:
        """The chosen target class, or else the one that the learner would take for this data."""
        if self.has_time_to_event:
            return "the event"
        if self.chosen_class is not None or self.data is None or not self.data.domain.has_discrete_class:
            return self.chosen_class
        target = self.data.domain.class_var
        counts = np.array(get_distribution(self.data, target))
        return target.values[risk_class(target.values, counts)] if np.count_nonzero(counts > 0) == 2 else None

    def _on_direction_chosen(self, name: str, way: int) -> None:
        """Saves a direction. It also forgets the directions of columns that this data lacks."""
        self.directions = {n: own for n, own in (self.directions_box.directions | {name: way}).items() if own}
        self.on_choice_changed()

    def choices(self) -> object:
        return super().choices(), self.directions_box.directions

    def learner_with(self, **shared: Any) -> ScorecardLearner:
        return ScorecardLearner(
            self.max_items if self.limit_items else None,
            self.max_points if self.limit_points else None,
            2 if self.pairs else 1,
            min_items=self.min_items if self.force_items else 0,
            first_items=[self.first_items] if self.first_items.strip() else None,
            monotonic=self.directions_box.directions or None,
            **shared,
        )

    def get_learner_parameters(self) -> list[tuple[str, object]]:
        limits_points = self.limit_points and not self.has_numeric_target
        directions = directions_text(self.directions_box.directions, self._points_class())
        return [
            *self.class_parameters(),
            ("Minimum number of items", self.min_items if self.force_items else "none"),
            ("Maximum number of items", self.max_items if self.limit_items else "automatic"),
            ("Maximum points per condition", self.max_points if limits_points else "automatic"),
            ("Combinations", bool_str(self.pairs)),
            ("Always included", as_html(self.first_items.strip()) or "none"),
            ("Directions of points", as_html(directions) or "any"),
        ]
