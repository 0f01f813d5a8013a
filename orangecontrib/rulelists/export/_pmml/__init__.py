"""Writes a scorecard as a PMML `Scorecard`, and a rule list as a `TreeModel`."""

from .pmml_file import to_pmml

__all__ = ["to_pmml"]
