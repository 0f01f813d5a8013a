"""Lets the user choose a cut-off, and shows its results."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from typing import Any, Literal

from AnyQt.QtCore import QSignalBlocker
from AnyQt.QtCore import pyqtSignal as Signal
from AnyQt.QtWidgets import QDoubleSpinBox, QGridLayout, QHBoxLayout, QLabel, QRadioButton

from ...core.evaluation.cutoffs import Consequences, Costs, RankedRows
from ...core.model.base import ConditionModel
from ...core.model.targets import Cutoff
from ...core.rendering.cutoff_words import CutoffWords, cutoff_words
from ...core.rendering.html import as_html, faint
from .controls import ClassBox, NumberBox, RichLabel, SidePanel, filled

Way = Literal["as given", "none", "costs", "budget", "misses", "probability"]
Ranking = Callable[[int], RankedRows | None]  # The training rows, by their probability of the class with that index.
# For each way: its label, its tip, and the field of the choice that its box sets.
_WAYS: dict[Way, tuple[str, str, str]] = {
    "none": ("No cut-off", CutoffWords.without_cutoff, ""),
    "costs": ("By the two costs below", "Flag a row if that has the lower expected cost.", ""),
    "budget": ("Flag the top", "Flag no more than this share of the training rows.", "budget"),
    "misses": (
        "Miss at most",
        "The maximum false negative rate (1 − sensitivity) in the training rows.",
        "most_missed",
    ),
    "probability": ("From a probability of", "Type it here, or drag the purple line.", "probability"),
}
_COSTS = {"miss_cost": "False negative cost", "false_alarm_cost": "False positive cost"}
_LEAST_COST = 0.001
_MOST_COST = 1e12


@dataclass(frozen=True)
class CutoffChoice:
    """Holds the user's choice of a cut-off.

    It holds the user's aim and not its result, so that a new model gets a cut-off with the same aim.
    """

    way: Way = "as given"  # Until the user chooses, each model keeps the cut-off that it came with.
    target: str = ""
    class_name: str = ""
    miss_cost: float = 1.0
    false_alarm_cost: float = 1.0
    budget: float = 0.2
    most_missed: float = 0.05
    probability: float = 0.5

    @classmethod
    def from_literals(cls, saved: Mapping[str, Any]) -> CutoffChoice:
        return cls(**{field.name: saved[field.name] for field in fields(cls) if field.name in saved})

    def to_literals(self) -> dict[str, Any]:
        return {} if self == CutoffChoice() else asdict(self)

    @property
    def costs(self) -> Costs:
        return Costs(self.miss_cost, self.false_alarm_cost)

    @property
    def chosen_costs(self) -> Costs | None:
        """None until the user has typed a cost, or has chosen the cut-off by costs."""
        return self.costs if self.way == "costs" or self.costs != CutoffChoice().costs else None

    def is_for(self, model: ConditionModel) -> bool:
        can_be_flagged = self.class_name in model.classes and model.target.fixed_class in (None, self.class_name)
        return self.target == model.target.name and can_be_flagged

    def class_in(self, model: ConditionModel) -> str:
        """The class to flag, or to offer for that: the chosen one, or else the one on show, or else the rarest."""
        if self.is_for(model) and not (self.way == "as given" and model.cutoff):
            return self.class_name
        label = model.shown_class()
        if label is None:
            label = min((share or 2, k) for k, share in enumerate(model.base_rates))[1]
        return model.flagged_class or model.classes[label]

    def cutoff_for(self, model: ConditionModel, ranking: Ranking, kept: float | None = None) -> Cutoff | None:
        """Raises `ValueError` if the choice cannot be applied to this model.

        `kept` is what it gave for this very model before, which stands in for absent training rows.
        """
        if self.way in ("as given", "none"):
            return model.cutoff if self.way == "as given" else None
        if not self.is_for(model):
            raise ValueError(
                f"Your cut-off is for {self.target} = {self.class_name}, which this model does not predict."
            )
        if self.way in ("costs", "probability"):
            return Cutoff(self.class_name, self.costs.cutoff if self.way == "costs" else self.probability)
        ranked = ranking(model.classes.index(self.class_name))
        if ranked is None and kept is not None:
            return Cutoff(self.class_name, kept)
        if ranked is None:
            raise ValueError("Your cut-off is chosen on the training rows. Connect them to Training Data.")
        if self.way == "budget":
            return Cutoff(self.class_name, in_population(ranked, model, self.class_name).cutoff_for_budget(self.budget))
        return Cutoff(self.class_name, ranked.cutoff_for_misses(self.most_missed))


def in_population(training: RankedRows, model: ConditionModel, class_name: str) -> RankedRows:
    """Weights the training rows to the model's base rate. The share that is flagged, and the PPV, depend on it."""
    return training if model.counts_match_risks else training.at_rate(model.base_rates[model.classes.index(class_name)])


