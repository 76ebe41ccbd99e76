"""The commands of `maze-rail`. A study is the command `study/NAME`."""

from dataclasses import dataclass
from typing import NamedTuple


class Result(NamedTuple):
    code: int = 0  # to exit with
    score: float | None = None  # for a sweeper; higher is better


@dataclass(frozen=True)
class Command:
    """A command takes its defaults, and the rest of its help, from `conf/NAME.yaml`."""

    summary: str
    schema: str  # "module:Dataclass"
    run: str  # "module:function", called with the settings; it may return a `Result`
    examples: tuple[str, ...]
    check: str | None = None  # likewise; a sweep calls it for every job before it runs any
    takes_runs: bool = False  # folders may be given bare, in place of runs=[...]


def _study(module: str, summary: str, *examples: str) -> Command:
    home = f"maze_rail.studies.{module}"
    return Command(summary, f"{home}:Settings", f"{home}:run", ("", *examples))


COMMANDS = {
    "evaluate": Command(
        summary="Score coordinators on identical scenarios and malfunctions.",
        schema="maze_rail.evaluation.config:EvaluateConfig",
        run="maze_rail.report.commands:evaluate",
        check="maze_rail.evaluation.run:plan",
        examples=(
            "'coordinators=[maze,slots]' 'levels=[0,4]' seeds=10 baseline=slots",
            "checkpoint=runs/my-training engine=twin",
            "'coordinators=[lns]' coordinator.lns.iterations=500 'files=[olten.pkl]'",
            "'coordinators=[mine,pp]' +coordinator.mine._target_=my_module.Mine",
            "experiment=learned-vs-consensus",
            "resume=runs/interrupted",
            "--multirun 'levels=[2]' map.trains=20,40,60 output=runs/density",
        ),
    ),
    "train": Command(
        summary="Train the dispatching and routing networks.",
        schema="maze_rail.learning.config:TrainConfig",
        run="maze_rail.learning.trainer:command",
        check="maze_rail.learning.preparation:check",
        examples=(
            "experiment=quick output=runs/first",
            "resume=runs/first",
            "experiment=release logger=wandb device=cuda",
            "'datasets=[runs/first/datasets]' network.dispatch_width=64",
            "start_from=maze 'files=[olten.pkl]' delays=60",
            "dispatcher._target_=my_module.Mine +dispatcher.width=64",
            "--multirun seed=0,1,2 output=runs/seeds",
        ),
    ),
    "report": Command(
        summary="Write a page, tables and figures that compare the coordinators of some runs.",
        schema="maze_rail.report.commands:ReportConfig",
        run="maze_rail.report.commands:report",
        examples=("runs/first", "runs/first runs/second baseline=slots output=runs/both"),
        takes_runs=True,
    ),
    "replay": Command(
        summary="Write a page that plays one episode, or two coordinators side by side.",
        schema="maze_rail.report.commands:ReplayConfig",
        run="maze_rail.report.commands:replay",
        examples=(
            "runs/first 'coordinators=[maze,slots]' scenario=level-4 seed=7",
            "'coordinators=[lns]' scenario=segrate-ospitaletto gif=true",
        ),
        takes_runs=True,
    ),
    "bench": Command(
        summary="Time the twin and the environments beside stock Flatland, learning, and growth.",
        schema="maze_rail.bench.run:BenchConfig",
        run="maze_rail.bench.run:bench",
        examples=("", "'parts=[simulators]' level=2 episodes=10"),
    ),
    "study/learned-vs-consensus": _study(
        "learned_vs_consensus",
        "The learned policy against negotiating trains, from light traffic to lost messages.",
        "quick=true",
        "resume=runs/interrupted",
    ),
    "study/maze-flatland": _study(
        "maze_flatland",
        "Castagna et al.: the learned policy, its baselines and ablations.",
        "seeds=10 engine=twin",
    ),
    "study/dcop": _study(
        "dcop",
        "D'Amato et al.: consensus and DSA on constraint problems.",
        "repeats=100",
        "'agents=[10,20]' instances=20",
    ),
    "study/self-organization": _study(
        "self_organization",
        "Naldini et al.: self-organizing trains against central and fcfs.",
        "seeds=8 selection=dsa",
    ),
    "study/admm": _study(
        "admm", "Luan et al.: regions coordinated by ADMM.", "seeds=1 'regions=[2]'"
    ),
    "study/segment-agents": _study(
        "segment_agents",
        "Kundu and Dutta: overtaking by train and segment agents.",
        "seeds=2",
    ),
}
