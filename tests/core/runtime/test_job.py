import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest

from benchmarks.tables import planted, to_orange
from orangecontrib.rulelists import ClassyLearner, RuleListLearner
from orangecontrib.rulelists.core.runtime import job

LEARNERS = pytest.mark.parametrize("learner", [ClassyLearner, RuleListLearner])


@pytest.fixture(scope="module")
def table():
    return to_orange(*planted(60_000)[:2])


@pytest.fixture
def eight_cores(monkeypatch):
    monkeypatch.setattr(job, "_cores", lambda: 8)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)


@LEARNERS
def test_progress_rises_to_one_in_the_callers_thread(learner, table):
    calls = []
    learner()(table, progress_callback=lambda share, _status: calls.append((share, threading.get_ident())))
    shares = [share for share, _ in calls]
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)
    assert len(set(shares)) > 3
    assert {thread for _, thread in calls} == {threading.get_ident()}


@LEARNERS
@pytest.mark.parametrize("when", [0, 0.1, 0.25, 0.5])
def test_a_callback_that_raises_stops_the_fit_and_its_threads(learner, table, when):
    def cancel(share, _status):
        if share >= when:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        learner()(table, progress_callback=cancel)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("rulelists")]


@LEARNERS
def test_threads_never_change_the_list(learner, table, eight_cores):
    alone = learner(n_jobs=1)(table).rule_list
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda n_jobs: learner(n_jobs=n_jobs)(table).rule_list, (3, 8))) == [alone, alone]


@pytest.mark.parametrize(("n_jobs", "expected"), [(1, 1), (3, 3), (99, 8), (-1, 8), (-2, 7), (None, 8)])
def test_n_jobs_limits_the_threads(eight_cores, n_jobs, expected):
    together = threading.Barrier(expected, timeout=20)

    def work(_):
        together.wait()
        return threading.get_ident()

    with job.Job(n_jobs) as running:
        assert len(set(running.map(work, range(3 * expected)))) == expected


def own_threads():
    with job.Job() as running:
        return running.threads


def test_fits_at_once_share_the_cores(eight_cores):
    with job.Job() as first, job.Job() as second:
        assert first.threads + second.threads == 8


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_parallel_workers_do_not_oversubscribe(backend, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    threads = joblib.Parallel(n_jobs=2, backend=backend)(joblib.delayed(own_threads)() for _ in range(2))
    assert sum(threads) <= max(joblib.cpu_count(), 2)
