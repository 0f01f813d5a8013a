"""Finds text that was probably read incorrectly."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

from .columns import code_number, is_number, plain_spelling

_DRESSED_NUMBER = re.compile(r"\s*[-+−(]?[$€£¥]?\s?-?\d[\d\s.,'’]*\s?[%$€£¥]?[-)]?\s*")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"\s*(\d{{1,4}}([./-])\s?\d\d?\2\s?\d{{1,4}}|(\d\d?[ -]{_MONTH}|{_MONTH} \d\d?,?)[ -]\d{{2,4}})([ T].*)?",
    re.IGNORECASE,
)
_SAMPLE = 200  # Values to look at; a column of IDs may have millions.
_MOSTLY = 0.75
_MANY_VALUES = 20  # Fewer plain numbers than this make believable categories.
_CODE_PAGES = ("cp1252", "latin-1", "cp1250", "cp1254", "mac_roman")  # What UTF-8 is most often taken for.
_WESTERN = re.compile("[\0-\x7f\xa0-\u017f\u2010-\u2026€]*")
_BEYOND_ASCII = re.compile("[^\0-\x7f]+")
_SEPARATORS = {",": "a comma", ";": "a semicolon", "\t": "a tab", "|": "a bar"}


def misread_text(name: str, values: Sequence[str]) -> str | None:
    """A warning if a column's distinct `values` look like numbers or dates."""
    sample = values[:: max(1, len(values) // _SAMPLE)]
    dates = [value for value in sample if _DATE.fullmatch(value)]
    if len(dates) >= max(3, _MOSTLY * len(sample)):
        stray = next((value for value in values if not _DATE.fullmatch(value)), None)
        remedy = (
            "Write them as 2024-01-31" if stray is None else f"The value '{stray}' is not a date. Delete such values"
        )
        return (
            f"Column '{name}' looks like dates ('{dates[0]}') but was read as text. "
            f"{remedy}, or convert the column to time (in Orange, with Edit Domain)."
        )
    numbers = [value for value in sample if is_number(value) or _DRESSED_NUMBER.fullmatch(value)]
    if len(numbers) < max(2, _MOSTLY * len(sample)):
        return None
    dressed = [value for value in numbers if not is_number(value)]
    many = len(values) > _MANY_VALUES or any("." in value.removesuffix(".0") for value in numbers)
    if dressed:
        cause = f"a decimal comma, a thousands separator, a sign or a unit, as in '{dressed[0]}'"
    elif not many:
        return None
    elif strays := [value for value in values if not is_number(value)]:
        cause = f"a value that is not a number ('{strays[0]}'), or a title or note above the header"
    else:
        cause = "the type that the column was given"
    return (
        f"Column '{name}' looks like numbers but was read as text. The likely cause is {cause}. "
        "If they are amounts, make them plain numbers such as 1200.5."
    )


def _ungarbled(text: str) -> str:
    """`text` as it was written, if it is UTF-8 that was read in a code page."""
    if text.isascii():
        return text
    for page in _CODE_PAGES:
        try:
            mended = text.encode(page).decode()
        except UnicodeError:
            continue
        # A lone pair of capitals with accents can pass for a letter of some other script.
        if _WESTERN.fullmatch(mended) or sum(not letter.isascii() for letter in mended) > 1:
            return mended
    return text


def garbled_text(name: str, values: Sequence[str]) -> str | None:
    """A warning if a column's name or values were read in the wrong encoding."""
    for text in (name, *values[:: max(1, len(values) // _SAMPLE)]):
        if (mended := _ungarbled(text)) != text:
            return (
                f"In column '{name}', '{text}' is probably '{mended}', read in the wrong encoding. "
                "Save the file again as UTF-8, or choose its encoding in the CSV File Import widget."
            )
    return None


def garbled_value(lacking: Sequence[str], new: Sequence[str]) -> tuple[str, str] | None:
    """One of `lacking` and one of `new` that differ only beyond ASCII, as any wrong encoding leaves them."""
    outlines = {_BEYOND_ASCII.sub("?", value): value for value in lacking if not value.isascii()}
    found = ((_BEYOND_ASCII.sub("?", value), value) for value in new) if outlines else ()
    return next(
        ((outlines[outline], value) for outline, value in found if outline in outlines and outline.strip("? ")), None
    )


def near_spelling(text: str) -> str | float:
    """The same for texts that differ only as they do after a trip through another program."""
    if not text.isascii():
        text = "".join(letter for letter in _ungarbled(text) if unicodedata.category(letter) != "Cf")
    plain = plain_spelling(text)
    return plain if (number := code_number(plain)) is None else number


def near_name(name: str, names: Iterable[str]) -> str | None:
    """What to do, if one of `names` is or holds `name` in another spelling."""
    wanted = near_spelling(name)
    for other in names:
        if near_spelling(other) == wanted:
            if any(unicodedata.category(letter) == "Cf" for letter in name + other):
                cause = "an invisible character, such as a byte-order mark"
            elif _ungarbled(other) != other or _ungarbled(name) != name:
                cause = "the encoding in which the file was read"
            else:
                cause = "case, spaces or spelling"
            return f"It has {other!r}, which differs only in {cause}. Rename it (in Orange, with Edit Domain)."
        for separator, word in _SEPARATORS.items():
            if wanted in (near_spelling(part.strip('"')) for part in other.split(separator)):
                return f"It has '{other}' as one column. Read the file with {word} as the separator."
    return None


def unsplit_file(names: Sequence[str], all_text: bool) -> str | None:
    """The likely cause, if a table's columns look like a file that was not split into its fields."""
    if any(name.lstrip("\ufeff").lower().startswith("sep=") for name in names):
        return (
            "The file's first line, 'sep=', was read as its header. Delete that line, which only names the separator."
        )
    if all_text or (len(names) == 1 and any(separator in names[0] for separator in _SEPARATORS)):
        return (
            "The file was read as text only, or as one column. Check its separator, and that its first line is the "
            "header; the CSV File Import widget lets you choose both."
        )
    return None


def lookalike_values(name: str, values: Sequence[str]) -> str | None:
    """A warning if some of a column's distinct `values` differ only in case or spaces."""
    groups = defaultdict(list)
    for value in values:
        groups[plain_spelling(value)].append(value)
    alike = [" and ".join(f"'{value}'" for value in group) for group in groups.values() if len(group) > 1]
    if not alike:
        return None
    return (
        f"In column '{name}', {'; '.join(alike[:3])} differ only in case or spaces, and count as different values. "
        "If they mean the same, merge them (in Orange, with Edit Domain)."
    )
