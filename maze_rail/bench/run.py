"""A table for each part of the benchmark."""

import gc
from dataclasses import dataclass

from rich.console import Console

from maze_rail.bench import growth, learning, simulators
from maze_rail.inputs.errors import unknown, whole_number
from maze_rail.scenarios import level

_PARTS = {"simulators": simulators.table, "learning": learning.table, "growth": growth.table}


@dataclass
class BenchConfig:
    parts: list[str]
    level: int
    episodes: int

    def __post_init__(self) -> None:
        level(self.level, 0)
        whole_number("episodes", self.episodes, 1)
        for part in self.parts or [""]:
            if str(part) not in _PARTS:
                raise unknown("part", part, _PARTS)


def bench(config: BenchConfig) -> None:
    for part in config.parts:
        gc.freeze()  # as in workers: scanning the libraries' objects would count as work
        try:
            Console().print(_PARTS[part](config.level, config.episodes))
        finally:
            gc.unfreeze()
