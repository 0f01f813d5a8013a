"""The Scorecard widget. Data goes in, and the scorecard's learner and its model come out."""

from __future__ import annotations

from AnyQt.QtWidgets import QFormLayout
from Orange.widgets import gui
from Orange.widgets.report import bool_str
from Orange.widgets.settings import Setting
from Orange.widgets.widget import Msg

from ..core.model.card_state import MAX_POINTS
from ..core.showing.html import as_html
from ..learners import ScorecardLearner
from . import _learner
from ._directions import DirectionsBox, directions_text


class OWScorecard(_learner.TargetClassWidget):
    name = "Scorecard"
    description = "Learn whole points that add up, for a categorical or numeric target, with nothing to tune."
    icon = "icons/Scorecard.svg"
    priority = 26
    keywords = "scorecard, points, risk score, scoring sheet, classification, regression"

    LEARNER = ScorecardLearner
    REPORT_HEADING = "Scorecard"
    EMPTY_MODEL = "No item paid for itself, so every row gets the same prediction."

    class Warning(_learner.TargetClassWidget.Warning):
        no_such_column = Msg("This data has no numeric column '{}', so its direction is not used.")

    limit_items: bool = Setting(False)
    max_items: int = Setting(5)
    max_points: int = Setting(5)
    pairs: bool = Setting(True)
    first_items: str = Setting("", schema_only=True)
    directions: dict[str, int] = Setting({}, schema_only=True)

    def add_controls(self, form: QFormLayout) -> None:
        self.add_target_class(form, "Automatic", "The class that the points are for, against all the others.")
        self.add_limit(form, "limit_items", "max_items", "Limit the items to:")
        points = self.spin("max_points", MAX_POINTS)
        points.setToolTip("An item is one condition, or a pair. A column's lines may add up several items.")
        form.addRow("Most points per item:", points)
        tip = "An item may ask two things at once, such as 'age > 60 AND smoker = yes'."
        pairs = gui.checkBox(None, self, "pairs", "Allow pairs of conditions (AND)", callback=self.settings_changed)
        pairs.setToolTip(tip)
        form.addRow(pairs)

        known = self.add_form("What You Already Know")
        items = gui.lineEdit(None, self, "first_items", callback=self.settings_changed)
        items.setPlaceholderText("e.g. age >= 65; smoker = yes")
        items.setToolTip("Items that must be on the card, parted by semicolons. Their points are learned.")
        known.addRow("Always include:", items)
        self.directions_box = DirectionsBox("Pick a column, and then whether points may only rise or fall as it grows.")
        self.directions_box.chosen.connect(self._on_direction_chosen)
        known.addRow("Direction:", self.directions_box)

    def show_choices(self) -> None:
        """With no data there are only the saved directions, which the Learner output still needs."""
        super().show_choices()
        self.controls.max_points.setDisabled(self.has_numeric_target)
        names = list(self.directions)
        if self.data is not None:
            names = [column.name for column in self.data.domain.attributes if column.is_continuous]
        absent = [name for name in self.directions if name not in names]
        self.directions_box.show_columns(names, {n: way for n, way in self.directions.items() if n not in absent})
        self.Warning.no_such_column("' or '".join(absent), shown=bool(absent))

    def _on_direction_chosen(self, name: str, way: int) -> None:
        """It also forgets the directions of columns that this data lacks."""
        self.directions = {n: own for n, own in (self.directions_box.directions | {name: way}).items() if own}
        self.on_choice_changed()

    def choices(self) -> object:
        return super().choices(), self.directions_box.directions

    def create_learner(self) -> ScorecardLearner:
        return ScorecardLearner(
            self.max_items if self.limit_items else None,
            self.max_points,
            2 if self.pairs else 1,
            target_class=self.target_box.currentData(),
            first_items=[self.first_items] if self.first_items.strip() else None,
            monotonic=self.directions_box.directions or None,
            cutoff=self.cutoff,
            preprocessors=self.preprocessors,
        )

    def get_learner_parameters(self) -> list[tuple[str, object]]:
        return [
            *self.class_parameters(),
            ("Most items", self.max_items if self.limit_items else "no limit"),
            ("Most points per item", "no limit" if self.has_numeric_target else self.max_points),
            ("Pairs of conditions", bool_str(self.pairs)),
            ("Always included", as_html(self.first_items.strip()) or "none"),
            ("Directions of points", as_html(directions_text(self.directions_box.directions)) or "any"),
        ]
