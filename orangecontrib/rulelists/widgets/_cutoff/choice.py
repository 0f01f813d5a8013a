"""How the user wants the cut-off chosen. A model and its training rows go in, and a `Cutoff` comes out."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal

from ...core.model.base import ConditionModel
from ...core.model.cutoff import Cutoff
from ...core.showing import evidence
from ...core.showing.flagging import Costs, RankedRows

Way = Literal["as given", "none", "costs", "budget", "misses", "probability"]
Ranking = Callable[[int], RankedRows | None]  # The training rows, by their probability of the class with that index.


@dataclass(frozen=True)
class CutoffChoice:
    """It holds the user's aim and not its result, so that a new model gets a cut-off with the same aim."""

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

    def is_for(self, model: ConditionModel) -> bool:
        return self.target == model.target.name and self.class_name in model.classes

    def class_in(self, model: ConditionModel) -> str:
        """The class to flag, or to offer for that: the chosen one, or else the one on show, or else the rarest."""
        if self.is_for(model) and not (self.way == "as given" and model.cutoff):
            return self.class_name
        label = model.shown_class()
        if label is None:
            label = min((share or 2, k) for k, share in enumerate(evidence.averages(model)))[1]
        return model.flagged_class or model.classes[label]

    def cutoff_for(self, model: ConditionModel, ranking: Ranking) -> Cutoff | None:
        """Raises `ValueError` if the choice cannot be applied to this model."""
        if self.way in ("as given", "none"):
            return model.cutoff if self.way == "as given" else None
        if not self.is_for(model):
            raise ValueError(
                f"Your cut-off is for {self.target} = {self.class_name}, which this model does not predict."
            )
        if self.way in ("costs", "probability"):
            return Cutoff(self.class_name, self.costs.cutoff if self.way == "costs" else self.probability)
        ranked = ranking(model.classes.index(self.class_name))
        if ranked is None:
            raise ValueError("Your cut-off is chosen on the training rows. Connect them to Training Data.")
        if self.way == "budget":
            return Cutoff(self.class_name, ranked.cutoff_for_budget(self.budget))
        return Cutoff(self.class_name, ranked.cutoff_for_misses(self.most_missed))
