"""Measures time and memory, and runs a benchmark's checks."""

import argparse
import ctypes
import gc
import sys
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import psutil

from .methods import timed


def best_times(*works, rounds=3):
    """The least time of each. They take turns, so that a noisy spell hits them alike."""
    return [min(times) for times in zip(*([timed(work)[1] for work in works] for _ in range(rounds)), strict=True)]


def added_megabytes(work):
    """How far the process's resident memory rises while `work` runs."""
    gc.collect()
    if sys.platform == "linux":  # Or freed memory that is used again would not show.
        ctypes.CDLL(None).malloc_trim(0)
    process, done = psutil.Process(), threading.Event()
    readings = [process.memory_info().rss]

    def watch():
        while not done.wait(0.001):
            readings.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    work()
    done.set()
    watcher.join()
    return (max(*readings, process.memory_info().rss) - readings[0]) / 1e6


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def run_checks(checks, description):
    """Runs the checks that the command line names, or all of them."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=checks, default=list(checks))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for check in arguments.only:
        checks[check]()
