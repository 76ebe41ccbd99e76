"""A training run's last words: what the whole policy scores, and how to play it."""

from pathlib import Path

from maze_rail.learning.config import TrainConfig
from maze_rail.learning.course import Metrics
from maze_rail.settings.targets import MAIN, targets_in

_NO_ROUTER = (
    "That includes the router, which no stage has trained, and refinement left out. Set "
    "curriculum.rounds, or take the shipped one with start_from=maze."
)


def farewell(config: TrainConfig, folder: Path, final: Metrics) -> str:
    lines = [
        f"Done. In validation of the whole policy {final['success']:.3f} arrive, "
        f"and the score is {final['score']:.4f}."
    ]
    taught = config.curriculum.rounds or config.routing_tuning.rounds or config.datasets
    if config.book_ahead and not taught and config.start_from is None:
        lines.append(_NO_ROUTER)
    return "\n".join([*lines, "Compare it with others:", _how_to_play(config, folder)])


def _how_to_play(config: TrainConfig, folder: Path) -> str:
    name = "maze-paper" if config.method == "maze" and not config.slot_mask else config.method
    own = [*dict.fromkeys(targets_in(config.own_parts()))]
    if any(each.startswith(MAIN) for each in own):  # which the command line cannot import
        names = (each.removeprefix(MAIN) if each.startswith(MAIN) else repr(each) for each in own)
        trust = ", ".join(names)
        return f"maze_rail.evaluate({name!r}, checkpoint={str(folder)!r}, trust=[{trust}])"
    command = f"maze-rail evaluate 'coordinators=[{name}]' checkpoint={folder}"
    return f"{command} 'trust=[{','.join(own)}]'" if own else command
