"""What a command is. Its tables go to standard output, and all else to standard error."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple


class Result(NamedTuple):
    code: int = 0  # to exit with
    score: float | None = None  # for a sweeper; higher is better


class Program(NamedTuple):
    schema: type  # the dataclass of its settings
    run: Callable[[Any], Result | None]
    check: Callable[[Any], object] | None = None  # a sweep checks every job before it runs any


@dataclass(frozen=True)
class Command:
    """It takes its defaults, and the rest of its help, from `conf/NAME.yaml`."""

    summary: str
    load: Callable[[], Program]
    examples: tuple[str, ...]
    takes_runs: bool = False  # folders may be given bare, in place of runs=[...]
