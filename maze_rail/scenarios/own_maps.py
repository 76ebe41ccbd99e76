"""The settings by which evaluation, training and the environments take users' maps."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from maze_rail.inputs.errors import InputError, flat_list
from maze_rail.scenarios.corridors import Perturbed, corridor
from maze_rail.scenarios.delays import Delayed
from maze_rail.scenarios.recipe import Recipe
from maze_rail.scenarios.saved import saved_files
from maze_rail.scenarios.suites import suite

Self = TypeVar("Self", bound="OwnMaps")


@dataclass
class OwnMaps:
    files: list[str]
    suite: str | None
    first_only: bool
    legacy_maps: bool
    corridors: list[str]
    delays: int | None

    def __post_init__(self) -> None:
        flat_list("files", self.files, str)
        flat_list("corridors", self.corridors, str)
        if self.first_only and not self.suite:
            raise InputError("first_only picks from a suite. Give suite=FILE.csv too.")
        if self.legacy_maps and not self.suite:
            raise InputError("legacy_maps rebuilds the maps of a suite. Give suite=FILE.csv too.")
        if self.delays is not None and not (self.files or self.suite):
            raise InputError("delays are drawn for files or a suite. Give one, or leave them out.")

    def has_own_maps(self) -> bool:
        return bool(self.files or self.suite or self.corridors)

    def own_maps(self) -> list[Recipe]:
        """One recipe for each. `with_seeds` gives its episodes."""
        corridors = [corridor(name) for name in self.corridors]
        flat_list("corridors", [each.name for each in corridors], str)
        given = saved_files(self.files)
        if self.suite:
            given += suite(self.suite, self.first_only, self.legacy_maps)
        if self.delays is not None:
            given = [Delayed(each, self.delays) for each in given]
        return [*corridors, *given]

    def anchored(self: Self) -> Self:
        """With full paths, so that the run can be resumed and replayed from any folder."""
        paths: dict[str, Any] = {
            "files": [*map(full_path, self.files)],
            "corridors": [*map(full_path, self.corridors)],
            "suite": self.suite and full_path(self.suite),
        }
        return replace(self, **paths)


def with_seeds(recipe: Recipe, seeds: Sequence[int]) -> list[Recipe]:
    """A file or a suite's row is one episode, unless delays are drawn for it."""
    if isinstance(recipe, Perturbed | Delayed):
        return [replace(recipe, seed=seed) for seed in seeds]
    return [recipe]


def full_path(place: str) -> str:
    """What is no path may be the name of something shipped."""
    return os.path.abspath(place) if os.path.exists(place) else place
