"""Reads the numbers of a published score, and their units. Whatever could change a number's size is refused."""

import re
from collections.abc import Iterable

from ..table.columns import loose_spelling

# A comma before three digits may part thousands, so it is no decimal comma.
NUMBER = r"[-+]?(?:0,\d+|\d+(?:\.\d+|,\d\d?)?)(?!,?\d)"
# Only these may follow a number, since "k" or "million" would change it. Any word may follow the "/" or the "per".
_KNOWN_UNIT = (
    r"(?i:years? old|(?:year|yr|month|week|day|hour|minute|second|beat|breath|cell|cigarette|pack|drink|unit|time)s?"
    r"|mmHg|kPa|bpm|min|sec|[kmµμunp]?g|mcg|[cm]m|[mdµμu]?l|[mµμunp]?mol|mEq|I?U)|%|°[CF]?|[hsy]"
)
_PER = r"\s*(?:/|\sper\s)\s*(?:m2|mm3|[^\W\d_]+)"
UNIT = rf"\s*(?:(?:{_KNOWN_UNIT})(?:{_PER})*|(?:{_PER})+)"
_DECIMAL_COMMA = re.compile(r"(?<![\d,.])(0(?=,\d)|\d+(?=,\d\d?(?!,?\d))),(?![^{]*\})")
# Nobody pads a fraction to three places, so only 1.025 and its like are surely no thousands.
_LIKE_THOUSANDS = re.compile(r"(?<![\d,.])[1-9]\d{0,2}(?:,\d{3}|\.\d\d0)(?![\d.,]?\d)(?![^{]*\})")
_SHORT_FORMS = {"y": "year", "yr": "year", "minute": "min", "hour": "h", "sec": "s", "second": "s", "bpm": "/min"}
_COUNTED = re.compile(r"^(?:beat|breath|cell|time)(?=/)")


def with_decimal_points(words: str) -> str:
    """Turns 1,5 and 1·5 into 1.5, but not inside a set such as {1,5}. Raises `ValueError` for 1,500 and 1.500."""
    if found := _LIKE_THOUSANDS.search(words):
        small = float(found[0].replace(",", "."))
        raise ValueError(f"In '{words}': write {found[0]} as {1000 * small:.0f}, or as {small:g}.")
    return re.sub(r"(?<=\d)·(?=\d)", ".", _DECIMAL_COMMA.sub(r"\1.", words))


def one_unit(name: str, units: Iterable[str]) -> str | None:
    """Gives the unit in which a column's thresholds were typed, if any. Raises `ValueError` if they differ."""
    spellings = {_plain_unit(unit): unit for unit in units}
    if len(spellings) > 1:
        first, second, *_ = spellings.values()
        raise ValueError(f"'{name}' is given in {first} and in {second}. Write all of its numbers in one unit.")
    # As a column's unit, "seconds" marks durations, which a spreadsheet holds as parts of a day.
    return next((plain if plain == "s" else unit for plain, unit in spellings.items()), None)


def _plain_unit(unit: str) -> str:
    """The same for two spellings of one unit, such as "beats per minute" and "bpm"."""
    plain = loose_spelling(unit).replace("μ", "u").removesuffix(" old")
    words = [word.strip() for word in re.split(r"/|\bper\b", plain)]
    singular = [word.removesuffix("s") if len(word) > 2 else word for word in words]
    return _COUNTED.sub("", "/".join(_SHORT_FORMS.get(word, word) for word in singular))
