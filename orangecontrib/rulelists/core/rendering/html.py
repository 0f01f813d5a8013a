"""Escapes text for HTML, and builds tables that Word and Excel can read."""

from collections.abc import Collection, Sequence
from html import escape

FAINT_COLOR = "#767676"  # For a page of unknown colour. Widgets replace it with one from their palette.
_AS_TEXT = r"mso-number-format:'\@'"  # Pasted into Excel, no cell then becomes a formula or a date.


def as_html(words: str) -> str:
    return escape(words).replace("\n", "<br>")


def faint(html: str) -> str:
    return f'<span style="color:{FAINT_COLOR}">{html}</span>'


def table_html(rows: Sequence[Sequence[str]], left: Collection[int], wrapping: int | None = None) -> str:
    """Builds a table.

    The first row holds the headings, and all cells are HTML. Columns that are not `left` align to the right.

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
