"""Keeps private modules out of pickles, so that classes are free to move."""

from typing import TypeVar

Class = TypeVar("Class", bound=type)


def public_home(kind: Class) -> Class:
    """Pickles will look for the class in the package itself, whose `_HOMES` must list it."""
    kind.__module__ = "orangecontrib.rulelists"
    return kind
