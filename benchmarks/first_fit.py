"""The wait for the very first fit, with nothing compiled yet: in a script and in the widget, beside `n_jobs=1`.

Each fit has a fresh process and an empty cache. On Windows all of it is done again from pythonw.exe, as Orange starts.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS = 2
PAUSE_SECONDS = 15


def in_a_script(learner_name="RuleListLearner", n_jobs=None):
    from Orange.data import Table

    from orangecontrib import rulelists

    learner, zoo = getattr(rulelists, learner_name)(n_jobs=n_jobs), Table("zoo")
    start = time.perf_counter()
    learner(zoo)
    return time.perf_counter() - start


def in_the_widget(pause=0):
    """From placing the widget until it has a model, leaving out a `pause` before the data comes."""
    from AnyQt.QtWidgets import QApplication
    from Orange.data import Table

    from orangecontrib.rulelists.widgets.owrulelist import OWRuleList

    application, zoo = QApplication(["first fit", "-platform", "offscreen"]), Table("zoo")
    start = time.perf_counter()
    widget = OWRuleList()
    time.sleep(pause)
    widget.set_data(zoo)
    widget.handleNewSignals()
    while widget.model is None:
        if widget.Error.active:
            raise RuntimeError([str(error) for error in widget.Error.active])
        application.processEvents()
        time.sleep(0.02)
    return time.perf_counter() - start - pause


def seconds(python, call, cache):
    """The result comes back in a file, since pythonw.exe has no output."""
    result = Path(cache, "seconds.txt")
    code = f"import sys; from {__spec__.name} import *; Path(sys.argv[1]).write_text(str({call}))"
    subprocess.run(
        [python, "-W", "ignore", "-c", code, result],
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
        check=True,
        timeout=600,
    )
    return float(result.read_text())


def cold_then_warm(python, call, n_processes=1):
    with tempfile.TemporaryDirectory(dir=".", prefix="cache ", ignore_cleanup_errors=True) as cache:
        return [seconds(python, call, str(Path(cache).resolve())) for _ in range(n_processes)]


def main():
    calls = {"n_jobs=1": "in_a_script(n_jobs=1)", "script": "in_a_script()", "widget": "in_the_widget()"}
    cold_then_warm(sys.executable, "in_the_widget()")  # This leaves bytecode, as installing a package does.
    windowless = Path(sys.executable).with_name("pythonw.exe")
    for python in [Path(sys.executable), *([windowless] if windowless.exists() else [])]:
        # They take turns, so that a noisy spell hits them alike.
        rounds = [{name: cold_then_warm(python, call)[0] for name, call in calls.items()} for _ in range(ROUNDS)]
        best = {name: min(times[name] for times in rounds) for name in calls}
        for name, least in best.items():
            print(f"{python.name}, {name}: {least:.1f} s, {least / best['n_jobs=1']:.2f} of n_jobs=1", flush=True)
    if sys.platform != "win32":
        for learner_name in ("RuleListLearner", "ClassyLearner"):
            cold, warm = cold_then_warm(sys.executable, f"in_a_script({learner_name!r})", 2)
            print(f"{learner_name}: the very first fit {cold:.1f} s, the first of a later process {warm:.2f} s")
        (late,) = cold_then_warm(sys.executable, f"in_the_widget({PAUSE_SECONDS})")
        print(f"The very first fit, {PAUSE_SECONDS} s after a widget was placed: {late:.2f} s")


if __name__ == "__main__":
    main()
