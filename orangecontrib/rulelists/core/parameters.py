"""Checks on parameters."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np


def check_integer(name: str, value: Any, low: int, high: int | None = None, optional: bool = False) -> None:
    if optional and value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= (high or np.inf):
        span = f"from {low} to {high}" if high else f"of {low} or more"
        raise ValueError(f"{name} must be a whole number {span}{', or None' if optional else ''}, not {value!r}.")


def check_share(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise ValueError(f"{name} must be a share from 0 to 1 (0.05 is 5%), not {value!r}.")


def check_choice(name: str, value: Any, options: Sequence[Any]) -> None:
    if not isinstance(value, str | int | np.bool_) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")
