"""A pool of processes for work that is independent job by job."""

import functools
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from typing import NoReturn, TypeVar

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


def _give_up(job: object) -> NoReturn:
    raise RuntimeError("A worker died twice on the same job. Is the machine short of memory?")


class Workers:
    """Runs a function over jobs, on one thread per worker.

    Functions, jobs and results must pickle. A single worker is this process itself, which saves
    starting another and lets a debugger in. Workers end with the `with` block or with the parent.

        with Workers(2) as workers:
            lengths = list(workers.map(len, ["a", "bc"]))
    """

    def __init__(self, count: int | None = None) -> None:
        self.count = worker_count(count)
        # A pool for each process, so that one that dies takes no other's job with it.
        self._pools: dict[int, futures.ProcessPoolExecutor] = {}

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        for pool in self._pools.values():
            if failure:  # nobody will read the results of the jobs still running
                for process in list(pool._processes.values()):
                    process.kill()
            pool.shutdown(cancel_futures=True)

    def map(self, function: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        """Results in the order of the jobs."""
        early, due = {}, 0
        for number, result in self.as_completed(function, jobs):
            early[number] = result
            while due in early:
                yield early.pop(due)
                due += 1

    def as_completed(
        self,
        function: Callable[[Job], Result],
        jobs: Iterable[Job],
        lost: Callable[[Job], Result] = _give_up,
    ) -> Iterator[tuple[int, Result]]:
        """Each job's number and result, as soon as that is ready.

        A job whose worker dies is tried again. If that one dies too, `lost` gives its result.
        """
        if self.count == 1:
            yield from enumerate(_run_here(function, job) for job in jobs)
            return
        waiting, idle, retried = deque(enumerate(jobs)), list(range(self.count)), set()
        running: dict[futures.Future[Result], tuple[int, int, Job]] = {}
        while waiting or running:
            while waiting and idle:
                lane, (number, job) = idle.pop(), waiting.popleft()
                running[self._submit(lane, function, job)] = lane, number, job
            for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                lane, number, job = running.pop(future)
                idle.append(lane)
                if not isinstance(future.exception(), futures.BrokenExecutor):
                    yield number, future.result()
                elif number in retried:
                    yield number, lost(job)
                else:
                    retried.add(number)
                    waiting.appendleft((number, job))

    def _submit(
        self, lane: int, function: Callable[[Job], Result], job: Job
    ) -> futures.Future[Result]:
        with suppress(KeyError, futures.BrokenExecutor):
            return self._pools[lane].submit(_run_there, function, job)
        # A fork would inherit the locks of torch's and Numba's threads, but not the threads.
        spawn = multiprocessing.get_context("spawn")
        self._pools[lane] = futures.ProcessPoolExecutor(1, spawn, _follow_parent)
        with _single_threaded_children():
            return self._pools[lane].submit(_run_there, function, job)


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
    """A worker starts with its first job, and may import NumPy before any code of ours runs."""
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
