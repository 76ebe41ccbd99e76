"""The slot mask with no network behind it."""

from maze_rail.coordinators.controlled import Controlled
from maze_rail.env.episode import Rules
from maze_rail.inputs.errors import whole_number


class FirstSlot(Controlled):
    """Every train takes the first slot on offer and keeps to it. Shows what learning adds.

    A slot is on offer if it takes at most `patience` steps longer than the train would alone.
    """

    def __init__(self, patience: int = 20) -> None:
        patience = whole_number("patience", patience, 0)
        super().__init__(Rules(patience=patience, dispatching=False, routing=False))
