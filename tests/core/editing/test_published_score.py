import pickle
import random
import re

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from orangecontrib.rulelists import DataWarning, export, validate
from orangecontrib.rulelists.core.editing.published_lines import read_lines
from orangecontrib.rulelists.core.editing.published_score import PublishedText, published_card, reading_notes
from orangecontrib.rulelists.core.model.card_lines import line_groups
from orangecontrib.rulelists.core.model.vocabulary import Vocabulary
from orangecontrib.rulelists.core.rendering.scorecard.card_curve import curve_of
from orangecontrib.rulelists.core.rendering.scorecard.card_printout import card_rows
from orangecontrib.rulelists.core.rendering.scorecard.card_words import card_words
from orangecontrib.rulelists.core.table.frames import raw_table
from tests.export.engines import in_python, in_sqlite
from tests.published import CHA2DS2_VASC, CHILD_PUGH, CURB_65, WELLS


def patients(card, n_rows=300):
    random = np.random.default_rng(0)
    ranges = {"urea": (4, 10), "breaths": (25, 35), "systolic": (85, 95), "heart rate": (95, 105)}

    def values(column):
        if column.kind == "numeric":
            return random.integers(*ranges.get(column.name, (55, 80)), n_rows)
        return random.choice(column.values or ["female", "male"], n_rows)

    return pd.DataFrame({column.name: values(column) for column in card.columns})


def cha2ds2_vasc(X):
    yes = X == "yes"
    total = yes.sum(axis=1) + yes["earlier stroke"] + (X.age >= 65) + (X.age >= 75) + (X.sex == "female")
    return np.array([0, 1.3, 2.2, 3.2, 4, 6.7, 9.8, 9.6, 6.7, 15.2])[total]


def wells(X):
    points = pd.Series([3, 3, 1.5, 1.5, 1, 1], X.columns.drop("heart rate"))
    total = (X[points.index] == "yes") @ points + 1.5 * (X["heart rate"] > 100)
    return np.select([total < 2, total <= 6], [1.3, 16.2], 37.5)


def curb_65(X):
    signs = [X.confusion == "yes", X.urea > 7, X.breaths >= 30, (X.systolic < 90) | (X.diastolic <= 60), X.age >= 65]
    return np.array([1.5, 1.5, 9.2, 22, 22, 22])[np.sum(signs, axis=0)]


@pytest.mark.parametrize(("typed", "by_hand"), [(CHA2DS2_VASC, cha2ds2_vasc), (WELLS, wells), (CURB_65, curb_65)])
def test_a_published_score_gives_its_own_risks_everywhere(typed, by_hand, tmp_path):
    card = published_card(typed, None)
    X = patients(card)
    expected = pytest.approx(by_hand(X) / 100)
    assert card.predict_proba(X)[:, 1] == expected
    assert in_sqlite(export.to_sql(card, "probability"), X) == expected
    assert in_python(export.to_python(card, "probability"), X) == expected
    for loaded in (export.from_json(export.to_json(card)), pickle.loads(pickle.dumps(card))):
        assert loaded == card and not loaded.counts_are_stale
    export.save(card, tmp_path / "card.xlsx")
    assert "published" in str(card) and "training" not in str(card) and "nan" not in card._repr_html_()
    with pytest.raises(ValueError, match="no intervals"):
        card.predict_interval(X)


def test_negative_points_shift_the_totals_and_keep_the_risks():
    typed = PublishedText("clot", "yes", "no", "swelling: 1\nother diagnosis: -2\n20 <= age < 40: -1", "≤0: 5%\n1: 17%")
    card = published_card(typed, None)
    X = pd.DataFrame({"swelling": [True] * 4, "other diagnosis": [False, True, None, False], "age": [50, 50, 10, 30]})
    assert (card.totals(X) - 3).tolist() == [1, -1, 1, 0]
    assert card.predict_proba(X)[:, 1] == pytest.approx([0.17, 0.05, 0.17, 0.05])
    loaded = export.from_json(export.to_json(card))
    assert loaded.published_totals(loaded.totals(X)).tolist() == [1, -1, 1, 0]
    assert loaded.scores(X).tolist() == [1, -1, 1, 0]
    assert card_rows(loaded)[0] == ["Start", "", "-3"]
    for write in (export.to_sql, export.to_python):
        assert "subtract 3" in write(loaded, "total")
    assert "subtract 3" in export.to_csv(loaded) and export.to_frame(loaded).points.min() >= 0


