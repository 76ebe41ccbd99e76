"""What a run needs in order to go on after a kill. It is saved after every round."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from maze_rail.jit import Array
from maze_rail.learning import storage

STATE_FILE = "state.safetensors"


@dataclass
class TrainingState:
    """A round's random numbers follow from the seed and its place, so none need be stored."""

    latest: dict[str, Array]  # the weights that the next round starts from
    best: dict[str, Array]
    history: list[dict[str, Any]] = field(default_factory=list)

    def save(self, folder: Path, reads: Iterable[str]) -> None:
        arrays = {f"latest.{name}": array for name, array in self.latest.items()}
        arrays |= {f"best.{name}": array for name, array in self.best.items()}
        storage.save(
            folder / STATE_FILE, "training state", arrays, reads, {"history": self.history}
        )

    @classmethod
    def load(cls, folder: Path) -> "TrainingState":
        arrays, facts = storage.load(folder / STATE_FILE, "training state")
        return cls(
            storage.section(arrays, "latest"), storage.section(arrays, "best"), facts["history"]
        )
