"""`maze-rail report`"""

from dataclasses import dataclass
from pathlib import Path

from maze_rail.cli.commands.base import Command, Program
from maze_rail.inputs.errors import InputError


@dataclass
class ReportConfig:
    runs: list[str]
    baseline: str | None
    output: str | None


def run(config: ReportConfig) -> None:
    from maze_rail.evaluation.results import EPISODES_FILE
    from maze_rail.learning.curves import METRICS_FILE
    from maze_rail.report.comparison import Report
    from maze_rail.runs.folders import CONFIG_FILE, folder_for
    from maze_rail.runs.progress import side_console

    if not config.runs:
        raise InputError("Give the folder of one or more evaluations: maze-rail report DIR.")
    runs, log = [Path(each).expanduser() for each in config.runs], side_console()
    target = Path(config.output or ".").expanduser()
    is_own = [*map(Path.resolve, runs)] == [target.resolve()]
    holds_training = (target / METRICS_FILE).exists() and (target / CONFIG_FILE).exists()
    holds_run = (target / EPISODES_FILE).exists() or holds_training
    if config.output and holds_run and not is_own:
        raise InputError(f"{target} holds a run and its own report. Choose another output=DIR.")
    if all((each / METRICS_FILE).is_file() for each in runs):
        return _draw_training(runs, config.output)
    comparison = Report(runs, config.baseline)
    for note in comparison.notes:
        log.print(note)
    with folder_for("report", config.output, runs) as folder:
        log.print(f"Wrote {comparison.write(folder)}")


def _draw_training(runs: list[Path], output: str | None) -> None:
    from maze_rail.learning.curves import read_rounds, write_curves
    from maze_rail.report.gather import run_names
    from maze_rail.runs.folders import folder_for
    from maze_rail.runs.progress import side_console

    rounds = dict(zip(run_names(runs), map(read_rounds, runs), strict=True))
    with folder_for("report", output, runs) as folder:
        side_console().print(f"Wrote {write_curves(rounds, folder)}")


COMMAND = Command(
    "Write a page, tables and figures that compare some evaluations, or some training runs.",
    lambda: Program(ReportConfig, run),
    examples=("runs/first", "runs/first runs/second baseline=slots output=runs/both"),
    takes_runs=True,
)
