"""What follows from a cut-off, as a table. `Consequences` go in for each set of rows, and HTML comes out."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from . import text
from .flagging import Consequences, Costs
from .html import as_html, faint, table_html
from .intervals import wilson

# Each rate's meaning, and its two counts: the rows that it is about, and the others that it is measured against.
_RATES: dict[str, tuple[str, Callable[[Consequences], tuple[float, float]]]] = {
    "Sensitivity": ("Of the rows of the class, the share that is flagged.", lambda c: (c.caught, c.missed)),
    "Specificity": ("Of the other rows, the share that is not flagged.", lambda c: (c.cleared, c.false_alarms)),
    "PPV": (
        "The positive predictive value. Of the flagged rows, the share that is of the class.",
        lambda c: (c.caught, c.false_alarms),
    ),
    "NPV": (
        "The negative predictive value. Of the rows that are not flagged, the share that is not of the class.",
        lambda c: (c.cleared, c.missed),
    ),
}
MEANINGS = {
    "Flagged": "The rows for which the model predicts the class.",
    "Caught": "Flagged, and of the class.",
    "False alarms": "Flagged, but of another class.",
    "Missed": "Of the class, but not flagged.",
    **{name: meaning for name, (meaning, _) in _RATES.items()},
    "Cost": "Of the misses and the false alarms together.",
}
FOOTNOTE = "PPV and NPV are the positive and the negative predictive value. In brackets are 95% intervals."


def _rate(hits: float, others: float) -> str:
    if not hits + others:
        return "–"
    interval = text.share_interval_text(*wilson(hits, hits + others)).removesuffix("%")
    return f"{as_html(text.percent_text(hits / (hits + others)))} {faint(f'({interval})')}"


def _cells(found: Consequences, costs: Costs) -> dict[str, str]:
    share = f" {faint(f'({as_html(text.percent_text(found.flagged / found.rows))})')}" if found.rows else ""
    cells = {"Rows": text.count_text(found.rows), "Flagged": f"<b>{text.count_text(found.flagged)}</b>{share}"}
    if found.is_scored:
        counts = {"Caught": found.caught, "False alarms": found.false_alarms, "Missed": found.missed}
        cells |= {name: text.count_text(count) for name, count in counts.items()}
        cells |= {name: _rate(*counts_of(found)) for name, (_, counts_of) in _RATES.items()}
        cells["Cost"] = f"<b>{text.count_text(found.cost(costs))}</b>"
        cells["Cost, flagging all"] = text.count_text(found.cost_of_all(costs))
        cells["Cost, flagging none"] = text.count_text(found.cost_of_none(costs))
    return cells


def flagging_rows(by_name: Mapping[str, Consequences], costs: Costs) -> list[list[str]]:
    """The headings, and then a row for each figure. The cells are HTML."""
    columns = [_cells(found, costs) for found in by_name.values()]
    names = dict.fromkeys(name for cells in columns for name in cells)
    return [["", *by_name], *([name, *(cells.get(name, "") for cells in columns)] for name in names)]


def flagging_html(by_name: Mapping[str, Consequences], costs: Costs) -> str:
    """For a document, which has no tooltips and no boxes that show the costs."""
    if not by_name:
        return ""
    prices = f"A miss costs {costs.miss:,.12g}, and a false alarm {costs.false_alarm:,.12g}."
    table = table_html(flagging_rows(by_name, costs), left={0})
    return f"<p><b>What follows from the cut-off</b></p>{table}<p>{prices} {FOOTNOTE}</p>"
