"""Checks the settings of the default rule list learner."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from ...model.base import check_cutoff
from ...runtime.parameters import ClassParameters, TimeParameters, check_choice, check_integer, check_texts, check_times

EFFORTS = ("fast", "normal", "thorough")


@dataclass(eq=False, repr=False)
class ListParameters:
    """The parameters for any target. The Orange learner and the estimators inherit them, with their defaults."""

    effort: str = "normal"
    concise: bool = False
    max_rules: int | None = None
    max_conditions: int | None = None
    _: KW_ONLY
    detailed: bool = False
    negations: bool = True
    min_rules: int = 0
    first_rules: Sequence[str] | None = None


@dataclass(kw_only=True)
class ListSettings(ListParameters, ClassParameters, TimeParameters):
    balanced: bool = False

    def __post_init__(self) -> None:
        check_cutoff(self.cutoff)
        check_times(self.times, self.main_time)
        check_choice("effort", self.effort, EFFORTS)
        check_integer("max_rules", self.max_rules, 0, optional=True)
        check_integer("max_conditions", self.max_conditions, 1, optional=True)
        check_integer("min_rules", self.min_rules, 0)
        if self.max_rules is not None and self.min_rules > self.max_rules:
            raise ValueError(f"min_rules ({self.min_rules}) must not be above max_rules ({self.max_rules}).")
        check_texts("first_rules", self.first_rules)
        for name in ("concise", "detailed", "negations", "balanced"):
            check_choice(name, getattr(self, name), (True, False))
        if self.concise and self.detailed:
            raise ValueError("A list cannot be both concise and detailed. Choose one, or neither for a normal list.")
