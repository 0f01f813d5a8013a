"""Writes a `ListGrid` as aligned plain text, and as HTML for notebooks, reports and tooltips."""

from collections.abc import Callable, Mapping, Sequence
from colorsys import hls_to_rgb
from dataclasses import replace
from html import escape

from ...evaluation import metrics
from ...evaluation.scored_rows import TRAINING, ListRows
from ...model.targets import Metric
from ...table.columns import one_line
from .. import text
from ..html import as_html, faint, table_html
from ..score_tables import Headline, headline_html, headline_of
from ..text import aligned, shortened
from ..titles import title_html, title_text
from . import list_sentences
from .list_grid import ListGrid
from .list_phrases import NO_RULES, cautions, keyword, list_subject, list_summary, list_training_scores
from .rule_figures import Field

_N_WORD_CELLS = 4  # A line has a keyword, conditions, THEN and an outcome. The figures after them align right.
_BAR_PIXELS = 120
_GOLDEN_TURN = 0.381966  # Hues this far apart stay distinct however many classes there are.
_MOST_CLASSES = 20
_MOST_FIELDS = 7  # No more than these fit on a page with the bars.
_FROM_LEFT = (Field.NUMBER, Field.RULE, Field.OUTCOME, Field.PREDICTION, Field.BAR)


def list_text(grid: ListGrid, spell: Callable[[str], str] = str) -> str:
    """Writes the list as aligned text.

    `spell` adapts the text to an output. It is applied before the columns are aligned, as it may change widths.
    """
    table = [[one_line(cell) for cell in _cells(grid, index)] for index in range(len(grid))]
    columns = [
        aligned(cells, spell, right=j >= _N_WORD_CELLS)
        for j, cells in enumerate(zip(*table, strict=True))
        if any(cells)
    ]
    lines = [" ".join(line).rstrip() for line in zip(*columns, strict=True)]
    notes = [*list_sentences.footnote(grid), *_footer(grid)]
    title = spell(title_text(grid.rules, list_subject(grid.rules)))
    return title + "\n".join([*lines, *(spell(one_line(note)) for note in notes)])


def _cells(grid: ListGrid, index: int) -> list[str]:
    rule = grid.rules.rules[index]
    is_predicted = grid.after_then == Field.PREDICTION
    outcome = grid.figures.prediction(index) if is_predicted else grid.figures.outcome(index)
    figures = grid.figures.printed(index)
    if metrics.shows_bits(grid.rules):
        figures.append(f"{grid.cell(index, Field.BITS).text} bits saved" if rule.conditions else "")
    start = [keyword(index, len(grid)), text.conditions_text(rule), "THEN" if rule.conditions else ""]
    return [*start, outcome, *(figure and f" {figure}" for figure in figures)]


def _footer(grid: ListGrid) -> list[str]:
    rules = grid.rules
    alone = len(grid) == 1
    size = "The default rule alone" if alone else text.counted(len(grid) - 1, "rule")
    if not metrics.shows_bits(rules):
        scores = ", ".join(list_training_scores(rules))
        line = f"{size}. In training: {scores}." if scores else f"{size}."
    elif alone:
        line = f"{size}: {rules.total_bits:,.2f} bits in {rules.code}."
    else:
        line = f"{list_summary(rules)}: {rules.total_bits:,.2f} against {rules.empty_bits:,.2f} {NO_RULES}"
        line += f", in {rules.code}."
    notes = [*list_sentences.average(grid), *list_sentences.smoothing(grid), *cautions(rules)]
    return [line, *notes, *text.limit_note(rules)]


def list_html(grid: ListGrid) -> str:
    """The whole list, with what is said above and below it."""
    grid = grid.in_order(range(len(grid)))
    fields = [name for name in grid.fields if name != Field.FLOW]
    if len(fields) > _MOST_FIELDS:
        fields.remove(Field.BAR)
    return heading_html(grid) + _rules_html(grid, fields, range(len(grid)), legend_html(grid))


def document_table_html(grid: ListGrid, indices: Sequence[int]) -> str:
    """Writes those rules as a table for a word processor.

    It has no drawings, so the intervals that the bars show are written out.
    """
    grid = replace(grid, choices={**grid.choices, "Interval": True})
    fields = sorted(set(grid.fields) - {Field.FLOW, Field.BAR})
    return _rules_html(grid, fields, indices, "")


def _rules_html(grid: ListGrid, fields: Sequence[Field], indices: Sequence[int], legend: str) -> str:
    rows = [[as_html(grid.columns[name].heading) for name in fields]]
    rows += [[_cell(grid, index, name) for name in fields] for index in indices]
    table = table_html(rows, {j for j, name in enumerate(fields) if name in _FROM_LEFT}, fields.index(Field.RULE))
    notes = [
        *list_sentences.incomplete(grid),
        *list_sentences.footnote(grid, indices),
        *list_sentences.shifts(grid, indices),
    ]
    notes += [*list_sentences.reading_order(grid, indices), *list_sentences.notes(grid)]
    below = "<br>".join(filter(None, [legend, *map(as_html, notes)]))
    return f"{table}<p>{below}</p>"


