"""A `Sheet` or a `Headline` goes in, and HTML for notebooks, reports, tooltips and labels comes out."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from colorsys import hls_to_rgb
from html import escape

import numpy as np

from ..table.spelling import one_line
from . import sentences, text
from .headline import TEST, Headline, headline
from .scales import scale_of
from .sheet import Field, Sheet, shortened

_BAR_PIXELS = 120
_GOLDEN_TURN = 0.381966  # Hues this far apart stay distinct however many classes there are.
_MOST_CLASSES = 20
_MOST_FIELDS = 7  # No more than these fit on a page with the bars.
FAINT_COLOR = "#767676"  # For a page of unknown colour. Widgets replace it with one from their palette.
_FROM_LEFT = (Field.RULE, Field.OUTCOME, Field.PREDICTION, Field.BAR)
_AS_TEXT = r"mso-number-format:'\@'"  # Pasted into Excel, no cell then becomes a formula or a date.
_BETTER, _WORSE = "#1a9040", "#dc3c30"


def as_html(words: str) -> str:
    return escape(words).replace("\n", "<br>")


def faint(html: str) -> str:
    return f'<span style="color:{FAINT_COLOR}">{html}</span>'


def table_html(rows: Sequence[Sequence[str]], left: Collection[int], wrapping: int | None = None) -> str:
    """The first row holds the headings, and all cells are HTML. Columns that are not `left` align to the right.

    Only the column `wrapping` wraps, and never to a sliver. The styles are those that Word and Excel understand too.
    """

    def cell(tag: str, j: int, html: str) -> str:
        flow = "white-space:pre-wrap;min-width:14em" if j == wrapping else "white-space:nowrap"
        rule = "1px solid #808080" if tag == "th" else "1px solid #c8c8c8"
        side = "left" if j in left else "right"
        style = f"padding:2px 6px;border-bottom:{rule};{flow};text-align:{side};{_AS_TEXT}"
        return f'<{tag} align="{side}" style="{style}">{html}</{tag}>'

    lines = ("".join(cell("td" if i else "th", j, html) for j, html in enumerate(row)) for i, row in enumerate(rows))
    return f'<table style="border-collapse:collapse">{"".join(f"<tr>{line}</tr>" for line in lines)}</table>'


def list_html(sheet: Sheet) -> str:
    """The whole list, with what is said above and below it."""
    sheet = sheet.in_order(range(len(sheet)))
    fields = [name for name in sheet.fields if name != Field.FLOW]
    if len(fields) > _MOST_FIELDS:
        fields.remove(Field.BAR)
    return _rules_html(sheet, fields, range(len(sheet)), legend_html(sheet))


def document_table_html(sheet: Sheet, indices: Sequence[int]) -> str:
    """Those rules, for a word processor. It has no drawings, so the intervals that the bars show are written out."""
    fields = sorted({*sheet.fields, Field.INTERVAL} - {Field.FLOW, Field.BAR})
    return _rules_html(sheet, fields, indices, "")


def _rules_html(sheet: Sheet, fields: Sequence[Field], indices: Sequence[int], legend: str) -> str:
    rows = [[as_html(sheet.columns[name].heading) for name in fields]]
    rows += [[_cell(sheet, index, name) for name in fields] for index in indices]
    table = table_html(rows, {j for j, name in enumerate(fields) if name in _FROM_LEFT}, fields.index(Field.RULE))
    notes = [*sentences.incomplete(sheet), *sentences.footnote(sheet, indices), *sentences.shifts(sheet, indices)]
    notes += [*sentences.reading_order(sheet, indices), *sentences.notes(sheet)]
    below = "<br>".join(filter(None, [legend, *map(as_html, notes)]))
    return f"{headline_html(headline(sheet))}{table}<p>{below}</p>"


def headline_html(found: Headline) -> str:
    def row(cells: Iterable[str]) -> str:
        style = "padding:0 22px 0 0;text-align:left;vertical-align:bottom;white-space:normal"
        return "".join(f'<td style="{style}">{cell}</td>' for cell in cells)

    shown = list(dict.fromkeys(score for score_row in found.score_rows for score in score_row.scores))
    rows = [row([f"<b>{found.title}</b>", *map(found.heading, shown)])]
    for score_row in found.score_rows:
        cells = [f"{as_html(score_row.name)} {faint(text.counted(score_row.n_rows, 'row'))}"]
        is_second_to_test = found.score_rows[0].name == TEST != score_row.name
        font = "font-weight:normal" if is_second_to_test else "font-size:large"
        for score in score_row.scores:
            value = as_html(text.score_text(score, score_row.scores[score]))
            other = as_html(text.score_text(score, score_row.baseline[score]))
            beside = faint(f"{other} {found.baseline_name}".replace(" ", "&nbsp;")) if found.baseline_name else ""
            has_changed = score in score_row.real_changes and other not in (value, "–")
            color = f";color:{_BETTER if score_row.is_better(score) else _WORSE}" if has_changed else ""
            ends = (
                f"&nbsp;({text.auc_interval_text(*score_row.intervals[score])})" if score in score_row.intervals else ""
            )
            cells.append(f'<b style="{font}{color}">{value}</b>{ends}&nbsp; {beside}')
        rows.append(row(cells))
    # A CSS class tells these rows from those of the rules.
    return "<table>" + "".join(f'<tr class="scores">{cells}</tr>' for cells in rows) + "</table>"


def notes_html(sheet: Sheet, with_legend: bool = True) -> str:
    """What stands under a table of the rules, in as few lines as it can."""
    legend = legend_html(sheet) if with_legend else ""
    general = " &nbsp; &nbsp; ".join(filter(None, [legend, as_html(" ".join(sentences.notes(sheet)))]))
    warnings = [f"<b>⚠ {as_html(one_line(words))}</b>" for words in sentences.incomplete(sheet)]
    return "<br>".join(filter(None, [*warnings, *map(as_html, sentences.footnote(sheet)), general]))


def legend_html(sheet: Sheet) -> str:
    """Empty unless the bars show several classes."""
    if sheet.target is not None:
        return ""
    entries = [
        f'<span style="color:{_color(sheet, label)}">■</span>&nbsp;{as_html(shortened(name)).replace(" ", "&nbsp;")}'
        for label, name in enumerate(sheet.rules.classes[:_MOST_CLASSES])
    ]
    if len(sheet.rules.classes) > _MOST_CLASSES:
        entries.append("…")
    return " &nbsp; ".join(entries)


def tooltip_html(sheet: Sheet, index: int) -> str:
    """A rule with all its figures, whether the table shows them or not."""
    rules, rule = sheet.rules, sheet.rules.rules[index]
    lines = [f"<b>{clause.keyword}</b> {as_html(clause.words)}" for clause in sheet.clauses[index]]
    if not sheet.cell(index, Field.OUTCOME).text:  # A rule in the editor that cannot be counted.
        return f"<p>{'<br>'.join(lines)}</p>"
    lines.append(f"<b>THEN</b> {as_html(sentences.outcome(sheet, index))}")
    facts = [
        (column.heading.replace("\n", " "), str(column.cells[index]))
        for name, column in sheet.columns.items()
        if name > Field.OUTCOME and name not in (Field.BITS, Field.LENGTH) and column.cells[index].text
    ]
    if not rules.is_numeric:
        rates = rules.real_rates[index]
        for label in np.argsort(rates)[::-1][:_MOST_CLASSES]:
            count = text.counted(rule.counts[label], "training row")
            facts.append((rules.classes[label], f"{text.percent_text(rates[label])} estimated; {count}"))
    table = "".join(f"<tr><td>{as_html(name)}&nbsp;</td><td>{as_html(value)}</td></tr>" for name, value in facts)
    notes = [sentences.why_not_the_count(sheet, index), sentences.FIRST_MATCH if index else ""]
    below = "".join(f"<p>{as_html(words)}</p>" for words in notes if words)
    return f'<p style="white-space:pre-wrap">{"<br>".join(lines)}</p><table>{table}</table>{below}'


def _cell(sheet: Sheet, index: int, name: Field) -> str:
    if name == Field.RULE:
        return "<br>".join(f"<b>{clause.keyword}</b> {as_html(clause.words)}" for clause in sheet.clauses[index])
    if name == Field.BAR:
        return _bar(_segments(sheet, index))
    cell = sheet.cell(index, name)
    words = f"<b>{as_html(cell.text)}</b>" if name == Field.OUTCOME else as_html(cell.text)
    return f"{words}<br>{faint(as_html(cell.aside))}" if cell.aside else words


def _color(sheet: Sheet, label: int) -> str:
    if sheet.colors:
        return sheet.colors[label]
    red, green, blue = (round(255 * part) for part in hls_to_rgb((0.55 + label * _GOLDEN_TURN) % 1, 0.55, 0.7))
    return f"#{red:02x}{green:02x}{blue:02x}"


def _segments(sheet: Sheet, index: int) -> list[tuple[float, str, str]]:
    """A bar's parts, each with its share of the width, its colour and its title."""
    rule, scale = sheet.rules.rules[index], scale_of(sheet)
    if scale is None:
        parts = enumerate(zip(rule.counts, sheet.rules.classes, strict=True))
        return [(n / rule.usage, _color(sheet, i), f"{name}: {text.count_text(n)}") for i, (n, name) in parts if n]
    if sheet.target is not None:
        return [(scale.place(sheet.rates[index]), _color(sheet, sheet.target), "")]
    low, high = map(scale.place, rule.interval)
    return [(low, "transparent", ""), (max(high - low, 0.01), _color(sheet, 0), text.interval_text(rule))]


def _bar(segments: Sequence[tuple[float, str, str]]) -> str:
    return "".join(
        f'<span title="{escape(title)}" style="display:inline-block;height:12px;'
        f'width:{share * _BAR_PIXELS:.1f}px;background:{color}"></span>'
        for share, color, title in segments
    )
