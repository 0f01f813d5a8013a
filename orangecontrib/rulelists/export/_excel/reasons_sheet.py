"""Writes the sheet Reasons, with each reason's rank, and the formulas that find a row's reasons there."""

from functools import partial

from ...core.rendering.scorecard.card_reasons import N_REASONS, REASON_NAMES, Reason
from ...core.scorecard import Scorecard
from .._reasons import rank_table
from .card_formula import reason_test
from .predict_sheet import Explanation
from .row_tests import Row
from .worksheet import Worksheet, cell_range, literal, text_height

_FIRST_ROW = 2  # Counted from 0. A note and the headings stand above it.
_TEXT_WIDTH, _RANK_WIDTH = 70, 14  # In characters.
_RANK_FOR = "Rank if predicted: "  # A class follows. The formulas find its column by this heading.
_NO_RANK = "–"  # It is text, which SMALL and COUNT pass over.
_USAGE = (
    "A row gets the three reasons of lowest rank that apply to it. If you reword one here, the sheet Predict follows."
)
_cells = partial(cell_range, "Reasons")


def write(sheet: Worksheet, card: Scorecard) -> Explanation:
    table = rank_table(card)
    headings = ["Reason", *card.link.headings("Rank", _RANK_FOR + "{}")]
    sheet.paragraph(0, 2, _USAGE)
    sheet.page.set_row(0, text_height(_USAGE, _TEXT_WIDTH + _RANK_WIDTH))
    sheet.page.set_row(1, max(text_height(heading, _RANK_WIDTH) for heading in headings))
    for j, heading in enumerate(headings):
        sheet.put(1, j, heading, "figure heading" if j else "heading")
    for i, (reason, ranks) in enumerate(table, _FIRST_ROW):
        sheet.put(i, 0, reason.text)
        for j, rank in enumerate(ranks, 1):
            sheet.put(i, j, rank or _NO_RANK, "figure")
    sheet.page.set_column(0, 0, _TEXT_WIDTH)
    sheet.page.set_column(1, len(headings) - 1, _RANK_WIDTH)
    sheet.page.fit_to_pages(1, 0)
    return Explanation(REASON_NAMES, partial(_formulas, [reason for reason, _ in table], len(headings) - 1))


def _formulas(reasons: list[Reason], n_rankings: int, row: Row, prediction: str) -> list[str]:
    """Each reason has a hidden step, which holds its rank if it applies. The lowest ranks lead back to the texts."""
    if not reasons:
        return ['""'] * N_REASONS
    ranking = "1"
    if n_rankings > 1:
        headings = _cells(1, 1, 1, n_rankings)
        is_predicted = f"EXACT({headings},{literal(_RANK_FOR)}&{prediction})"
        ranking = row.keep(f"MAX(SUMPRODUCT({is_predicted}*(COLUMN({headings})-1)),1)")
    # A long test adds steps of its own, which must not come between those of the ranks.
    tests = [reason_test(reason, row) for reason in reasons]
    steps = [
        row.keep(f'IF({test},INDEX({_cells(i, 1, i, n_rankings)},1,{ranking}),"")')
        for i, test in enumerate(tests, _FIRST_ROW)
    ]
    ranks = f"{steps[0]}:{steps[-1]}"
    texts = _cells(_FIRST_ROW, 0, _FIRST_ROW + len(reasons), 0)  # A spare row makes this a range even for one reason.
    places = range(1, N_REASONS + 1)
    return [f'IF(COUNT({ranks})<{k},"",INDEX({texts},MATCH(SMALL({ranks},{k}),{ranks},0)))' for k in places]
