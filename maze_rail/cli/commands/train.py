"""`maze-rail train`"""

from maze_rail.cli.commands.base import Command, Program, Result


def load() -> Program:
    from maze_rail.learning.config import TrainConfig
    from maze_rail.learning.preparation import check
    from maze_rail.learning.trainer import train

    return Program(TrainConfig, lambda config: Result(score=train(config).score), check)


COMMAND = Command(
    "Train the dispatching and routing networks.",
    load,
    examples=(
        "experiment=quick output=runs/first",
        "resume=runs/first",
        "experiment=release logger=wandb device=cuda",
        "'datasets=[runs/first/datasets]' network.dispatch_width=64",
        "start_from=maze 'files=[olten.pkl]' delays=60",
        "dispatcher._target_=my_module.Mine +dispatcher.width=64",
        "--multirun seed=0,1,2 output=runs/seeds",
    ),
)
