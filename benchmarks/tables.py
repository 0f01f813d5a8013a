"""Tables for benchmarks and tests."""

import numpy as np
import pandas as pd
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, Table, TimeVariable, table_to_frame
from scipy import sparse


def to_orange(frame, target=None, weights=None):
    """An Orange table with the frame's columns as features. `target` is a Series."""
    made = [_variable(str(name), frame[name]) for name in frame]
    X = np.array([column for _, column in made]).T.reshape(len(frame), len(made))
    class_var, y = (None, None) if target is None else _variable(str(target.name), target)
    domain = Domain([variable for variable, _ in made], class_var)
    table = Table.from_numpy(domain, np.zeros(X.shape), y, W=None if weights is None else np.array(weights, float))
    with table.unlocked_reference():
        table.X = np.ascontiguousarray(X)  # Only now, as from_numpy would turn infinities into gaps.
    return table


def _variable(name, series):
    if pd.api.types.is_datetime64_any_dtype(series):
        seconds = (series - pd.Timestamp(0, tz=series.dt.tz)) // pd.Timedelta(microseconds=1) / 1e6
        return TimeVariable(name, have_date=1, have_time=1), seconds.to_numpy(float)
    if pd.api.types.is_numeric_dtype(series) and not pd.api.types.is_bool_dtype(series):
        return ContinuousVariable(name), series.to_numpy(float, na_value=np.nan)
    values = series.astype("category").cat
    return DiscreteVariable(name, [str(v) for v in values.categories]), np.where(values.codes < 0, np.nan, values.codes)


def planted(n_rows, n_columns=20, seed=0, noise=0.1):
    """Half numeric and half categorical columns, three planted rules, and a share of labels flipped.

    Returns the features, the noisy labels and the true ones.
    """
    random = np.random.default_rng(seed)
    columns = {f"n{j}": random.random(n_rows) for j in range(n_columns // 2)}
    for j in range(n_columns - len(columns)):
        values = list("abcdefgh"[: 3 + j % 6])
        columns[f"c{j}"] = pd.Categorical.from_codes(random.integers(len(values), size=n_rows), values)
    X = pd.DataFrame(columns)
    rules = [(X.n0 > 0.63) & (X.c0 == "a"), (X.n1 <= 0.27) & (X.c1 != "b"), (X.n2 > 0.5) & X.c2.isin(["a", "d"])]
    truth = np.select(rules, [1, 0, 1], 0)
    noisy = np.where(random.random(n_rows) < noise, 1 - truth, truth)
    return X, *(pd.Series(pd.Categorical.from_codes(codes, ["no", "yes"]), name="y") for codes in (noisy, truth))


def genes(n_rows, n_columns):
    """Normal columns, of which the first two decide the class."""
    X = np.random.default_rng(0).normal(size=(n_rows, n_columns))
    return X, X[:, 0] + X[:, 1] > 0


def bag_of_words(n_rows, n_columns, filled):
    """A sparse table of counts. The class is whether any of the first 30 columns is set."""
    random = np.random.default_rng(0)
    n_entries = int(n_rows * n_columns * filled)
    places = random.integers(n_rows, size=n_entries), random.integers(n_columns, size=n_entries)
    X = sparse.csr_matrix((np.ones(n_entries), tuple(place.astype(np.int32) for place in places)), (n_rows, n_columns))
    return X, X[:, :30].getnnz(axis=1) > 0


def one_planted_rule(n_rows, seed):
    """Old smokers are ill nine times in ten, and others one time in ten. It also gives which rows the rule takes."""
    random = np.random.default_rng(seed)
    X = pd.DataFrame({"age": random.uniform(20, 80, n_rows).round(1), "smoker": random.choice(["no", "yes"], n_rows)})
    X = X.assign(**{f"noise {k}": random.normal(size=n_rows).round(2) for k in range(4)})
    X = X.assign(**{f"noise {k}": random.choice(list("abc"), n_rows) for k in (4, 5)})
    in_rule = ((X.age > 52) & (X.smoker == "yes")).to_numpy()
    return X, (random.random(n_rows) < np.where(in_rule, 0.9, 0.1)).astype(int), in_rule


def oranges_frame(name):
    """Reads one of Orange's own tables. Its conversion marks all categories as ordered, which they are not."""
    frame = table_to_frame(Table(name))
    return frame.apply(lambda column: column.cat.as_unordered() if column.dtype == "category" else column)


def followed(random, risks, longest, shape=1.3):
    """Draws outcomes with Weibull's hazards and these risks by time 5. The follow-up lasts from 1 to `longest`."""
    lives = 5 * (random.exponential(size=len(risks)) / -np.log1p(-risks)) ** (1 / shape)
    ends = random.uniform(1, longest, len(risks))
    return pd.DataFrame({"time": np.minimum(lives, ends), "event": (lives <= ends).astype(int)})
