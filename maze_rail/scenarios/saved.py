"""Flatland's saved environments: single files, folders and zips."""

import os
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path, PurePath, PurePosixPath

from flatland.core.env_observation_builder import ObservationBuilder
from flatland.envs.observations import FullEnvObservation
from flatland.envs.rail_env import RailEnv
from flatland.envs.rewards import Rewards

from maze_rail.errors import InputError
from maze_rail.scenarios.limits import MAX_FILE_BYTES
from maze_rail.scenarios.recipe import Recipe
from maze_rail.scenarios.restore import restore

_SUFFIXES = (".pkl", ".mpk")
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError)


@dataclass(frozen=True)
class Saved:
    """An environment in a file, or in a member of a zip."""

    name: str
    path: Path
    member: str | None = None
    seed: int = 0  # draws the malfunctions of a file that stores no random state
    trains: int = 0  # known once the file has been checked

    @property
    def location(self) -> str:
        return str(self.path) if self.member is None else f"{self.path}/{self.member}"

    def build(
        self, observation: ObservationBuilder | None = None, rewards: Rewards | None = None
    ) -> RailEnv:
        """A fresh environment in the state in which it was saved."""
        env = self._restore(rewards)
        env.distance_map.get()  # now, so that no coordinator's clock pays for it
        env.obs_builder = FullEnvObservation() if observation is None else observation
        env.obs_builder.reset(env)
        return env

    def _restore(self, rewards: Rewards | None = None) -> RailEnv:
        try:
            return restore(self._read(), self.seed, rewards)
        except (InputError, OSError, *_ZIP_ERRORS) as error:
            raise _cannot_load(self.location, error) from error

    def _read(self) -> bytes:
        if self.member is None:
            _check_file_size(self.path.stat().st_size)
            return self.path.read_bytes()
        with zipfile.ZipFile(self.path) as archive:
            entry = archive.getinfo(self.member)
            _check_file_size(entry.file_size)
            is_encrypted = entry.flag_bits & 1
            # zipfile unpacks the other methods with no bound on memory.
            if is_encrypted or entry.compress_type not in (
                zipfile.ZIP_STORED,
                zipfile.ZIP_DEFLATED,
            ):
                raise InputError(
                    "it is encrypted or packed in an unusual way. Unpack the zip first"
                )
            with archive.open(entry) as file:
                return file.read(entry.file_size)


def saved_files(paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> list[Recipe]:
    """One recipe for each environment in these files, folders and zips. All are checked now."""
    if isinstance(paths, str | os.PathLike):
        paths = [paths]
    found: dict[str, Saved] = {}
    for path in paths:
        try:
            for recipe in _find(Path(os.path.abspath(os.path.expanduser(path)))):
                found.setdefault(recipe.location, recipe)
        except (InputError, OSError, *_ZIP_ERRORS) as error:
            raise _cannot_load(os.fspath(path), error) from error
    checked = [replace(each, trains=len(each._restore().agents)) for each in found.values()]
    return [*_with_distinct_names(checked)]


def _find(path: Path) -> list[Saved]:
    if path.is_dir():
        files = (file.relative_to(path) for file in path.rglob("*") if file.is_file())
        recipes = [Saved(_name(file), path / file) for file in files if _is_environment(file)]
    elif not path.is_file():
        raise InputError("there is no such file or folder. Check the path")
    elif path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            members = {member: PurePosixPath(member) for member in archive.namelist()}
        recipes = [
            Saved(_name(file), path, member)
            for member, file in members.items()
            if _is_environment(file) and not member.endswith("/")
        ]
    elif path.suffix.lower() in (".yaml", ".yml"):
        raise InputError("it is not a saved environment. Give a corridor as corridors=[...]")
    else:
        recipes = [Saved(path.stem, path)]
    if not recipes:
        raise InputError("it holds no .pkl or .mpk file. Check the path")
    return sorted(recipes, key=lambda recipe: _natural_order(recipe.location))


def _is_environment(file: PurePath) -> bool:
    """Hidden files are not: macOS leaves a "._" companion beside everything that it zips."""
    return file.suffix.lower() in _SUFFIXES and not any(part[0] == "." for part in file.parts)


def _name(file: PurePath) -> str:
    return file.with_suffix("").as_posix()


def _natural_order(text: str) -> str:
    """Puts Level_9 before Level_10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), text)


def _with_distinct_names(recipes: list[Saved]) -> list[Saved]:
    """Files that would share a name are named by their paths, from where those part."""
    uses = Counter(recipe.name for recipe in recipes)
    clashing = [recipe for recipe in recipes if uses[recipe.name] > 1]
    if not clashing:
        return recipes
    shared = os.path.commonpath([recipe.location for recipe in clashing])
    return [
        replace(recipe, name=Path(recipe.location).relative_to(shared).as_posix())
        if uses[recipe.name] > 1
        else recipe
        for recipe in recipes
    ]


def _check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"it is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB. "
            "Save it without distance maps"
        )


def _cannot_load(location: str, error: Exception) -> InputError:
    cause = str(error)
    if isinstance(error, OSError):
        cause = f"{error.strerror or error}. Check the path and its permissions"
    elif isinstance(error, _ZIP_ERRORS):
        cause = "the zip is truncated or damaged. Pack or copy it again"
    return InputError(f"Cannot load {location}: {cause}.")
