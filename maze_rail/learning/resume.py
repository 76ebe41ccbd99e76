"""What a run needs in order to go on after a kill. It is saved after every round."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from maze_rail.config import from_keywords, read_settings
from maze_rail.errors import InputError
from maze_rail.jit import Array
from maze_rail.learning import storage
from maze_rail.learning.config import TrainConfig
from maze_rail.runs import CONFIG_FILE

STATE_FILE = "state.safetensors"

_MACHINE = "workers", "device", "logger", "project"  # these may change on resuming


@dataclass
class TrainingState:
    """A round's random numbers follow from the seed and its place, so none need be stored."""

    latest: dict[str, Array]  # the weights that the next round starts from
    best: dict[str, Array]
    history: list[dict[str, Any]] = field(default_factory=list)

    def save(self, folder: Path) -> None:
        arrays = {f"latest.{name}": array for name, array in self.latest.items()}
        arrays |= {f"best.{name}": array for name, array in self.best.items()}
        storage.save(folder / STATE_FILE, "training state", arrays, {"history": self.history})

    @classmethod
    def load(cls, folder: Path) -> "TrainingState":
        arrays, facts = storage.load(folder / STATE_FILE, "training state")
        return cls(
            storage.section(arrays, "latest"), storage.section(arrays, "best"), facts["history"]
        )


def resumed_config(given: TrainConfig, folder: Path) -> TrainConfig:
    """The settings of the run in a folder, on the machine that `given` describes."""
    settings = read_settings(folder / CONFIG_FILE) if (folder / CONFIG_FILE).is_file() else {}
    if "curriculum" not in settings:
        raise InputError(f"{folder} holds no training run. Give resume= the output of one.")
    saved, usual = (from_keywords("train", TrainConfig, each) for each in (settings, {}))
    changed = {key: value for key, value in asdict(given).items() if value != asdict(usual)[key]}
    for key, value in changed.items():
        same_folder = key == "output" and Path(value).expanduser().resolve() == folder.resolve()
        if key not in (*_MACHINE, "resume") and value != asdict(saved)[key] and not same_folder:
            raise InputError(
                f"A resumed run keeps its settings, and {key} differs. Leave it out, or begin a "
                f"new run with start_from={folder}."
            )
    return replace(saved, **{key: changed[key] for key in _MACHINE if key in changed})
