"""Train and compare coordinators for train rescheduling on Flatland."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from maze_rail.coordinators import Coordinator
    from maze_rail.coordinators.by_function import as_coordinator
    from maze_rail.env.parallel import parallel_env
    from maze_rail.evaluation.run import FailedEpisodes, evaluate
    from maze_rail.inputs.errors import InputError
    from maze_rail.learning.api import load_policy, train
    from maze_rail.rail import Action, Scenario, State, Status
    from maze_rail.report.comparison import compare
    from maze_rail.report.replay import replay

__version__ = "0.2.0"

__all__ = [
    "Action",
    "Coordinator",
    "FailedEpisodes",
    "InputError",
    "Scenario",
    "State",
    "Status",
    "as_coordinator",
    "compare",
    "evaluate",
    "load_policy",
    "parallel_env",
    "replay",
    "train",
]

# Imported on first use: Flatland, Numba and torch take seconds, and `--help` needs none of them.
_HOMES = {
    "Action": "rail",
    "Coordinator": "coordinators",
    "FailedEpisodes": "evaluation.run",
    "InputError": "inputs.errors",
    "Scenario": "rail",
    "State": "rail",
    "Status": "rail",
    "as_coordinator": "coordinators.by_function",
    "compare": "report.comparison",
    "evaluate": "evaluation.run",
    "load_policy": "learning.api",
    "parallel_env": "env.parallel",
    "replay": "report.replay",
    "train": "learning.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
