"""Generated lists with every kind of test, and rows that lie on and beside every threshold."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from orangecontrib.rulelists.core.model.conditions import Condition
from orangecontrib.rulelists.core.table.columns import Column, loose_spelling
from tests.helpers import AWKWARD, made_list

words = st.sampled_from([*AWKWARD, "row", "class", "1", " a ", "a*", "FILTER(_x0041_)", "<r>a</r>"]) | st.text(
    st.characters(codec="utf-8", exclude_characters="\0"), min_size=1, max_size=6
)
# What every program takes for a name or a cell: the servers limit names, and XML has no control characters.
tame_words = st.sampled_from(
    [*(word[:60].strip() for word in AWKWARD if "😀" not in word), "größe 日本", "a*"]
) | st.text("abAB'\"`[]\\%:é", min_size=1, max_size=5)
numbers = st.integers(-50, 50).map(lambda n: n / 10) | st.floats(-1e15, 1e15).filter(lambda x: abs(x) > 1e-9)
CODES = [("01", "02", "10"), ("1.0", "2.0", "0.0"), ("0", "1", "2"), ("1.50", "-3", "2")]
FLAGS = [[True, False], [1, 0], [1.0, 0.0], ["yes", "No", "TRUE", "false", "0", "perhaps"]]


def names(words, size):
    words = words.filter(lambda word: word.lower() not in ("true", "false"))  # SQLite renames such columns.
    return st.lists(words, min_size=size, max_size=size, unique_by=lambda word: word.lower().strip())


def as_times(values):
    return pd.to_datetime([None if value is None else round(value * 1e6) for value in values], unit="us")


def asking(column, test="in", *values, **bounds):
    """A list in which rule 1 has this one condition, and rule 2 is the default."""
    return made_list([([Condition(column, test, values, **bounds)], [1, 8]), ([], [8, 1])])


def respelt(rules, frame):
    """The frame with each text spelt as the known value that it counts as. SQL needs that."""

    def spelling(cell, known):
        alike = [value for value in known if isinstance(cell, str) and loose_spelling(value) == loose_spelling(cell)]
        return alike[0] if len(alike) == 1 else cell

    frame = frame.copy()
    for column, named in rules.named_values().items():
        if column.kind == "categorical" and frame[column.name].dtype == object:
            cells = [spelling(cell, {*column.values, *named}) for cell in frame[column.name]]
            frame[column.name] = pd.Series(cells, frame.index, dtype=object)
    return frame


def as_stored_in(dialect, rules, frame):
    """The frame as BigQuery or SQL Server would hold it, for DuckDB to stand in for them."""
    frame = respelt(rules, frame)
    # DuckDB does not compare nanoseconds with a zoned time, and none of these engines stores nanoseconds.
    frame = frame.astype({name: "datetime64[us]" for name in frame if frame[name].dtype == "datetime64[ns]"})
    if dialect == "bigquery":  # The manual says that codes must be stored as text there.
        for column in rules.columns:
            if column.kind == "categorical" and column.form != "boolean":
                frame[column.name] = frame[column.name].astype(object).map(str, na_action="ignore")
    return frame


def _known(*values):
    return Column("c", "categorical", values=values)


# A list, and for each cell the rule that takes it, worked out from the manual.
SPELLINGS = [
    (
        asking(_known("basic", "plus"), "in", "plus"),
        {
            "plus": 1,
            "Plus": 1,
            " PLUS  ": 1,
            "plus\xa0": 1,
            "\tplus": 1,
            "Ｐlｕs": 1,
            "BASIC": 2,
            "pl us": 2,
            "plüs": 2,
        },
    ),
    (asking(_known("New York", "Rome"), "not in", "New York"), {"new  york": 2, "New\xa0York": 2, "NewYork": 1}),
    (asking(_known("Yes", "yes", "no"), "in", "yes", "no"), {"yes": 1, "Yes": 2, "YES": 2, "yes ": 2, "No": 1}),
    (asking(_known(), "in", "café", "Straße"), {"CAFE\u0301": 1, "CAFÉ": 1, "cafe": 2, "STRASSE": 1, "straße": 1}),
    (asking(_known(), "in", "cafe\u0301", "ΟΔΟΣ", "µg"), {"Café": 1, "οδος": 1, "οδοσ": 1, "μG": 1, "ug": 2}),
    (asking(_known(), "in", "fine", "m2", "ガス", "İz"), {"ﬁne": 1, "M²": 1, "ｶﾞｽ": 1, "カス": 2, "İz": 1}),
    (asking(_known("a*", "ab", "01"), "in", "a*", "01"), {"A*": 1, "AB": 2, " 01": 1, "1": 2}),
    (
        asking(Column("c", "categorical", "boolean", ("False", "True")), "in", "True", "perhaps"),
        {" true ": 1, "YES ": 1, "Perhaps ": 1, "false ": 2, "never": 2},
    ),
]


def _ranges(column, low, high):
    ends = [{key: low} for key in ("above", "at_least")] + [{key: high} for key in ("at_most", "below")]
    ends += [{"above": low, "at_most": high}, {"at_least": low, "below": high}, {"at_least": low, "at_most": low}]
    return [
        *(Condition(column, "range", **end) for end in ends),
        Condition(column, "unequal", at_least=high, at_most=high),
    ]


def _sets(column, values):
    return [Condition(column, test, tuple(values[:size])) for test in ("in", "not in") for size in (1, len(values) - 1)]


@st.composite
def lists_and_rows(draw, words=words, coarse=False, infinite=True):
    """A `coarse` case keeps to what a spreadsheet can tell apart: 15 digits, and milliseconds."""
    *titles, target = draw(names(words, 9))
    number, single, word, flag, code, time, zoned, clock = columns = [
        Column(title, *kind.split())
        for title, kind in zip(
            titles,
            [
                "numeric",
                "numeric",
                "categorical",
                "categorical boolean",
                "categorical",
                "time",
                "time utc",
                "time clock",
            ],
            strict=True,
        )
    ]
    values = draw(st.lists(words.filter(lambda w: not coarse or w != "1"), min_size=4, max_size=4, unique=True))
    codes, step = draw(st.sampled_from(CODES)), 1e-3 if coarse else 1e-6
    tenths, days = st.integers(-50, 50).map(lambda n: n / 10), st.integers(2, 20_000).map(lambda d: d * 86400.0)

    def moments(low, high):
        return st.integers(round(low / step), round(high / step)).map(lambda n: n / round(1 / step))

    kinds = {
        number: tenths if coarse else numbers,
        single: tenths,
        time: days | moments(-1e9, 4e9),
        zoned: days | moments(1e5, 2e9),
        clock: st.integers(0, 23).map(lambda hour: hour * 3600.0) | moments(0, 86_399),
    }
    cuts = {column: sorted(draw(st.sets(kind, min_size=2, max_size=2))) for column, kind in kinds.items()}
    tests = {column: _ranges(column, *ends) for column, ends in cuts.items()}
    tests |= {
        word: _sets(word, values),
        code: _sets(code, codes),
        flag: _sets(flag, draw(st.permutations(["True", "False", "perhaps"]))),
    }
    random = np.random.default_rng(draw(st.integers(0, 10**6)))

    def any_test(column):
        choices = [*tests[column], Condition(column, "missing"), Condition(column, "present")]
        return choices[random.integers(len(choices))]

    sizes = random.integers(1, 4, random.integers(9))
    heads = [[any_test(columns[j]) for j in random.integers(len(columns), size=size)] for size in sizes]
    rules = made_list([(head, [i % 2 * 5, 3]) for i, head in enumerate([*heads, []])], values[:2], target)

    def around(column):
        return [cut + shift for cut in cuts[column] for shift in (-2 * step, 0, 2 * step)]

    beside = [np.nextafter(cut, side) for cut in cuts[number] for side in (-np.inf, cut, np.inf)]
    whole = all(float(value).is_integer() for value in codes)
    dates = as_times([*around(time), None])
    choices = {
        number: pd.Series([*(around(number) if coarse else beside), *[np.inf, -np.inf] * infinite, np.nan]),
        single: pd.Series(
            [cut + shift for cut in cuts[single] for shift in (-0.1, 0, 0, 0.1)] + [np.nan], dtype="float32"
        ),
        word: pd.Series([*values, values[0].swapcase(), values[0] + " ", None]),
        flag: pd.Series(
            [*(flags := FLAGS[random.integers(len(FLAGS))]), None],
            dtype={bool: "boolean", int: "Int64"}.get(type(flags[0])),
        ),
        code: [
            pd.Series([*codes, "001", None]),
            pd.Series([*map(float, codes), 7, None], dtype=float),
            pd.Series([*map(float, codes), 7, None], dtype="Int64" if whole else float),
        ][random.integers(3)],
        time: pd.Series(dates if random.random() < 0.7 else [*dates[:-1].date, None]),
        zoned: pd.Series(as_times([*around(zoned), None]).tz_localize("UTC")),
        clock: pd.Series([*((datetime.min + timedelta(seconds=max(s, 0))).time() for s in around(clock)), None]),
    }
    frame = {c.name: s.sample(50, replace=True, random_state=random).reset_index(drop=True) for c, s in choices.items()}
    return rules, pd.DataFrame(frame)
