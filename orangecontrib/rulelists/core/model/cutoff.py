"""A cut-off: the probability from which a model predicts one class, even though another may be likelier."""

from __future__ import annotations

from typing import NamedTuple

from ..parameters import check_share

_ROUNDING = 1e-12


class Cutoff(NamedTuple):
    """Rows that get the class are *flagged*. Each of the others gets the likeliest of the remaining classes."""

    class_name: str
    probability: float

    @property
    def least(self) -> float:
        """What probabilities are compared with, so that one which equals the cut-off by hand is flagged."""
        return self.probability - _ROUNDING


def check_cutoff(class_name: object, probability: object) -> None:
    """A probability of None stands for no cut-off."""
    if probability is None:
        return
    check_share("cutoff", probability)
    if class_name is None:
        raise ValueError("A cutoff needs a target_class: the class to predict wherever its probability is that high.")
