"""The folder of a run. A run never overwrites another."""

import contextlib
import itertools
import time
from collections.abc import Collection, Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from omegaconf import OmegaConf

from maze_rail.inputs.errors import InputError
from maze_rail.settings.config import Schema, from_keywords, read_settings

CONFIG_FILE = "config.yaml"
JOB_FILE = "job.yaml"
LOCK_FILE = ".lock"

_KINDS = {  # of run that resumes, each with a key that only it has
    "train": ("training run", "curriculum"),
    "evaluate": ("evaluation", "coordinator"),
    "study/learned-vs-consensus": ("run of this study", "message_loss"),
}
MACHINE = "workers", "executor", "timeout", "device", "logger", "project"  # may change on resuming
_SIGNS_OF_A_RUN = (CONFIG_FILE, "episodes.csv", "report.html")


def start_run(command: str, output: str | Path | None, config: Any) -> Path:
    """Claim `output`, or a new folder under `runs/`, by writing the run's config into it."""
    text = OmegaConf.to_yaml(config)
    try:
        folder = new_folder(command) if output is None else Path(output).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
        if any((folder / name).exists() for name in _SIGNS_OF_A_RUN):
            go_on = f", or complete that one with resume={folder}" * (command in _KINDS)
            raise InputError(f"{folder} already holds a run. Choose another output=DIR{go_on}.")
        # Exclusive, so that of two runs started together only one gets the folder.
        with (folder / CONFIG_FILE).open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(
            f"Cannot write to {output or 'runs'}: {error.strerror}. Choose another output=DIR."
        ) from error
    return folder


def saved_config(command: str, schema: type[Schema], folder: Path) -> Schema:
    """The settings of the run in a folder."""
    settings = read_settings(folder / CONFIG_FILE) if (folder / CONFIG_FILE).is_file() else {}
    kind, key = _KINDS[command]
    if "jobs" in settings:
        raise InputError(f"{folder} holds a sweep. Give one of its jobs, such as {folder / '0'}.")
    if key not in settings:
        words = command.replace("/", " ")
        raise InputError(f"{folder} holds no {kind}. Give a folder made by `maze-rail {words}`.")
    return from_keywords(command, schema, getattr(schema, "migrated", dict)(settings))


def resumed_config(command: str, given: Any, typed: Collection[str]) -> Any:
    """The settings of the run that `given` resumes, on the machine that `given` describes.

    `typed` are the keys that the user gave, which count even where they repeat a default.
    """
    folder = Path(given.resume).expanduser()
    saved = saved_config(command, type(given), folder)
    usual, kept = asdict(from_keywords(command, type(given), {})), asdict(saved)
    values = asdict(given.anchored() if hasattr(given, "anchored") else given)
    asked = {key: value for key, value in values.items() if key in typed or value != usual[key]}
    for key, value in asked.items():
        same_folder = (
            key == "output" and Path(value or folder).expanduser().resolve() == folder.resolve()
        )
        if key not in (*MACHINE, "resume") and value != kept[key] and not same_folder:
            raise InputError(
                f"A resumed run keeps its settings, and {key} differs. Leave it out, or start anew."
            )
    return replace(saved, resume=str(folder), **{k: asked[k] for k in MACHINE if k in asked})


def continued_config(command: str, given: Any, folder: Path) -> Any:
    """The same for a sweep's job, which nobody has given other settings."""
    machine = {key: getattr(given, key) for key in MACHINE if hasattr(given, key)}
    return replace(saved_config(command, type(given), folder), resume=str(folder), **machine)


def holds_sweep(folder: Path) -> bool:
    return (folder / CONFIG_FILE).is_file() and "jobs" in read_settings(folder / CONFIG_FILE)


def claim_job(folder: Path, sweep: str, overrides: list[str]) -> Path:
    """The folder of a sweep's job: the one given or, if another job has it, one beside it."""
    for attempt in itertools.count(1):
        place = folder if attempt == 1 else folder.with_name(f"{folder.name}-{attempt}")
        if not (place / JOB_FILE).exists():
            place.mkdir(exist_ok=True)
            OmegaConf.save({"sweep": sweep, "overrides": overrides}, place / JOB_FILE)
        if read_settings(place / JOB_FILE)["overrides"] == overrides:
            break
    return place


def job_of(folder: Path) -> tuple[str, str] | None:
    """If a run is a sweep's job: the sweep's name, and the overrides that tell it from the rest."""
    folder = folder.resolve()
    if (folder / JOB_FILE).is_file():
        job = read_settings(folder / JOB_FILE)
        sweep, words = job["sweep"], job["overrides"]
    elif folder.name.isdigit() and (folder.parent / CONFIG_FILE).is_file():  # format 1
        sweep, jobs = folder.parent.name, read_settings(folder.parent / CONFIG_FILE).get("jobs", {})
        words = jobs.get(int(folder.name), ())
        words = [word for word in words if any(word not in other for other in jobs.values())]
    else:
        return None
    return sweep, " ".join(word.lstrip("+").replace("'", "") for word in words) or folder.name


@contextlib.contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    try:
        lock = FileLock(folder / LOCK_FILE).acquire(timeout=0)
    except Timeout:
        raise InputError(f"Another process is working in {folder}. Let it end first.") from None
    with lock:
        yield


@contextlib.contextmanager
def folder_for(command: str, output: str | None, runs: list[Path]) -> Iterator[Path]:
    """Where to write what is made from some runs. That of a single run goes into its folder."""
    try:
        if output:
            (folder := Path(output).expanduser()).mkdir(parents=True, exist_ok=True)
        else:
            folder = runs[0] if len(runs) == 1 else new_folder(command)
        yield folder
    except OSError as error:
        place = output or (runs[0] if len(runs) == 1 else "runs")
        raise InputError(
            f"Cannot write to {place}: {error.strerror}. Choose another output=DIR."
        ) from error


def new_folder(command: str) -> Path:
    stem = f"runs/{command.replace('/', '-')}-{time.strftime('%Y%m%d-%H%M%S')}"
    for attempt in itertools.count(1):
        folder = Path(stem if attempt == 1 else f"{stem}-{attempt}")
        folder.parent.mkdir(exist_ok=True)
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder
