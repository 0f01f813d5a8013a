"""Keeps private modules out of pickles, so that classes are free to move."""

from typing import TypeVar

Class = TypeVar("Class", bound=type)


def public_home(kind: Class, module: str = "orangecontrib.rulelists") -> Class:
    """Gives a class a public name in pickles.

    Pickles will look for the class in `module`. By default that is the package, whose `_HOMES` must list it.
    """
    kind.__module__ = module
    return kind
