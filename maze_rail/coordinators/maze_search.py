"""The learned policy with tree search at decision time."""

from maze_rail.coordinators.maze import Maze
from maze_rail.errors import flag, whole_number
from maze_rail.jit import Array
from maze_rail.learning.lookahead import Lookahead
from maze_rail.rail import Scenario, State, Status
from maze_rail.rail.state import check_state


class MazeSearch(Maze):
    """Follows the best line of play that the search has found. It is centralised.

    It runs `simulations` more every `interval` steps, and starts afresh after a malfunction. With
    `routing` it searches the choices at switches too; otherwise trains keep to their slots.
    """

    def __init__(
        self,
        checkpoint: str | None = None,
        simulations: int = 16,
        interval: int = 16,
        routing: bool = False,
    ) -> None:
        super().__init__(checkpoint)
        self.simulations = whole_number("simulations", simulations, 1)
        self.interval = whole_number("interval", interval, 1)
        self.rules = self.rules._replace(
            routing=flag("routing", routing) or not self.rules.slot_mask
        )

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        self.lookahead = Lookahead(self.policy, self.episode)
        self.due = self.spent = 0
        self.foreseen: Array | int = 0  # the steps of malfunction that each train should have left

    def act(self, state: State) -> Array:
        check_state(self.scenario, state)
        broken = state.trains["broken"] * (state.trains["status"] != Status.DONE)
        if (broken > self.foreseen).any():
            self.lookahead.forget()
        self.foreseen = (broken - 1).clip(0)
        return super().act(state)

    def choose(self, train: int) -> int:
        now = self.episode.state.now
        if now >= self.due or not self.lookahead.knows(self.episode):
            self.lookahead.search(self.episode, self.simulations)
            self.due, self.spent = now + self.interval, self.spent + self.simulations
        odds = [prior**2 for prior in self.lookahead.root.priors]  # the search flattens them
        return self.note(train, odds, self.lookahead.commit())

    def counters(self) -> dict[str, float]:
        return {"simulations": self.spent}
