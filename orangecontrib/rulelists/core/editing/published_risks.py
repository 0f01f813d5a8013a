"""Reads the risk that a published score gives to each total.

risk = ( total [ "-" total | "+" ] | sign total ) ":" percent "%"       as in  3-4: 12.5%
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..evaluation.card_case import total_range
from ..rendering.text import listed
from ..scorecard import Scorecard
from .published_groups import possible_totals
from .published_lines import PublishedLine, text_lines
from .published_numbers import NUMBER

_RISK = re.compile(
    rf"(?P<sign>[<>≤≥]=?)?\s*(?P<low>{NUMBER})\s*(?:(?:-|to)\s*(?P<high>{NUMBER})|(?P<more>\+|or more))?"
    rf"(?:\s*points?)?\s*[:\t]\s*(?P<percent>{NUMBER})\s*%"
)
_SLACK = 1e-9


class TypedRisk(NamedTuple):
    line: str
    low: float
    high: float
    probability: float

    def holds(self, totals: np.ndarray | float) -> np.ndarray:
        return np.asarray((self.low - _SLACK <= totals) & (totals <= self.high + _SLACK))


def read_risks(text: str) -> list[TypedRisk]:
    """Raises `ValueError`."""
    return list(map(_read_risk, text_lines(text)))


def _read_risk(line: str) -> TypedRisk:
    if not (found := _RISK.fullmatch(line)) or (found["sign"] and (found["high"] or found["more"])):
        raise ValueError(f"In '{line}': write a total and its risk, as in 2: 7.5% or 3-4: 15% or 5+: 40%")
    low, high, percent = (float((found[key] or found["low"]).replace(",", ".")) for key in ("low", "high", "percent"))
    if not 0 <= percent <= 100:
        raise ValueError(f"In '{line}': a risk must be from 0% to 100%.")
    sign = "≥" if found["more"] else (found["sign"] or "").replace("<=", "≤").replace(">=", "≥")
    ends = {"<": (-np.inf, low - 2 * _SLACK), "≤": (-np.inf, low), ">": (low + 2 * _SLACK, np.inf), "≥": (low, np.inf)}
    return TypedRisk(line, *ends.get(sign, (low, high)), percent / 100)


def gives_lowest_total(risks: Sequence[TypedRisk], lines: Sequence[PublishedLine]) -> bool:
    lowest = min(possible_totals(lines))
    return any(risk.holds(float(lowest)) for risk in risks)


def risks_by_total(typed: Sequence[TypedRisk], card: Scorecard, lines: Sequence[PublishedLine]) -> tuple[float, ...]:
    """Gives the risk of each of the card's totals from 0. No risk is made up for a total that a row can have."""
    lowest, highest = total_range(card)
    totals = card.published_totals(np.arange(highest + 1))
    risks = np.full(len(totals), np.nan)
    for risk in typed:
        is_meant = risk.holds(totals)
        if not is_meant.any():
            raise ValueError(f"In '{risk.line}': the lines give only totals from {totals[lowest]:g} to {totals[-1]:g}.")
        if not np.isnan(risks[is_meant]).all():
            raise ValueError(f"In '{risk.line}': an earlier line already gives the risk of this total.")
        risks[is_meant] = risk.probability
    can_occur = np.isin(totals, list(map(float, possible_totals(lines)))) & (totals >= totals[lowest])
    if lacking := [f"{total:g}" for total in totals[can_occur & np.isnan(risks)]]:
        raise ValueError(f"No risk is given for a total of {listed(lacking, 'or')}. Add a line, or widen a range.")
    given = np.flatnonzero(~np.isnan(risks))
    nearest_below = given[(np.searchsorted(given, np.arange(len(risks)), "right") - 1).clip(0)]
    return tuple(risks[nearest_below].round(12).tolist())