def test_a_cutoff_names_the_totals_even_if_the_risks_fall():
    card = published_card(CHA2DS2_VASC, None).with_cutoff("yes", 0.09)
    assert "a total of 6, 7 or 9" in str(card)
    curve = curve_of(card, {})
    assert (curve.flagged, curve.passed_over) == ((5.5, 9.5), (8,))
    assert "6, 7 or 9" in str(card.with_cutoff("yes", curve.cutoff_at(5.5)))


def test_equal_risks_print_as_one_band():
    assert [risk.label for risk in card_words(published_card(WELLS, None)).risks()] == ["0–1.5", "2–6", "6.5+"]


def typed_card(lines):
    return published_card(PublishedText("y", "yes", "no", lines, ""), None)


def test_bands_as_a_paper_prints_them_leave_no_gap():
    card = typed_card(
        "breaths <= 8: 3\nbreaths 9–11: 1\nbreaths 21–24: 2\nbreaths ≥ 25 /min: 3\n"
        "temperature ≤ 35.0 °C: 3\ntemperature 35.1 to 36.0: 1"
    )
    breaths = pd.DataFrame({"breaths": [8, 8.5, 9, 11, 12, 21, 24.5, 25], "temperature": 37.0})
    assert card.totals(breaths).tolist() == [3, 3, 1, 1, 0, 2, 2, 3]
    temperatures = pd.DataFrame({"breaths": 15, "temperature": [35, 35.05, 35.1, 36, 36.1]})
    assert card.totals(temperatures).tolist() == [3, 3, 1, 1, 0]
    assert [line.label for line in line_groups(card)[0].lines] == ["under 9", "9–11", "12–20", "21–24", "25 or more"]


@pytest.mark.parametrize(
    ("words", "columns"),
    [
        ("Signs and symptoms of DVT", None),
        ("PE is most likely", None),
        ("Immobilisation in past 4 weeks", None),
        ("stroke or TIA or embolism", None),
        ("stroke OR TIA", ["stroke", "TIA"]),
        ("smoker AND age >= 75 years", ["smoker", "age"]),
    ],
)
def test_a_line_with_no_test_is_one_question(words, columns):
    assert [column.name for column in typed_card(f"{words}: 2").columns] == (columns or [words])


def test_data_with_other_words_is_not_scored_in_silence():
    card = published_card(PublishedText("y", "yes", "no", "sex = female: 1", "0: 1%\n1: 2%"), None)
    with pytest.warns(DataWarning, match="'female'.*F, M"):
        card.totals(pd.DataFrame({"sex": ["F", "M"]}))


@pytest.mark.parametrize(
    ("lines", "typed_risks", "message"),
    [
        ("age > 60", "", "colon"),
        ("age > sixty: 1", "", "Expected a number"),
        ("a: 1\na: 2", "", "same condition"),
        ("a: 0.001", "0: 1%\n0: 2%", "earlier line"),
        ("a: 1", "0: 0.1", "write a total"),
        ("a: 1", "5: 10%", "only totals from 0 to 1"),
        ("a: 1", "1: 150%", "100%"),
        ("y: 1", "", "is the target"),
        ("loan > 1 million: 1", "", "In 'loan > 1 million'"),
        ("loan > 1,500: 1", "", "In 'loan > 1,500'"),
        ("x > 1/2: 1", "", "'/2' is not a known unit"),
        ("x > 50k/year: 1", "", "'k/year' is not a known unit"),
        ("x > 12 x10^9/L: 1", "", "not a known unit"),
        ("x < 6 months: 1\nx >= 12 years: 2", "", "in months and in years"),
        ("x < 6 months and y > 2 kg: 1\nx 12-20 years: 2", "", "in months and in years"),
        ("age 6 months to 2 years: 1\nage >= 75: 2", "", "band of 'age'"),
        ("x > 5 then 7: 1", "", "In 'x > 5 then 7'"),
        ("x < 5 or 6: 1", "", "name of its column"),
        ("x > 5: 1,000", "", "colon"),
        ("x > 5: 1", "0: 1%\n1: 1,500%", "write a total"),
        ("x > 5: 1", "0: 1%\n>0-1: 2%", "write a total"),
        ("bmi 25-29: 1\nbmi > 30: 2", "", "No line of 'bmi' includes 30"),
        ("bmi < 30: 1\nbmi 31-40: 2", "", "No line of 'bmi' includes 30"),
        ("bmi < 30: 1\nbmi > 30: 2", "", "add the line bmi = 30: 0"),
        ("age >= 65 female: 1", "", "In 'age >= 65 female'"),
        ("age 40-50: 1\nage 50-60: 2", "", "overlap"),
        ("age 18-30: 2\nage >= 30: 1", "", "overlap"),
        ("age 40-60: 1\nage 55-70: 2", "", "overlap"),
        ("pulse = 0: 0\npulse < 100: 1", "", "overlap"),
        ("ascites = mild or moderate: 2", "", "as a set"),
        ("loan > 12.000: 1", "", "as 12000, or as 12"),
        ("cells 4,000-12,000: 1", "", "as 4000, or as 4"),
        ("a: 1\nb: 1\nc: 1", "0: 1%\n2: 9%", "total of 1 or 3"),
        ("a: 1.5\nb: 1", "0-1: 1%\n2+: 9%", "total of 1.5"),
        ("Age >= 75: 2\nage 65-74: 1", "", "'Age' and 'age'"),
    ],
)
def test_a_mistake_is_named(lines, typed_risks, message):
    with pytest.raises(ValueError, match=message):
        published_card(PublishedText("y", "yes", "no", lines, typed_risks), None)


