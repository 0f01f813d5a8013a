"""A rule list as an HTML table with bars, for notebooks and reports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from colorsys import hls_to_rgb
from html import escape

from ..model.base import BaseRuleList
from ..model.rules import NumericRule, Rule
from . import text

_BAR_PIXELS = 120
_GOLDEN_TURN = 0.381966  # Hues this far apart stay distinct however many classes there are.


def as_html(words: str) -> str:
    return escape(words).replace("\n", "<br>")


def list_html(rules: BaseRuleList, colors: Sequence[str] = (), extra: Mapping[str, Sequence[str]] | None = None) -> str:
    """`colors` are the classes'. `extra` adds columns of plain text, by heading."""
    colors = colors or [_color(i) for i in range(len(rules.classes))]
    extra = extra or {}
    middle = ["90% interval", ""] if rules.is_numeric else ["Probability", "Distribution"]
    headings = ["", "Conditions", rules.target.name, *middle, "Rows", "Bits saved", *extra]
    rows = [_row("th", [as_html(heading) for heading in headings])]
    for index, (rule, saved) in enumerate(zip(rules.rules, [*rules.bits_saved, None], strict=True)):
        if isinstance(rule, NumericRule):
            certainty, bar = text.interval_text(rule), _interval_bar(rule, rules)
        else:
            certainty, bar = text.percent_text(max(rule.probabilities)), _class_bar(rule, rules.classes, colors)
        cells = [
            f"<b>{text.keyword(index, len(rules.rules)).replace(' ', '&nbsp;')}</b>",
            " <b>AND</b> ".join(as_html(str(condition)) for condition in rule.conditions),
            f"<b>{as_html(text.outcome_text(rules, rule))}</b>",
            as_html(certainty),
            bar,
            text.count_text(rule.usage),
            "" if saved is None else f"{saved:,.1f}",
            *(as_html(column[index]) for column in extra.values()),
        ]
        rows.append(_row("td", cells))
    return f"<table>{''.join(rows)}</table><p>{as_html(text.footer(rules))}</p>"


def _row(tag: str, cells: Sequence[str]) -> str:
    style = "padding:2px 8px;white-space:pre-wrap;text-align:"
    joined = "".join(f'<{tag} style="{style}{"left" if j < 5 else "right"}">{c}</{tag}>' for j, c in enumerate(cells))
    return f"<tr>{joined}</tr>"


def _color(index: int) -> str:
    red, green, blue = (round(255 * part) for part in hls_to_rgb((0.55 + index * _GOLDEN_TURN) % 1, 0.55, 0.7))
    return f"#{red:02x}{green:02x}{blue:02x}"


def _class_bar(rule: Rule, classes: Sequence[str], colors: Sequence[str]) -> str:
    parts = zip(rule.counts, classes, colors, strict=True)
    return _bar([(n / rule.usage, color, f"{name}: {text.count_text(n)}") for n, name, color in parts if n])


def _interval_bar(rule: NumericRule, rules: BaseRuleList) -> str:
    start = min(other.interval[0] for other in rules.rules)
    span = max(other.interval[1] for other in rules.rules) - start or 1
    low, high = ((end - start) / span for end in rule.interval)
    return _bar([(low, "transparent", ""), (max(high - low, 0.01), _color(0), text.interval_text(rule))])


def _bar(segments: Sequence[tuple[float, str, str]]) -> str:
    spans = "".join(
        f'<span title="{escape(title)}" style="display:inline-block;height:12px;'
        f'width:{share * _BAR_PIXELS:.1f}px;background:{color}"></span>'
        for share, color, title in segments
    )
    return f'<span style="white-space:nowrap">{spans}</span>'
