"""Words a cut-off, and builds the table of its results."""

from collections.abc import Callable, Mapping
from math import isnan

from ..evaluation.cutoffs import Consequences, Costs
from ..model.base import ConditionModel
from ..model.survival_target import SurvivalTarget
from ..model.targets import Cutoff, wilson
from . import text
from .html import as_html, faint, table_html

# Each rate's meaning, and its two counts: the rows that it is about, and the others that it is measured against.
_RATES: dict[str, tuple[str, Callable[[Consequences], tuple[float, float]]]] = {
    "Sensitivity": ("Recall: of the rows that {are}, the share that are flagged.", lambda c: (c.caught, c.missed)),
    "Specificity": ("The share of the other rows that are not flagged.", lambda c: (c.cleared, c.false_alarms)),
    "PPV": (
        "Positive predictive value (precision): the share of flagged rows that {are}.",
        lambda c: (c.caught, c.false_alarms),
    ),
    "NPV": (
        "Negative predictive value: the share of unflagged rows that {are_not}.",
        lambda c: (c.cleared, c.missed),
    ),
}
_MEANINGS = {
    "Flagged": "The rows whose {probability} reaches the cut-off.",
    "True positives": "Flagged rows that {are}.",
    "False positives": "Flagged rows that {are_not}.",
    "False negatives": "Rows that {are}, but are not flagged.",
    **{name: meaning for name, (meaning, _) in _RATES.items()},
    "Cost": "The total cost of the false negatives and the false positives.",
}
_COUNTS = ("True positives", "False positives", "False negatives")
_ABBREVIATIONS = "PPV and NPV: positive and negative predictive value."


class CutoffWords:
    """Serves a target with classes."""

    heading = "Target class"
    probability = "probability"
    are = "are of the class"
    are_not = "are not of the class"
    button_tip = "Set the probability from which the target class is predicted."
    without_cutoff = "Each row gets its most probable class."
    prompt = "A row is flagged if its probability reaches the cut-off. The model then predicts the target class for it."

    def action(self, cutoff: Cutoff) -> str:
        """Says what the cut-off does."""
        name = text.shortened(text.class_text(cutoff.class_name))
        return f"Predicts {name} at {text.cutoff_text(cutoff.probability)} or more"

    def note(self, cutoff: Cutoff, target_name: str) -> str:
        """Says the same in a sentence that stands alone."""
        level = text.cutoff_text(cutoff.probability)
        return f"Cut-off: the model predicts {target_name} = {cutoff.class_name} if its probability is {level} or more."

    def footnote(self, by_name: Mapping[str, Consequences]) -> str:
        is_scored = any(found.is_scored for found in by_name.values())
        return f"{_ABBREVIATIONS} In brackets: 95% confidence intervals." if is_scored else ""

    @property
    def meanings(self) -> dict[str, str]:
        words = {"probability": self.probability, "are": self.are, "are_not": self.are_not}
        return {name: meaning.format_map(words) for name, meaning in _MEANINGS.items()}

    def _count(self, count: float) -> str:
        return text.count_text(count)

    def _rate(self, hits: float, others: float, design_effect: float) -> str:
        if not hits + others:
            return "–"
        rate = as_html(text.percent_text(hits / (hits + others)))
        if isnan(design_effect):
            return rate
        interval = text.share_interval_text(*wilson(hits / design_effect, (hits + others) / design_effect))
        return f"{rate}<br>" + faint(f"({interval.removesuffix('%')})")

    def _cells(self, found: Consequences, costs: Costs | None) -> dict[str, str]:
        share = f" {faint(f'({as_html(text.percent_text(found.flagged / found.rows))})')}" if found.rows else ""
        cells = {"Rows": text.count_text(found.rows), "Flagged": f"<b>{text.count_text(found.flagged)}</b>{share}"}
        if not found.is_scored:
            return cells
        cells["True positives"] = self._count(found.caught)
        cells["False positives"] = self._count(found.false_alarms)
        cells["False negatives"] = self._count(found.missed)
        cells |= {name: self._rate(*counts_of(found), found.design_effect) for name, (_, counts_of) in _RATES.items()}
        if costs:
            cells["Cost"] = f"<b>{self._count(found.cost(costs))}</b>"
            cells["Cost, flagging all"] = self._count(found.cost_of_all(costs))
            cells["Cost, flagging none"] = self._count(found.cost_of_none(costs))
        return cells

    def table_rows(self, by_name: Mapping[str, Consequences], costs: Costs | None) -> list[list[str]]:
        """Gives the headings, and then a row for each figure. The cells are HTML."""
        columns = [self._cells(found, costs) for found in by_name.values()]
        names = dict.fromkeys(name for cells in columns for name in cells)
        return [["", *by_name], *([name, *(cells.get(name, "") for cells in columns)] for name in names)]

    def document_html(self, by_name: Mapping[str, Consequences], costs: Costs | None) -> str:
        """Writes the results of a cut-off for a document, which has no tooltips."""
        if not by_name:
            return ""
        notes = [as_html(self.footnote(by_name))]
        if costs:
            prices = f"A false negative costs {costs.miss:,.12g}, and a false positive {costs.false_alarm:,.12g}."
            notes.insert(0, prices)
        table = table_html(self.table_rows(by_name, costs), left={0})
        return f"<p><b>Results at the cut-off</b></p>{table}<p>{' '.join(notes)}</p>"


