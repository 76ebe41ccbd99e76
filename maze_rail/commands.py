"""The commands of `maze-rail`. A study is the command `study/NAME`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Command:
    """A command takes its defaults, and the rest of its help, from `conf/NAME.yaml`."""

    summary: str
    schema: str  # "module:Dataclass"
    run: str  # "module:function", called with the settings
    examples: tuple[str, ...]
    check: str | None = None  # likewise; a sweep calls it for every job before it runs any


COMMANDS = {
    "evaluate": Command(
        summary="Score coordinators on identical scenarios and malfunctions.",
        schema="maze_rail.evaluation.config:EvaluateConfig",
        run="maze_rail.evaluation.run:evaluate_command",
        check="maze_rail.evaluation.run:plan",
        examples=(
            "'coordinators=[maze,slots]' 'levels=[0,4]' seeds=10 baseline=slots",
            "checkpoint=runs/my-training engine=twin",
            "'coordinators=[lns]' coordinator.lns.iterations=500 'files=[olten.pkl]'",
            "'coordinators=[mine,pp]' +coordinator.mine._target_=my_module.Mine",
            "--multirun 'levels=[2]' map.trains=20,40,60 output=runs/density",
        ),
    ),
    "train": Command(
        summary="Train the dispatching and routing networks.",
        schema="maze_rail.learning.config:TrainConfig",
        run="maze_rail.learning.trainer:train",
        check="maze_rail.learning.trainer:check",
        examples=(
            "experiment=quick output=runs/first",
            "resume=runs/first",
            "experiment=release logger=wandb device=cuda",
            "'datasets=[runs/first/datasets]' network.dispatch_width=64",
            "--multirun seed=0,1,2 output=runs/seeds",
        ),
    ),
    "bench": Command(
        summary="Time the twin beside stock Flatland.",
        schema="maze_rail.evaluation.bench:BenchConfig",
        run="maze_rail.evaluation.bench:bench",
        examples=("", "level=2 episodes=10"),
    ),
}
