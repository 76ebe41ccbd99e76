"""Workers for jobs that are independent: this machine's processes, or a Ray cluster's."""

from maze_rail.inputs.errors import unknown
from maze_rail.workers.base import Workers, in_worker, worker_count
from maze_rail.workers.cluster import RayWorkers, import_ray
from maze_rail.workers.local import LocalWorkers

__all__ = ["EXECUTORS", "LocalWorkers", "Workers", "check_executor", "in_worker", "worker_count"]

EXECUTORS: dict[str, type[Workers]] = {"local": LocalWorkers, "ray": RayWorkers}


def check_executor(name: str, workers: int | None) -> None:
    worker_count(workers)
    if name not in EXECUTORS:
        raise unknown("executor", name, EXECUTORS)
    if name == "ray":
        import_ray()
