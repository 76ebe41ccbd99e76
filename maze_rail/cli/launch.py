"""From a command line to a run, a sweep, or its settings on the screen."""

import argparse
import sys
from pathlib import Path

from hydra.types import RunMode

from maze_rail.cli import sweeps
from maze_rail.cli.commands import COMMANDS
from maze_rail.cli.composition import ROOT, Composer
from maze_rail.cli.jobs import Job
from maze_rail.cli.overrides import prepared, refuse_sweeps, with_folders
from maze_rail.inputs.errors import InputError
from maze_rail.runs.folders import holds_sweep
from maze_rail.settings.config import explained


def launch(options: argparse.Namespace, words: list[str]) -> int:
    """Returns the exit code."""
    name, folder, command = options.command, options.config_dir, COMMANDS[options.command]
    if folder and not folder.is_dir():
        raise InputError(f"--config-dir {folder} is not a folder.")
    if (options.package or options.resolve) and not options.cfg:
        raise InputError("--package and --resolve change what --cfg prints. Add --cfg job.")
    modules = [str(place.resolve()) for place in (Path.cwd(), folder) if place]
    sys.path += modules  # last, so that the user's own modules are found but hide no library
    words = with_folders(words) if command.takes_runs else words
    composer = Composer(name, command.load().schema, folder, options.config_name)
    overrides = prepared(words, options.multirun)
    if options.cfg:
        return _show(composer, overrides, options)

    master = composer.compose(overrides, RunMode.MULTIRUN)
    with explained():
        resumed = master.get("resume") and Path(master.resume).expanduser()
    if resumed and holds_sweep(resumed):
        return sweeps.resume(composer, words, modules, resumed)
    if not resumed and (options.multirun or master.hydra.mode == RunMode.MULTIRUN):
        return sweeps.begin(composer, prepared(words, multirun=True), modules)
    refuse_sweeps(overrides)
    job = Job(name, composer.usual, modules)
    with explained():
        result = composer.hydra.run(ROOT, job.alone, [*overrides, "hydra.mode=RUN"]).return_value
    if isinstance(result, InputError):
        raise result
    return result.code


def _show(composer: Composer, overrides: list[str], options: argparse.Namespace) -> int:
    if options.multirun:
        raise InputError("--cfg shows the settings of one job. Leave out --multirun.")
    refuse_sweeps(overrides)
    composer.settings(overrides)
    with explained():
        composer.hydra.show_cfg(ROOT, overrides, options.cfg, options.package, options.resolve)
    return 0
