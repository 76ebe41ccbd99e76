"""A pool of processes for work that is independent job by job."""

import functools
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from typing import TypeVar

from maze_rail.errors import InputError

Job = TypeVar("Job")
Result = TypeVar("Result")

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def worker_count(asked: int | None) -> int:
    """The number asked for, or else every core that this process may use."""
    if asked is None:
        return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    if asked < 1:
        raise InputError(f"workers must be 1 or more, or null for all cores, not {asked}.")
    return asked


class Workers:
    """Runs a function over jobs, on one thread per worker.

    Functions, jobs and results must pickle. A single worker is this process itself, which saves
    starting another and lets a debugger in. Workers end with the `with` block or with the parent.

        with Workers(2) as workers:
            lengths = list(workers.map(len, ["a", "bc"]))
    """

    def __init__(self, count: int | None = None) -> None:
        self.count = worker_count(count)
        self._pool: futures.ProcessPoolExecutor | None = None
        if self.count > 1:
            # A fork would inherit the locks of torch's and Numba's threads, but not the threads.
            spawn = multiprocessing.get_context("spawn")
            self._pool = futures.ProcessPoolExecutor(self.count, spawn, _follow_parent)

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if self._pool is None:
            return
        if failure:  # nobody will read the results of the jobs still running
            for process in list(self._pool._processes.values()):
                process.kill()
        self._pool.shutdown(cancel_futures=True)

    def map(self, function: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        """Results in the order of the jobs."""
        if self._pool is None:
            return (_run_here(function, job) for job in jobs)
        with _single_threaded_children():
            return self._pool.map(functools.partial(_run_there, function), jobs)

    def as_completed(
        self, function: Callable[[Job], Result], jobs: Iterable[Job]
    ) -> Iterator[Result]:
        """Results as soon as they are ready."""
        if self._pool is None:
            return self.map(function, jobs)
        with _single_threaded_children():
            pending = [self._pool.submit(_run_there, function, job) for job in jobs]
        return (future.result() for future in futures.as_completed(pending))


def _run_here(function: Callable[[Job], Result], job: Job) -> Result:
    """Run a job on one thread as a worker would: torch's sums vary with the number of threads."""
    torch = sys.modules.get("torch")
    if torch is None:
        return function(job)
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        return function(job)
    finally:
        torch.set_num_threads(threads)


def _run_there(function: Callable[[Job], Result], job: Job) -> Result:
    result = function(job)
    _freeze_libraries()
    return result


@functools.cache
def _freeze_libraries() -> None:
    """Spare the garbage collector the first job's imports, which it would scan again and again."""
    gc.collect()
    gc.freeze()


@contextmanager
def _single_threaded_children() -> Iterator[None]:
    """Workers start as jobs are submitted, and may import NumPy before any code of ours runs."""
    before = {name: os.environ[name] for name in _THREAD_LIMITS if name in os.environ}
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    try:
        yield
    finally:
        for name in _THREAD_LIMITS:
            del os.environ[name]
        os.environ.update(before)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and exit when it does, however it goes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
