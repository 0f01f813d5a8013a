"""Scores a row from a card's printed text alone, as a reader with a pencil would. It imports nothing of the add-on."""

import operator
import re
from decimal import Decimal

import pandas as pd

_SIGNS = {">": operator.gt, "≥": operator.ge, "<": operator.lt, "≤": operator.le, "=": operator.eq, "≠": operator.ne}
_RANGES = {
    r"(?:over|after) (\S+) to (?:under|before) (\S+)": "><",
    r"(?:over|after) (\S+) to (\S+)": ">≤",
    r"(\S+) to (?:under|before) (\S+)": "≥<",
    r"up to (\S+)": "≤",
    r"(\S+) to (\S+)": "≥≤",
    r"(?:over|after) (\S+)": ">",
    r"(?:under|before) (\S+)": "<",
    r"(\S+) or (?:more|later)": "≥",
    r"(\S+) or less": "≤",
    r"(\S+)–(\S+)": "≥≤",
    r"(\S+)": "=",
}


def _compares(cell, sign, written):
    return _SIGNS[sign](cell, type(cell)(written))


def _is_on(label, cell):
    if pd.isna(cell) or label == "missing" or label.startswith("any other"):
        return pd.isna(cell) and label == "missing"
    if label == "any value":
        return True
    if isinstance(cell, str):
        return cell in label.split(", ")
    signs, ends = next((signs, m.groups()) for form, signs in _RANGES.items() if (m := re.fullmatch(form, label)))
    return all(_compares(cell, sign, end) for sign, end in zip(signs, ends, strict=True))


def _holds(condition, row):
    match condition.split():
        case [name, "is", *words]:
            return pd.isna(row[name]) == (words == ["missing"])
        case [name, *words] if "in" in words[:2]:
            is_named = row[name] in condition.partition("{")[2].rstrip("}").split(", ")
            return pd.notna(row[name]) and is_named == (words[0] == "in")
        case [low, first, name, second, high]:
            return _holds(f"{name} {'>' if first == '<' else '≥'} {low}", row) and _holds(
                f"{name} {second} {high}", row
            )
        case [name, sign, value]:
            return pd.notna(row[name]) and _compares(row[name], sign, value)
    raise ValueError(condition)


class PrintedCard:
    """For a card whose names and values hold no spaces."""

    def __init__(self, printed):
        _, card, *rest = printed.split("\n\n")
        self.groups, self.starts, self.risks = [], None, {}
        for line in card.splitlines():
            title, *cells = re.split(r"  +", line)
            if title == "Start":
                self.starts = self._numbers(cells)
                continue
            if title:
                self.groups.append((title, {}))
            if self.groups:  # Before the first group, there is only the line of class names.
                self.groups[-1][1][cells[0]] = self._numbers(cells[1:])
        self.unmet = self._unmet_lines(printed, card.splitlines()[0].split())
        for totals, risks in (part.splitlines() for part in rest if part.startswith("Total")):
            self.risks |= dict(zip(*(re.split(r"  +", line)[1:] for line in (totals, risks)), strict=True))

    @staticmethod
    def _unmet_lines(printed, classes):
        """The note on missing values, as conditions with their points."""
        found = {}
        for start, ending in (("If a value is missing, add", " is missing"), ("Also add if", "")):
            note = re.search(rf"{start}: (.*?\))\.( |$)", printed, re.MULTILINE)
            for asked, listed in re.findall(r"(?:^|[,;] )(.+?) \((.+?)\)", note[1] if note else ""):
                pairs = (part.removeprefix("class ").rpartition(" ") for part in listed.split(", "))
                points = {name: Decimal(number.replace(",", "")) for name, _, number in pairs}
                found[asked + ending] = [points[""]] if "" in points else [points.get(name, 0) for name in classes]
        return found

    @staticmethod
    def _numbers(cells):
        return [Decimal(cell.replace(",", "")) for cell in cells]

    def total(self, row):
        """A list: one number, or one for each class."""
        found = [[0] * len(self.starts or [0])]
        for title, lines in [*self.groups, ("Combinations", self.unmet)]:
            if title == "Combinations":
                on = [label for label in lines if all(_holds(part, row) for part in label.split(" AND "))]
            else:
                on = [label for label in lines if _is_on(label, row[title])]
                if not on and pd.notna(row[title]):
                    on = [label for label in lines if label.startswith("any other")]
                assert len(on) <= 1, (row, on)
            found += [lines[label] for label in on]
        return [sum(points) for points in zip(*found, strict=True)]

    def risk(self, total):
        """As printed, and whether it stands for a run of totals, such as "0–3" or "25+"."""
        if str(total) in self.risks:
            return self.risks[str(total)], False
        first, *_, last = self.risks
        return self.risks[last if last.endswith("+") and total >= int(last[:-1]) else first], True
