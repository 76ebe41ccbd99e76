"""The commands that show results. Tables go to standard output, and the rest to standard error."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from rich.console import Console

from maze_rail.commands import Result
from maze_rail.errors import InputError
from maze_rail.evaluation.config import EvaluateConfig
from maze_rail.evaluation.results import EPISODES_FILE
from maze_rail.evaluation.run import FailedEpisodes, begin, play_all
from maze_rail.evaluation.table import summary_tables
from maze_rail.progress import side_console
from maze_rail.report.comparison import Report
from maze_rail.report.replay import replay as play_again
from maze_rail.runs import new_folder


@dataclass
class ReportConfig:
    runs: list[str]
    baseline: str | None
    output: str | None


@dataclass
class ReplayConfig:
    runs: list[str]
    coordinators: list[str]
    scenario: str | None
    seed: int | None
    gif: bool
    output: str | None


def evaluate(config: EvaluateConfig) -> Result:
    """Its score is the first coordinator's mean reward."""
    log, traces = side_console(), []
    log.print("Checking the settings.")
    episodes, folder = begin(config)
    log.print(f"Saving results in {folder}")
    try:
        results = play_all(episodes, config, folder, log)
    except FailedEpisodes as failure:
        results, traces = failure.episodes, failure.traces
    for table in summary_tables(results, config.baseline):
        Console().print("", table)
    report(ReportConfig([str(folder)], config.baseline, None))
    if traces:
        log.print(
            f"{len(traces)} episodes failed: see failures.log. resume={folder} plays them again."
        )
    first = results[results["coordinator"] == config.coordinators[0]]
    return Result(int(bool(traces)), float(first["reward"].mean()))


def report(config: ReportConfig) -> None:
    if not config.runs:
        raise InputError("Give the folder of one or more evaluations: maze-rail report DIR.")
    runs, log = [Path(run).expanduser() for run in config.runs], side_console()
    target = Path(config.output or ".").expanduser()
    if (
        config.output
        and (target / EPISODES_FILE).exists()
        and [*map(Path.resolve, runs)] != [target.resolve()]
    ):
        raise InputError(f"{target} holds a run and its own report. Choose another output=DIR.")
    comparison = Report(runs, config.baseline)
    for note in comparison.notes:
        log.print(note)
    with _writing(config.output or runs[0]):
        log.print(f"Wrote {comparison.write(_folder('report', config.output, runs))}")


def replay(config: ReplayConfig) -> None:
    if len(config.runs) > 1:
        raise InputError("A replay comes from one run. Give one folder.")
    runs = [Path(run).expanduser() for run in config.runs]
    if Path(config.output or ".").suffix in (".html", ".gif"):
        raise InputError(f"output is a folder, not a file such as {config.output}.")
    shown = play_again(config.coordinators, config.scenario, config.seed, *runs)
    with _writing(config.output or "runs"):
        folder = _folder("replay", config.output, runs)
        for suffix in ["html", "gif"][: 1 + config.gif]:
            shown.save(path := folder / f"replay-{shown.file_name}.{suffix}")
            side_console().print(f"Wrote {path}")


def _folder(command: str, output: str | None, runs: list[Path]) -> Path:
    """What is made from a single run goes into that run's folder."""
    folder = (
        Path(output).expanduser() if output else runs[0] if len(runs) == 1 else new_folder(command)
    )
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextmanager
def _writing(place: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {place}: {error.strerror}. Choose another output=DIR."
        ) from error