class CutoffPanel(SidePanel):
    chosen = Signal(object)  # It carries the new `CutoffChoice`.

    def __init__(self) -> None:
        super().__init__()
        self._choice = CutoffChoice()  # As it is shown, so with the class and the way filled in.
        self.class_box = ClassBox(None, "The class to look for.")
        self.class_box.activated.connect(lambda: self._choose(class_name=self.class_box.currentData()))
        self.buttons: dict[Way, QRadioButton] = {}
        self.boxes: dict[str, QDoubleSpinBox] = {}
        grid = QGridLayout()
        grid.setVerticalSpacing(1)
        grid.setColumnStretch(1, 1)
        self.heading = RichLabel()
        top = filled(QHBoxLayout(), [self.heading, self.class_box], [self.class_box])
        top.setSpacing(6)
        grid.addLayout(top, 0, 0, 1, 3)
        for row, (way, (label, tip, field)) in enumerate(_WAYS.items(), 1):
            self.buttons[way] = button = QRadioButton(label, toolTip=tip)
            button.clicked.connect(partial(self._on_way_clicked, way))
            grid.addWidget(button, row, 0, 1, 2 if field else 3)
            if field:
                self.boxes[field] = box = NumberBox(maximum=100, suffix="%", toolTip=tip, accessibleName=label)
                box.valueChanged.connect(partial(self._on_share_typed, way, field))
                grid.addWidget(box, row, 2)
        for row, (field, label) in enumerate(_COSTS.items(), len(_WAYS) + 1):
            self.boxes[field] = box = NumberBox(minimum=_LEAST_COST, maximum=_MOST_COST, accessibleName=label)
            box.valueChanged.connect(partial(self._on_cost_typed, field))
            grid.addWidget(QLabel(label), row, 0, 1, 2)
            grid.addWidget(box, row, 2)
        self.verdict = RichLabel(wordWrap=True)
        self.table = RichLabel()
        self.footnote = RichLabel(wordWrap=True)
        self.column.addLayout(grid)
        self.column.addSpacing(6)
        filled(self.column, [self.verdict, self.table, self.footnote])
        self.column.addStretch()

    def _choose(self, **changes: Any) -> None:
        self.chosen.emit(replace(self._choice, **changes))

    def _on_way_clicked(self, way: Way) -> None:
        self._choose(way=way)

    def _on_share_typed(self, way: Way, field: str, percent: float) -> None:
        self._choose(way=way, **{field: round(percent / 100, 12)})

    def _on_cost_typed(self, field: str, cost: float) -> None:
        """Costs also price a cut-off that was chosen in another way, so they choose one only if there is none."""
        self._choose(way="costs" if self._choice.way == "none" else self._choice.way, **{field: cost})

    def drag_to(self, probability: float) -> None:
        if (self._choice.way, self._choice.probability) != ("probability", probability):
            self._choose(way="probability", probability=probability)

    def show_cutoff(
        self, choice: CutoffChoice, model: ConditionModel, where: str, counts: Mapping[str, Consequences]
    ) -> None:
        """Shows the cut-off and its results.

        `model` has the cut-off that is in force, and `where` names the rules or totals that it flags.
        """
        way = choice.way
        name = model.flagged_class or choice.class_in(model)
        if model.cutoff is None or way == "as given":
            way = "probability" if model.cutoff else "none"
        probability = model.cutoff.probability if model.cutoff else choice.probability
        self._choice = shown = replace(
            choice, way=way, target=model.target.name, class_name=name, probability=probability
        )
        self.class_box.show_classes(model.classes, name)
        self.class_box.setVisible(model.target.fixed_class is None)
        words = cutoff_words(model)
        self._show_words(words)
        self.buttons[way].setChecked(True)
        for field, box in self.boxes.items():
            with QSignalBlocker(box):
                box.setValue(getattr(shown, field) if field in _COSTS else round(100 * getattr(shown, field), 2))
        if model.cutoff is None:
            self.verdict.setText(faint(as_html(words.prompt)))
        else:
            said = f"{words.action(model.cutoff)}: {where}."
            self.verdict.setText(f"<b>{as_html(said)}</b>{faint(as_html(_remark(shown, counts, words)))}")
        self.table.setText(_table_html(words.table_rows(counts, shown.chosen_costs)) if counts else "")
        self.footnote.setText(faint(as_html(note)) if (note := words.footnote(counts)) else "")

    def _show_words(self, words: CutoffWords) -> None:
        self.heading.setText(f"<b>{as_html(words.heading)}</b>")
        self.buttons["none"].setToolTip(words.without_cutoff)
        label = f"From a {words.probability} of"
        self.buttons["probability"].setText(label)
        self.boxes["probability"].setAccessibleName(label)
        meanings = "".join(f"<b>{name}</b>: {as_html(meaning)}<br>" for name, meaning in words.meanings.items())
        self.table.setToolTip(f"<p>{meanings}</p>")


def _remark(choice: CutoffChoice, counts: Mapping[str, Consequences], words: CutoffWords) -> str:
    """Why the figures may not be those that were asked for."""
    if choice.way == "budget" and counts:
        training = next(iter(counts.values()))
        if training.flagged < (choice.budget - 0.01) * training.rows:
            return f" The next rows all have the same {words.probability}. With them, too many rows would be flagged."
    return (
        " This share is for the training rows. It may differ in new data." if choice.way in ("budget", "misses") else ""
    )


def _table_html(rows: list[list[str]]) -> str:
    def row_html(name: str, cells: list[str]) -> str:
        above = "padding-top:5px" if name in ("Sensitivity", "Cost") else ""
        figures = "".join(f'<td align="right" style="padding-left:8px;{above}">{cell}</td>' for cell in cells)
        return f'<tr><td style="{above}">{name}</td>{figures}</tr>'

    lines = "".join(row_html(name, cells if name else [f"<b>{c}</b>" for c in cells]) for name, *cells in rows)
    return f'<table width="100%" cellspacing="0" style="white-space:nowrap">{lines}</table>'
