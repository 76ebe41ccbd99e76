"""`maze-rail COMMAND key=value ...`. Nothing heavy is imported until a command runs."""

import argparse
import re
import sys
import textwrap
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from maze_rail.commands import COMMANDS
from maze_rail.errors import InputError
from maze_rail.paths import CONF


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit code: 1 if episodes failed, 2 for bad input, 130 after Ctrl-C."""
    parser = _parser()
    options, words = parser.parse_known_args(argv)
    if flags := [word for word in words if word.startswith("-")]:
        parser.error(f"unknown option {flags[0]}: settings are written key=value")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return _run(options.command, words, options.multirun, options.config_dir)
    except InputError as error:
        print(f"maze-rail: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("maze-rail: interrupted", file=sys.stderr)
        return 130


def _run(name: str, words: list[str], multirun: bool, folder: Path | None) -> int:
    from maze_rail.overrides import jobs, with_folders

    if folder and not folder.is_dir():
        raise InputError(f"--config-dir {folder} is not a folder.")
    # Last, so that the user's own modules are found but hide no library.
    sys.path += [str(place.resolve()) for place in (Path.cwd(), folder) if place]
    command = COMMANDS[name]
    overrides = jobs(with_folders(words) if command.takes_runs else words, multirun)
    configs = [_settings(name, job, folder) for job in overrides]
    if multirun:
        return _sweep(name, configs, overrides)
    return _exit_code(resolve_name(command.run)(configs[0]))


def _settings(name: str, overrides: list[str], folder: Path | None) -> Any:
    from maze_rail.config import from_overrides
    from maze_rail.runs import resumed_config

    config = from_overrides(name, resolve_name(COMMANDS[name].schema), overrides, folder)
    if getattr(config, "resume", None) is None:
        return config
    return resumed_config(
        name, config, {re.split("[.=]", word.lstrip("+"))[0] for word in overrides}
    )


def _exit_code(result: object) -> int:
    return result if isinstance(result, int) else 0


def _sweep(name: str, configs: list[Any], overrides: list[list[str]]) -> int:
    from maze_rail.runs import start_run

    command = COMMANDS[name]
    if command.check:
        print(f"Checking {len(configs)} jobs.", file=sys.stderr)
        for config in configs:
            resolve_name(command.check)(config)
    if hasattr(configs[0], "output"):
        if len({config.output for config in configs}) > 1:
            raise InputError("A sweep takes one output, and numbers its jobs' folders under it.")
        root = start_run(name, configs[0].output, {"jobs": dict(enumerate(overrides))})
        configs = [replace(each, output=str(root / str(n))) for n, each in enumerate(configs)]
    code = 0
    for number, (config, job) in enumerate(zip(configs, overrides, strict=True)):
        print(f"\nJob {number}: {' '.join(job)}", flush=True)
        code |= _exit_code(resolve_name(command.run)(config))
    return code


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="maze-rail",
        description="Train and compare coordinators for train rescheduling on Flatland.",
        epilog="maze-rail COMMAND --help shows a command's settings, with examples.",
    )
    commands = parser.add_subparsers(required=True, title="commands", metavar="COMMAND")
    summary = "Rerun the experiment of a paper, and show our figures beside theirs."
    study = commands.add_parser("study", help=summary, description=summary)
    studies = study.add_subparsers(required=True, title="studies", metavar="NAME")
    for name in COMMANDS:
        _add_command(studies if name.startswith("study/") else commands, name)
    return parser


def _add_command(parent: Any, name: str) -> None:
    command, words = COMMANDS[name], f"maze-rail {name.replace('/', ' ')}"
    settings = (CONF / f"{name}.yaml").read_text("utf-8").replace("defaults:\n  - _self_\n  - ", "")
    defaults = textwrap.indent(settings, "  ")
    runs = " DIR ..." if command.takes_runs else ""
    examples = "\n".join(f"  {words} {each}".rstrip() for each in command.examples)
    parser = parent.add_parser(
        name.rpartition("/")[2],
        help=command.summary,
        usage=f"{words}{runs} [--multirun] [--config-dir DIR] [key=value ...]",
        description=command.summary,
        epilog=f"settings:\n{defaults}\nexamples:\n{examples}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(command=name)
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="run each value of key=a,b,c in turn"
    )
    parser.add_argument(
        "--config-dir", type=Path, metavar="DIR", help="your own configs, laid out like conf/"
    )


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"maze-rail: warning: {message}", file=sys.stderr)
