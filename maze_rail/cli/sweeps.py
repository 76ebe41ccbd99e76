"""`--multirun`: check the jobs, claim a folder, and hand them to Hydra's sweeper and launcher."""

import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.types import Override
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from maze_rail.cli.commands import COMMANDS
from maze_rail.cli.composition import ROOT, Composer
from maze_rail.cli.jobs import SweptJob
from maze_rail.cli.overrides import key_of, parsed, prepared
from maze_rail.inputs.errors import InputError
from maze_rail.runs.folders import CONFIG_FILE, MACHINE, alone_in, start_run
from maze_rail.settings.config import explained, read_settings


def begin(composer: Composer, overrides: list[str], modules: list[str]) -> int:
    master = composer.compose(overrides, RunMode.MULTIRUN)
    swept = _swept(composer, master)
    if any(each.is_sweep_override() and each.key_or_group == "output" for each in swept):
        raise InputError("A sweep takes one output, and numbers its jobs' folders under it.")
    basic = master.hydra.sweeper._target_.endswith(BasicSweeper.__name__)
    jobs = _jobs(swept, basic)
    configs = [composer.settings(job, number) for number, job in enumerate(jobs)]
    if check := COMMANDS[composer.command].load().check:
        print(f"Checking {len(jobs)} jobs.", file=sys.stderr)
        for config in configs:
            if getattr(config, "resume", None) is None:
                check(config)

    with explained():
        place = None if master.hydra.sweep.dir == "." else master.hydra.sweep.dir
    record: dict[str, Any] = {
        "jobs": dict(enumerate(jobs)) if basic else {},
        "command": composer.command,
        "overrides": [*overrides, *_sweeper_settings(master, overrides)],
        "config_dir": composer.folder and str(composer.folder.resolve()),
        "config_name": composer.name,
        "started_in": os.getcwd(),
    }
    root = start_run(composer.command, getattr(configs[0], "output", None) or place, record)
    return _launch(composer, record["overrides"], modules, root.resolve())


def resume(composer: Composer, words: Sequence[str], modules: list[str], root: Path) -> int:
    """Launch the sweep again as it was. Each of its jobs takes up what it finds."""
    record, root = read_settings(root / CONFIG_FILE), root.resolve()
    if record.get("command", composer.command) != composer.command:
        raise InputError(f"{root} is a sweep of {record['command']}. Resume it with that command.")
    overrides = record["overrides"] if "overrides" in record else _as_sweep(record["jobs"])
    for word in prepared(words, multirun=True):
        if key_of(word) in MACHINE or key_of(word).startswith(("hydra/launcher", "hydra.launcher")):
            overrides = [*(each for each in overrides if key_of(each) != key_of(word)), word]
        elif key_of(word) not in ("resume", "output") and word not in overrides:
            raise InputError(
                f"A resumed sweep keeps its settings, and {key_of(word)} differs. "
                "Leave it out, or start anew."
            )
    folder = composer.folder or record.get("config_dir")
    folder, start = folder and Path(folder).resolve(), record.get("started_in", ".")
    modules = [*modules, *(str(place) for place in (start, folder) if place)]
    with _working_in(start if os.path.isdir(start) else "."):  # paths are as they were typed
        again = Composer(composer.command, composer.schema, folder, record.get("config_name"))
        return _launch(again, overrides, modules, root)


def _launch(composer: Composer, overrides: list[str], modules: list[str], root: Path) -> int:
    swept = _swept(composer, composer.compose(overrides, RunMode.MULTIRUN))
    last = {each.key_or_group: each for each in swept}
    fixed = {key for key, each in last.items() if not each.is_sweep_override()}
    job = SweptJob(composer.command, composer.usual, modules, root.name, fixed)
    placed = [*overrides, *prepared([f"hydra.sweep.dir={root}", "hydra.mode=MULTIRUN"])]
    print(f"Saving the sweep in {root}", file=sys.stderr)
    with alone_in(root), _plugins_heard(), explained():
        composer.hydra.multirun(ROOT, job, placed)
    return int(any(root.rglob("failures.log")))


def _swept(composer: Composer, master: DictConfig) -> list[Override]:
    """The jobs' overrides: those of the sweeper's `params`, then those of the command line."""
    with explained():
        params = master.hydra.sweeper.get("params") or {}
        words = [f"{key}={value}" for key, value in params.items()]
    loader = composer.hydra.config_loader
    return [parsed(word, loader) for word in (*words, *master.hydra.overrides.task)]


def _jobs(swept: list[Override], basic: bool) -> list[list[str]]:
    """Every combination or, where a plugin chooses as it goes, one that it might."""
    if not basic:
        discrete = [e for e in swept if not e.is_sweep_override() or e.is_discrete_sweep()]
        return [[_jobs([each], True)[0][0] for each in discrete]]
    with explained():
        return BasicSweeper.split_arguments(swept, None)[0]


def _sweeper_settings(master: DictConfig, overrides: Sequence[str]) -> list[str]:
    """Optuna would minimise the score and, with no seed, propose other jobs when it resumes."""
    sweeper, added = master.hydra.sweeper, []
    typed = "hydra.sweeper.direction" in map(key_of, overrides)
    if str(sweeper.get("direction")).endswith("minimize") and not typed:
        print("Maximising the score, as hydra.sweeper.direction is not given.", file=sys.stderr)
        added.append("hydra.sweeper.direction=maximize")
    if OmegaConf.select(sweeper, "sampler.seed", default=0) is None:
        added.append("hydra.sweeper.sampler.seed=0")
    return added


def _as_sweep(jobs: dict[int, list[str]]) -> list[str]:
    """Format 1 stored the jobs alone. They are all combinations, with their keys in one order."""
    columns = zip(*([word.split("=", 1) for word in job] for job in jobs.values()), strict=True)
    return [f"{column[0][0]}={','.join(dict.fromkeys(v for _, v in column))}" for column in columns]


@contextmanager
def _working_in(folder: str) -> Iterator[None]:
    before = os.getcwd()
    os.chdir(folder)
    try:
        yield
    finally:
        os.chdir(before)


@contextmanager
def _plugins_heard() -> Iterator[None]:
    """They tell by logging where the jobs went, and which was best."""
    logger, handler = logging.getLogger("hydra_plugins"), logging.StreamHandler()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
