"""A million rows: time, memory, threads, prediction and cancellation, on a table with planted rules."""

import argparse
from contextlib import suppress
from functools import partial
from time import perf_counter

import numpy as np
from sklearn.tree import DecisionTreeClassifier

from orangecontrib.rulelists import ClassyLearner, RuleListLearner

from .measuring import added_megabytes, best_times, in_fresh_process
from .methods import timed
from .tables import planted, to_orange

LEARNERS = (RuleListLearner, ClassyLearner)


def table(n_rows, n_columns=20):
    return to_orange(*planted(n_rows, n_columns)[:2])


def memory(learner, *shape):
    data = table(*shape)
    learner()(table(1000))
    return added_megabytes(partial(learner(), data))


def growth(learner, small, large):
    times = best_times(*(partial(learner(), table(*shape)) for shape in (small, large)))
    sizes = [in_fresh_process(memory, learner, *shape) for shape in (small, large)]
    print(
        f"{learner.__name__}, {small} to {large}: {times[0]:.2f} to {times[1]:.2f} s (×{times[1] / times[0]:.1f}), "
        f"added memory {sizes[0]:.0f} to {sizes[1]:.0f} MB (×{sizes[1] / sizes[0]:.1f})"
    )


def longest_wait_to_cancel(learner, data):
    """The longest silence between two chances to cancel, and the longest that stopping then took."""
    moments = [perf_counter()]
    learner()(data, progress_callback=lambda *_: moments.append(perf_counter()))
    stops = []
    for share in np.arange(0.05, 0.9, 0.12):
        deadline = perf_counter() + share * (moments[-1] - moments[0])
        asked = []

        def cancel(*_, deadline=deadline, asked=asked):
            if perf_counter() > deadline:
                asked.append(perf_counter())
                raise InterruptedError

        with suppress(InterruptedError):
            learner()(data, progress_callback=cancel)
        stops += [perf_counter() - moment for moment in asked]
    return np.diff(moments).max(), max(stops)


def main(n_rows):
    X, y, truth = planted(n_rows)
    data = to_orange(X, y)
    for learner in LEARNERS:
        learner()(table(1000))
    tree, tree_seconds = timed(DecisionTreeClassifier(random_state=0).fit, data.X, data.Y)
    model, seconds = timed(RuleListLearner(), data)
    print(
        f"{model}\nIt agrees with the planted rules on {(model.rule_list.predict(X) == truth).mean():.2%} of the rows"
    )
    print(f"Fit: Rule List {seconds:.1f} s, the tree {tree_seconds:.1f} s (×{seconds / tree_seconds:.2f})")
    print(f"The table holds {data.X.nbytes / 1e6:.0f} MB in Orange")

    as_text = X.astype({name: object for name in X if name.startswith("c")})
    sources = {
        "DataFrame": partial(model.rule_list.predict, X),
        "DataFrame of strings": partial(model.rule_list.predict, as_text),
    }
    sources["Orange table"] = partial(model, data)
    tree_seconds, *times = best_times(partial(tree.predict, data.X), *sources.values())
    for source, seconds in zip(sources, times, strict=True):
        print(f"Predict: {source} {seconds:.3f} s, the tree {tree_seconds:.3f} s (×{seconds / tree_seconds:.2f})")

    for learner in LEARNERS:
        growth(learner, (n_rows // 10, 20), (n_rows, 20))
        one, two = best_times(*(partial(learner(n_jobs=n_jobs), data) for n_jobs in (1, 2)), rounds=5)
        print(f"{learner.__name__}: one thread {one:.2f} s, two {two:.2f} s ({one / two:.2f} times as fast)")
        silence, stop = longest_wait_to_cancel(learner, data)
        print(f"{learner.__name__}: at most {silence:.2f} s between chances to cancel, and {stop:.2f} s to stop")
    growth(RuleListLearner, (n_rows // 10, 20), (n_rows // 10, 200))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    main(parser.parse_args().rows)
