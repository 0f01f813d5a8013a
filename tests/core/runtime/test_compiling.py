import os
import subprocess
import sys

import psutil
import pytest

from tests.helpers import run_python

FIT = """
from Orange.data import Table
from orangecontrib.rulelists import ClassyLearner
statuses = set()
model = ClassyLearner()(Table("zoo"), progress_callback=lambda share, status: statuses.add(status))
print(len(model.rule_list.rules), any("Compiling" in status for status in statuses))
"""
REFUSE_TO_WRITE = """
import pathlib, tempfile
def refuse(*args, **kwargs):
    raise PermissionError("read-only")
def hang(*args, **kwargs):
    raise SystemExit("On Windows this would retry for ever.")
pathlib.Path.write_bytes, tempfile.TemporaryFile = refuse, hang
"""
FULL_DISK = """
from numba.core import caching
def refuse(*args, **kwargs):
    raise OSError(28, "No space left on device")
caching.IndexDataCacheFile._open_for_write = refuse
"""


@pytest.fixture
def cold(tmp_path):
    return os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}


def test_only_the_first_fit_compiles_and_a_damaged_cache_costs_one_more(cold, tmp_path):
    assert [run_python(FIT, env=cold).strip() for _ in range(2)] == ["5 True", "5 False"]
    is_warm = "from orangecontrib.rulelists.core.runtime.kernel_cache import is_cached as f; print(f('classy.kernels'))"
    elsewhere = "from llvmlite import binding; binding.get_host_cpu_name = lambda: 'another'; "
    assert [run_python(start + is_warm, env=cold).strip() for start in ("", elsewhere)] == ["True", "False"]
    indices, data = (sorted(tmp_path.rglob(f"*.{ending}")) for ending in ("nbi", "nbc"))
    indices[0].write_bytes(b"")
    indices[1].write_bytes(b"not a pickle")
    data[2].write_bytes(data[2].read_bytes()[:500])
    assert [run_python(FIT, env=cold).strip() for _ in range(2)] == ["5 True", "5 False"]


@pytest.mark.parametrize("trouble", [REFUSE_TO_WRITE, FULL_DISK], ids=["read-only", "full"])
def test_it_works_with_nowhere_to_cache(cold, trouble):
    assert run_python(trouble + FIT, env=cold).strip() == "5 True"


RELEASE = """
from numba.core import caching
from orangecontrib.rulelists.core.runtime import jit, numba_cache
def refuse(*args):
    raise OSError(28, "No space left on device")
if {is_full}:
    caching.IndexDataCacheFile._save_data = refuse
numba_cache.stamp, RELEASE = lambda: "release {number}", {number}
@jit.kernel("int64()")
def release():
    return RELEASE
print(release())
"""


def test_an_upgrade_that_can_write_only_the_index_never_runs_the_old_code(cold, tmp_path):
    for number, is_full in [(1, False), (2, True), (2, False)]:
        (tmp_path / "release.py").write_text(RELEASE.format(number=number, is_full=is_full))
        assert run_python(f"import runpy; runpy.run_path({str(tmp_path / 'release.py')!r})", env=cold).split() == [
            str(number)
        ]


CHANGED_KERNEL = """
import numba
from numba.core import caching, cpu
for name in ("no_rewrites", "_nrt") if {drops_options} else ():
    delattr(next(kind for kind in cpu.CPUTargetOptions.__mro__ if name in vars(kind)), name)
{change}
from orangecontrib.rulelists.core.runtime import jit
@jit.helper
def half():
    return 21
@jit.kernel("int64()")
def whole():
    return 2 * half()
print(whole())
"""


@pytest.mark.parametrize(
    "change",
    ["del caching.CompileResultCacheImpl", "caching.FunctionCache.__init__ = lambda self, function, more: None", ""],
    ids=["class gone", "class changed", "options gone"],
)
def test_kernels_work_if_numbas_private_parts_change(cold, tmp_path, change):
    (path := tmp_path / "kernel.py").write_text(CHANGED_KERNEL.format(change=change, drops_options=not change))
    assert run_python(f"import runpy; runpy.run_path({str(path)!r})", env=cold).strip() == "42"


CTRL_C = """
import _thread, sys, time
from orangecontrib.rulelists.estimators import ClassyClassifier
pressed = []
def press(event, arguments):
    if event == "import" and arguments[0] == "numba.core.registry" and not pressed:
        pressed.append(True)
        _thread.interrupt_main()
        time.sleep(0.2)
sys.addaudithook(press)
X, y = [[0], [1]] * 20, [0, 1] * 20
try:
    ClassyClassifier().fit(X, y)
except KeyboardInterrupt:
    print("interrupted")
print(ClassyClassifier().fit(X, y).score(X, y))
"""


def test_ctrl_c_while_numba_is_imported_stops_only_that_fit():
    assert run_python(CTRL_C).split() == ["interrupted", "1.0"]


