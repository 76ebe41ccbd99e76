"""`maze-rail evaluate`"""

from typing import TYPE_CHECKING

from maze_rail.cli.commands import report
from maze_rail.cli.commands.base import Command, Program, Result

if TYPE_CHECKING:
    from maze_rail.evaluation.config import EvaluateConfig


def load() -> Program:
    from maze_rail.evaluation.config import EvaluateConfig
    from maze_rail.evaluation.run import plan

    return Program(EvaluateConfig, run, check=plan)


def run(config: "EvaluateConfig") -> Result:
    """Its score is the first coordinator's mean reward."""
    from rich.console import Console

    from maze_rail.evaluation.run import FailedEpisodes, Watcher, begin, play_all
    from maze_rail.evaluation.table import summary_tables
    from maze_rail.report.first_look import LONG_RUN, FirstLook
    from maze_rail.runs.progress import side_console

    log, traces = side_console(), []
    log.print("Checking the settings.")
    episodes, folder = begin(config)
    log.print(f"Saving results in {folder}")
    is_long = len(episodes) >= LONG_RUN and config.resume is None and config.executor == "local"
    watcher = FirstLook(episodes, folder, log) if is_long else Watcher()
    try:
        results = play_all(episodes, config, folder, log, watcher)
    except FailedEpisodes as failure:
        results, traces = failure.episodes, failure.traces
    for table in summary_tables(results, config.baseline):
        Console().print("", table)
    report.run(report.ReportConfig([str(folder)], config.baseline, None))
    if traces:
        log.print(
            f"{len(traces)} episodes failed: see failures.log. resume={folder} plays them again."
        )
    first = results[results["coordinator"] == config.coordinators[0]]
    return Result(int(bool(traces)), float(first["reward"].mean()))


COMMAND = Command(
    "Score coordinators on identical scenarios and malfunctions.",
    load,
    examples=(
        "'coordinators=[maze,slots]' 'levels=[0,4]' seeds=10 baseline=slots",
        "checkpoint=runs/my-training engine=twin",
        "'coordinators=[lns]' coordinator.lns.iterations=500 'files=[olten.pkl]'",
        "'coordinators=[mine,pp]' +coordinator.mine._target_=my_module.Mine",
        "experiment=learned-vs-consensus",
        "resume=runs/interrupted",
        "--multirun 'levels=[2]' map.trains=20,40,60 output=runs/density",
    ),
)