def heading_html(grid: ListGrid) -> str:
    """What stands above a table of the rules: any title and note, and the scores."""
    return title_html(grid.rules, list_subject(grid.rules)) + headline_html(headline(grid))


def notes_html(grid: ListGrid, with_legend: bool = True) -> str:
    """What stands under a table of the rules, in as few lines as it can."""
    legend = legend_html(grid) if with_legend else ""
    general = " &nbsp; &nbsp; ".join(filter(None, [legend, as_html(" ".join(list_sentences.notes(grid)))]))
    warnings = [f"<b>⚠ {as_html(one_line(words))}</b>" for words in list_sentences.incomplete(grid)]
    return "<br>".join(filter(None, [*warnings, *map(as_html, list_sentences.footnote(grid)), general]))


def legend_html(grid: ListGrid) -> str:
    """Writes the legend, if the bars show several classes."""
    if grid.target is not None:
        return ""
    entries = [
        f'<span style="color:{_color(grid, label)}">■</span>&nbsp;{as_html(shortened(name)).replace(" ", "&nbsp;")}'
        for label, name in enumerate(grid.rules.classes[:_MOST_CLASSES])
    ]
    if len(grid.rules.classes) > _MOST_CLASSES:
        entries.append("…")
    return " &nbsp; ".join(entries)


def tooltip_html(grid: ListGrid, index: int) -> str:
    """A rule with all its figures, whether the table shows them or not."""
    lines = [f"<b>{clause.keyword}</b> {as_html(clause.words)}" for clause in grid.clauses[index]]
    if not grid.cell(index, Field.OUTCOME).text:  # A rule in the editor that cannot be counted.
        return f"<p>{'<br>'.join(lines)}</p>"
    lines.append(f"<b>THEN</b> {as_html(grid.figures.outcome(index))}")
    facts = [
        (column.heading.replace("\n", " "), str(column.cells[index]))
        for name, column in grid.columns.items()
        if name > Field.OUTCOME and name not in (Field.BITS, Field.LENGTH) and column.cells[index].text
    ]
    facts += grid.figures.further_facts(index)[:_MOST_CLASSES]
    table = "".join(f"<tr><td>{as_html(name)}&nbsp;</td><td>{as_html(value)}</td></tr>" for name, value in facts)
    notes = [list_sentences.why_not_the_count(grid, index), list_sentences.FIRST_MATCH if index else ""]
    below = "".join(f"<p>{as_html(words)}</p>" for words in notes if words)
    return f'<p style="white-space:pre-wrap">{"<br>".join(lines)}</p><table>{table}</table>{below}'


def _cell(grid: ListGrid, index: int, name: Field) -> str:
    if name == Field.RULE:
        return "<br>".join(f"<b>{clause.keyword}</b> {as_html(clause.words)}" for clause in grid.clauses[index])
    if name == Field.BAR:
        return _bar(grid, index)
    cell = grid.cell(index, name)
    words = f"<b>{as_html(cell.text)}</b>" if name == grid.after_then else as_html(cell.text)
    return f"{words}<br>{faint(as_html(cell.aside))}" if cell.aside else words


def _color(grid: ListGrid, label: int | None) -> str:
    if label is None:
        return "transparent"
    if grid.colors:
        return grid.colors[label]
    red, green, blue = (round(255 * part) for part in hls_to_rgb((0.55 + label * _GOLDEN_TURN) % 1, 0.55, 0.7))
    return f"#{red:02x}{green:02x}{blue:02x}"


def _bar(grid: ListGrid, index: int) -> str:
    return "".join(
        f'<span title="{escape(title)}" style="display:inline-block;height:12px;'
        f'width:{share * _BAR_PIXELS:.1f}px;background:{_color(grid, label)}"></span>'
        for share, label, title in grid.figures.segments(index)
    )


def headline(grid: ListGrid) -> Headline:
    return list_headline(grid.scored_rows, None, grid.is_on("Bits saved"))


def list_headline(rows: Mapping[str, ListRows], start: Mapping[str, ListRows] | None, with_bits: bool) -> Headline:
    """Scores a list beside the list `start`, or else beside the default rule alone."""
    rules = rows[TRAINING].model
    n_rules = len(rules.rules) - 1
    found = headline_of(
        text.counted(n_rules, "rule") if n_rules else "No rules", rows, start, NO_RULES if n_rules else ""
    )
    return with_bits_added(found, rules.code, rules.total_bits, rules.empty_bits) if with_bits else found


def with_bits_added(found: Headline, code: str, bits: float, baseline: float) -> Headline:
    """Both totals must be in that code. A baseline that is not is given as NaN."""
    for score_row in found.score_rows:
        if score_row.name == TRAINING:
            score_row.scores[Metric.BITS] = bits
            score_row.baseline[Metric.BITS] = baseline
    return found._replace(code=code)
