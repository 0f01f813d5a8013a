"""Checks parameters, and defines those that several learners share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

Choice = TypeVar("Choice")


@dataclass(eq=False, repr=False, kw_only=True)
class ClassParameters:
    """Holds the parameters for a target with classes.

    A parameter's default is also a class attribute, so a learner that was pickled before it existed still has it.
    """

    target_class: Any = None
    cutoff: float | None = None


@dataclass(eq=False, repr=False, kw_only=True)
class TimeParameters:
    """Holds the parameters for the time to an event."""

    times: Sequence[float] | None = None
    main_time: float | None = None


def is_time(time: Any) -> bool:
    return isinstance(time, Real) and not isinstance(time, bool) and 0 <= float(time) < np.inf


def check_times(times: Any, main_time: Any) -> None:
    is_sequence = isinstance(times, Sequence | np.ndarray) and np.ndim(times) == 1 and len(times)
    if times is not None and not (is_sequence and all(map(is_time, times))):
        raise ValueError(f"times must be a list of numbers of 0 or more, such as [1, 3, 5], not {times!r}.")
    if main_time is not None and not is_time(main_time):
        raise ValueError(f"main_time must be a number of 0 or more, not {main_time!r}.")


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


def check_texts(name: str, texts: Any) -> None:
    if texts is not None and not (isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts)):
        parts = name.removeprefix("first_")
        raise ValueError(f"{name} must be a list of {parts} as text, such as ['age >= 65'], not {texts!r}.")


def for_kind(choices: Mapping[str, Choice], kind: str, part: str) -> Choice:
    """Chooses what serves a kind of target, or of card. `part` names the caller in the error for any other kind."""
    if kind not in choices:
        raise ValueError(f"{part} does not support a model of the kind '{kind}'.")
    return choices[kind]
