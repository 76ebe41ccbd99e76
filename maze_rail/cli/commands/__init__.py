"""A module for each command. Each imports the product only once it runs, so `--help` is instant."""

from maze_rail.cli.commands import bench, evaluate, replay, report, study, train
from maze_rail.cli.commands.base import Command

COMMANDS: dict[str, Command] = {
    "evaluate": evaluate.COMMAND,
    "train": train.COMMAND,
    "report": report.COMMAND,
    "replay": replay.COMMAND,
    "bench": bench.COMMAND,
    **{f"study/{name}": command for name, command in study.COMMANDS.items()},
}
