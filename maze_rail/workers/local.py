"""Workers that are processes of this machine."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress

from maze_rail.workers.base import ONE_THREAD, Job, Result, Workers, work


class LocalWorkers(Workers):
    """They end with the `with` block or with the parent.

    A single worker is this process itself, which saves starting another and lets a debugger in.
    """

    def __init__(self, count: int | None = None) -> None:
        super().__init__(count)
        # A pool for each process, so that one that dies takes no other's job with it.
        self._pools: dict[int, futures.ProcessPoolExecutor] = {}

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        for pool in self._pools.values():
            if failure:  # nobody will read the results of the jobs still running
                for process in list(pool._processes.values()):
                    process.kill()
            pool.shutdown(cancel_futures=True)

    def _submit(
        self, lane: int, function: Callable[[Job], Result], job: Job
    ) -> futures.Future[Result]:
        if self.count == 1:
            done = futures.Future[Result]()
            done.set_result(_run_here(function, job))
            return done
        with suppress(KeyError, futures.BrokenExecutor):
            return self._pools[lane].submit(work, function, job)
        # A fork would inherit the locks of torch's and Numba's threads, but not the threads.
        spawn = multiprocessing.get_context("spawn")
        self._pools[lane] = futures.ProcessPoolExecutor(1, spawn, _follow_parent)
        with _single_threaded_children():
            return self._pools[lane].submit(work, function, job)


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


@contextmanager
def _single_threaded_children() -> Iterator[None]:
    """A worker starts with its first job, and may import NumPy before any code of ours runs."""
    before = {name: os.environ[name] for name in ONE_THREAD if name in os.environ}
    os.environ.update(ONE_THREAD)
    try:
        yield
    finally:
        for name in ONE_THREAD:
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
