"""A run's counterpart on Weights & Biases, for those who ask for one."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from maze_rail.inputs.errors import InputError, unknown
from maze_rail.runs.folders import CONFIG_FILE, job_of

LOGGERS = "local", "wandb"
ID_FILE = "wandb.id"


def check_tracking(logger: str, project: str | None) -> None:
    if logger not in LOGGERS:
        raise unknown("logger", logger, LOGGERS)
    if project is not None and (project.count("/") > 1 or "" in project.split("/")):
        raise InputError(f"project must be a name, or team/name, not '{project}'.")


@contextmanager
def tracked(command: str, config: Any, folder: Path | None) -> Iterator[Any]:
    """The wandb run, or None under `logger=local`."""
    if config.logger != "wandb" or folder is None:
        yield None
        return
    run = _start(command, config, folder)
    try:
        yield run
    except BaseException:
        run.finish(exit_code=1)
        raise
    run.finish()


def _start(command: str, config: Any, folder: Path) -> Any:
    """What is passed goes over wandb's own variables, so those are looked at first."""
    import wandb

    project = config.project or os.environ.get("WANDB_PROJECT") or "maze-rail"
    team, _, project = project.rpartition("/")
    sweep, name = job_of(folder) or (None, folder.resolve().name)
    try:
        return wandb.init(
            entity=team or None,
            project=project,
            group=os.environ.get("WANDB_RUN_GROUP") or sweep,
            name=name if sweep else os.environ.get("WANDB_NAME") or name,
            job_type=command,
            id=_identity(folder),
            resume="allow",
            reinit="create_new",  # the calling program may have a run of its own
            dir=folder,
            config=asdict(config),
        )
    except wandb.Error as error:
        raise InputError(
            f"wandb did not start: {error}\nRun `wandb login`, or set WANDB_MODE=offline. "
            f"Then continue with resume={folder}."
        ) from error


def _identity(folder: Path) -> str:
    """It is kept in the folder, so the curves go on wherever that is moved."""
    path = folder / ID_FILE
    if not path.exists():  # as format 1 derived it, so that its runs go on too
        born = (folder.resolve(), (folder / CONFIG_FILE).stat().st_mtime_ns)
        path.write_text(hashlib.sha256(repr(born).encode()).hexdigest()[:12], "utf-8")
    return path.read_text("utf-8").strip()
