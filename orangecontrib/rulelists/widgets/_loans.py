"""A made-up table of loans, for the example of a lender's decision. Orange comes with no table of that kind."""

from __future__ import annotations

import numpy as np
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, Table
from scipy.special import expit

_N_LOANS = 3_000


def simulated_loans() -> Table:
    """Each loan goes bad by chance, with log odds that are a sum of effects. It is the same table every time."""
    random = np.random.RandomState(
        0
    )  # Unlike numpy's newer generators, this one gives the same numbers in any release.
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
