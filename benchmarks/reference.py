"""The reference folder beside the checkout: tables, expected results, the protocol and the plain oracle."""

import csv
import gzip
import importlib.util
from functools import cache
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "shared"


@cache
def tool(name):
    path = FOLDER / "tools" / f"{name}.py"
    if not path.exists():
        raise SystemExit("This needs the reference folder ../shared. `python -m benchmarks.paper` runs without it.")
    spec = importlib.util.spec_from_file_location(name, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def text_rows(name):
    """A table of the paper's, as the oracle takes it."""
    with gzip.open(FOLDER / "data" / "paper" / f"{name}.csv.gz", "rt", newline="") as file:
        return list(csv.reader(file))[1:]
