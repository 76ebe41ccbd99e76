"""Workers on a Ray cluster: the caller's, the one at `RAY_ADDRESS`, or a private one."""

import logging
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from unittest import mock

from maze_rail.inputs.errors import InputError
from maze_rail.workers.base import ONE_THREAD, Job, Result, Workers, work


def import_ray() -> Any:
    try:
        import ray
    except ImportError:
        raise InputError("executor=ray needs Ray: pip install ray, on every node.") from None
    return ray


class RayWorkers(Workers):
    """Each job is a task on one CPU. With no count given, as many run as the cluster has CPUs."""

    def __init__(self, count: int | None = None) -> None:
        super().__init__(count)
        self._ray = import_ray()
        self._connection, self._connected_here = ExitStack(), not self._ray.is_initialized()
        if self._connected_here:
            self._connection.enter_context(_connected(self._ray, self.count))
        self.count = count or max(int(self._ray.cluster_resources().get("CPU", 0)), 1)
        options = {"num_cpus": 1, "max_retries": 0, "runtime_env": {"env_vars": ONE_THREAD}}
        self._task = self._ray.remote(**options)(_run)
        self._latest: dict[int, Any] = {}

    def __exit__(self, *_: object) -> None:
        if self._connected_here:
            self._connection.close()
        else:
            for task in self._latest.values():
                self._ray.cancel(task, force=True)

    def _submit(
        self, lane: int, function: Callable[[Job], Result], job: Job
    ) -> futures.Future[Result]:
        result, errors = futures.Future[Result](), self._ray.exceptions

        def relay(task: futures.Future[bytes]) -> None:
            try:
                result.set_result(pickle.loads(task.result()))
            except errors.RayTaskError as error:
                result.set_exception(error.cause)
            except errors.RayError as error:  # the worker or its node is gone
                result.set_exception(futures.BrokenExecutor(error))
            except Exception as error:
                result.set_exception(error)

        # As bytes: Ray's own transport makes arrays read-only, which to a kernel is another type.
        self._latest[lane] = self._task.remote(os.getcwd(), sys.path, pickle.dumps((function, job)))
        self._latest[lane].future().add_done_callback(relay)
        return result


@contextmanager
def _connected(ray: Any, cpus: int) -> Iterator[None]:
    with ExitStack() as stack:
        if address := os.environ.get("RAY_ADDRESS"):
            _join(ray, address)
        else:
            stack.enter_context(_kept_private())
            ray.init("local", num_cpus=cpus, include_dashboard=False, logging_level=logging.ERROR)
        stack.callback(ray.shutdown)
        yield


def _join(ray: Any, address: str) -> None:
    try:
        ray.init(address, logging_level=logging.ERROR)
    except (ConnectionError, ValueError) as error:
        raise InputError(
            f"No Ray cluster answers at RAY_ADDRESS={address}. Start it, or unset that."
        ) from error


@contextmanager
def _kept_private() -> Iterator[None]:
    """On loopback and silent. Afterwards, a Ray of the user's own has its defaults again."""
    # Despite its name, the first keeps Ray on loopback on Linux too. Ray's other processes read it
    # when they start; this one did so on import, which the user may have done long before.
    variables = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_USAGE_STATS_ENABLED": "0"}
    with (
        mock.patch.dict(os.environ, variables),
        mock.patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False),
        # Even with statistics and dashboard off, Ray's API server asks the clouds' metadata
        # services where it runs. Tasks do not need that server, and no option leaves it out.
        mock.patch("ray._private.node.Node.start_api_server"),
    ):
        yield


def _run(folder: str, search_path: list[str], message: bytes) -> bytes:
    """Find files and modules where the caller would, as a local worker does."""
    with suppress(OSError):
        os.chdir(folder)
    sys.path += [place for place in search_path if place not in sys.path]
    return pickle.dumps(work(*pickle.loads(message)))
