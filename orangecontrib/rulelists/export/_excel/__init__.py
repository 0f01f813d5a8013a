"""Takes a list or a card and gives a workbook, or one formula. Both use only what Excel 2007 and LibreOffice have.

`rules_sheet` knows of a list, `card_sheet`, `reasons_sheet` and `card_formula` of a scorecard, and `formula` and
`workbook` of both. The other modules serve any model made of conditions.
"""

from .formula import to_excel_formula
from .workbook import to_workbook

__all__ = ["to_excel_formula", "to_workbook"]
