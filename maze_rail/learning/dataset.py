"""Collected decisions, with what is to be learned from each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from maze_rail.env.observations import OFFERED, Phase
from maze_rail.inputs.errors import InputError
from maze_rail.jit import Array
from maze_rail.learning import storage
from maze_rail.learning.acting import Inputs


@dataclass
class Decisions:
    """Of one phase. The labels: `target` [rows, choices], `weight`, and if the train `arrived`."""

    phase: Phase
    inputs: Inputs
    labels: dict[str, Array]

    def __post_init__(self) -> None:
        self.labels.setdefault("weight", np.ones(len(self), np.float32))

    def __len__(self) -> int:
        return len(self.inputs["action_mask"])

    @property
    def books_ahead(self) -> bool:
        return "offers" in self.inputs

    def __getitem__(self, rows: Array) -> "Decisions":
        inputs, labels = ({k: v[rows] for k, v in d.items()} for d in (self.inputs, self.labels))
        return Decisions(self.phase, inputs, labels)

    def minibatches(self, size: int, rng: np.random.Generator) -> Iterator["Decisions"]:
        for rows in np.array_split(rng.permutation(len(self)), max(len(self) // size, 1)):
            yield self[rows]

    def save(self, path: Path, extra: Sequence[str] = ()) -> None:
        """`extra` names a user's own features, which are the last of each offer."""
        arrays = {f"inputs.{name}": array for name, array in self.inputs.items()}
        arrays |= {f"labels.{name}": array for name, array in self.labels.items()}
        reads = [OFFERED[self.phase]] if self.books_ahead else self.inputs
        storage.save(
            path, "dataset", arrays, reads, {"phase": self.phase.name, "own_features": extra}
        )

    @classmethod
    def load(cls, path: Path, extra: list[str] | None = None) -> "Decisions":
        """With `extra`, it must have been saved with the same."""
        arrays, facts = storage.load(path, "dataset")
        if extra not in (None, stored := facts.get("own_features", [])):
            raise InputError(f"{path} has the extra features {stored}, not {extra}: leave it out.")
        inputs, labels = (storage.section(arrays, name) for name in ("inputs", "labels"))
        return cls(Phase[facts["phase"]], inputs, labels)

    @classmethod
    def join(cls, parts: Sequence["Decisions"]) -> "Decisions":
        """All the rows of one or more parts."""
        inputs = {name: _stack([part.inputs[name] for part in parts]) for name in parts[0].inputs}
        labels = {name: _stack([part.labels[name] for part in parts]) for name in parts[0].labels}
        return cls(parts[0].phase, inputs, labels)

    @classmethod
    def by_phase(cls, parts: Sequence["Decisions"]) -> list["Decisions"]:
        """Parts of any phases, joined into one for each."""
        phases = sorted({part.phase for part in parts})
        return [cls.join([part for part in parts if part.phase == phase]) for phase in phases]


def load_datasets(places: Sequence[str | Path], extra: list[str] | None = None) -> list[Decisions]:
    """The decisions in some files and folders, joined into one set for each phase."""
    paths = []
    for place in (Path(place).expanduser() for place in places):
        found = sorted(place.glob("*.safetensors")) if place.is_dir() else [place]
        if not found:
            raise InputError(f"{place} holds no dataset: give the datasets folder of a run.")
        paths += found
    parts = [Decisions.load(path, extra) for path in paths]
    if len({part.books_ahead for part in parts}) > 1:
        raise InputError("Only some of the datasets were made with book_ahead=true: give one kind.")
    return Decisions.by_phase(parts)


def _stack(arrays: Sequence[Array]) -> Array:
    """Concatenate, padding with zeros where the number of active trains or of offers differs."""
    shape = np.max([array.shape for array in arrays], axis=0)
    result, start = np.zeros((sum(map(len, arrays)), *shape[1:]), arrays[0].dtype), 0
    for array in arrays:
        result[(slice(start, start + len(array)), *map(slice, array.shape[1:]))] = array
        start += len(array)
    return result
