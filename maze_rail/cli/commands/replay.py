"""`maze-rail replay`"""

from dataclasses import dataclass
from pathlib import Path

from maze_rail.cli.commands.base import Command, Program
from maze_rail.inputs.errors import InputError


@dataclass
class ReplayConfig:
    runs: list[str]
    coordinators: list[str]
    scenario: str | None
    seed: int | None
    gif: bool
    output: str | None


def run(config: ReplayConfig) -> None:
    from maze_rail.report.replay import replay
    from maze_rail.runs.folders import folder_for
    from maze_rail.runs.progress import side_console

    if len(config.runs) > 1:
        raise InputError("A replay comes from one run. Give one folder.")
    runs = [Path(each).expanduser() for each in config.runs]
    if Path(config.output or ".").suffix in (".html", ".gif"):
        raise InputError(f"output is a folder, not a file such as {config.output}.")
    shown = replay(config.coordinators, config.scenario, config.seed, *runs)
    with folder_for("replay", config.output, runs) as folder:
        for suffix in ["html", "gif"][: 1 + config.gif]:
            shown.save(path := folder / f"replay-{shown.file_name}.{suffix}")
            side_console().print(f"Wrote {path}")


COMMAND = Command(
    "Write a page that plays one episode, or two coordinators side by side.",
    lambda: Program(ReplayConfig, run),
    examples=(
        "runs/first 'coordinators=[maze,slots]' scenario=level-4 seed=7",
        "'coordinators=[lns]' scenario=segrate-ospitaletto gif=true",
    ),
    takes_runs=True,
)