def test_several_negative_bands_need_risks_only_for_totals_that_can_occur():
    lines = "age 20-34: -9\nage 35-39: -4\nage 45 or older: 3\nratio 1,5-2,5: 1\npulse > 100 beats per minute: 0"
    totals = [-9, -8, -4, -3, 0, 1, 3, 4]
    card = published_card(PublishedText("y", "yes", "no", lines, "\n".join(f"{t}: {t + 10}%" for t in totals)), None)
    X = pd.DataFrame({"age": np.repeat([34.5, 35, 44, 45], 2), "ratio": [1, 2.5] * 4, "pulse": 80})
    assert card.published_totals(card.totals(X)).tolist() == totals
    assert card.predict_proba(X)[:, 1] == pytest.approx(np.array(totals) / 100 + 0.1)
    assert export.from_json(export.to_json(card)) == card


@pytest.mark.parametrize(
    ("lines", "totals"),
    [
        ("x < 18.5: 1\nx 25-29: 1\nx >= 30: 2", {18.4: 1, 18.5: 0, 29.5: 1, 30: 2}),
        ("x 18.5-24.9 kg/m2: 1\nx 25-29: 2\nx 30.0 or more: 3", {24.95: 1, 29.99: 2, 30: 3}),
        ("x 1.0-2.0: 1\nx >= 3.0: 2", {2: 1, 2.5: 0}),
        ("x < 30: 1\nx > 30: 2\nx = 30: 0", {29: 1, 30: 0, 31: 2}),
        ("x = 3 or more: 2\nx 1 year or younger: 1", {1: 1, 2: 0, 3: 2, 4: 2}),
        ("x 65-<75: 1\nx 75 to under 85 years old: 2\nx at least 85 y: 3", {30: 0, 74.9: 1, 75: 2, 85: 3}),
        ("x under 45: 1\nx between 45 and 64: 2\nx older than 64: 4", {44: 1, 64: 2, 64.5: 4}),
        ("x 36·1‑38·0: 1\nx ⩾ 38·1: 2\nx < 1.025: 3", {36: 0, 38.05: 1, 38.1: 2, 1.02: 3}),
        ("x > 0,125: 1", {0.125: 0, 0.13: 1}),
    ],
)
def test_each_number_is_on_the_band_that_the_paper_means(lines, totals):
    assert typed_card(lines).totals(pd.DataFrame({"x": list(totals)})).tolist() == list(totals.values())


def test_a_band_belongs_only_to_the_name_before_it():
    card = typed_card("falls > 2: 0\nfalls >= 1 and age 65-74: 1")
    assert card.totals(pd.DataFrame({"falls": 1, "age": [60, 70, 80]})).tolist() == [0, 1, 0]
    with pytest.raises(ValueError, match="yes or no"):
        read_lines("falls and age 65-74: 1", Vocabulary(raw_table(pd.DataFrame({"falls": [3], "age": [70]}))))


def liver_patients(n_rows):
    draw = np.random.default_rng(0)
    X = pd.DataFrame({name: draw.uniform(1, 4, n_rows) for name in ("bilirubin", "albumin", "INR")})
    grades = ["none", "grade I-II", "grade III-IV"]
    return X.assign(ascites=draw.choice(["none", "mild", "severe"], n_rows), encephalopathy=draw.choice(grades, n_rows))


def test_a_missing_value_gets_the_lowest_points_of_its_group():
    card = published_card(CHILD_PUGH, None)
    assert [risk.label for risk in card_words(card).risks()] == ["5–6", "7–9", "10+"]
    assert "Units: bilirubin in mg/dL; albumin in g/dL." in str(card)
    assert "In ascites and encephalopathy, a missing or unlisted" in reading_notes(CHILD_PUGH, card, None)[0]
    X = liver_patients(50)
    best = {"bilirubin": 1.0, "albumin": 4.0, "INR": 1.0, "ascites": "none", "encephalopathy": "none"}
    for name, value in best.items():
        assert card.totals(X.assign(**{name: np.nan})).tolist() == card.totals(X.assign(**{name: value})).tolist()


