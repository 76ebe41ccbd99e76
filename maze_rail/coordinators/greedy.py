"""The shortest path, whatever is on it."""

from maze_rail.coordinators.controlled import Controlled
from maze_rail.env.episode import Rules


class Greedy(Controlled):
    """Every train departs as soon as it may and takes its shortest path, heeding no other."""

    def __init__(self) -> None:
        super().__init__(Rules(slot_mask=False, dispatching=False, routing=False))
