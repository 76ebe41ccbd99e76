"""The folder of a run. A run never overwrites another."""

import contextlib
import itertools
import time
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from maze_rail.errors import InputError

CONFIG_FILE = "config.yaml"
_SIGNS_OF_A_RUN = (CONFIG_FILE, "episodes.csv")


def start_run(command: str, output: str | Path | None, config: Any) -> Path:
    """Claim `output`, or a new folder under `runs/`, by writing the run's config into it."""
    text = OmegaConf.to_yaml(config)
    try:
        folder = _new_folder(command) if output is None else Path(output).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
        if any((folder / name).exists() for name in _SIGNS_OF_A_RUN):
            raise InputError(f"{folder} already holds a run. Choose another output=DIR.")
        # Exclusive, so that of two runs started together only one gets the folder.
        with (folder / CONFIG_FILE).open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(
            f"Cannot write to {output or 'runs'}: {error.strerror}. Choose another output=DIR."
        ) from error
    return folder


def _new_folder(command: str) -> Path:
    stem = f"runs/{command.replace('/', '-')}-{time.strftime('%Y%m%d-%H%M%S')}"
    for attempt in itertools.count(1):
        folder = Path(stem if attempt == 1 else f"{stem}-{attempt}")
        folder.parent.mkdir(exist_ok=True)
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            break
    return folder