def test_a_list_of_values_is_not_taken_for_complete_without_a_sign():
    typed = PublishedText("y", "yes", "no", "smoking = former: 1\nsmoking = current: 2", "0: 1%\n1+: 9%")
    card = published_card(typed, None)
    assert card.totals(pd.DataFrame({"smoking": ["never", "former", "current", None]})).tolist() == [0, 1, 2, 0]
    assert "smoking is missing: 1" in reading_notes(typed, card, None)[0]
    with pytest.raises(ValueError, match="No risk is given for a total of 0"):
        published_card(typed._replace(risks="1+: 9%"), None)


@pytest.mark.parametrize(
    ("lines", "note"),
    [
        ("platelets < 150: 1\nplatelets < 100: 2", "gets the points of both"),
        ("surgery in the past 4 weeks: 1", "a part of a name"),
        ("1. age >= 65: 1", "a part of a name"),
    ],
)
def test_text_that_may_mean_something_else_gets_a_note(lines, note):
    assert note in reading_notes(PublishedText(lines=lines), typed_card(lines), None)[0]


def test_validation_ranks_by_the_total_and_counts_incomplete_rows():
    card = published_card(CHILD_PUGH, None)
    X = liver_patients(600)
    totals = card.totals(X)
    y = np.where(np.random.default_rng(1).logistic(size=600) < (totals - 11) / 2, "yes", "no")
    by_total = roc_auc_score(y, totals)
    assert validate(card, X, y).scores.value["auc"] == pytest.approx(by_total)
    assert validate(card, X, y, target_class="no").scores.value["auc"] == pytest.approx(by_total)
    assert roc_auc_score(y, card.predict_proba(X)[:, 1]) < by_total - 0.03
    X.loc[:18, "INR"] = np.nan
    with pytest.warns(DataWarning, match="In 19 of 600 rows, the score lacks a value of 'INR'"):
        validate(card, X, y)


def fuzzed_line(draw):
    """A line as a paper might have it, with a few pieces put in anywhere."""
    numbers = ["2", "7", "30", "18.5", "1,5", "0,125", "1,500", "-4", "1e3", "65", ".5", "1/2", "1 200", "½", "٣"]
    tails = ["", "", "", " years", "%", "k", "k/year", " mg/dL", "/min", " million", "+", " or more", " or less", "/3"]
    strays = [*numbers, *tails, *"<>=≥-:,;/(){}", " and ", " or ", " to ", " then ", " else ", "if ", " "]

    def number():
        return draw.choice(numbers) + draw.choice(tails)

    def part():
        name = draw.choice(["x", "dose"])
        forms = [f"{name} {draw.choice(['<', '≥', '=', '>'])} {number()}", f"{name} {number()}-{number()}"]
        return draw.choice([*forms, f"{number()} <= {name} < {number()}", f"{name} {number()}"])

    line = draw.choice([" and ", " or "]).join(part() for _ in range(draw.choice([1, 1, 2])))
    line += f": {draw.choice(['1', '1', '2', '0.5', *numbers])}"
    for _ in range(draw.choice([0, 0, 1, 2])):
        place = draw.randrange(len(line))
        line = line[:place] + draw.choice(strays) + line[place:]
    return line.strip()


def test_any_text_is_refused_with_its_place_or_keeps_every_number():
    draw = random.Random(0)
    n_read = 0
    for _ in range(6000):
        text = fuzzed_line(draw)
        try:
            (line,) = read_lines(text, None)
        except ValueError as error:
            place = re.search(r"'(.+?)'", str(error))
            assert place and set(place[1]) <= set(text + " .<=>"), (text, error)
            continue
        n_read += 1
        words = [word for condition in line.conditions for word in (condition.column.name, *condition.values)]
        kept = [abs(at) for condition in line.conditions for _, at in condition.comparisons]
        kept += [abs(float(line.points)), *(number for word in words for number in numbers_in(word))]
        assert set(numbers_in(text)) <= set(kept), (text, line)
        assert all(any(size in word for word in words) for size in re.findall(r"(?<=\d)k|million", text)), (text, line)
    assert n_read > 500


def numbers_in(text):
    """A comma may be a decimal one, or part the members of a set. It never parts thousands."""
    text = re.sub(r"(?<![\d.,])(0(?=,\d)|\d+(?=,\d\d?(?!,?\d))),", r"\1.", text)
    return [float(number) for number in re.findall(r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", text)]
