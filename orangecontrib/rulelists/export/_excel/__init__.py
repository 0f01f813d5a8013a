"""Takes a rule list and gives an Excel workbook, or one formula. Both use only what Excel 2007 and LibreOffice have.

`formula`, `workbook` and `rules_sheet` know of a list. The other modules serve any model made of conditions.
"""

from .formula import to_excel_formula
from .workbook import to_workbook

__all__ = ["to_excel_formula", "to_workbook"]
