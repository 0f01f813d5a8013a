"""Simulates the tables of the example workflows.

They are the same every time: unlike numpy's newer generators, `RandomState` gives the same numbers in any release.
"""

import numpy as np
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, Table
from scipy.special import expit

_N_LOANS = 3_000
_N_APPLICANTS = 800
_N_PATIENTS = 1_500
_N_FOLLOWED = 2_400


def simulated_loans(seed: int = 0) -> Table:
    """Simulates a table of loans.

    Each loan goes bad by chance, with log odds that are a sum of effects.
    """
    random = np.random.RandomState(seed)
    age = random.randint(20, 70, _N_LOANS)
    years_in_job = np.minimum(random.exponential(7, _N_LOANS), age - 18).round()
    income = (random.lognormal(7.8, 0.45, _N_LOANS) + 25 * years_in_job).round(-1)
    amount = random.lognormal(9.1, 0.6, _N_LOANS).round(-2)
    home = random.choice(3, _N_LOANS, p=[0.45, 0.35, 0.2])
    contract = random.choice(3, _N_LOANS, p=[0.65, 0.2, 0.15])
    has_arrears = random.random_sample(_N_LOANS) < 0.15
    log_odds = (
        -1.6
        + 1.1 * np.log(amount / income / 3.5)
        - 0.09 * np.minimum(years_in_job, 15)
        + np.array([0, 0.9, 0.5])[home]
        + np.array([0, 1.3, 0.6])[contract]
        + 1.7 * has_arrears
    )
    is_bad = random.random_sample(_N_LOANS) < expit(log_odds)
    numbers = {"age": age, "years in job": years_in_job, "monthly income": income, "amount": amount}
    categories = [
        DiscreteVariable("home", ("owned", "rented", "with family")),
        DiscreteVariable("contract", ("permanent", "temporary", "self-employed")),
        DiscreteVariable("past arrears", ("no", "yes")),
    ]
    attributes = [*(ContinuousVariable(name, number_of_decimals=0) for name in numbers), *categories]
    cells = np.column_stack([*numbers.values(), home, contract, has_arrears]).astype(float)
    table = Table.from_numpy(Domain(attributes, DiscreteVariable("loan", ("good", "bad"))), cells, is_bad.astype(float))
    table.name = "simulated loans"
    return table


def simulated_applicants() -> Table:
    """Simulates the next quarter's applicants, who have no outcome yet. Their income is now given for a year."""
    loans = simulated_loans(seed=1)[:_N_APPLICANTS]
    cells = loans.X.copy()
    cells[:, loans.domain.index("monthly income")] *= 12
    table = Table.from_numpy(Domain(loans.domain.attributes), cells)
    table.name = "simulated applicants"
    return table


def simulated_hospital(is_second: bool) -> Table:
    """Simulates patients after surgery. Those of the second hospital are older, but have fewer complications."""
    random = np.random.RandomState(2 + is_second)
    age = random.normal(68 if is_second else 60, 12, _N_PATIENTS).clip(18, 95).round()
    hours = random.lognormal(0.8, 0.45, _N_PATIENTS).round(1)
    albumin = random.normal(39, 5, _N_PATIENTS).round()
    is_emergency = random.random_sample(_N_PATIENTS) < 0.2
    has_diabetes = random.random_sample(_N_PATIENTS) < 0.18
    log_odds = (
        (-2.7 if is_second else -1.7)
        + 0.045 * (age - 60)
        + 0.35 * (hours - 2.5)
        - 0.11 * (albumin - 39)
        + 1.2 * is_emergency
        + 0.7 * has_diabetes
    )
    has_complication = random.random_sample(_N_PATIENTS) < expit(log_odds)
    places = {"age": 0, "hours of surgery": 1, "albumin": 0}
    attributes = [ContinuousVariable(name, number_of_decimals=n) for name, n in places.items()]
    attributes += [DiscreteVariable(name, ("no", "yes")) for name in ("emergency", "diabetes")]
    domain = Domain(attributes, DiscreteVariable("complication", ("no", "yes")))
    cells = np.column_stack([age, hours, albumin, is_emergency, has_diabetes])
    table = Table.from_numpy(domain, cells, has_complication.astype(float))
    table.name = f"simulated hospital {'B' if is_second else 'A'}"
    return table


def simulated_follow_up() -> Table:
    """Simulates a study of survival after heart failure, with proportional hazards.

    Patients join over six years, and the study ends three years later. Some drop out, and some lack a blood test.
    """
    random = np.random.RandomState(4)
    age = random.normal(68, 11, _N_FOLLOWED).clip(30, 95).round()
    ejection = random.normal(38, 11, _N_FOLLOWED).clip(10, 70).round()
    symptoms = np.digitize(random.normal((38 - ejection) / 25, 1), [0, 1.1])
    has_diabetes = random.random_sample(_N_FOLLOWED) < 0.28
    creatinine = random.lognormal(4.6 + 0.006 * (age - 68) + 0.1 * has_diabetes, 0.28).round()
    pulse = random.normal(76, 13, _N_FOLLOWED).round()  # It has no effect, and neither has sex.
    is_male = random.random_sample(_N_FOLLOWED) < 0.62
    log_ratios = (
        0.045 * (age - 68)
        + 0.045 * (40 - ejection).clip(0)
        + np.array([0, 0.45, 0.95])[symptoms]
        + 0.45 * has_diabetes
        + 1.0 * np.log(creatinine / 100)
    )
    lives = 26 * (random.exponential(size=_N_FOLLOWED) / np.exp(log_ratios)) ** (1 / 0.95)
    followed = np.minimum(random.uniform(3, 9, _N_FOLLOWED), random.exponential(40, _N_FOLLOWED))
    creatinine[random.random_sample(_N_FOLLOWED) < 0.04] = np.nan
    numbers = {"age": age, "ejection fraction": ejection, "creatinine": creatinine, "pulse": pulse}
    categories = [
        DiscreteVariable("symptoms", ("mild", "moderate", "severe")),
        DiscreteVariable("diabetes", ("no", "yes")),
        DiscreteVariable("sex", ("female", "male")),
    ]
    attributes = [*(ContinuousVariable(name, number_of_decimals=0) for name in numbers), *categories]
    targets = [ContinuousVariable("years", number_of_decimals=2), DiscreteVariable("status", ("alive", "dead"))]
    cells = np.column_stack([*numbers.values(), symptoms, has_diabetes, is_male])
    outcomes = np.column_stack([np.minimum(lives, followed).round(2), lives <= followed])
    table = Table.from_numpy(Domain(attributes, targets), cells, outcomes)
    table.name = "simulated follow-up"
    return table
