"""Three published scores of different shapes. The risks serve as examples for the tests only."""

from orangecontrib.rulelists.core.editing.published_score import TypedScore

# Bands of age, typed from the top down, and risks that do not always rise.
CHA2DS2_VASC = TypedScore(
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
WELLS = TypedScore(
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
CURB_65 = TypedScore(
    "died",
    "yes",
    "no",
    "confusion: 1\nurea > 7: 1\nbreaths >= 30: 1\nsystolic < 90 or diastolic <= 60: 1\nage >= 65: 1",
    "0-1: 1.5%\n2: 9.2%\n3+: 22%",
)