class SurvivalCutoffWords(CutoffWords):
    """Serves the time to an event. The cut-off is for the risk by the main time."""

    probability = "risk"
    without_cutoff = "No row is flagged."

    def __init__(self, target: SurvivalTarget) -> None:
        self._time = time = target.time_text()
        self.heading = f"Cut-off for the risk by {time}"
        self.are = f"have the event by {time}"
        self.are_not = f"do not have the event by {time}"
        self.button_tip = f"Set the risk by {time} from which a row is flagged."
        self.prompt = f"A row is flagged if its risk by {time} reaches the cut-off. The risks do not change."

    def action(self, cutoff: Cutoff) -> str:
        return f"Flags a risk of {text.cutoff_text(cutoff.probability)} or more"

    def note(self, cutoff: Cutoff, target_name: str) -> str:
        level = text.cutoff_text(cutoff.probability)
        return f"Cut-off: a row is flagged if its risk by {self._time} is {level} or more."

    def footnote(self, by_name: Mapping[str, Consequences]) -> str:
        said = []
        if any(found.is_scored for found in by_name.values()):
            said.append(
                f"Positive means the event by {self._time}. The rates and any costs are estimates that allow for "
                f"censoring. {_ABBREVIATIONS}"
            )
        if unscored := [name for name, found in by_name.items() if not found.is_scored]:
            said.append(f"{text.listed(unscored)}: the outcomes by {self._time} are not known.")
        return " ".join(said)

    def _cells(self, found: Consequences, costs: Costs | None) -> dict[str, str]:
        """Estimated counts would not add up to the flagged rows, so they are left out."""
        cells = {name: cell for name, cell in super()._cells(found, costs).items() if name not in _COUNTS}
        cleared, flagged = found.observed_risks
        rates = {"PPV": flagged, "NPV": 1 - cleared} if found.is_scored else {}
        return cells | {name: "–" if isnan(rate) else as_html(text.percent_text(rate)) for name, rate in rates.items()}

    def _count(self, count: float) -> str:
        return f"≈&nbsp;{count:,.0f}" if count >= 1 else f"≈&nbsp;{count:.1g}"

    def _rate(self, hits: float, others: float, design_effect: float) -> str:
        """Wilson's interval would take the estimated counts for observed ones, and so be too narrow."""
        return super()._rate(hits, others, float("nan"))


def cutoff_words(model: ConditionModel) -> CutoffWords:
    return SurvivalCutoffWords(target) if (target := text.survival_target(model)) else CutoffWords()


def cutoff_note(model: ConditionModel) -> list[str]:
    """A sentence, if the model has a cut-off."""
    return [cutoff_words(model).note(model.cutoff, model.target.name)] if model.cutoff else []
