"""The episodes of several runs as one table, in which equal names mean equal things."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from maze_rail.evaluation.reading import read_episodes
from maze_rail.evaluation.results import EPISODES_FILE
from maze_rail.inputs.errors import InputError
from maze_rail.runs.folders import CONFIG_FILE, JOB_FILE, holds_sweep, job_of
from maze_rail.settings.config import read_settings


def gather(folders: Sequence[Path]) -> tuple[pd.DataFrame, list[str]]:
    """The rows, and notes on what had to be told apart. A sweep's folder stands for its jobs."""
    folders = [job for folder in folders for job in _jobs(folder)]
    parts = [
        _read(folder).assign(run=name)
        for folder, name in zip(folders, run_names(folders), strict=True)
    ]
    episodes, notes = pd.concat(parts, ignore_index=True), []
    if episodes.empty:
        raise InputError(f"{folders[0]} holds no finished episode. Complete it with resume=.")

    for name, own in episodes.groupby("coordinator"):
        if own["settings"].nunique() > 1:
            runs = own.groupby("settings")["run"].transform("first")
            episodes.loc[own.index, "coordinator"] = f"{name} (" + runs + ")"
            notes.append(f"{name} ran with different settings, so each has its run in its name.")
    for name, own in episodes.groupby("scenario"):
        if (own[own["fingerprint"] != ""].groupby("seed")["fingerprint"].nunique() > 1).any():
            episodes.loc[own.index, "scenario"] = f"{name} (" + own["run"] + ")"
            notes.append(f"{name} is not the same scenario in all runs, so they are not paired.")
    repeated = episodes.duplicated(["coordinator", "scenario", "seed"])
    if repeated.any():
        notes.append(f"{repeated.sum()} episodes have more than one row. The first counts.")
    return episodes[~repeated], notes


def _jobs(folder: Path) -> list[Path]:
    jobs = (
        {path.parent for path in folder.glob(f"*/**/{JOB_FILE}")} if holds_sweep(folder) else set()
    )
    jobs |= {path for path in folder.glob("[0-9]*") if path.name.isdigit()}
    played = [job for job in jobs if (job / EPISODES_FILE).exists()]
    return sorted(played, key=lambda job: (len(job.name), job)) or [folder]


def run_names(folders: Sequence[Path]) -> list[str]:
    """A sweep's jobs by their overrides and other runs by their folders, as briefly as will do."""
    jobs = [job_of(folder) or ("", folder.resolve().name) for folder in folders]
    for names in [name for _, name in jobs], [" ".join(job).strip() for job in jobs]:
        if len(set(names)) == len(folders):
            return names
    return [*map(str, folders)]


def _read(folder: Path) -> pd.DataFrame:
    episodes, path = read_episodes(folder), folder / CONFIG_FILE
    config = read_settings(path) if path.is_file() else {}
    known = config.get("coordinator", {})
    # Without its settings, a coordinator cannot be taken for that of another run.
    settings = [repr(known.get(name, folder)) for name in episodes["coordinator"]]
    episodes = episodes.astype({"seed": "uint64"})  # joined with signed ones, they would be floats
    return episodes.assign(settings=settings, baseline=config.get("baseline"))
