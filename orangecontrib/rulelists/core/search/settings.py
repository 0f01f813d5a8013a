"""What a user can ask of the default search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..model.cutoff import check_cutoff
from ..parameters import check_choice, check_integer

EFFORTS = ("fast", "normal", "thorough")


@dataclass(frozen=True)
class Settings:
    effort: str
    concise: bool
    max_rules: int | None
    max_conditions: int | None
    negations: bool
    balanced: bool = False
    min_rules: int = 0
    target_class: object = None
    first_rules: Sequence[str] | None = None
    cutoff: float | None = None
    detailed: bool = False

    def __post_init__(self) -> None:
        check_cutoff(self.target_class, self.cutoff)
        check_choice("effort", self.effort, EFFORTS)
        check_integer("max_rules", self.max_rules, 0, optional=True)
        check_integer("max_conditions", self.max_conditions, 1, optional=True)
        check_integer("min_rules", self.min_rules, 0)
        if self.max_rules is not None and self.min_rules > self.max_rules:
            raise ValueError(f"min_rules ({self.min_rules}) must not be above max_rules ({self.max_rules}).")
        written = self.first_rules
        if written is not None and not (isinstance(written, list | tuple) and all(isinstance(r, str) for r in written)):
            raise ValueError(f"first_rules must be a list of rules as text, such as ['age >= 65'], not {written!r}.")
        for name in ("concise", "detailed", "negations", "balanced"):
            check_choice(name, getattr(self, name), (True, False))
        if self.concise and self.detailed:
            raise ValueError("A list cannot be both concise and detailed. Choose one, or neither for a normal list.")
