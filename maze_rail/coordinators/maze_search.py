"""The learned policy with tree search at decision time."""

import numpy as np

from maze_rail.coordinators.maze import Maze
from maze_rail.errors import flag, whole_number
from maze_rail.jit import Array
from maze_rail.learning import mcts
from maze_rail.learning.config import SearchConfig
from maze_rail.learning.rollouts import MOVE, Player, decision_of
from maze_rail.rail import Scenario, State, Status
from maze_rail.rail.network import FAR
from maze_rail.rail.state import check_state

_LATENESS = 0.5  # as in the return of training
_EXPLORATION = 1.0  # in trains
_PARTS = 8  # a search settles this share of its line's decisions, and the rest are searched again
_FEWEST = 6  # or this many


class MazeSearch(Maze):
    """Follows the best line of play that the search has found. It is centralised.

    The search assumes no further malfunction, so a line can be carried out as it was found. Each
    search has `simulations`, of which the first is the best line so far. There is one after a
    malfunction, after `interval` steps and, if trains book ahead, after every few decisions.

    With `routing` it searches MAPF's choices too; otherwise the router is the greedy one. What is
    None suits the checkpoint: a policy that books ahead simulates about 20 times as fast.
    """

    def __init__(
        self,
        checkpoint: str | None = None,
        simulations: int | None = None,
        interval: int = 16,
        routing: bool | None = None,
    ) -> None:
        super().__init__(checkpoint)
        ahead = self.rules.book_ahead
        simulations = (64 if ahead else 16) if simulations is None else simulations
        self.config = SearchConfig(whole_number("simulations", simulations, 1), _EXPLORATION, FAR)
        self.interval = whole_number("interval", interval, 1)
        routing = ahead if routing is None else flag("routing", routing)
        self.rules = self.rules._replace(routing=routing or not self.rules.slot_mask)
        self.player = Player(self.policy)

    def reset(self, scenario: Scenario) -> None:
        super().reset(scenario)
        self.rng, self.due, self.spent = np.random.default_rng(0), 0, 0
        self.moves, self.priors = np.zeros(0, MOVE), np.zeros(0)  # what is left of the best line
        self.settled = 0  # how many of the moves are taken before the next search
        self.foreseen: Array | int = 0  # the steps of malfunction that each train should have left

    def act(self, state: State) -> Array:
        check_state(self.scenario, state)
        broken = state.trains["broken"] * (state.trains["status"] != Status.DONE)
        if (broken > self.foreseen).any():
            self.settled = 0
        self.foreseen = (broken - 1).clip(0)
        return super().act(state)

    def choose(self, train: int) -> int:
        expected = self.settled and self.moves.item(0)[:-1] == decision_of(self.episode)
        if not expected or self.episode.state.now >= self.due:
            self._search()
        choice, priors = int(self.moves["choice"][0]), self.priors[0]
        self.moves, self.priors, self.settled = self.moves[1:], self.priors[1:], self.settled - 1
        return self.note(train, priors, choice)

    def _search(self) -> None:
        aim = mcts.Aim(_LATENESS, incumbent=self.moves)
        search = mcts.Search(self.episode, self.config, aim, self.rng)
        mcts.run(self.player, [search])
        line = search.best().line
        self.moves, self.priors = line.taken, line.priors
        self.settled = len(self.moves)
        if self.rules.book_ahead:
            self.settled = min(self.settled, max(len(self.episode.order) // _PARTS, _FEWEST))
        self.due = self.episode.state.now + self.interval
        self.spent += len(search.simulations)

    def counters(self) -> dict[str, float]:
        return {"simulations": self.spent}