TWO_THREADS = """
import gc, threading, time
from orangecontrib.rulelists.core.runtime import jit
def load(delay):
    time.sleep(delay)
    with jit.watching(lambda: None):
        time.sleep(0.1)
threads = [threading.Thread(target=load, args=(0.03 * i,)) for i in range(3)]
[thread.start() for thread in threads], [thread.join() for thread in threads]
print(gc.isenabled())
"""


def test_garbage_collection_comes_back_after_loads_that_overlap():
    assert run_python(TWO_THREADS).strip() == "True"


JOIN = """
import sys, numpy as np
from orangecontrib.rulelists.core.runtime import compiling
compiling.STALL_SECONDS = 250  # Beside other tests, a helper of low priority can starve, and would be stopped.
compiling.warm_up()
print("numba" in sys.modules)
from numba.core import event
from orangecontrib.rulelists.estimators import ClassyClassifier, RuleListClassifier
with event.install_recorder("numba:compile") as compiled:
    for kind in (RuleListClassifier, ClassyClassifier):
        print(kind().fit(np.arange(100.0)[:, None], np.arange(100) > 39).score([[5], [95]], [False, True]))
print(len(compiled.buffer))
"""


def test_a_fit_joins_the_warm_up_and_compiles_nothing_itself(cold):
    assert run_python(JOIN, env=cold).split() == ["False", "1.0", "1.0", "0"]


def test_if_no_process_can_start_the_fit_compiles(cold):
    broken = "import sys; sys.executable += 'x'\nfrom orangecontrib.rulelists.core.runtime import compiling\n"
    assert run_python(f"{broken}compiling.warm_up(){FIT}", env=cold).strip() == "5 True"


def has_ended(process):
    """An orphan stays a zombie until something collects it."""
    return bool(psutil.wait_procs([process], timeout=5)[0]) or process.status() == psutil.STATUS_ZOMBIE


def test_the_warm_up_is_of_low_priority_and_ends_with_a_parent_that_is_killed(cold):
    code = "from orangecontrib.rulelists.core.runtime import compiling; compiling.warm_up(); print(); input()"
    with subprocess.Popen(
        [sys.executable, "-uc", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=cold
    ) as app:
        app.stdout.readline()
        workers = psutil.Process(app.pid).children()
        assert len(psutil.wait_procs(workers, timeout=1)[1]) == 2
        if sys.platform != "win32":  # Wine does not pass a priority on to a new process.
            assert all(worker.nice() > psutil.Process().nice() for worker in workers)
        app.kill()
    assert all(map(has_ended, workers))


# Python runs these at start-up. Only a helper process has a safe path, from its -P.
ASLEEP_AT_ONCE = """
import sys, time
while sys.flags.safe_path:
    time.sleep(1)
"""
SPINNING_LATER = """
import sys
def spin(event, arguments):
    while event == "import" and arguments[0] == "numpy":
        pass
if sys.flags.safe_path:
    sys.addaudithook(spin)
"""
FIT_BEHIND_A_HELPER = """
import psutil
from orangecontrib.rulelists.core.runtime import compiling
assert compiling.STALL_SECONDS < 15
compiling.STALL_SECONDS = 2
compiling.warm_up()
helpers = psutil.Process().children()
"""


@pytest.mark.parametrize("hang", [ASLEEP_AT_ONCE, SPINNING_LATER], ids=["asleep at once", "spinning later"])
def test_a_fit_stops_a_helper_that_hangs_and_compiles_for_itself(cold, tmp_path, hang):
    (tmp_path / "sitecustomize.py").write_text(hang)
    code = f"{FIT_BEHIND_A_HELPER}{FIT}print(sorted(helper.is_running() for helper in helpers))"
    assert run_python(code, env=cold | {"PYTHONPATH": str(tmp_path)}).splitlines() == ["5 True", "[False, True]"]


def test_popcount_is_the_hardware_instruction():
    import llvmlite.binding
    import numba

    from orangecontrib.rulelists.core.runtime.jit import popcount

    if not llvmlite.binding.get_host_cpu_features().get("popcnt"):
        pytest.skip("this check reads x86 assembly")
    count = numba.njit("i8(u8)")(lambda word: popcount(word))
    assert count(0b1011) == 3
    assert "popcntq" in count.inspect_asm(count.signatures[0])


CANCEL_WHILE_COMPILING = """
from Orange.data import Table
from orangecontrib.rulelists import ClassyLearner
heard = []
def cancel(share, status):
    heard.append("Compiling" in status)
    if sum(heard) == 3:
        raise InterruptedError
try:
    ClassyLearner()(Table("zoo"), progress_callback=cancel)
except InterruptedError:
    print("cancelled")
"""


def test_a_fit_cancelled_while_compiling_does_not_spoil_the_next(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert run_python(CANCEL_WHILE_COMPILING + FIT, env=environment).split() == ["cancelled", "5", "True"]
