"""Learns and prints a rule list for Orange's zoo, then opens the first example workflow if there is a display."""

import os
import subprocess
import sys
from importlib.resources import files

from Orange.data import Table

from orangecontrib.rulelists import ClassyLearner, RuleListLearner

zoo = Table("zoo")
print("The very first fit of each learner compiles its kernels, which takes a few seconds.")
for title, learner in (("Rule List", RuleListLearner()), ("Classy, as in the paper", ClassyLearner())):
    print(f"\n{title}, on {len(zoo)} animals:\n", flush=True)
    print(learner(zoo), flush=True)

if sys.platform != "linux" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
    workflow = files("orangecontrib.rulelists.tutorials") / "01-first-rule-list.ows"
    sys.exit(subprocess.call([sys.executable, "-m", "Orange.canvas", "--no-welcome", str(workflow)]))
print("\nWith a display, this would now open an example workflow in Orange.")
