"""What all workers share: handing out jobs, and trying again when a worker dies."""

import gc
import os
import sys
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from typing import NoReturn, TypeVar

from maze_rail.inputs.errors import InputError

Job = TypeVar("Job")
Result = TypeVar("Result")

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)

_jobs_begun = 0


def worker_count(asked: int | None) -> int:
    """The number asked for, or else every core that this process may use."""
    if asked is None:
        return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    if asked < 1:
        raise InputError(f"workers must be 1 or more, or null for all cores, not {asked}.")
    return asked


def in_worker() -> bool:
    """Whether this process may exit without ending the run."""
    return _jobs_begun > 0


def work(function: Callable[[Job], Result], job: Job) -> Result:
    """Run a job in a worker."""
    global _jobs_begun
    _jobs_begun += 1
    result = function(job)
    if _jobs_begun == 1:  # or the garbage collector would scan this job's imports again and again
        gc.collect()
        gc.freeze()
    return result


def _give_up(job: object) -> NoReturn:
    raise RuntimeError("A worker died twice on the same job. Is the machine short of memory?")


class Workers(ABC):
    """Runs a function over jobs, on one thread per worker. Functions, jobs and results must pickle.

    with LocalWorkers(2) as workers:
        lengths = list(workers.map(len, ["a", "bc"]))
    """

    def __init__(self, count: int | None = None) -> None:
        self.count = worker_count(count)

    def __enter__(self) -> "Workers":
        return self

    @abstractmethod
    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None: ...

    @abstractmethod
    def _submit(
        self, lane: int, function: Callable[[Job], Result], job: Job
    ) -> futures.Future[Result]:
        """Start a job in a lane that has none. It ends in `BrokenExecutor` if its worker dies."""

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
