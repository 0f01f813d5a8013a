"""Five published scores of different shapes. The risks serve as examples for the tests only."""

from orangecontrib.rulelists.core.editing.published_score import PublishedText

# Bands of age, typed from the top down, and risks that do not always rise.
CHA2DS2_VASC = PublishedText(
    "stroke",
    "yes",
    "no",
    """age >= 75: 2
    65 <= age < 75: 1
    heart failure: 1
    hypertension: 1
    diabetes: 1
    earlier stroke: 2
    vascular disease: 1
    sex = female: 1""",
    "0: 0%\n1: 1.3%\n2: 2.2%\n3: 3.2%\n4: 4%\n5: 6.7%\n6: 9.8%\n7: 9.6%\n8: 6.7%\n9: 15.2%",
)
# Half points, and risks by band.
WELLS = PublishedText(
    "embolism",
    "yes",
    "no",
    """signs of DVT: 3
    most likely diagnosis: 3
    heart rate > 100: 1.5
    immobilised: 1,5
    earlier DVT: 1.5
    haemoptysis: 1
    cancer: 1""",
    "<2: 1.3%\n2–6: 16.2%\n>6: 37.5%",
)
# A line with OR.
CURB_65 = PublishedText(
    "died",
    "yes",
    "no",
    "confusion: 1\nurea > 7: 1\nbreaths >= 30: 1\nsystolic < 90 or diastolic <= 60: 1\nage >= 65: 1",
    "0-1: 1.5%\n2: 9.2%\n3+: 22%",
)
# Even the lowest line of each group has a point.
CHILD_PUGH = PublishedText(
    "died",
    "yes",
    "no",
    """bilirubin < 2 mg/dL: 1
    bilirubin 2-3 mg/dL: 2
    bilirubin > 3 mg/dL: 3
    albumin > 3.5 g/dL: 1
    albumin 2.8–3.5 g/dL: 2
    albumin < 2.8 g/dL: 3
    INR < 1.7: 1
    INR 1.7-2.3: 2
    INR > 2.3: 3
    ascites = none: 1
    ascites = mild: 2
    ascites = severe: 3
    encephalopathy = none: 1
    encephalopathy = grade I-II: 2
    encephalopathy = grade III-IV: 3""",
    "5-6: 5%\n7-9: 20%\n10-15: 55%",
)
# Points at both ends of each column, and bands of several precisions.
NEWS = PublishedText(
    "died",
    "yes",
    "no",
    """breaths ≤ 8 /min: 3
    breaths 9–11: 1
    breaths 21–24: 2
    breaths ≥ 25 breaths per minute: 3
    saturation 91% or less: 3
    saturation 92–93%: 2
    saturation 94–95%: 1
    oxygen: 2
    temperature ≤ 35.0 °C: 3
    temperature 35.1–36.0: 1
    temperature 38.1–39.0: 1
    temperature ≥ 39.1: 2
    systolic ≤ 90 mmHg: 3
    systolic 91–100: 2
    systolic 101–110: 1
    systolic 220+: 3
    pulse ≤ 40: 3
    pulse 41–50: 1
    pulse 91–110: 1
    pulse 111–130: 2
    pulse ≥ 131 bpm: 3
    not alert: 3""",
    "0-4: 1%\n5-6: 6%\n7+: 20%",
)
