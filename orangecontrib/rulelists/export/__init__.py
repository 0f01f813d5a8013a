"""Exports lists and cards as JSON, SQL, Python, PMML, Excel, tables and text. It needs neither Orange nor Qt."""

from ._excel import to_excel_formula
from ._files import from_json, load, save, to_json, to_text
from ._python import to_python
from ._sql import to_sql
from ._table import to_csv, to_frame

__all__ = [
    "from_json",
    "load",
    "save",
    "to_csv",
    "to_excel_formula",
    "to_frame",
    "to_json",
    "to_python",
    "to_sql",
    "to_text",
]
