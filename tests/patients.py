"""Simulated patients, whose true risks are known."""

import numpy as np
import pandas as pd
from scipy.special import expit


def patients(seed, n_rows=3000, shift=0.0, slope=1.0):
    random = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "age": random.integers(20, 90, n_rows),
            "ward": random.choice(["east", "north", "west"], n_rows),
            "dose": random.normal(5, 1, n_rows).round(2),
        }
    )
    log_odds = 0.04 * (X.age - 55) + 1.2 * (X.ward == "west") + 0.7 * (X.dose - 5) - 0.4
    is_ill = random.random(n_rows) < expit(slope * log_odds - 1 + shift)
    return X, pd.Series(np.where(is_ill, "ill", "well"), name="state")


def risks(model, X):
    return model.predict_proba(X)[:, model.classes.index("ill")]
