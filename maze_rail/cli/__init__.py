"""`maze-rail COMMAND key=value ...`. Nothing heavy is imported until a command runs."""

import argparse
import sys
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from maze_rail.cli.commands import COMMANDS
from maze_rail.inputs.errors import InputError
from maze_rail.settings.paths import CONF


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit code: 1 if episodes failed, 2 for bad input, 130 after Ctrl-C."""
    parser = _parser()
    options, words = parser.parse_known_args(argv)
    if flags := [word for word in words if word.startswith("-")]:
        parser.error(f"unknown option {flags[0]}: settings are written key=value")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            from maze_rail.cli.launch import launch

            return launch(options, words)
    except InputError as error:
        print(f"maze-rail: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("maze-rail: interrupted", file=sys.stderr)
        return 130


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
        usage=f"{words}{runs} [options] [key=value ...]",
        description=command.summary,
        epilog=f"settings:\n{defaults}\nexamples:\n{examples}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(command=name)
    add = parser.add_argument
    add("-m", "--multirun", action="store_true", help="run each value of key=a,b,c as a job")
    add("-cd", "--config-dir", type=Path, metavar="DIR", help="your own configs, as in conf/")
    add("-cn", "--config-name", metavar="NAME", help="a file of settings in that folder")
    add("-c", "--cfg", choices=("job", "hydra", "all"), help="print the settings, and run nothing")
    add("-p", "--package", metavar="KEY", help="with --cfg: print this part alone")
    add("--resolve", action="store_true", help="with --cfg: fill in interpolations")


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"maze-rail: warning: {message}", file=sys.stderr)
