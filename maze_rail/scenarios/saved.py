"""Flatland's saved environments: single files, folders and zips."""

import hashlib
import os
import re
import warnings
import zipfile
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path, PurePath, PurePosixPath

from flatland.core.env_observation_builder import ObservationBuilder
from flatland.envs.observations import FullEnvObservation
from flatland.envs.rail_env import RailEnv
from flatland.envs.rewards import Rewards

from maze_rail.inputs.errors import InputError
from maze_rail.scenarios.drawings import DRAWING
from maze_rail.scenarios.limits import MAX_FILE_BYTES
from maze_rail.scenarios.recipe import Recipe
from maze_rail.scenarios.restore import restore

_SUFFIXES = (".pkl", ".mpk", ".json")  # the last only to say what to do with a drawing
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, NotImplementedError)
_READ_ERRORS = (ValueError, OSError, *_ZIP_ERRORS)  # an InputError is a ValueError
_SNAPSHOT = re.compile(r"(.+)_(?:step|obs)\d{4,}")  # as Flatland's trajectories name them
_LATER = "later steps of a scenario that is played. Give such a file by name to play on from it"
_MOST_NAMED = 12


@dataclass(frozen=True)
class Saved:
    """An environment in a file, or in a member of a zip."""

    name: str
    path: Path
    member: str | None = None
    seed: int = 0  # draws the malfunctions of a file that stores no random state
    trains: int = 0  # these two are known once the file has been checked
    step: int = 0  # at which it was saved

    @property
    def location(self) -> str:
        return str(self.path) if self.member is None else f"{self.path}/{self.member}"

    @property
    def file_name(self) -> str:
        return self.name + PurePath(self.location).suffix

    def build(
        self, observation: ObservationBuilder | None = None, rewards: Rewards | None = None
    ) -> RailEnv:
        """A fresh environment in the state in which it was saved."""
        try:
            env = restore(self._read(), self.seed, rewards)
        except _READ_ERRORS as error:
            raise _cannot_load(self.location, error) from error
        env.distance_map.get()  # now, so that no coordinator's clock pays for it
        env.obs_builder = FullEnvObservation() if observation is None else observation
        env.obs_builder.reset(env)
        return env

    def checked(self) -> tuple["Saved", str]:
        """With what the file says of itself, and a name that all steps of its episode share."""
        env = restore(self._read(), self.seed)
        lines = [(train.waypoints, train.waypoints_earliest_departure) for train in env.agents]
        episode = hashlib.sha256(env.rail.grid.tobytes() + repr(lines).encode()).hexdigest()
        return replace(self, trains=len(env.agents), step=int(env._elapsed_steps)), episode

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
    """One recipe for each environment in these files, folders and zips. All are checked now.

    What else a folder or zip holds as .pkl or .mpk is skipped, and named in a warning.
    """
    if isinstance(paths, str | os.PathLike):
        paths = [paths]
    found: dict[str, Saved] = {}
    for given in paths:
        path = Path(os.path.abspath(os.path.expanduser(given)))
        try:
            for recipe in _scenarios_at(path):
                found.setdefault(recipe.location, recipe)
        except _READ_ERRORS as error:
            raise _cannot_load(os.fspath(given), error) from error
    return [*_with_distinct_names([*found.values()])]


def _scenarios_at(path: Path) -> list[Saved]:
    if path.is_dir():
        files = (file.relative_to(path) for file in path.rglob("*") if file.is_file())
        inside = [Saved(_name(file), path / file) for file in files if _is_candidate(file)]
    elif not path.is_file():
        raise InputError("there is no such file or folder. Check the path")
    elif path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            members = {member: PurePosixPath(member) for member in archive.namelist()}
        inside = [
            Saved(_name(file), path, member)
            for member, file in members.items()
            if _is_candidate(file) and not member.endswith("/")
        ]
    elif path.suffix.lower() in (".yaml", ".yml"):
        raise InputError("it is not a saved environment. Give a corridor as corridors=[...]")
    else:
        return [Saved(path.stem, path).checked()[0]]
    return _sifted(path, sorted(inside, key=lambda recipe: _natural_order(recipe.location)))


def _sifted(place: Path, inside: list[Saved]) -> list[Saved]:
    """The scenarios among the files of a folder or zip."""
    loaded, skipped = _loaded(inside)
    first: dict[str, int] = {}
    for recipe, episode in loaded:
        first[episode] = min(recipe.step, first.get(episode, recipe.step))
    kept = [recipe for recipe, episode in loaded if recipe.step == first[episode]]
    skipped[_LATER] += [
        recipe.file_name for recipe, episode in loaded if recipe.step > first[episode]
    ]
    notes = [f"{_listed(names)}: {cause}" for cause, names in skipped.items() if names]
    if not kept and notes:
        raise InputError(f"it holds no scenario. {'. '.join(notes[:3])}")
    if not kept:
        raise InputError("it holds no .pkl or .mpk file. Check the path")
    for note in notes:
        warnings.warn(f"In {place}, skipping {note}.", stacklevel=4)
    return kept


def _loaded(inside: list[Saved]) -> tuple[list[tuple[Saved, str]], dict[str, list[str]]]:
    """The files that load, each with its episode, and the names of the others by cause."""
    loaded, skipped = [], defaultdict(list)
    stems = {PurePosixPath(each.name).name for each in inside if not _is_json(each)}
    for each in inside:
        stem = PurePosixPath(each.name).name
        if (snapshot := _SNAPSHOT.fullmatch(stem)) and snapshot[1] in stems:  # there are thousands
            skipped[_LATER].append(each.file_name)
            continue
        if _is_json(each) and stem in stems:
            continue
        try:
            loaded.append(each.checked())
        except _READ_ERRORS as error:
            if not _is_json(each) or str(error) == DRAWING:
                skipped[_cause(error)].append(each.file_name)
    return loaded, skipped


def _is_json(recipe: Saved) -> bool:
    return recipe.location.lower().endswith(".json")


def _listed(names: list[str]) -> str:
    if len(names) <= _MOST_NAMED:
        return ", ".join(names)
    *first, last = names
    return f"{', '.join(first[:5])}, {len(first) - 5} more, and {last}"


def _is_candidate(file: PurePath) -> bool:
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


def _cause(error: Exception) -> str:
    if isinstance(error, OSError):
        return f"{error.strerror or error}. Check the path and its permissions"
    if isinstance(error, InputError):
        return str(error)
    return "the zip is truncated or damaged. Pack or copy it again"


def _cannot_load(location: str, error: Exception) -> InputError:
    return InputError(f"Cannot load {location}: {_cause(error)}.")
